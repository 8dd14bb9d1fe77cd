description: "Model I(b) with 30 rows"
design: fixed
mean: gamma * i**2
error: normal()
model: [i]
sample_sizes: [30]
grid:
  gamma: [0.01]
