# @package _global_
name: kleiber_zeileis
description: Kleiber & Zeileis (2008), Durbin-Watson against Breusch-Godfrey with a trend or a lagged response
sample_sizes: [15, 30, 50]
tests: [durbin_watson, breusch_godfrey]
test_options:
  durbin_watson: {tail: two-sided}
scenarios:
  trend:
    design: fixed
    mean: 0.25 - 0.75 * i
    error: ar(normal(), rho)
    model: [i]
    grid: &correlations
      rho: [0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 0.99]
  dynamic:
    mean: 0.25 - 0.75 * lag(y)
    error: ar(normal(), rho)
    model: [lag(y)]
    grid: *correlations
