description: "Model VI(a): x2 and x3 both concave"
design: fixed
regressors:
  x2: 1 + sin(i / 2)
  x3: 1 + cos(i / 2)
sort_by: x3
mean: gamma * log(x2) + 1.5 * log(x3)
error: normal()
model: [x2, x3]
sample_sizes: [15]
grid:
  gamma: [2]
