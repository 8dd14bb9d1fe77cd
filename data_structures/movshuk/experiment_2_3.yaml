description: "2-3: a larger variance in the first 13 rows"
data: bundled:movshuk/sic33.csv
design: fixed
regressors:
  x1: log(labor)
  x2: log(capital)
  x1_squared: x1**2
  x2_squared: x2**2
mean: 1 + x1 + x2
error: where(i <= 13, outlier_sd, 1) * normal()
grid:
  # The first is fitted to the printed table; the second reads N(0, 10) literally.
  outlier_sd: [1 + sqrt(10), sqrt(10)]
model: [x1, x2]
sample_sizes: [27]
