description: AR(1) errors
regressors:
  x1: normal()
  x2: normal()
mean: 1 + x1 + x2
error: ar1(rho)
model: [x1, x2]
sample_sizes: [1000, 10000]
grid:
  rho: [0.5, 0.9]
