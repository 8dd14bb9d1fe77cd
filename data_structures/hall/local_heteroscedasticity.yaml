description: Heteroscedasticity that fades with the root of n
regressors:
  x1: normal()
  x2: normal()
mean: 1 + x1 + x2
error: exp(2 * x1 / sqrt(n)) * normal()
model: [x1, x2]
sample_sizes: [1000, 10000]
