# Tables 1 and 7 of Petersen's working paper, and what they mean for a test.
standard_errors: &curves
  kind: curves
  title: Average standard error of the slope, by the firm effects' shares of x (rx) and of the error (re)
  note: Table 1 has the slope's true standard error.
  where: {scenario: table_1, alpha: 0.05}
  value: average_se
  columns: rx
  x: re
  lines: test
size:
  <<: *curves
  title: True size of a 5% t test of the slope
  note: ""
  value: rejection_rate
table_1_true: &table_1
  kind: rates
  title: Table 1. Standard deviation of the estimated slope
  where: {scenario: table_1, test: classical, alpha: 0.05}
  value: empirical_se
  rows: re
  columns: rx
table_1_classical:
  <<: *table_1
  title: Table 1. Average classical standard error
  value: average_se
table_1_clustered:
  <<: *table_1
  title: Table 1. Average standard error, clustered by firm
  where: {scenario: table_1, test: cr1, alpha: 0.05}
  value: average_se
table_7_true: &table_7
  kind: rates
  title: Table 7. Standard deviation of the estimated slope
  where: {scenario: table_7, test: classical, alpha: 0.05}
  value: empirical_se
  rows: phi
  columns: rho
table_7_classical:
  <<: *table_7
  title: Table 7. Average classical standard error
  value: average_se
table_7_clustered:
  <<: *table_7
  title: Table 7. Average standard error, clustered by firm
  where: {scenario: table_7, test: cr1, alpha: 0.05}
  value: average_se
structures:
  kind: scenarios
  title: The panels
