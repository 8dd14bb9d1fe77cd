# The keys of a study, with their defaults. docs/studies.md explains each.
defaults:
  - _self_
  - engine: local
  - study: null

name: null
description: null
seed: 1
replications: 10000
target_mcse: null
sample_sizes: null
alphas: [0.05]
tests: []
test_options: {}
scenarios: {}
select: null
figures: null
labels: null
search_path: null
out: null
workers: null
