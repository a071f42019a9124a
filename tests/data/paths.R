# Writes paths.json: pooled matrices and path models by metafor, clubSandwich and lavaan.
# Run it from the top of the repository, with metapoly on PATH: Rscript tests/data/paths.R
suppressPackageStartupMessages({
  library(metafor)
  library(clubSandwich)
  library(lavaan)
})

# The same model as ours: each pair has its own mean and variances, and the pairs are independent.
pool <- function(d, variables) {
  pairs <- combn(variables, 2)
  key <- function(a, b) paste(pmin(a, b), pmax(a, b))
  d$pair <- factor(key(d$var1, d$var2), key(pairs[1, ], pairs[2, ]))
  d$effect <- seq_len(nrow(d))
  d <- escalc("ZCOR", ri = ri, ni = ni, data = d)
  repeated <- anyDuplicated(d[c("study", "pair")]) > 0
  random <- if (repeated) list(~ pair | study, ~ pair | effect) else ~ pair | study
  rma.mv(yi, vi, mods = ~ 0 + pair, random = random, struct = c("DIAG", "DIAG"), data = d,
         control = list(rel.tol = 1e-13, sing.tol = 1e-16, iter.max = 2000, eval.max = 4000))
}

square <- function(z, variables) {
  r <- diag(length(variables))
  r[lower.tri(r)] <- tanh(z)
  structure(r + t(r) - diag(length(variables)), dimnames = list(variables, variables))
}

slopes <- function(r, y, xs) setNames(solve(r[xs, xs, drop = FALSE], r[xs, y]), xs)

gradient <- function(f, z) {
  steps <- lapply(seq_along(z), function(at) 1e-5 * (seq_along(z) == at))
  matrix(sapply(steps, function(step) (f(z + step) - f(z - step)) / 2e-5), ncol = length(z))
}

review <- function(d, variables, paths, effects, omitted) {
  fit <- pool(d, variables)
  z <- as.vector(coef(fit))
  robust <- vcovCR(fit, cluster = d$study, type = "CR2")
  values <- function(z) effects(square(z, variables))
  rows <- gradient(values, z)
  found <- do.call(rbind, lapply(seq_len(nrow(rows)), function(at) {
    linear_contrast(fit, robust, rows[at, , drop = FALSE])
  }))
  links <- function(z) omitted(square(z, variables))
  rows <- gradient(links, z)
  htz <- Wald_test(fit, rows, robust, test = "HTZ")
  wald <- drop(links(z) %*% solve(rows %*% as.matrix(robust) %*% t(rows), links(z)))
  list(
    studies = d[c("study", "var1", "var2", "ri", "ni")], variables = variables, paths = paths,
    z = z, tau2 = fit$tau2 + if (fit$withH) fit$gamma2 else 0, covariance = as.matrix(robust),
    effects = data.frame(name = names(values(z)), estimate = unname(values(z)), se = found$SE, df = found$df),
    test = list(statistic = htz$delta * wald / nrow(rows), df = htz$df_num, df_denominator = htz$df_denom)
  )
}

craft <- review(
  na.omit(metadat::dat.craft2003), c("acog", "perf", "asom", "conf"),
  c("conf ~ acog + asom", "perf ~ conf"),
  function(r) {
    a <- slopes(r, "conf", c("acog", "asom"))
    b <- r["conf", "perf"]
    c(`acog conf` = a[[1]], `asom conf` = a[[2]], `conf perf` = b,
      `acog conf perf` = a[[1]] * b, `asom conf perf` = a[[2]] * b)
  },
  function(r) slopes(r, "perf", c("acog", "asom", "conf"))[1:2]
)

# Made up: a third of the pairs are missing. In `repeated`, some samples give a pair twice.
set.seed(23)
made_up <- function(times) {
  centre <- square(atanh(c(0.4, -0.3, 0.3, -0.1, 0.45, -0.25)), c("x", "m", "n", "y"))
  do.call(rbind, lapply(1:18, function(study) {
    size <- sample(50:300, 1)
    pairs <- combn(colnames(centre), 2)
    own <- atanh(centre[t(pairs)]) + rnorm(6, 0, 0.15)
    kept <- rep(1:6, rbinom(6, 1, 2 / 3) * sample(times, 6, TRUE))
    r <- tanh(own[kept] + rnorm(length(kept), 0, sqrt(1 / size + 0.01)))
    data.frame(study, var1 = pairs[1, kept], var2 = pairs[2, kept], ri = round(r, 2), ni = size)
  }))
}
parallel <- function(times) review(
  made_up(times), c("x", "m", "n", "y"), c("m + n ~ x", "y ~ m + n"),
  function(r) {
    b <- slopes(r, "y", c("m", "n"))
    each <- r["x", c("m", "n")] * b
    c(`x m` = r["x", "m"], `x n` = r["x", "n"], `m y` = b[[1]], `n y` = b[[2]],
      `x m y` = each[[1]], `x n y` = each[[2]], `total x y` = sum(each))
  },
  function(r) c(slopes(r, "y", c("x", "m", "n"))[[1]], -cov2cor(solve(r[1:3, 1:3]))["m", "n"])
)

# Paths on a given matrix, by maximum likelihood.
given <- square(
  atanh(c(0.2, 0.42, -0.3, 0.35, 0.1, 0.25, 0.15, -0.05, 0.3, -0.2, 0.45, 0.28, -0.33, 0.12, 0.4)),
  c("x", "w", "m", "n", "y", "z")
)
by_lavaan <- lapply(list(
  "y ~ x + w + m", "m ~ x; y ~ m", "m ~ x; n ~ x + m; y ~ x + m + n", "m + n ~ x; y ~ m + n + x",
  "m + n ~ x + w; m ~~ n; y ~ m + n; z ~ y + x", "m ~ x; y + z ~ m + w"
), function(model) {
  fit <- sem(model, sample.cov = given, sample.nobs = 500, sample.cov.rescale = FALSE)
  found <- parameterEstimates(fit)
  outcomes <- lavNames(fit, "ov.nox")
  beta <- lavInspect(fit, "est")$beta
  list(model = model, paths = found[found$op == "~", c("lhs", "rhs", "est")], df = fitMeasures(fit, "df")[[1]],
       residual = as.list(diag(lavInspect(fit, "est")$psi)[outcomes]), order = rownames(beta),
       total = unname(unclass(solve(diag(nrow(beta)) - beta))))
})

# What lavaan makes of our own export, called as the export says.
script <- tempfile(fileext = ".R")
system2("metapoly", c("run", "studies/stress-sleep-mood.yaml", "--export-matrix", script), stdout = FALSE)
source(script)
model <- "Poor_sleep ~ Work_stress + Social_support; Low_mood ~ Poor_sleep + Work_stress + Social_support"
found <- parameterEstimates(suppressWarnings(pooled_sem(model)))

versions <- sapply(c("metafor", "clubSandwich", "lavaan", "metadat"), function(x) format(packageVersion(x)))
jsonlite::write_json(
  list(versions = as.list(versions), reviews = list(craft = craft, missing = parallel(c(1, 1)), repeated = parallel(1:3)),
       given = list(variables = colnames(given), rho = unname(given), models = by_lavaan),
       exported = found[found$op == "~", c("lhs", "rhs", "est", "se")]),
  "tests/data/paths.json", digits = 10, auto_unbox = TRUE, dataframe = "columns"
)
