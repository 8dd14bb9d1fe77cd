description: "Model I(b): quadratic trend"
design: fixed
mean: gamma * i**2
error: normal()
model: [i]
sample_sizes: [15]
grid:
  gamma: [0.05]
