description: "Model II(b): logarithmic trend"
design: fixed
mean: gamma * log(i)
error: normal()
model: [i]
sample_sizes: [15]
grid:
  gamma: [-3]
