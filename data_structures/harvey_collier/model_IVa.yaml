description: "Model IV(a): logarithmic in x3, beside x2"
design: fixed
regressors:
  x2: 1 + sin(i / 2)
  x3: 1 + cos(i / 2)
sort_by: x3
mean: gamma * log(x3)
error: normal()
model: [x2, x3]
sample_sizes: [15]
grid:
  gamma: [1.5]
