name: dummies
seed: 3
replications: 16
sample_sizes:
- 31
alphas:
- 0.05
- 0.5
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
- curvature
- rainbow
- white
- breusch_pagan
- breusch_pagan_f
- breusch_pagan_original
- glejser
- goldfeld_quandt
- im_hall_het
- im_ct_het
- im_wald_het
- arch
- jarque_bera
- shapiro_wilk
- anderson_darling
- doornik_hansen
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
- ljung_box
- chow
- sup_f
- ols_cusum
- cusum
- cusum_squares
- estimation_error
- joint
test_options:
  joint:
    of:
    - vnr_blus
    - reset
scenarios:
  one:
    regressors:
      a: normal()
      b: normal()
      c: bernoulli(0.4)
  factor:
    regressors:
      a: normal()
      d:
        count: 3
        each: i % 4 == j
    mean: a + d1
    design: fixed
    baseline: one
