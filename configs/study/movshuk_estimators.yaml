# @package _global_
defaults:
  - /movshuk/low_leverage@scenarios.low_leverage
  - /movshuk/high_leverage@scenarios.high_leverage
  - _self_

name: movshuk_estimators
description: Movshuk (2002), Table 2, errors of OLS, LTS and LTS-OLS under outliers
# The paper's number, for each of the draws of X.
replications: 500
sample_sizes: [20, 60, 100]
tests: [ols, lts, lts_ols]
test_options:
  ols: {use: estimation_error, estimator: ols, truth: 1}
  lts: {use: estimation_error, estimator: lts, truth: 1, sets: 3000}
  lts_ols: {use: estimation_error, estimator: lts_ols, truth: 1, sets: 3000}
