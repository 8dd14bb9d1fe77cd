# @package _global_
name: stock_yogo
description: Stock and Yogo (2005), the size of 2SLS with one weak instrument and errors correlated by 1
replications: 20000
sample_sizes: [500]
tests: [two_stage, anderson_rubin, first_stage]
test_options:
  anderson_rubin: &iv {endogenous: [x], instruments: [z]}
  two_stage: {<<: *iv, use: t_test}
  first_stage: {<<: *iv, critical: 10}
scenarios:
  weak:
    regressors:
      z: normal()
      v: normal()
      x: sqrt(mu2 / n) * z + v
    error: v
    model: [x]
    grid: {mu2: [0.484, 0.872, 1.818, 5.771]}
labels: {two_stage: 2SLS t test, anderson_rubin: Anderson-Rubin, first_stage: First-stage F above 10, mu2: μ²}
