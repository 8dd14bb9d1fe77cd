name: tests
seed: 3
replications: 8
sample_sizes:
- 26
- 60
alphas:
- 0.05
- 0.5
tests:
- curvature
- glejser
- arch
- anderson_darling
- doornik_hansen
- ljung_box
- sup_f
- ols_cusum
- j_test
- j_upper
- white_squares
- reset_hc3
- reset_lm_2
- bp_fitted
- bp_no_constant
- bp_f_x
- bp_original_x
- glejser_fitted
- gq_drop
- arch_2
- lb_grid
- bg_f_2
- sup_f_x
- ols_cusum_x
- rainbow_x
- chow_rows
- dw_upper_tail
- psi_last
- sign_rows
- vnr_blus_first
- vnr_late
- geary_blus_split
- geary_leverage
- zeta_wallace
- zeta_simple
- lts_ols_error
- white_drawn
- glejser_drawn
- curvature_drawn
- reset_warp
- white_warp
- skew_warp
- reset_lm_warp
- psi_warp
- own_options
- own_batched
test_options:
  j_test:
    rival:
    - log(x1)
    - x2
  j_upper:
    use: j_test
    rival:
    - x1**2
    tail: upper
  white_squares:
    use: white
    cross: false
  reset_hc3:
    use: reset_wald
    se: hc3
    powers:
    - 2
    - 3
  reset_lm_2:
    use: reset_lm
    powers:
    - 2
  bp_fitted:
    use: breusch_pagan
    variables:
    - fitted
  bp_no_constant:
    use: breusch_pagan
    constant: false
  bp_f_x:
    use: breusch_pagan_f
    variables:
    - x1
    - x1**2
  bp_original_x:
    use: breusch_pagan_original
    variables:
    - log(x1)
  glejser_fitted:
    use: glejser
    variables:
    - fitted
  gq_drop:
    use: goldfeld_quandt
    order_by: x1
    split: 0.4
    drop: 0.1
    tail: two-sided
  arch_2:
    use: arch
    lags: 2
    order_by: x1
  lb_grid:
    use: ljung_box
    lags: floor(n^(1/3))
    order_by: x2
  bg_f_2:
    use: breusch_godfrey_f
    lags: 2
    order_by: x1
  sup_f_x:
    use: sup_f
    order_by: x1
    trim: 0.25
  ols_cusum_x:
    use: ols_cusum
    order_by: -x2
  rainbow_x:
    use: rainbow
    order_by: x1
    share: 0.6
  chow_rows:
    use: chow
    order_by: x2
    split: 12
  dw_upper_tail:
    use: durbin_watson
    tail: upper
  psi_last:
    use: psi
    base: last
    tail: lower
  sign_rows:
    use: sign
    base:
    - 2
    - 5
    - -1
    order_by: x1
    tail: upper
  vnr_blus_first:
    use: vnr_blus
    base: first
    tail: two-sided
  vnr_late:
    use: vnr_recursive
    base: split_late
    order_by: x1
  geary_blus_split:
    use: geary_blus
    base: split
    order_by: x1
  geary_leverage:
    use: geary_recursive
    base: leverage
  zeta_wallace:
    use: zeta
    transform: wallace
    sets: 50
  zeta_simple:
    use: zeta
    transform: wallace_simple
    sets: all
  lts_ols_error:
    use: estimation_error
    estimator: lts_ols
    truth:
    - 1
    - 1
    - 1
    sets: 200
  white_drawn:
    use: white
    draws: 39
  glejser_drawn:
    use: glejser
    draws: 19
  curvature_drawn:
    use: curvature
    draws: 19
  reset_warp:
    use: reset
    draws: warp
  white_warp:
    use: white
    draws: warp
  skew_warp:
    use: im_ct_skew
    draws: warp
  reset_lm_warp:
    use: reset_lm
    draws: warp
  psi_warp:
    use: psi
    draws: warp
  own_options:
    _target_: frozen_code_2.weighted_by
    groups:
      _variable_: x1
    power:
      _grid_: p
    tail: two-sided
  own_batched:
    _target_: frozen_code_2.batched
    batched: true
scenarios:
  random:
    regressors:
      x1: uniform(1, 3)
      x2: 0.5 * x1 + normal()
    mean: 1 + x1 + x2
    error: t(5)
    grid:
      p:
      - 2
  fixed:
    regressors:
      x1: uniform(1, 3)
      x2: 0.5 * x1 + normal()
    mean: 1 + x1 + x2
    design: fixed
    grid:
      p:
      - 1
    baseline:
      scenario: random
      p: 2
search_path:
- ..
