description: "Model II(a): logarithmic in x2"
design: fixed
regressors:
  x2: 1 + sin(i / 2)
sort_by: x2
mean: gamma * log(x2)
error: normal()
model: [x2]
sample_sizes: [15]
grid:
  gamma: [-1]
