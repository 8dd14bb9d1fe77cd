description: "Tables 3-4: the null on three uniform regressors"
design: fixed
design_draws: 20
regressors:
  x1: uniform(0, 1)
  x2: uniform(0, 1)
  x3: uniform(0, 1)
mean: 0
error: normal()
model: [x1, x2, x3]
