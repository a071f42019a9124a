# Writes moderators.json: interactions, levels, influence and the usual measures, on made-up data.
#   Rscript tests/data/moderators.R      (needs metafor 4.0 or later, clubSandwich and jsonlite)
suppressMessages({library(metafor); library(clubSandwich)})
set.seed(11)

k <- 60
d <- data.frame(id = 1:k, cluster = sample(1:20, k, TRUE), n = round(runif(k, 40, 400)),
                setting = factor(rep(c("a", "b", "c"), 20)), sex = factor(sample(c("f", "m"), k, TRUE)),
                age = round(runif(k, 20, 70)))
d$sex[1] <- "f"
d$r <- round(tanh(0.2 + 0.1 * (d$setting == "b") + rnorm(20, 0, 0.15)[d$cluster] +
                  0.6 * (d$cluster == 3) + rnorm(k, 0, sqrt(0.01 + 1 / (d$n - 3)))), 3)
d <- escalc("ZCOR", ri = r, ni = n, data = d)
three <- function(formula, data = d, ...) rma.mv(formula, vi, random = ~ 1 | cluster / id, data = data, ...)
fit <- function(formula, clustered) {
  if (clustered) three(formula) else rma(formula, vi, data = d, control = list(threshold = 1e-12))
}
robust_terms <- function(formula, clustered) {
  model <- fit(formula, clustered)
  units <- if (clustered) d$cluster else d$id
  terms <- conf_int(model, vcov = "CR2", cluster = units)
  test <- Wald_test(model, constrain_zero(2:length(coef(model))), vcov = "CR2", cluster = units)
  list(estimate = terms$beta, se = terms$SE, df = terms$df, low = terms$CI_L, high = terms$CI_U,
       f = test$Fstat, p = test$p_val)
}
models <- function(clustered) list(
  "setting*age" = robust_terms(yi ~ setting * age, clustered),
  "sex*setting" = robust_terms(yi ~ sex * setting, clustered),
  "setting:age" = robust_terms(yi ~ setting:age, clustered),
  setting = robust_terms(yi ~ setting, clustered),
  levels = robust_terms(yi ~ 0 + setting, clustered))

whole <- three(yi ~ 1)
firsts <- as.character(unique(d$cluster))
by_cluster <- function(values, names) as.numeric(values)[match(firsts, names)]
cook <- cooks.distance(whole, cluster = d$cluster, reestimate = TRUE)
betas <- dfbetas(whole, cluster = d$cluster, reestimate = TRUE)
# Where CR2 does not exist, since one cluster alone has a level: t on the clusters less the terms.
d$alone <- factor(d$cluster == 3)
contained <- three(yi ~ alone, test = "t", dfs = "contain")

means <- data.frame(n1 = c(8, 30, 55, 12, 20), m1 = c(10, 3.1, 50, 0.4, 7), s1 = c(1, 0.9, 11, 0.2, 2),
                    n2 = c(9, 28, 61, 12, 45), m2 = c(14, 3.3, 48, 0.7, 8), s2 = c(1.2, 1, 9, 0.3, 2.5))
cells <- data.frame(a = c(40, 12, 90, 7), b = c(25, 0, 31, 9), c = c(12, 8, 60, 3), d = c(30, 11, 45, 14))
pooled <- function(data) with(rma(data, test = "adhoc", control = list(threshold = 1e-12)), c(beta, ci.lb, ci.ub))

jsonlite::write_json(list(
  metafor = as.character(packageVersion("metafor")),
  clubSandwich = as.character(packageVersion("clubSandwich")),
  data = as.data.frame(d)[c("cluster", "n", "r", "setting", "sex", "age")],
  clustered = models(TRUE), independent = models(FALSE),
  cooks_distance = by_cluster(cook, names(cook)), dfbetas = by_cluster(betas$intrcpt, rownames(betas)),
  contained_df = as.numeric(contained$ddf),
  means = means, cells = cells,
  hedges_g = pooled(escalc("SMD", n1i = n2, m1i = m2, sd1i = s2, n2i = n1, m2i = m1, sd2i = s1, data = means)),
  log_odds_ratio = pooled(escalc("OR", ai = a, bi = b, ci = c, di = d, data = cells))
), "tests/data/moderators.json", digits = NA, auto_unbox = TRUE, dataframe = "columns")
