# Writes peers.json: what metafor, clubSandwich and polycor give, for the tests to compare with.
# From the top of the repository, with metapoly on the PATH:  Rscript tests/data/peers.R
#
# The made-up data sets are stored with the results. For the example reviews, R pools the
# estimates that metapoly gives, which are checked against polycor by themselves.
suppressMessages({library(metafor); library(clubSandwich); library(polycor); library(jsonlite)})
options(warn = -1)
set.seed(20221020)
tight <- list(threshold = 1e-12, tol = 1e-13, maxiter = 10000, stepadj = 0.5, tau2.max = 1000)
tests <- c("wald" = "z", "hksj" = "knha", "hksj-floor" = "adhoc")

made_up <- function(k, tau, slope = 0, clusters = NULL) {
  n <- round(exp(runif(k, log(30), log(900))))
  year <- sample(1990:2020, k, TRUE)
  z_se <- runif(k, 1, 1.6) / sqrt(n)
  z <- 0.35 + 0.01 * (year - 2005) * (tau > 0) + slope * z_se + rnorm(k, 0, sqrt(tau^2 + z_se^2))
  data <- data.frame(n, year, setting = rep_len(c("clinic", "school", "work"), k))
  if (!is.null(clusters)) {
    data$cluster <- sprintf("paper %02d", sort(c(1:clusters, sample(clusters, k - clusters, TRUE))))
    z <- z + rnorm(clusters, 0, tau)[factor(data$cluster)]
  }
  cbind(rho = round(tanh(z), 4), se = round(z_se / cosh(z)^2, 4), data)
}
sets <- list(
  heterogeneous = made_up(16, 0.2),
  homogeneous = transform(made_up(8, 0), rho = c(.30, .31, .28, .33, .29, .32, .27, .30)),
  one = made_up(1, 0),
  two = transform(made_up(2, 0), rho = c(0.1, 0.5)),
  asymmetric = made_up(20, 0.05, slope = 2.5),
  clustered = made_up(36, 0.15, clusters = 14)
)
# Two studies that agree by chance make a subgroup of their own.
sets$uneven <- transform(sets$heterogeneous, rho = replace(rho, 1:2, c(0.30, 0.31)),
                         setting = c("work", "work", rep(c("clinic", "school"), 7)))
example <- function(name) {
  command <- c("run", sprintf("studies/%s.yaml", name), "--format", "json")
  studies <- fromJSON(system2("metapoly", command, stdout = TRUE))$studies
  studies <- studies[studies$included, ]
  cbind(studies[c("rho", "se", "n", "cluster")], studies$moderators)
}
on_scale <- function(data, scale = "z") {
  if (scale == "z") transform(data, yi = atanh(rho), vi = (se / (1 - rho^2))^2)
  else transform(data, yi = rho, vi = se^2)
}
fit <- function(data, model = "random", tau2 = "reml", ci = "hksj-floor", mods = ~1, level = 95) {
  if (model == "fixed") rma(yi, vi, mods = mods, data = data, method = "FE", level = level)
  else rma(yi, vi, mods = mods, data = data, method = toupper(tau2), test = tests[[ci]],
           level = level, control = tight)
}
spread <- function(m) {
  limits <- if (m$method != "FE" && m$k > m$p) confint(m, control = tight)$random[1, 2:3]
  list(tau2 = m$tau2, i2 = m$I2, q = m$QE, q_p = m$QEp,
       tau2_ci_low = limits[[1]], tau2_ci_high = limits[[2]])
}
pooled <- function(m) {
  p <- predict(m)
  list(estimate = m$b[1], se = m$se, ci_low = m$ci.lb, ci_high = m$ci.ub, p = m$pval,
       pi_low = p$pi.lb, pi_high = p$pi.ub)
}
coefficients <- function(m) {
  list(estimate = I(c(m$b)), se = I(m$se), estimate_low = I(m$ci.lb), estimate_high = I(m$ci.ub),
       p = I(m$pval))
}
in_order <- function(x) factor(x, unique(x))

grid <- expand.grid(
  data = c("heterogeneous", "homogeneous", "one", "two"), model = c("random", "fixed"),
  tau2 = c("reml", "pm", "dl", "ml"), ci = names(tests), scale = c("z", "r"), level = 0.95,
  stringsAsFactors = FALSE)
grid <- rbind(grid, list("heterogeneous", "random", "reml", "hksj-floor", "z", 0.9))
pools <- lapply(split(grid, seq_len(nrow(grid))), function(g) {
  m <- fit(on_scale(sets[[g$data]], g$scale), g$model, g$tau2, g$ci, level = 100 * g$level)
  list(data = g$data, settings = as.list(g[-1]), pooled = pooled(m), heterogeneity = spread(m),
       weights = I(unname(weights(m))))
})

