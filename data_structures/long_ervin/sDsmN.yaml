description: Normal errors, with sd 1.5 where the dummy x2 is 1
design: population
population: 100000
regressors:
  u1: uniform(0, 1)
  x1: 1 + u1
  x2: 3 * u1 + 0.6 * normal() > 1.6
  x3: 2 * u1 + 0.6 * chi2(1)
  x4: 0.1 * x1 + 0.9 * x3 + 4 * uniform(0, 1) - 0.8 * normal()
mean: 1 + x1 + x2 + x3
error: where(x2, 1.5, 1) * normal()
r2: 0.4
model: [x1, x2, x3, x4]
