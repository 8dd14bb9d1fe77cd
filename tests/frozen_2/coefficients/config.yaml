name: coefficients
seed: 3
replications: 6
sample_sizes:
- 48
alphas:
- 0.05
- 0.5
tests:
- t_classical
- t_classical_matched
- wald_classical
- wald_classical_matched
- t_classical_wild
- t_hc0
- t_hc0_matched
- wald_hc0
- wald_hc0_matched
- t_hc0_wild
- t_hc1
- t_hc1_matched
- wald_hc1
- wald_hc1_matched
- t_hc1_wild
- t_hc2
- t_hc2_matched
- wald_hc2
- wald_hc2_matched
- t_hc2_wild
- t_hc3
- t_hc3_matched
- wald_hc3
- wald_hc3_matched
- t_hc3_wild
- t_hc4
- t_hc4_matched
- wald_hc4
- wald_hc4_matched
- t_hc4_wild
- t_newey_west
- t_newey_west_matched
- wald_newey_west
- wald_newey_west_matched
- t_cr0
- t_cr0_matched
- wald_cr0
- wald_cr0_matched
- t_cr0_wild
- t_cr1
- t_cr1_matched
- wald_cr1
- wald_cr1_matched
- t_cr1_wild
- t_cr2
- t_cr2_matched
- wald_cr2
- wald_cr2_matched
- t_cr2_wild
- t_cr3
- t_cr3_matched
- wald_cr3
- wald_cr3_matched
- t_cr3_wild
- t_normal
- t_df_7
- t_residual
- t_clusters
- t_power
- t_constant
- t_lags
- wald_lags
- wild_every_sign
- wild_webb
- wild_mammen
- wild_free
- wild_hc3
- wild_warp
- wald_wild
- wald_wild_rows
- wald_warp
test_options:
  t_classical:
    use: t_test
    term: x1
    value: 1
    se: classical
  t_classical_matched:
    use: t_test
    term: treated
    se: classical
    df: satterthwaite
  wald_classical:
    use: wald
    terms:
    - x1
    - treated
    values:
    - 1
    - 0
    se: classical
  wald_classical_matched:
    use: wald
    terms:
    - x1
    - x2
    values: 1
    se: classical
    df: satterthwaite
  t_classical_wild:
    use: t_test
    term: x1
    value: 1
    se: classical
    bootstrap: wild
    draws: 99
  t_hc0:
    use: t_test
    term: x1
    value: 1
    se: hc0
  t_hc0_matched:
    use: t_test
    term: treated
    se: hc0
    df: satterthwaite
  wald_hc0:
    use: wald
    terms:
    - x1
    - treated
    values:
    - 1
    - 0
    se: hc0
  wald_hc0_matched:
    use: wald
    terms:
    - x1
    - x2
    values: 1
    se: hc0
    df: satterthwaite
  t_hc0_wild:
    use: t_test
    term: x1
    value: 1
    se: hc0
    bootstrap: wild
    draws: 99
  t_hc1:
    use: t_test
    term: x1
    value: 1
    se: hc1
  t_hc1_matched:
    use: t_test
    term: treated
    se: hc1
    df: satterthwaite
  wald_hc1:
    use: wald
    terms:
    - x1
    - treated
    values:
    - 1
    - 0
    se: hc1
  wald_hc1_matched:
    use: wald
    terms:
    - x1
    - x2
    values: 1
    se: hc1
    df: satterthwaite
  t_hc1_wild:
    use: t_test
    term: x1
    value: 1
    se: hc1
    bootstrap: wild
    draws: 99
  t_hc2:
    use: t_test
    term: x1
    value: 1
    se: hc2
  t_hc2_matched:
    use: t_test
    term: treated
    se: hc2
    df: satterthwaite
  wald_hc2:
    use: wald
    terms:
    - x1
    - treated
    values:
    - 1
    - 0
    se: hc2
  wald_hc2_matched:
    use: wald
    terms:
    - x1
    - x2
    values: 1
    se: hc2
    df: satterthwaite
  t_hc2_wild:
    use: t_test
    term: x1
    value: 1
    se: hc2
    bootstrap: wild
    draws: 99
  t_hc3:
    use: t_test
    term: x1
    value: 1
    se: hc3
  t_hc3_matched:
    use: t_test
    term: treated
    se: hc3
    df: satterthwaite
  wald_hc3:
    use: wald
    terms:
    - x1
    - treated
    values:
    - 1
    - 0
    se: hc3
  wald_hc3_matched:
    use: wald
    terms:
    - x1
    - x2
    values: 1
    se: hc3
    df: satterthwaite
  t_hc3_wild:
    use: t_test
    term: x1
    value: 1
    se: hc3
    bootstrap: wild
    draws: 99
  t_hc4:
    use: t_test
    term: x1
    value: 1
    se: hc4
  t_hc4_matched:
    use: t_test
    term: treated
    se: hc4
    df: satterthwaite
  wald_hc4:
    use: wald
    terms:
    - x1
    - treated
    values:
    - 1
    - 0
    se: hc4
  wald_hc4_matched:
    use: wald
    terms:
    - x1
    - x2
    values: 1
    se: hc4
    df: satterthwaite
  t_hc4_wild:
    use: t_test
    term: x1
    value: 1
    se: hc4
    bootstrap: wild
    draws: 99
  t_newey_west:
    use: t_test
    term: x1
    value: 1
    se: newey_west
  t_newey_west_matched:
    use: t_test
    term: treated
    se: newey_west
    df: satterthwaite
  wald_newey_west:
    use: wald
    terms:
    - x1
    - treated
    values:
    - 1
    - 0
    se: newey_west
  wald_newey_west_matched:
    use: wald
    terms:
    - x1
    - x2
    values: 1
    se: newey_west
    df: satterthwaite
  t_cr0:
    use: t_test
    term: x1
    value: 1
    se: cr0
    cluster: g
  t_cr0_matched:
    use: t_test
    term: treated
    se: cr0
    df: satterthwaite
    cluster: g
  wald_cr0:
    use: wald
    terms:
    - x1
    - treated
    values:
    - 1
    - 0
    se: cr0
    cluster: g
  wald_cr0_matched:
    use: wald
    terms:
    - x1
    - x2
    values: 1
    se: cr0
    df: satterthwaite
    cluster: g
  t_cr0_wild:
    use: t_test
    term: x1
    value: 1
    se: cr0
    bootstrap: wild
    draws: 99
    cluster: g
  t_cr1:
    use: t_test
    term: x1
    value: 1
    se: cr1
    cluster: g
  t_cr1_matched:
    use: t_test
    term: treated
    se: cr1
    df: satterthwaite
    cluster: g
  wald_cr1:
    use: wald
    terms:
    - x1
    - treated
    values:
    - 1
    - 0
    se: cr1
    cluster: g
  wald_cr1_matched:
    use: wald
    terms:
    - x1
    - x2
    values: 1
    se: cr1
    df: satterthwaite
    cluster: g
  t_cr1_wild:
    use: t_test
    term: x1
    value: 1
    se: cr1
    bootstrap: wild
    draws: 99
    cluster: g
  t_cr2:
    use: t_test
    term: x1
    value: 1
    se: cr2
    cluster: g
  t_cr2_matched:
    use: t_test
    term: treated
    se: cr2
    df: satterthwaite
    cluster: g
  wald_cr2:
    use: wald
    terms:
    - x1
    - treated
    values:
    - 1
    - 0
    se: cr2
    cluster: g
  wald_cr2_matched:
    use: wald
    terms:
    - x1
    - x2
    values: 1
    se: cr2
    df: satterthwaite
    cluster: g
  t_cr2_wild:
    use: t_test
    term: x1
    value: 1
    se: cr2
    bootstrap: wild
    draws: 99
    cluster: g
  t_cr3:
    use: t_test
    term: x1
    value: 1
    se: cr3
    cluster: g
  t_cr3_matched:
    use: t_test
    term: treated
    se: cr3
    df: satterthwaite
    cluster: g
  wald_cr3:
    use: wald
    terms:
    - x1
    - treated
    values:
    - 1
    - 0
    se: cr3
    cluster: g
  wald_cr3_matched:
    use: wald
    terms:
    - x1
    - x2
    values: 1
    se: cr3
    df: satterthwaite
    cluster: g
  t_cr3_wild:
    use: t_test
    term: x1
    value: 1
    se: cr3
    bootstrap: wild
    draws: 99
    cluster: g
  t_normal:
    use: t_test
    term: x1
    value: 1
    df: normal
  t_df_7:
    use: t_test
    term: x1
    value: 1
    df: 7
    tail: upper
  t_residual:
    use: t_test
    term: x1
    value: 1
    df: residual
    tail: lower
    se: cr1
    cluster: g
  t_clusters:
    use: t_test
    term: x1
    value: 1
    df: clusters
    se: cr1
    cluster: g
  t_power:
    use: t_test
    term: x1
    value: 0
    truth: 1
  t_constant:
    use: t_test
    term: constant
    value: 1
  t_lags:
    use: t_test
    term: x1
    value: 1
    se: newey_west
    lags: 5
  wald_lags:
    use: wald
    se: newey_west
    lags: 1
  wild_every_sign:
    use: t_test
    term: x1
    value: 1
    bootstrap: wild
    se: cr1
    cluster: g
  wild_webb:
    use: t_test
    term: x1
    value: 1
    bootstrap: wild
    weights: webb
    draws: 99
    tail: equal-tails
    se: cr1
    cluster: g
  wild_mammen:
    use: t_test
    term: x1
    value: 1
    bootstrap: wild
    weights: mammen
    draws: 99
    se: hc1
    tail: upper
  wild_free:
    use: t_test
    term: x1
    value: 1
    bootstrap: wild
    restricted: false
    draws: 99
    residuals: hc2
    se: hc2
    tail: lower
  wild_hc3:
    use: t_test
    term: x1
    value: 1
    bootstrap: wild
    residuals: hc3
    se: hc3
    draws: 99
  wild_warp:
    use: t_test
    term: x1
    value: 1
    bootstrap: wild
    draws: warp
    se: cr1
    cluster: g
  wald_wild:
    use: wald
    values:
    - 1
    - 1
    - 0
    bootstrap: wild
    draws: 99
    weights: webb
    se: cr1
    cluster: g
  wald_wild_rows:
    use: wald
    terms:
    - x1
    - x2
    values: 1
    bootstrap: wild
    draws: 99
    restricted: false
    residuals: hc3
    se: hc1
  wald_warp:
    use: wald
    terms:
    - x1
    - x2
    values: 1
    bootstrap: wild
    draws: warp
    se: hc0
scenarios:
  random:
    regressors:
      x1: uniform(1, 3)
      x2: 0.5 * x1 + normal()
      g: ceil(i / 6)
      treated: g % 3 == 0
    mean: 1 + x1 + x2
    error: per(g, normal()) + normal()
    model:
    - x1
    - x2
    - treated
  fixed:
    regressors:
      x1: uniform(1, 3)
      x2: 0.5 * x1 + normal()
      g: ceil(i / 6)
      treated: g % 3 == 0
    mean: 1 + x1 + x2
    error: per(g, normal()) + normal()
    model:
    - x1
    - x2
    - treated
    design: fixed
  uneven:
    regressors:
      x1: uniform(1, 3)
      x2: 0.5 * x1 + normal()
      g: floor(uniform(0, 12))
      treated: per(g, bernoulli(0.5))
    mean: 1 + x1 + x2
    error: per(g, normal()) + normal()
    model:
    - x1
    - x2
    - treated
