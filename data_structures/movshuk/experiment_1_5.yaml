description: "1-5: 1 high-leverage row shifted by 7"
design: fixed
design_draws: 16
regressors:
  x1: where(i <= 1, 20, uniform(0, 15))
  x2: where(i <= 1, 20, uniform(0, 15))
  x1_squared: x1**2
  x2_squared: x2**2
mean: 1 + x1 + x2 + 7 * (i <= 1)
error: normal()
model: [x1, x2]
sample_sizes: [30]
