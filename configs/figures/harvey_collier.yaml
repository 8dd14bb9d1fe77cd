# The tables of Harvey & Collier (1977). Figures 1-3 show no rates; `sim reproduce` adds them.
table_1: &exact
  kind: rates
  title: Table 1. Power at the 5% level with one regressor
  note: The one-sided psi tests and the exact Durbin-Watson test are not in the paper.
  value: exact_rate
  where: {alpha: 0.05}
  rows:
    psi: {test: psi}
    psi, one-sided (convex): {test: psi_convex}
    psi, one-sided (concave): {test: psi_concave}
    Von Neumann ratio, BLUS: {test: vnr_blus}
    Von Neumann ratio, recursive: {test: [vnr_recursive, vnr_recursive_late]}
    Durbin-Watson, below dL: {test: dw_lower}
    Durbin-Watson, below dU: {test: dw_upper}
    Durbin-Watson, exact: {test: durbin_watson}
  columns:
    I(a), γ = 2: {scenario: model_Ia, gamma: 2}
    I(a), γ = 3: {scenario: model_Ia, gamma: 3}
    I(a), γ = 4: {scenario: model_Ia, gamma: 4}
    I(b): {scenario: model_Ib}
    II(a): {scenario: model_IIa}
    II(b): {scenario: model_IIb}
    I(b), n = 30: {scenario: model_Ib_30}
    II(b), n = 30: {scenario: model_IIb_30}
table_2:
  <<: *exact
  title: Table 2. Power at the 5% level with two regressors, one misspecified
  note: &two_bases Rates on recursive residuals from a split base are the mean of the bases (1, 2, 15) and (1, 14, 15).
  columns: &one_misspecified
    III(a): {scenario: model_IIIa, gamma: 3}
    III(b): {scenario: model_IIIb, gamma: 0.05}
    IV(a): {scenario: model_IVa}
    IV(b): {scenario: model_IVb}
table_3: &simulated
  kind: rates
  title: Table 3. Power of the Sign and Geary tests at the 5% level
  note: *two_bases
  where: {alpha: 0.05}
  rows:
    Sign: {test: sign}
    Geary, BLUS: {test: geary_blus}
    Geary, recursive: {test: [geary_recursive, geary_recursive_late]}
    Geary, OLS: {test: geary_ols}
  columns:
    <<: *one_misspecified
    True size, III(a): {scenario: model_IIIa, gamma: 0}
table_4:
  <<: *exact
  title: Table 4. Power at the 5% level with two regressors, both misspecified
  note: *two_bases
  columns: &both_misspecified
    V(a): {scenario: model_Va}
    V(b): {scenario: model_Vb}
    VI(a): {scenario: model_VIa}
    VI(b): {scenario: model_VIb}
table_4_signs:
  <<: *simulated
  title: Table 4, continued. The Sign and Geary tests
  columns: *both_misspecified
table_5:
  <<: *exact
  title: Table 5. Power at the 5% level against AR(1) errors (Model VII)
  where: {scenario: model_VII, alpha: 0.05}
  columns: rho
