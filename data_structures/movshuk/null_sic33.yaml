description: "The null on the SIC 33 design"
data: bundled:movshuk/sic33.csv
design: fixed
regressors:
  x1: log(labor)
  x2: log(capital)
  x1_squared: x1**2
  x2_squared: x2**2
mean: 1 + x1 + x2
error: normal()
model: [x1, x2]
sample_sizes: [27]
