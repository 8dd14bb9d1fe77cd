name: panels
seed: 5
replications: 6
alphas:
- 0.05
tests:
- cr1
- cr2
- cr3_two_way
- wald_two_way
- nw
- dk
- wild
- pooled_bg
- breusch_godfrey
- ljung_box
- serial
- arch
- durbin_watson
- chow
- sup_f
- reset
- im_ct
test_options:
  cr1:
    use: t_test
    term: x
    se: cr1
    cluster:
    - unit
    - period
  cr2:
    use: t_test
    term: x
    se: cr2
    cluster: period
    df: satterthwaite
  cr3_two_way:
    use: t_test
    term: x
    se: cr3
    cluster:
    - unit
    - period
    absorb: []
  wald_two_way:
    use: wald
    se: cr3
    cluster:
    - unit
    - period
  nw:
    use: wald
    se: newey_west
  dk:
    use: t_test
    term: x
    se: driscoll_kraay
    lags: 2
    absorb:
    - unit
  wild:
    use: t_test
    term: x
    se: hc1
    bootstrap: wild
    draws: 19
  pooled_bg:
    use: breusch_godfrey
    lags: 2
    absorb: []
  breusch_godfrey:
    draws: 19
scenarios:
  static:
    sample_sizes:
    - 48
    panel:
      periods: 6
    regressors:
      x: per(unit, normal()) + ar1(0.5) + cumsum(normal())
      z: resample(x) + per(unit, resample(period)) + ma1(0.4)
    mean: x + diff(z)
    error: garch(normal(), 0.2, 0.2, 0.5) + per(period, ar1(0.3))
    absorb:
    - unit
    - period
  dynamic:
    sample_sizes:
    - 48
    panel:
      periods: T
    burn_in: 4
    regressors:
      x: ar(normal(), 0.5)
    mean: per(unit, normal()) + x + 0.5 * lag(y)
    model:
    - x
    - lag(y)
    absorb:
    - unit
    grid:
      T:
      - 8
