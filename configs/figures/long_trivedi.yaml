# The figures and tables of Long & Trivedi (1992). docs/figures.md explains the keys.
figure_01:
  kind: curves
  title: "Figure 1. Size and power of White's functional form test, as run"
  note: "R² = 0.4. These forms weight the rows by w instead of its root. They give the paper's results and are not valid tests."
  y_axis: by_column
  where: &low_r2 {r2: 0.4, alpha: [0.05, 0.1, 0.2]}
  rows: &size_and_power
    Size (structure 1): {scenario: structure_1}
    Power (structure 7): {scenario: structure_7}
  columns:
    Version 1, as run (invalid): {test: white_ff_1_as_run}
    Version 2, as run (invalid): {test: white_ff_2_as_run}
figure_01_valid:
  kind: curves
  title: "Figure 1, variant. White's functional form test as the paper defines it"
  note: "R² = 0.4. Not in the paper. Version 3 weights on y itself, so it rejects a true null."
  y_axis: by_column
  where: *low_r2
  rows: *size_and_power
  columns:
    Version 1: {test: white_ff_1}
    Version 2: {test: white_ff_2}
    Version 3 (invalid): {test: white_ff_3}
figure_02:
  kind: curves
  title: Figure 2. Size of the RESET tests
  note: Structure 1, R² = 0.4.
  where: {<<: *low_r2, scenario: structure_1}
  columns:
    RESET: {test: reset}
    Robust Wald RESET: {test: reset_wald}
    Robust LM RESET: {test: reset_lm}
figure_03:
  kind: curves
  title: Figure 3. RESET and robust LM RESET under heteroscedasticity
  note: R² = 0.4. The mean is correctly specified.
  where: *low_r2
  rows:
    Slight (structure 4): {scenario: structure_4}
    Moderate (structure 5): {scenario: structure_5}
  columns: &resets
    RESET: {test: reset}
    Robust LM RESET: {test: reset_lm}
figure_04:
  kind: curves
  title: Figure 4. RESET and robust LM RESET under non-normal errors
  note: R² = 0.4. The mean is correctly specified.
  where: *low_r2
  rows:
    t(5) errors (structure 2): {scenario: structure_2}
    χ²(5) errors (structure 3): {scenario: structure_3}
  columns: *resets
figure_05:
  kind: curves
  title: Figure 5. Power of the RESET tests against slight nonlinearity
  note: Structure 7.
  where: {<<: *low_r2, scenario: structure_7}
  rows: &both_r2
    R² = 0.4: {r2: 0.4}
    R² = 0.8: {r2: 0.8}
  columns: *resets
figure_06:
  kind: curves
  title: Figure 6. Power of the RESET tests against moderate nonlinearity
  note: Structure 6.
  where: {<<: *low_r2, scenario: structure_6}
  rows: *both_r2
  columns: *resets
figure_07:
  kind: curves
  title: Figure 7. Power of the RESET tests against an omitted regressor
  note: >-
    A to D, structure 8 as printed, differ from the paper, which reports very high power at n = 250.
    E to H are a guess at what was run: the constant is omitted too.
  where: *low_r2
  rows:
    As printed, R² = 0.4: {scenario: structure_8, r2: 0.4}
    As printed, R² = 0.8: {scenario: structure_8, r2: 0.8}
    Variant without a constant, R² = 0.4: {scenario: structure_8_no_constant, r2: 0.4}
    Variant without a constant, R² = 0.8: {scenario: structure_8_no_constant, r2: 0.8}
  columns: *resets
figure_08: &information_matrix
  kind: curves
  title: Figure 8. Size of the information matrix test
  note: Structure 1, R² = 0.4.
  where: {<<: *low_r2, scenario: structure_1}
  rows:
    Hall: {test: [im_hall, im_hall_het, im_hall_skew, im_hall_kurt]}
    Cameron-Trivedi: {test: [im_ct, im_ct_het, im_ct_skew, im_ct_kurt]}
  columns:
    Total: {test: [im_hall, im_ct]}
    Heteroscedasticity: {test: [im_hall_het, im_ct_het]}
    Skewness: {test: [im_hall_skew, im_ct_skew]}
    Kurtosis: {test: [im_hall_kurt, im_ct_kurt]}
figure_09:
  <<: *information_matrix
  title: Figure 9. Power of the information matrix test against t(5) errors
  note: Structure 2, R² = 0.4.
  where: {<<: *low_r2, scenario: structure_2}
figure_10:
  <<: *information_matrix
  title: Figure 10. Power of the information matrix test against χ²(5) errors
  note: Structure 3, R² = 0.4.
  where: {<<: *low_r2, scenario: structure_3}
figure_11:
  <<: *information_matrix
  title: Figure 11. Power of the information matrix test against slight heteroscedasticity
  note: Structure 4, R² = 0.4.
  where: {<<: *low_r2, scenario: structure_4}
figure_12:
  <<: *information_matrix
  title: Figure 12. Power of the information matrix test against moderate heteroscedasticity
  note: Structure 5, R² = 0.4.
  where: {<<: *low_r2, scenario: structure_5}
figure_13:
  <<: *information_matrix
  title: Figure 13. The information matrix test under moderate nonlinearity
  note: Structure 6, R² = 0.8.
  where: {<<: *low_r2, scenario: structure_6, r2: 0.8}
figure_14:
  <<: *information_matrix
  title: Figure 14. The information matrix test with an omitted regressor
  note: Structure 8 as printed, R² = 0.4. Unconfirmed, as Figure 7 does not reproduce on this structure.
  where: {<<: *low_r2, scenario: structure_8}
table_1:
  kind: scenarios
  title: Table 1. The data structures
table_2:
  kind: tests
  title: Table 2. The tests
table_3: &wald
  kind: rates
  title: Table 3. Size of the HC0 Wald information matrix tests at the 5% level
  note: Structure 1, R² = 0.4.
  where: {scenario: structure_1, r2: 0.4, alpha: 0.05}
  rows: n
  columns:
    Heteroscedasticity: {test: im_wald_het}
    Skewness: {test: im_wald_skew}
    Kurtosis: {test: im_wald_kurt}
table_4:
  <<: *wald
  title: Table 4. Rejection rates of the HC0 Wald tests under heteroscedasticity, at the 5% level
  note: A variant of structure 5 fitted to the printed table, with the root on the variance. R² = 0.4.
  where: {scenario: structure_5_table_4, r2: 0.4, alpha: 0.05}
correlations:
  kind: correlations
  title: Correlations between the components of the information matrix test
  note: Structure 2, R² = 0.4, n = 25. The paper gives no n; this one fits its values.
  where: {scenario: structure_2, r2: 0.4, n: 25}
  rows:
    Heteroscedasticity and skewness: {test: [im_hall_het, im_hall_skew, im_ct_het, im_ct_skew]}
    Heteroscedasticity and kurtosis: {test: [im_hall_het, im_hall_kurt, im_ct_het, im_ct_kurt]}
    Skewness and kurtosis: {test: [im_hall_skew, im_hall_kurt, im_ct_skew, im_ct_kurt]}
  columns:
    Hall: {test: [im_hall_het, im_hall_skew, im_hall_kurt]}
    Cameron-Trivedi: {test: [im_ct_het, im_ct_skew, im_ct_kurt]}
