name: series
seed: 3
replications: 6
sample_sizes:
- 30
alphas:
- 0.05
- 0.5
tests:
- durbin_watson
- arch
- dw_drawn
- bg_warp
- white_drawn
- last
test_options:
  dw_drawn:
    use: durbin_watson
    draws: 19
  bg_warp:
    use: breusch_godfrey
    draws: warp
  white_drawn:
    use: white
    draws: 29
  last:
    use: wald
    se: hc1
scenarios:
  errors:
    regressors:
      x: normal()
    mean: x
    error: e
    grid:
      e:
      - ar(normal(), 0.5)
      - ar(t(5), 0.5, -0.3)
      - garch(normal(), 0.1, 0.2, 0.7)
      - garch(normal(), 0.1, 0.5, 0.5)
      - diff(normal())
      - lag(normal(), 3)
      - cumsum(normal())
  burnt_in:
    regressors:
      x: ar(normal(), 0.9)
    mean: lag(x, 2) + diff(x)
    model:
    - x
    - lag(x)
    burn_in: 20
  linear:
    regressors:
      x: normal()
    mean: 0.5 + 0.6 * lag(y) - 0.2 * lag(y, 2) + x
    model:
    - lag(y)
    - lag(y, 2)
    - x
    burn_in: 15
  fixed:
    regressors:
      x: normal()
    mean: 0.5 * lag(y) + x
    model:
    - lag(y)
    - x
    design: fixed
  nonlinear:
    regressors:
      x: normal()
    mean: 0.9 * lag(y) * (lag(y) < 0) + x
    error: sqrt(1 + 0.3 * lag(y)**2) * normal()
    model:
    - lag(y)
    - abs(lag(y))
  transformed:
    regressors:
      x: normal()
    mean: 0.5 * lag(y) + x
    transform: exp(y / 5)
    model:
    - lag(y)
    - x
