# @package _global_
name: mackinnon
description: MacKinnon (2013), robust and wild bootstrap t tests with a few rows of very high leverage
sample_sizes: [40]
tests: [hc1, hc2, hc3, hc4, w2r1, w2r2, w2u1, w2u2, w3r1, w3r2, w3u1, w3u2]
test_options:
  # Figure 1 compares each t ratio with the normal distribution.
  hc1: &robust {use: t_test, term: x5, se: hc1, df: normal}
  hc2: {<<: *robust, se: hc2}
  hc3: {<<: *robust, se: hc3}
  hc4: {<<: *robust, se: hc4}
  # Figure 5. The names give the residuals, restricted or not, and Mammen's (1) or Rademacher's (2) weights.
  w2r2: &wild {use: t_test, term: x5, se: hc1, bootstrap: wild, draws: 399, tail: equal-tails, residuals: hc2}
  w2r1: {<<: *wild, weights: mammen}
  w2u2: {<<: *wild, restricted: false}
  w2u1: {<<: *wild, restricted: false, weights: mammen}
  w3r2: {<<: *wild, residuals: hc3}
  w3r1: {<<: *wild, residuals: hc3, weights: mammen}
  w3u2: {<<: *wild, residuals: hc3, restricted: false}
  w3u1: {<<: *wild, residuals: hc3, restricted: false, weights: mammen}
scenarios:
  lognormal:
    regressors:
      x2: lognormal()
      x3: lognormal()
      x4: lognormal()
      x5: lognormal()
      m: 1 + x2 + x3 + x4
    mean: m
    error: m**g * normal()
    model: [x2, x3, x4, x5]
    grid:
      g: [0, 0.5, 1, 1.5, 2]
