description: "Model III(a): quadratic in x3, beside x2"
design: fixed
regressors:
  x2: 1 + sin(i / 2)
  x3: 1 + cos(i / 2)
sort_by: x3
mean: gamma * x3**2
error: normal()
model: [x2, x3]
sample_sizes: [15]
grid:
  gamma: [0, 3]
