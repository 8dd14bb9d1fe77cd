# @package _global_
name: nickell
description: Nickell (1981), the bias of a lagged response beside unit effects, with 200 units
replications: 2000
sample_sizes: [1000]
tests: [within]
test_options:
  within: {use: t_test, value: r, se: cr1, cluster: unit}
scenarios:
  dynamic:
    panel: {periods: 5}
    burn_in: 50
    mean: per(unit, normal()) + r * lag(y)
    model: [lag(y)]
    absorb: [unit]
    grid:
      r: [0.2, 0.5, 0.8]
