description: "1-1: the first row shifted by 7"
data: bundled:movshuk/sic33.csv
design: fixed
regressors:
  x1: log(labor)
  x2: log(capital)
  x1_squared: x1**2
  x2_squared: x2**2
mean: 1 + x1 + x2 + 7 * (i <= 1)
error: normal()
model: [x1, x2]
sample_sizes: [27]