# Welch's test on the subgroups' own results. R's oneway.test is given samples that have each one's
# mean, variance and df. `guarded` is the same with the df that docs/methods.md states.
welch <- function(fits, tau2) {
  b <- sapply(fits, coef)
  v <- sapply(fits, vcov)
  q <- rma(b, v, method = "FE")
  if (fits[[1]]$test == "z") return(list(guarded = list(statistic = q$QE, p = q$QEp)))
  k <- sapply(fits, `[[`, "k")
  samples <- Map(function(b, v, k) b + sqrt(v * k) * c(scale(seq_len(k))), b, v, k)
  plain <- oneway.test(unlist(samples) ~ rep(seq_along(k), k))
  common <- sapply(fits, function(m) 1 / sum(1 / (m$vi + tau2)))
  lambda <- function(v) sum((1 - (1 / v) / sum(1 / v))^2 / (k - 1))
  most <- max(lambda(v), lambda(pmax(v, common)))
  g <- length(k)
  f <- q$QE / (g - 1) / (1 + 2 * (g - 2) * most / (g^2 - 1))
  list(plain = list(statistic = unname(plain$statistic), p = plain$p.value),
       guarded = list(statistic = f, p = pf(f, g - 1, (g^2 - 1) / (3 * most), lower.tail = FALSE)))
}

analyses <- function(name, data, by, model = "random", tau2 = "reml", ci = "hksj-floor") {
  data <- on_scale(data)
  data$group <- in_order(data[[by]])
  refit <- function(data, mods = ~1) fit(data, model, tau2, ci, mods)
  m <- refit(data)
  difference <- refit(data, ~group)
  regression <- refit(data, ~ year + group)
  each <- function(parts) unname(lapply(parts, function(part) pooled(refit(part))))
  diagnostics <- influence(m)$inf
  egger <- function(predictor) {
    found <- regtest(m, predictor = predictor, ni = data$n)
    list(statistic = found$zval, p = found$pval)
  }
  filled <- trimfill(m)
  list(
    data = name, settings = list(model = model, tau2 = tau2, ci = ci, by = by),
    subgroups = each(split(data, data$group)),
    welch = welch(lapply(split(data, data$group), refit), difference$tau2),
    common_tau2 = list(statistic = difference$QM, p = difference$QMp),
    regression = list(coefficients = coefficients(regression), heterogeneity = spread(regression),
                      statistic = regression$QM, p = regression$QMp,
                      r2 = if (model == "random") regression$R2),
    leave_one_out = each(lapply(seq_len(m$k), function(i) data[-i, ])),
    cumulative = each(lapply(sort(unique(data$year)), function(y) data[data$year <= y, ])),
    influence = list(residual = diagnostics$rstudent, dffits = diagnostics$dffits,
                     dfbetas = influence(m)$dfbs[[1]], cooks_distance = diagnostics$cook.d,
                     covariance_ratio = diagnostics$cov.r, hat = diagnostics$hat),
    influential = influence(m)$is.infl,
    egger_n = egger("sqrtninv"), egger_se = egger("sei"),
    rank = list(statistic = unname(ranktest(m)$tau), p = ranktest(m)$pval),
    trim_and_fill = list(filled = filled$k0, side = filled$side,
                         pooled = pooled(refit(data.frame(yi = c(filled$yi), vi = filled$vi))))
  )
}
bmi <- example("bmi-preeclampsia")
independent <- list(
  analyses("heterogeneous", sets$heterogeneous, "setting"),
  analyses("heterogeneous", sets$heterogeneous, "setting", tau2 = "dl", ci = "wald"),
  analyses("heterogeneous", sets$heterogeneous, "setting", tau2 = "pm", ci = "hksj"),
  analyses("asymmetric", sets$asymmetric, "setting", tau2 = "ml", ci = "hksj"),
  analyses("asymmetric", sets$asymmetric, "setting", model = "fixed", ci = "wald"),
  analyses("uneven", sets$uneven, "setting"),
  analyses("bmi-preeclampsia", bmi, "hypertension")
)

