"""The works that a methods paragraph can cite, by their short form."""

REFERENCES = {
    "Begg & Mazumdar, 1994": "Begg, C. B., & Mazumdar, M. (1994). Operating characteristics of a "
    "rank correlation test for publication bias. Biometrics, 50(4), 1088-1101.",
    "Bell & McCaffrey, 2002": "Bell, R. M., & McCaffrey, D. F. (2002). Bias reduction in standard "
    "errors for linear regression with multi-stage samples. Survey Methodology, 28(2), 169-181.",
    "Bodnar et al., 2017": "Bodnar, O., Link, A., Arendacká, B., Possolo, A., & Elster, C. (2017). "
    "Bayesian estimation in random effects meta-analysis using a non-informative prior. Statistics "
    "in Medicine, 36(2), 378-399.",
    "Bonett & Wright, 2000": "Bonett, D. G., & Wright, T. A. (2000). Sample size requirements for "
    "estimating Pearson, Kendall and Spearman correlations. Psychometrika, 65(1), 23-28.",
    "DerSimonian & Laird, 1986": "DerSimonian, R., & Laird, N. (1986). Meta-analysis in clinical "
    "trials. Controlled Clinical Trials, 7(3), 177-188.",
    "Duval & Tweedie, 2000": "Duval, S. J., & Tweedie, R. L. (2000). Trim and fill: A simple "
    "funnel-plot-based method of testing and adjusting for publication bias in meta-analysis. "
    "Biometrics, 56(2), 455-463.",
    "Egger et al., 1997": "Egger, M., Davey Smith, G., Schneider, M., & Minder, C. (1997). Bias in "
    "meta-analysis detected by a simple, graphical test. British Medical Journal, 315(7109), "
    "629-634.",
    "Fieller et al., 1957": "Fieller, E. C., Hartley, H. O., & Pearson, E. S. (1957). Tests for "
    "rank correlation coefficients. I. Biometrika, 44(3/4), 470-481.",
    "Greenland & Longnecker, 1992": "Greenland, S., & Longnecker, M. P. (1992). Methods for trend "
    "estimation from summarized dose-response data, with applications to meta-analysis. American "
    "Journal of Epidemiology, 135(11), 1301-1309.",
    "Hardy & Thompson, 1996": "Hardy, R. J., & Thompson, S. G. (1996). A likelihood approach to "
    "meta-analysis with random effects. Statistics in Medicine, 15(6), 619-629.",
    "Hedges, 1981": "Hedges, L. V. (1981). Distribution theory for Glass's estimator of effect "
    "size and related estimators. Journal of Educational Statistics, 6(2), 107-128.",
    "Higgins et al., 2008": "Higgins, J. P. T., White, I. R., & Anzures-Cabrera, J. (2008). "
    "Meta-analysis of skewed data: Combining results reported on log-transformed or raw scales. "
    "Statistics in Medicine, 27(29), 6072-6092.",
    "Higgins & Thompson, 2002": "Higgins, J. P. T., & Thompson, S. G. (2002). Quantifying "
    "heterogeneity in a meta-analysis. Statistics in Medicine, 21(11), 1539-1558.",
    "Holm, 1979": "Holm, S. (1979). A simple sequentially rejective multiple test procedure. "
    "Scandinavian Journal of Statistics, 6(2), 65-70.",
    "Knapp & Hartung, 2003": "Knapp, G., & Hartung, J. (2003). Improved tests for a random effects "
    "meta-regression with a single covariate. Statistics in Medicine, 22(17), 2693-2710.",
    "Konstantopoulos, 2011": "Konstantopoulos, S. (2011). Fixed effects and variance components "
    "estimation in three-level meta-analysis. Research Synthesis Methods, 2(1), 61-76.",
    "Kruskal, 1958": "Kruskal, W. H. (1958). Ordinal measures of association. Journal of the "
    "American Statistical Association, 53(284), 814-861.",
    "Luo et al., 2018": "Luo, D., Wan, X., Liu, J., & Tong, T. (2018). Optimally estimating the "
    "sample mean from the sample size, median, mid-range, and/or mid-quartile range. Statistical "
    "Methods in Medical Research, 27(6), 1785-1805.",
    "MacKinnon et al., 2004": "MacKinnon, D. P., Lockwood, C. M., & Williams, J. (2004). "
    "Confidence limits for the indirect effect: Distribution of the product and resampling "
    "methods. Multivariate Behavioral Research, 39(1), 99-128.",
    "Nelsen, 2006": "Nelsen, R. B. (2006). An introduction to copulas (2nd ed.). Springer.",
    "Olsson, 1979": "Olsson, U. (1979). Maximum likelihood estimation of the polychoric "
    "correlation coefficient. Psychometrika, 44, 443-460.",
    "Paule & Mandel, 1982": "Paule, R. C., & Mandel, J. (1982). Consensus values and weighting "
    "factors. Journal of Research of the National Bureau of Standards, 87(5), 377-385.",
    "Peters et al., 2008": "Peters, J. L., Sutton, A. J., Jones, D. R., Abrams, K. R., & Rushton, "
    "L. (2008). Contour-enhanced meta-analysis funnel plots help distinguish publication bias "
    "from other causes of asymmetry. Journal of Clinical Epidemiology, 61(10), 991-996.",
    "Pustejovsky & Tipton, 2018": "Pustejovsky, J. E., & Tipton, E. (2018). Small-sample methods "
    "for cluster-robust variance estimation and hypothesis testing in fixed effects models. "
    "Journal "
    "of Business & Economic Statistics, 36(4), 672-683.",
    "Rosenthal, 1991": "Rosenthal, R. (1991). Meta-analytic procedures for social research (Rev. "
    "ed.). Sage.",
    "Shi et al., 2020": "Shi, J., Luo, D., Weng, H., Zeng, X.-T., Lin, L., Chu, H., & Tong, T. "
    "(2020). Optimally estimating the sample standard deviation from the five-number summary. "
    "Research Synthesis Methods, 11(5), 641-654.",
    "Spearman, 1904": "Spearman, C. (1904). The proof and measurement of association between two "
    "things. American Journal of Psychology, 15(1), 72-101.",
    "Stanley & Doucouliagos, 2014": "Stanley, T. D., & Doucouliagos, H. (2014). Meta-regression "
    "approximations to reduce publication selection bias. Research Synthesis Methods, 5(1), 60-78.",
    "Tipton & Pustejovsky, 2015": "Tipton, E., & Pustejovsky, J. E. (2015). Small-sample "
    "adjustments for tests of moderators and model fit using robust variance estimation in "
    "meta-regression. Journal of Educational and Behavioral Statistics, 40(6), 604-634.",
    "Vevea & Hedges, 1995": "Vevea, J. L., & Hedges, L. V. (1995). A general linear model for "
    "estimating effect size in the presence of publication bias. Psychometrika, 60(3), 419-435.",
    "Viechtbauer, 2005": "Viechtbauer, W. (2005). Bias and efficiency of meta-analytic variance "
    "estimators in the random-effects model. Journal of Educational and Behavioral Statistics, "
    "30(3), 261-293.",
    "Viechtbauer, 2007": "Viechtbauer, W. (2007). Confidence intervals for the amount of "
    "heterogeneity in meta-analysis. Statistics in Medicine, 26(1), 37-52.",
    "Viechtbauer & Cheung, 2010": "Viechtbauer, W., & Cheung, M. W.-L. (2010). Outlier and "
    "influence diagnostics for meta-analysis. Research Synthesis Methods, 1(2), 112-125.",
    "Wan et al., 2014": "Wan, X., Wang, W., Liu, J., & Tong, T. (2014). Estimating the sample mean "
    "and standard deviation from the sample size, median, range and/or interquartile range. BMC "
    "Medical Research Methodology, 14, 135.",
    "Welch, 1951": "Welch, B. L. (1951). On the comparison of several mean values: An alternative "
    "approach. Biometrika, 38(3/4), 330-336.",
    "Zhang et al., 2024": "Zhang, P., Liu, B., & Pan, J. (2024). Iteratively reweighted least "
    "squares method for estimating polyserial and polychoric correlation coefficients. Journal of "
    "Computational and Graphical Statistics, 33(1), 316-328. doi:10.1080/10618600.2023.2257251",
}


def cited_in(text: str) -> list[str]:
    return [reference for short, reference in REFERENCES.items() if f"({short})" in text]
