# Rscript rivals.R MODEL < table. Prints the fitted mean and SD, then each unit's estimate.
model <- commandArgs(TRUE)[1]
rows <- read.csv(file("stdin"))
if (model == "metafor") {
  fit <- metafor::rma(rows$value, sei = rows$size, method = "REML")
  cat(format(c(fit$b, sqrt(fit$tau2), metafor::blup(fit)$pred), digits = 15), sep = "\n")
  quit()
}
fit <- switch(model,
  normal = lme4::lmer(value ~ 1 + (1 | unit), rows),
  binomial = lme4::glmer(cbind(value, size - value) ~ 1 + (1 | unit), rows, binomial),
  poisson = lme4::glmer(value ~ 1 + offset(log(size)) + (1 | unit), rows, poisson)
)
estimates <- family(fit)$linkinv(coef(fit)$unit[, 1])
cat(format(c(lme4::fixef(fit), sqrt(lme4::VarCorr(fit)$unit), estimates), digits = 15), sep = "\n")
