description: "Model IV(b): logarithmic trend, beside x2 in the order of x3"
design: fixed
regressors:
  x2: 1 + sin(i / 2)
  x3: 1 + cos(i / 2)
sort_by: x3
mean: gamma * log(i)
error: normal()
model: [x2, i]
sample_sizes: [15]
grid:
  gamma: [3]
