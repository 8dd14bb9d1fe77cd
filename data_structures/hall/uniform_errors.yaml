description: Uniform errors
regressors:
  x1: normal()
  x2: normal()
mean: 1 + x1 + x2
error: uniform(-1, 1)
model: [x1, x2]
sample_sizes: [1000]
