description: Chi-square errors with variance x1 (x2 + 2.5) x3
design: population
population: 100000
regressors:
  u1: uniform(0, 1)
  x1: 1 + u1
  x2: 3 * u1 + 0.6 * normal()
  x3: 2 * u1 + 0.6 * chi2(1)
  x4: 0.1 * x1 + 0.9 * x3 + 4 * uniform(0, 1) - 0.8 * normal()
mean: 1 + x1 + x2 + x3
error: sqrt(max(x1 * (x2 + 2.5) * x3, 0)) * (chi2(5) - 5)
r2: 0.4
model: [x1, x2, x3, x4]
