description: The null
regressors:
  x1: normal()
  x2: normal()
mean: 1 + x1 + x2
error: normal()
model: [x1, x2]
sample_sizes: [100, 1000, 20000]
