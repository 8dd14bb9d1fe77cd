description: AR(1) errors and regressors
regressors:
  x1: ar1(0.9)
  x2: ar1(0.9)
mean: 1 + x1 + x2
error: ar1(0.9)
model: [x1, x2]
sample_sizes: [1000]
