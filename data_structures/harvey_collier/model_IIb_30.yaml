description: "Model II(b) with 30 rows"
design: fixed
mean: gamma * log(i)
error: normal()
model: [i]
sample_sizes: [30]
grid:
  gamma: [-1.5]
