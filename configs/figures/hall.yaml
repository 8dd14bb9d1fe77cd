# The rates behind Hall's (1984) claims. `sim reproduce` adds a figure and a verdict for each claim.
size:
  kind: rates
  title: Size of the forms of the information matrix test at the 5% level
  where: {scenario: well_specified, alpha: 0.05}
  rows:
    Normal theory: {test: im_hall}
    Three steps: {test: im_hall_1984}
    Studentised: {test: im_ct}
    Full covariance: {test: im_hall_full}
    White's covariance: {test: im_white}
    Outer product: {test: im_opg}
    Serial correlation alone: {test: serial}
    Three steps and serial correlation: {test: im_hall_serial}
  columns: n
components:
  kind: rates
  title: Rejection rates of the components at the 5% level, n = 1000
  where: {n: 1000, alpha: 0.05}
  rows:
    The null: {scenario: well_specified}
    AR(1) errors, 0.5: {scenario: ar_errors, rho: 0.5}
    AR(1) errors, 0.9: {scenario: ar_errors, rho: 0.9}
    AR(1) errors and regressors, 0.9: {scenario: ar_errors_and_regressors}
    Local heteroscedasticity: {scenario: local_heteroscedasticity}
    Laplace errors: {scenario: laplace_errors}
    Uniform errors: {scenario: uniform_errors}
  columns:
    im_hall_het: {test: im_hall_het}
    im_hall_skew: {test: im_hall_skew}
    im_hall_kurt: {test: im_hall_kurt}
    im_ct_het: {test: im_ct_het}
    im_ct_skew: {test: im_ct_skew}
    im_ct_kurt: {test: im_ct_kurt}
    im_hall_1984: {test: im_hall_1984}
    serial: {test: serial}
