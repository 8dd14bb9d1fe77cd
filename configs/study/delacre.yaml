# @package _global_
name: delacre
description: Delacre, Lakens and Leys (2017), Student's and Welch's tests with normal groups of 40 and 60
replications: 100000
sample_sizes: [100]
tests: [student, welch]
test_options:
  student: {use: t_test}
  welch: {use: t_test, se: hc2, df: welch}
scenarios:
  groups:
    regressors: {larger: i > 40}
    error: normal() * where(larger, ratio, 1)
    grid: {ratio: [0.5, 1, 2]}
labels: {student: Student, welch: Welch, ratio: Larger group's sd over the other's}
