# @package _global_
name: rochon
description: Rochon, Gondan and Kieser (2012), Student's test among samples that pass Shapiro-Wilk in both groups
replications: 200000
sample_sizes: [20, 40, 60]
tests: [after_pretest]
test_options:
  first: {use: shapiro_wilk, model: [], rows: g == 0}
  second: {use: shapiro_wilk, model: [], rows: g == 1}
  either: {use: any, of: [first, second]}
  after_pretest: {use: choose, if: either, at: pretest, else: t_test}
scenarios:
  exponential: &groups
    regressors: {g: i > n / 2}
    error: exponential()
    grid: {pretest: [0.1, 0.05, 0.01, 0.005]}
  uniform: {<<: *groups, error: uniform()}
  normal: {<<: *groups, error: normal()}
labels: {after_pretest: Student's test after the pretest, pretest: Level of the pretest}
