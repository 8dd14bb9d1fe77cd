name: groups
seed: 3
replications: 6
sample_sizes:
- 30
alphas:
- 0.05
- 0.5
tests:
- reset
- durbin_watson
- slopes
test_options:
  slopes:
    use: wald
    se: hc1
scenarios:
  per:
    regressors:
      g: ceil(i / 5)
      year: i % 5
      x: normal()
    model:
    - x
    error: e
    grid:
      e:
      - per(g, normal()) + normal()
      - per(year, ar1(0.8)) + normal()
      - per(g, x * uniform()) + normal()
      - per(x > 0, t(4)) + normal()
  by:
    regressors:
      g: ceil(i / 5)
      year: i % 5
      x: normal()
    model:
    - x
    mean: mean(x, by=g) + sd(x, by=year) + min(x, by=g) * max(x, by=g) + (min(x) +
      max(x)) * x**2
  blocks:
    regressors:
      g: ceil(i / 10)
      z:
        count: k
        each: normal()
      d:
        count: n / 10 - 1
        each: g == j + 1
    mean: 1 + sum(z / j)
    model:
    - z
    - d
    grid:
      k:
      - 1
      - 4
  wide:
    regressors:
      z:
        count: 105
        each: normal()
    mean: sum(z)
    sample_sizes:
    - 150
  repeated:
    data: bundled:movshuk/sic33.csv
    repeat: true
    mean: log(capital)
    model:
    - log(capital)
    sample_sizes:
    - 60
  sorted_population:
    regressors:
      x: poisson(3)
      z: normal()
    mean: x - mean(x)
    design: population
    population: 300
    sort_by: x
