name: ties
seed: 3
replications: 8
sample_sizes:
- 25
alphas:
- 0.05
tests:
- vnr_blus
- geary_blus
- zeta
- w0
- hadi_simonoff
- dw_fitted
- white_ff_1
- im_wald_skew
- curvature
- wild
test_options:
  dw_fitted:
    use: durbin_watson
    order_by: fitted
  wild:
    use: t_test
    term: d1
    se: hc1
    bootstrap: wild
    draws: 99
scenarios:
  factor:
    regressors:
      d:
        count: 3
        each: i % 4 == j
    error: poisson(2)
  small_groups:
    regressors:
      a: normal()
      d1: i > 17
      pair: i == 9 or i == 20
    model:
    - a**2
    - a
    - d1
    - pair
