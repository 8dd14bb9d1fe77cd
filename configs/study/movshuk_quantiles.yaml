# @package _global_
defaults:
  - /movshuk/null_uniform@scenarios.null_uniform
  - _self_

name: movshuk_quantiles
description: Movshuk (2002), Tables 3-4, null quantiles of zeta and the W0 statistics
# The paper's number, for each of the draws of X.
replications: 2000
sample_sizes: [20, 40, 60, 80, 100]
tests: [zeta, zeta_wallace, w0, w0_prime, w0_double_prime]
test_options:
  zeta: {sets: 2000}
  zeta_wallace: {use: zeta, transform: wallace, sets: 2000}
  w0: {sets: 2000}
  w0_prime: {sets: 2000}
  w0_double_prime: {sets: 2000}
