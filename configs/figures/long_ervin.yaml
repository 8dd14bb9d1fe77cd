# Table 6 of Long & Ervin (1998), and the same numbers as curves.
size_with_continuous_variances: &curves
  kind: curves
  title: True size of a 5% t test of x3, with skewed errors of unequal variance
  where: {alpha: 0.05}
  columns:
    Variance x1: {scenario: s1X}
    Variance x3 + 1.6: {scenario: s3X}
    Variance x3 (x4 + 2.5): {scenario: s34X}
    Variance x1 (x2 + 2.5) x3: {scenario: s123X}
  lines: test
size_with_two_variances:
  <<: *curves
  title: True size of a 5% t test of x3, with two groups of normal errors
  columns:
    One group's sd is 1.5 times the other's: {scenario: sDsmN}
    One group's sd is 4 times the other's: {scenario: sDbigN}
table_6:
  kind: rates
  title: Table 6. Size of the 5% t test of the coefficient of x3
  note: The paper prints the size less 0.05.
  where: {alpha: 0.05}
  rows:
    s1X, classical: {scenario: s1X, test: classical}
    s1X, hc0: {scenario: s1X, test: hc0}
    s1X, hc1: {scenario: s1X, test: hc1}
    s1X, hc2: {scenario: s1X, test: hc2}
    s1X, hc3: {scenario: s1X, test: hc3}
    s3X, classical: {scenario: s3X, test: classical}
    s3X, hc0: {scenario: s3X, test: hc0}
    s3X, hc1: {scenario: s3X, test: hc1}
    s3X, hc2: {scenario: s3X, test: hc2}
    s3X, hc3: {scenario: s3X, test: hc3}
    s34X, classical: {scenario: s34X, test: classical}
    s34X, hc0: {scenario: s34X, test: hc0}
    s34X, hc1: {scenario: s34X, test: hc1}
    s34X, hc2: {scenario: s34X, test: hc2}
    s34X, hc3: {scenario: s34X, test: hc3}
    s123X, classical: {scenario: s123X, test: classical}
    s123X, hc0: {scenario: s123X, test: hc0}
    s123X, hc1: {scenario: s123X, test: hc1}
    s123X, hc2: {scenario: s123X, test: hc2}
    s123X, hc3: {scenario: s123X, test: hc3}
    sDsmN, classical: {scenario: sDsmN, test: classical}
    sDsmN, hc0: {scenario: sDsmN, test: hc0}
    sDsmN, hc1: {scenario: sDsmN, test: hc1}
    sDsmN, hc2: {scenario: sDsmN, test: hc2}
    sDsmN, hc3: {scenario: sDsmN, test: hc3}
    sDbigN, classical: {scenario: sDbigN, test: classical}
    sDbigN, hc0: {scenario: sDbigN, test: hc0}
    sDbigN, hc1: {scenario: sDbigN, test: hc1}
    sDbigN, hc2: {scenario: sDbigN, test: hc2}
    sDbigN, hc3: {scenario: sDbigN, test: hc3}
  columns: n
structures:
  kind: scenarios
  title: The error structures
