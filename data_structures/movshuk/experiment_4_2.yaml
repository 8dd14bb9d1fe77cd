description: "4-2: log-normal errors"
data: bundled:movshuk/sic33.csv
design: fixed
regressors:
  x1: log(labor)
  x2: log(capital)
  x1_squared: x1**2
  x2_squared: x2**2
mean: 1 + x1 + x2
error: lognormal(0, sigma)
grid:
  # The first is fitted to the printed table; the second is the standard log-normal.
  sigma: [1.3, 1.0]
model: [x1, x2]
sample_sizes: [27]
