description: "Table 2: gross outliers at low leverage"
design: fixed
design_draws: 16
regressors:
  s: n - floor((n + 10) / 2)  # the most outliers that LTS withstands, with 9 coefficients
  outlying: i <= outliers
  x1: uniform(0, 15)
  x2: uniform(0, 15)
  x3: uniform(0, 15)
  x4: uniform(0, 15)
  x5: uniform(0, 15)
  x6: uniform(0, 15)
  x7: uniform(0, 15)
  x8: uniform(0, 15)
mean: 1 + x1 + x2 + x3 + x4 + x5 + x6 + x7 + x8
error: where(outlying, normal(100, 10), normal())
model: [x1, x2, x3, x4, x5, x6, x7, x8]
grid:
  outliers: [0, 1, floor(s / 2), s, s + 1]
