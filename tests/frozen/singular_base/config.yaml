name: singular_base
seed: 1
replications: 40
sample_sizes:
- 31
alphas:
- 0.05
tests:
- vnr_blus
- geary_blus
- reset
test_options: {}
scenarios:
  dummy:
    regressors:
      a: normal()
      b: normal()
      c: bernoulli(0.4)
