# Arguments: n, replications, and the fixed design's file if there is one.
suppressMessages({library(lmtest); library(tseries)})
arguments <- commandArgs(TRUE)
n <- as.integer(arguments[1]); replications <- as.integer(arguments[2]); fixed <- length(arguments) > 2
if (fixed) d <- read.csv(arguments[3])
set.seed(1)
rejections <- numeric(4)
for (r in seq_len(replications)) {
  if (!fixed) d <- data.frame(x1 = runif(n), x2 = rnorm(n), x3 = rnorm(n)^2)
  d$y <- 1 + d$x1 + d$x2 + d$x3 + rnorm(n)
  m <- lm(y ~ x1 + x2 + x3, d, x = TRUE, y = TRUE)
  white <- bptest(m, ~ (x1 + x2 + x3)^2 + I(x1^2) + I(x2^2) + I(x3^2), data = d)
  p <- c(resettest(m, power = 2:3)$p.value, white$p.value, bptest(m)$p.value, jarque.bera.test(m$residuals)$p.value)
  rejections <- rejections + (p <= 0.05)
}
cat("rates", rejections / replications, "\n")
