# Writes metafor.json: conversions and bias-adjusted estimates, on made-up data.
#   Rscript tests/data/metafor.R      (needs metafor 4.0 or later, and jsonlite)
suppressMessages(library(metafor))
set.seed(7)

five <- data.frame(n = c(12, 40, 45, 400), min = c(4, 2, 3.5, -8), q1 = c(8, 9, 11, 10),
                   median = c(10, 12, 15, 15), q3 = c(13, 17, 22, 21), max = c(19, 30, 41, 40))
from <- function(...) {
  given <- five
  given[setdiff(c("min", "q1", "q3", "max"), c(...))] <- NA
  conv.fivenum(min = min, q1 = q1, median = median, q3 = q3, max = max, n = n, data = given,
               test = FALSE)[c("mean", "sd")]
}
tests <- data.frame(n1 = c(30, 12, 200), n2 = c(34, 9, 150), t = c(2.15, -0.8, 4.4), p = c(0.035, -0.43, 1e-5))
biserial <- function(...) as.numeric(escalc("RBIS", n1i = tests$n1, n2i = tests$n2, ...)$yi)
pearson <- function(...) as.numeric(escalc("COR", ni = tests$n1 + tests$n2, ...)$yi)
d <- c(0.45, -1.2, 0.1)

review <- function(k, rho, tau, published) {
  n <- round(exp(runif(20 * k, log(30), log(400))))
  r <- round(tanh(rnorm(20 * k, atanh(rho), sqrt(tau^2 + 1 / (n - 3)))), 4)
  kept <- which(sign(rho) * atanh(r) * sqrt(n - 3) > 1.96 | runif(20 * k) < published)[1:k]
  data <- escalc("ZCOR", ri = r[kept], ni = n[kept])
  size <- n[kept]
  first <- function(fit) tanh(c(fit$beta[1], fit$ci.lb[1], fit$ci.ub[1]))
  exact <- list(threshold = 1e-12, maxiter = 10000, stepadj = 0.5)
  regression <- function(x, ...) first(rma(data$yi, data$vi, mods = ~ x, control = exact, ...))
  selection <- function(method) {
    fit <- selmodel(rma(data$yi, data$vi, method = method), type = "stepfun", steps = 0.025,
                    alternative = if (rho > 0) "greater" else "less",
                    control = list(optimizer = "BFGS", reltol = 1e-15, maxit = 10000))
    c(first(fit), fit$tau2)
  }
  list(r = r[kept], n = size,
       random = list(pet = regression(1 / sqrt(size), test = "adhoc"),
                     peese = regression(1 / size, test = "adhoc"), selection = selection("ML")),
       fixed = list(pet = regression(1 / sqrt(size), method = "EE"),
                    peese = regression(1 / size, method = "EE"), selection = selection("EE")))
}

jsonlite::write_json(list(
  metafor = as.character(packageVersion("metafor")),
  five = five, quartiles = from("q1", "q3"), range = from("min", "max"),
  both = from("min", "q1", "q3", "max"),
  tests = tests, d = d,
  g = as.numeric(escalc("SMD", di = d, n1i = tests$n1, n2i = tests$n2)$yi),
  biserial = list(t = biserial(ti = tests$t), p = biserial(pi = tests$p), d = biserial(di = d)),
  pearson = list(t = pearson(ti = tests$t), p = pearson(pi = tests$p)),
  reviews = list(review(40, 0.2, 0.15, 0.3), review(25, -0.25, 0.2, 1), review(60, 0.1, 0.1, 0.2),
                 review(15, 0.2, 0, 0.5))
), "tests/data/metafor.json", digits = NA, auto_unbox = TRUE, dataframe = "columns")
