name: designs
seed: 7
replications: 6
sample_sizes:
- 20
alphas:
- 0.05
- 0.5
tests:
- reset
- white
- durbin_watson
test_options: {}
scenarios:
  blocks:
    regressors:
      x1: uniform(1, 3)
      x2: 0.5 * x1 + normal()
    mean: 1 + x1 + x2
    sample_sizes:
    - 40000
  draws:
    regressors:
      x1: uniform(1, 3)
      x2: 0.5 * x1 + normal()
    mean: 1 + x1 + x2
    design_draws: 2
    error: ar1(0.5)
  population:
    regressors:
      x1: uniform(1, 3)
      x2: 0.5 * x1 + normal()
    mean: 1 + x1 + x2
    design: population
    population: 2000
    r2: 0.4
    sort_by: x2
  scaled:
    regressors:
      x1: uniform(1, 3)
      x2: 0.5 * x1 + normal()
    mean: 1 + x1 + x2
    r2: 0.7
    sort_by: x1
    transform: exp(y / 9)
  no_constant:
    regressors:
      x1: uniform(1, 3)
      x2: 0.5 * x1 + normal()
    mean: 1 + x1 + x2
    constant: false
    model:
    - x1
    - normal()
    design: fixed
  file:
    data: bundled:movshuk/sic33.csv
    mean: log(capital)
    model:
    - log(capital)
  resampled:
    data: bundled:movshuk/sic33.csv
    mean: log(capital)
    model:
    - log(capital)
    design: random
  file_population:
    data: bundled:movshuk/sic33.csv
    mean: log(capital)
    model:
    - log(capital)
    design: population
    population: 500
  generated:
    generator:
      _target_: frozen_code.pair
    grid:
      slope:
      - 0
      - 0.5
    baseline:
      slope: 0
  batched:
    generator:
      _target_: frozen_code.columns
      batched: true
    mean: z**2
  rare_dummy:
    regressors:
      d: bernoulli(0.05)
search_path:
- ..
