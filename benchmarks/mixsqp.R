# Builds and fits a 300-point prior. Prints the seconds taken and the mean log-likelihood.
table <- read.csv(commandArgs(trailingOnly = TRUE)[1], colClasses = "numeric")
invisible(loadNamespace("mixsqp"))
started <- proc.time()[["elapsed"]]
grid <- seq(min(table$value), max(table$value), length.out = 300)
kernel <- dnorm(outer(table$value, grid, "-") / table$se) / table$se
fit <- mixsqp::mixsqp(kernel, control = list(verbose = FALSE))
seconds <- proc.time()[["elapsed"]] - started
cat(seconds, format(mean(log(kernel %*% fit$x)), digits = 12), "\n")
