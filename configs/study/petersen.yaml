# @package _global_
name: petersen
description: Petersen (2009), standard errors in a panel of 500 firms by 10 years
figures: petersen
replications: 5000
sample_sizes: [5000]
tests: [classical, cr1]
test_options:
  classical: {use: t_test, value: 1}
  cr1: {use: t_test, value: 1, se: cr1, cluster: unit}
scenarios:
  table_1:
    description: Firm effects make up the shares rx and re of the variances of x and of the error
    panel: {periods: 10}
    regressors:
      x: sqrt(rx) * per(unit, normal()) + sqrt(1 - rx) * normal()
    mean: x
    error: 2 * (sqrt(re) * per(unit, normal()) + sqrt(1 - re) * normal())
    grid:
      rx: [0, 0.25, 0.5, 0.75]
      re: [0, 0.25, 0.5, 0.75]
  table_7:
    description: Both have a firm effect of share rho, and the rest is AR(1) with coefficient phi
    panel: {periods: 10}
    regressors:
      x: sqrt(rho) * per(unit, normal()) + sqrt((1 - rho) * (1 - phi^2)) * ar1(phi)
    mean: x
    error: 2 * (sqrt(rho) * per(unit, normal()) + sqrt((1 - rho) * (1 - phi^2)) * ar1(phi))
    grid:
      rho: [0, 0.25, 0.5]
      phi: [0, 0.5, 0.75]
