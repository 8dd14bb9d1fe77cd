# @package _global_
name: dickey_fuller
description: Dickey and Fuller's critical values, from a Gaussian random walk that starts at 0
figures: dickey_fuller
replications: 100000
sample_sizes: [25, 50, 100, 250]
alphas: [0.01, 0.05, 0.1]
tests: [tau_drift, tau_trend, phi]
test_options:
  tau_drift: {use: adf}
  tau_trend: {use: adf, trend: linear}
  phi: {use: wald, model: [lag(y)], rows: i > 1, terms: [constant, lag(y)], values: [0, 1]}
scenarios:
  walk:
    error: cumsum(normal() * (i > 1))
    model: []
labels: {tau_drift: τ with a constant, tau_trend: τ with a trend, phi: Φ}
