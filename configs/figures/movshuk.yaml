# Table 6 of Movshuk (2002). Tables 1-5 and Chart 1 are no rejection rates; `sim reproduce` adds them.
table_6: &table_6
  kind: rates
  title: Table 6. Size-corrected power at the 5% level
  note: Fitted readings were chosen to match the printed table. Experiments 1-5 and 1-6 are means over draws of X.
  value: size_corrected_rate
  where: {alpha: 0.05}
  rows:
    1-1 one outlier: {scenario: experiment_1_1}
    1-2 five outliers: {scenario: experiment_1_2}
    1-3 ten outliers: {scenario: experiment_1_3}
    1-4 thirteen outliers: {scenario: experiment_1_4}
    1-5 one at high leverage: {scenario: experiment_1_5}
    1-6 five at high leverage: {scenario: experiment_1_6}
    2-1 five noisy rows (fitted): {scenario: experiment_2_1, outlier_sd: 1 + sqrt(10)}
    2-1 five noisy rows (literal): {scenario: experiment_2_1, outlier_sd: sqrt(10)}
    2-2 ten noisy rows (fitted): {scenario: experiment_2_2, outlier_sd: 1 + sqrt(10)}
    2-2 ten noisy rows (literal): {scenario: experiment_2_2, outlier_sd: sqrt(10)}
    2-3 thirteen noisy rows (fitted): {scenario: experiment_2_3, outlier_sd: 1 + sqrt(10)}
    2-3 thirteen noisy rows (literal): {scenario: experiment_2_3, outlier_sd: sqrt(10)}
    2-4 variance rising in x: {scenario: experiment_2_4}
    3-1 omitted square: {scenario: experiment_3_1}
    3-2 exponential response: {scenario: experiment_3_2}
    4-1 Cauchy: {scenario: experiment_4_1}
    4-2 log-normal (fitted): {scenario: experiment_4_2, sigma: 1.3}
    4-2 log-normal (literal): {scenario: experiment_4_2, sigma: 1.0}
    4-3 exponential: {scenario: experiment_4_3}
    4-4 Laplace: {scenario: experiment_4_4}
    4-5 uniform: {scenario: experiment_4_5}
  columns:
    zeta: {test: zeta}
    W0: {test: w0}
    W0': {test: w0_prime}
    zeta or W0: {test: joint_zeta_w0}
    zeta or W0': {test: joint_zeta_w0_prime}
    RESET: {test: reset}
    Durbin-Watson: {test: durbin_watson}
    Chow: {test: chow}
    CUSUM: {test: cusum}
    CUSUM of squares: {test: cusum_squares}
    psi: {test: psi}
    Largest residual: {test: max_studentized}
    Hadi-Simonoff: {test: hadi_simonoff}
    White: {test: white}
    Breusch-Pagan (fitted): {test: breusch_pagan_fitted}
    Breusch-Pagan (literal): {test: breusch_pagan}
    Shapiro-Wilk: {test: shapiro_wilk}
    Jarque-Bera: {test: jarque_bera}
table_6_heat_map:
  <<: *table_6
  kind: heat_map
