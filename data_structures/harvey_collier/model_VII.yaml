description: "Model VII: a correct trend with AR(1) errors"
design: fixed
mean: 0
error: ar1(rho)
model: [i]
sample_sizes: [20]
grid:
  rho: [0.5, 0.9]
