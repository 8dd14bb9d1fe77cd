# @package _global_
name: few_clusters
description: A treatment given to three in ten clusters of 20 rows, from 10 clusters to 50
sample_sizes: [200, 400, 1000]
tests: [hc1, cr1, cr2, cr3, wild]
test_options:
  hc1: {use: t_test, term: treated, truth: beta, se: hc1}
  cr1: &clustered {use: t_test, term: treated, truth: beta, se: cr1, cluster: g}
  cr2: {<<: *clustered, se: cr2, df: satterthwaite}
  cr3: {<<: *clustered, se: cr3}
  wild: {<<: *clustered, bootstrap: wild, draws: 399, weights: webb}
scenarios:
  firms:
    design: fixed
    regressors:
      g: ceil(i / 20)
      treated: g <= 0.3 * max(g)
      x: per(g, normal()) + normal()
    mean: 1 + beta * treated + x
    error: 0.5 * per(g, normal()) + normal()
    model: [treated, x]
    grid:
      beta: [0, 0.5]
    baseline: {beta: 0}
