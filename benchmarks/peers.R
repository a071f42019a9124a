# The R half of peers.py: reads a task's data as JSON, and prints each peer's time and answers.
options(warn = -1, mc.cores = 1)
has <- function(name) suppressMessages(requireNamespace(name, quietly = TRUE))
if (!has("jsonlite")) {
  message("  R's jsonlite package is not installed.")
  quit()
}
timed <- function(runs, call) {
  seconds <- Inf
  for (run in seq_len(runs)) seconds <- min(seconds, system.time(rho <- call())[["elapsed"]])
  list(seconds = seconds, rho = unclass(rho))
}

found <- list()
if (commandArgs(TRUE) == "tables" && has("polycor")) {
  counts <- jsonlite::fromJSON(file("stdin"))
  # Too slow to repeat whole, so the fastest twentieth stands for them all.
  parts <- lapply(split(seq_len(nrow(counts)), cut(seq_len(nrow(counts)), 20)), function(part) {
    timed(1, function() sapply(part, function(i) polycor::polychor(counts[i, , ])))
  })
  found$polycor <- list(seconds = 20 * min(sapply(parts, `[[`, "seconds")),
                        rho = unname(unlist(lapply(parts, `[[`, "rho"))))
}
if (commandArgs(TRUE) == "matrix" && has("psych")) {
  items <- psych::bfi[1:25]
  found$data <- unname(as.matrix(items))
  found$psych <- timed(2, function() {
    psych::polychoric(items, correct = 0, global = FALSE, smooth = FALSE, progress = FALSE)$rho
  })
  if (has("lavaan")) {
    found$lavaan <- timed(5, function() {
      lavaan::lavCor(items, ordered = names(items), missing = "pairwise")
    })
  }
  if (has("polycor")) {
    found$polycor <- timed(1, function() {
      rho <- diag(25)
      for (i in 2:25) for (j in 1:(i - 1)) {
        rho[i, j] <- rho[j, i] <- polycor::polychor(table(items[[i]], items[[j]]))
      }
      rho
    })
  }
}
if (commandArgs(TRUE) == "three-level" && has("metafor") && has("clubSandwich")) {
  given <- as.data.frame(jsonlite::fromJSON(file("stdin")))
  given$effect <- seq_len(nrow(given))
  found$metafor <- timed(1, function() {
    fit <- metafor::rma.mv(atanh(r), 1 / (n - 3), random = ~ 1 | cluster / effect, data = given,
                           sparse = TRUE)
    tanh(clubSandwich::coef_test(fit, vcov = "CR2")$beta)
  })
}
if (commandArgs(TRUE) == "whole-matrix" && has("metafor")) {
  given <- as.data.frame(jsonlite::fromJSON(file("stdin")))
  # struct = "UN" takes minutes on these data, and does not converge.
  fitted <- function(...) timed(2, function() {
    made <- metafor::rcalc(r ~ var1 + var2 | study, ni = n, data = given, rtoz = TRUE)
    fit <- metafor::rma.mv(yi, made$V, mods = ~ 0 + var1.var2, random = ~ var1.var2 | study,
                           data = made$dat, ...)
    unname(tanh(coef(fit)))
  })
  found$`rcalc and rma.mv` <- fitted()
  found$`the same, diagonal and sparse` <- fitted(struct = "DIAG", sparse = TRUE)
  apart <- function(own) tanh(coef(metafor::rma(atanh(own$r), 1 / (own$n - 3))))
  found$apart <- unname(sapply(split(given, paste(given$var1, given$var2)), apart))
}
cat(jsonlite::toJSON(found, auto_unbox = TRUE, digits = NA, na = "null"))
