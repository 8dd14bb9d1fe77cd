name: procedures
seed: 6
replications: 6
sample_sizes:
- 40
alphas:
- 0.05
tests:
- own
- welch
- strict
- any
- all
- choose
- two_stage
- two_stage_wald
- first_stage
- cragg_donald
- anderson_rubin
- sargan
- wu_hausman
- adf
- adf_none
- adf_linear
- adf_drawn
- kpss
- kpss_none
- kpss_linear
- kpss_drawn
- engle_granger
- eg_drawn
test_options:
  own:
    use: t_test
    model:
    - g
    response: abs(y - median(y, by=g))
    rows: i <= 30
    absorb: []
  welch:
    use: t_test
    model:
    - g
    se: hc2
    df: welch
  strict:
    use: t_test
    term: x
    critical: 1
  any:
    of:
    - own
    - welch
  all:
    of:
    - any
    - reset
  choose:
    if: white
    at: 0.5
    then: own
    else: welch
  sargan:
    endogenous:
    - x
    instruments:
    - z
  wu_hausman:
    endogenous:
    - x
    instruments:
    - z
  first_stage:
    endogenous:
    - x
    instruments:
    - z
    se: cr1
    cluster: block
  cragg_donald:
    use: first_stage
    endogenous:
    - x
    - w
    instruments:
    - z
  anderson_rubin:
    endogenous:
    - x
    instruments:
    - z
    value: 1
    se: newey_west
    lags: 2
  two_stage:
    endogenous:
    - x
    instruments:
    - z
    use: t_test
    term: x
    se: hc1
  two_stage_wald:
    endogenous:
    - x
    instruments:
    - z
    use: wald
    absorb:
    - block
  adf_none:
    use: adf
    trend: none
    lags: 1
  adf_linear:
    use: adf
    trend: linear
  adf_drawn:
    use: adf
    draws: 19
  kpss_none:
    use: kpss
    trend: none
  kpss_linear:
    use: kpss
    trend: linear
    lags: 2
  kpss_drawn:
    use: kpss
    draws: 19
  engle_granger:
    lags: 1
  eg_drawn:
    use: engle_granger
    draws: 19
scenarios:
  mixed:
    regressors:
      g: i % 3 == 0
      block: ceil(i / 5)
      z:
        count: 3
        each: normal()
      w: z1 + normal() - median(z2)
      x: strength * sum(z) + normal()
    mean: x + w
    error: ar(normal(), rho)
    model:
    - x
    - w
    cases:
    - strength: 1
      rho: 0
    - strength: 0.3
      rho: 1
