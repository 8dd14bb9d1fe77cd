name: format_1
seed: 11
replications: 60
sample_sizes:
- 12
alphas:
- 0.05
- 0.1
tests:
- reset
- psi
- zeta
test_options: {}
scenarios:
  linear:
    regressors:
      x: i / n
    design: fixed
    mean: x
  curved:
    regressors:
      x: i / n
    design: fixed
    mean: gamma * x**2
    error: e
    grid:
      gamma:
      - 2
      - 7.5
      e:
      - t(5)
    baseline: linear
  dummy:
    model:
    - i > 6
