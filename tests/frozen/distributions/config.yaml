name: distributions
seed: 1
replications: 6
sample_sizes:
- 15
alphas:
- 0.05
tests:
- reset
- jarque_bera
test_options: {}
scenarios:
  errors:
    regressors:
      x1: uniform(1, 3)
      x2: 0.5 * x1 + normal()
    mean: 1 + x1 + x2
    error: e
    grid:
      e:
      - normal(1, 2)
      - uniform(-1, 2)
      - t(3)
      - chi2(1)
      - chi2(4)
      - ar1(0.6, 2)
      - ma1(0.4)
      - lognormal(0, 0.5)
      - exponential(2)
      - laplace()
      - logistic()
      - cauchy()
      - gamma(2, 3)
      - beta(2, 5)
      - bernoulli(0.4)
      - poisson(3)
  functions:
    regressors:
      x1: uniform(1, 3)
      x2: 0.5 * x1 + normal()
    mean: m
    grid:
      m:
      - sqrt(x1) + exp(x2) + log(x1) + log10(x1) + log2(x1) + abs(x2) + sign(x2) +
        floor(x2) + ceil(x1) + round(x2)
      - sin(x1) + cos(x2) + tan(x1 / 3) + tanh(x2) + arctan(x2) + min(x1, x2) + max(x1,
        x2) + clip(x2, 0, 1) + where(x2 > 1, x1, 0)
      - x1^3 + x1**1.5 + x1 // 0.7 + x1 % 0.7 + (x1 < 2 and not x2 >= 1 or i == 3)
        + pi * i / n
      - mean(x1) * x2**2 + sd(x2) * lag(x1) + cumsum(x2)