clustered <- function(name, data, by, model = "random", tau2 = "reml", r = 0) {
  data <- on_scale(data)
  data$group <- in_order(data[[by]])
  data$effect <- seq_len(nrow(data))
  refit <- function(data, mods = ~1) {
    V <- outer(data$cluster, data$cluster, "==") * r * sqrt(outer(data$vi, data$vi))
    diag(V) <- data$vi
    if (model == "fixed") return(rma.mv(yi, V, mods = mods, data = data, method = "FE"))
    rma.mv(yi, V, mods = mods, random = ~ 1 | cluster / effect, data = data, method = toupper(tau2),
           control = list(optimizer = "optim", optmethod = "BFGS", reltol = 1e-14, maxit = 1e5))
  }
  robust <- function(data, mods = ~1) {
    m <- refit(data, mods)
    V <- vcovCR(m, data$cluster, "CR2")
    found <- conf_int(m, V)
    joint <- if (m$p > 1) Wald_test(m, constrain_zero(2:m$p), V, test = "HTZ")
    list(estimate = I(found$beta), se = I(found$SE), df = I(found$df), low = I(found$CI_L),
         high = I(found$CI_U), p = I(coef_test(m, V)$p_Satt), components = I(m$sigma2), q = m$QE,
         test = if (m$p > 1) list(statistic = joint$Fstat, df = joint$df_denom, p = joint$p_val))
  }
  # The subgroups' own fitted covariances, side by side.
  side_by_side <- function() {
    V <- matrix(0, nrow(data), nrow(data))
    for (level in levels(data$group)) {
      rows <- data$group == level
      V[rows, rows] <- as.matrix(refit(data[rows, ])$M)
    }
    m <- rma.mv(yi, V, mods = ~group, data = data, method = "FE")
    joint <- Wald_test(m, constrain_zero(2:m$p), vcovCR(m, data$cluster, "CR2"), test = "HTZ")
    list(statistic = joint$Fstat, df = joint$df_denom, p = joint$p_val)
  }
  list(
    data = name, settings = list(model = model, tau2 = tau2, cluster_r = r, by = by),
    pooled = robust(data), weights = unname(weights(refit(data), type = "rowsum")),
    subgroups = unname(lapply(split(data, data$group), robust)),
    difference = side_by_side(), common_tau2 = robust(data, ~group)$test,
    regression = robust(data, ~ I(year - 2000) + group),
    egger_n = robust(data, ~ I(1 / sqrt(n)))$p[2],
    leave_one_out = unname(lapply(unique(data$cluster)[1:5], function(left) {
      robust(data[data$cluster != left, ])[c("estimate", "low", "high")]
    }))
  )
}
dependent <- list(
  clustered("clustered", sets$clustered, "setting"),
  clustered("clustered", sets$clustered, "setting", r = 0.6),
  clustered("clustered", sets$clustered, "setting", tau2 = "ml"),
  clustered("clustered", sets$clustered, "setting", model = "fixed", r = 0.3),
  clustered("hand-eye", example("hand-eye"), "handedness_by")
)

random_table <- function(rows, columns, n, rho) {
  x <- rnorm(n)
  y <- rho * x + sqrt(1 - rho^2) * rnorm(n)
  cuts <- function(size) c(-Inf, qnorm(1:(size - 1) / size) * 0.8 + runif(1, -0.5, 0.5), Inf)
  unname(unclass(table(cut(x, cuts(rows)), cut(y, cuts(columns)))))
}
shapes <- list(c(2, 2), c(2, 2), c(2, 2), c(2, 5), c(3, 3), c(4, 2), c(5, 5), c(7, 7), c(3, 9))
tables <- Map(function(shape, rho) {
  counts <- random_table(shape[1], shape[2], 400, rho)
  found <- list(counts = counts, polycor = polychor(counts))
  if (any(shape > 2)) return(found)
  cells <- function(measure) {
    escalc(measure, ai = counts[1, 1], bi = counts[1, 2], ci = counts[2, 1], di = counts[2, 2])
  }
  c(found, rho = c(cells("RTET")$yi), se = sqrt(cells("RTET")$vi), phi = c(cells("PHI")$yi),
    odds_ratio = exp(c(cells("OR")$yi)))
}, shapes, c(0.2, -0.6, 0.75, 0.5, -0.3, 0.1, 0.4, 0.8, -0.7))

groups <- lapply(list(c(10, 10), c(45, 17), c(8, 120)), function(n) {
  low <- rnorm(n[1], 50, 9)
  high <- rnorm(n[2], 56, 11)
  effect <- function(measure) {
    escalc(measure, m1i = mean(high), sd1i = sd(high), n1i = n[2],
           m2i = mean(low), sd2i = sd(low), n2i = n[1])
  }
  list(n = n, mean = c(mean(low), mean(high)), sd = c(sd(low), sd(high)),
       ci = rbind(t.test(low)$conf.int, t.test(high)$conf.int), overall_sd = sd(c(low, high)),
       t = unname(t.test(high, low, var.equal = TRUE)$statistic),
       point_biserial = c(effect("RPB")$yi), rho = c(effect("RBIS")$yi),
       se = sqrt(effect("RBIS")$vi))
})

packages <- c("base", "metafor", "clubSandwich", "polycor")
parts <- list(
  versions = sapply(packages, function(name) format(packageVersion(name)), simplify = FALSE),
  data = lapply(sets, function(set) lapply(set, I)), pools = unname(pools),
  independent = independent, dependent = dependent, tables = tables, groups = groups
)
json <- function(x) toJSON(x, auto_unbox = TRUE, digits = I(11), null = "null", na = "null")
one_per_line <- function(part) {
  if (is.null(names(part))) sprintf("[\n%s\n]", paste(sapply(part, json), collapse = ",\n"))
  else json(part)
}
lines <- sprintf('"%s": %s', names(parts), sapply(parts, one_per_line))
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), "tests/data/peers.json")
