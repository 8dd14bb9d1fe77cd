# Arguments: replications, sets, the design's file, and a threshold for the coefficients' squared error.
library(MASS)
arguments <- commandArgs(TRUE)
replications <- as.integer(arguments[1]); sets <- as.integer(arguments[2])
X <- as.matrix(read.csv(arguments[3])); n <- nrow(X); h <- (n + ncol(X) + 2) %/% 2
set.seed(1)
errors <- replicate(replications, {
  fit <- lqs(X, 1 + rowSums(X) + rnorm(n), method = "lts", nsamp = sets, quantile = h, adjust = FALSE)
  sum((coef(fit) - 1)^2)
})
cat("rates", mean(errors > as.numeric(arguments[4])), "\n")
