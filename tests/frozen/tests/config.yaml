name: tests
seed: 1
replications: 12
sample_sizes:
- 24
- 70
alphas:
- 0.05
tests:
- reset
- reset_wald
- reset_lm
- white_ff_1
- white_ff_2
- white_ff_3
- white_ff_1_as_run
- white_ff_2_as_run
- psi
- sign
- rainbow
- white
- breusch_pagan
- breusch_pagan_f
- breusch_pagan_original
- goldfeld_quandt
- im_hall_het
- im_ct_het
- im_wald_het
- jarque_bera
- shapiro_wilk
- w0
- w0_prime
- w0_double_prime
- im_hall_skew
- im_hall_kurt
- im_ct_skew
- im_ct_kurt
- im_wald_skew
- im_wald_kurt
- im_hall
- im_ct
- im_hall_1984
- im_hall_serial
- im_hall_full
- im_white
- im_opg
- zeta
- max_studentized
- hadi_simonoff
- durbin_watson
- dw_lower
- dw_upper
- vnr_blus
- vnr_recursive
- geary_ols
- geary_blus
- geary_recursive
- breusch_godfrey
- breusch_godfrey_f
- serial
- chow
- cusum
- cusum_squares
- estimation_error
- joint_zeta_w0
- joint_zeta_w0_prime
- joint
- reset_2
- psi_x
- dw_fitted
- bp_x
- bg_3
- chow_third
- zeta_100
- lts_error
- zeta_drawn
- reset_lm_drawn
- white_drawn
- im_ct_skew_drawn
- durbin_watson_drawn
- own
test_options:
  joint:
    of:
    - reset
    - white
  reset_2:
    use: reset
    powers:
    - 2
  psi_x:
    use: psi
    order_by: -x1
    tail: two-sided
  dw_fitted:
    use: durbin_watson
    order_by: fitted
  bp_x:
    use: breusch_pagan
    variables:
    - x2
  bg_3:
    use: breusch_godfrey
    lags: 3
  chow_third:
    use: chow
    split: 0.33
  zeta_100:
    use: zeta
    sets: 100
  lts_error:
    use: estimation_error
    estimator: lts
  zeta_drawn:
    use: zeta
    draws: 19
  reset_lm_drawn:
    use: reset_lm
    draws: 19
  white_drawn:
    use: white
    draws: 19
  im_ct_skew_drawn:
    use: im_ct_skew
    draws: 19
  durbin_watson_drawn:
    use: durbin_watson
    draws: 19
  own:
    _target_: frozen_code.randomised
scenarios:
  random:
    regressors:
      x1: uniform(1, 3)
      x2: 0.5 * x1 + normal()
    mean: 1 + x1 + x2
    error: t(5)
  fixed:
    regressors:
      x1: uniform(1, 3)
      x2: 0.5 * x1 + normal()
    mean: 1 + x1 + x2
    design: fixed
    baseline: random
search_path:
- ..
