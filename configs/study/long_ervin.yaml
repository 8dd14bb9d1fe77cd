# @package _global_
defaults:
  - /long_ervin/s1X@scenarios.s1X
  - /long_ervin/s3X@scenarios.s3X
  - /long_ervin/s34X@scenarios.s34X
  - /long_ervin/s123X@scenarios.s123X
  - /long_ervin/sDsmN@scenarios.sDsmN
  - /long_ervin/sDbigN@scenarios.sDbigN
  - _self_

name: long_ervin
description: Long & Ervin (1998), the size of t tests with heteroscedasticity-consistent standard errors
figures: long_ervin
sample_sizes: [25, 50, 100, 250, 500, 1000]
tests: [classical, hc0, hc1, hc2, hc3]
test_options:
  classical: {use: t_test, term: x3, value: 1, se: classical}
  hc0: {use: t_test, term: x3, value: 1, se: hc0}
  hc1: {use: t_test, term: x3, value: 1, se: hc1}
  hc2: {use: t_test, term: x3, value: 1, se: hc2}
  hc3: {use: t_test, term: x3, value: 1, se: hc3}
