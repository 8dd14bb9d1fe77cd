description: Errors from t(5)
design: population
population: 150000
regressors:
  d1: uniform(0, 1)
  x1: 1 + d1
  x2: 3 * d1 + 0.6 * normal()
  x3: 2 * d1 + 0.6 * chi2(1)
mean: 1 + x1 + x2 + x3
error: t(5) / sqrt(5 / 3)
r2: r2
model: [x1, x2, x3]
grid:
  r2: [0.4, 0.8]
