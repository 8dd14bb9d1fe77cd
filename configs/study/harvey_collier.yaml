# @package _global_
defaults:
  - /harvey_collier/model_Ia@scenarios.model_Ia
  - /harvey_collier/model_Ib@scenarios.model_Ib
  - /harvey_collier/model_IIa@scenarios.model_IIa
  - /harvey_collier/model_IIb@scenarios.model_IIb
  - /harvey_collier/model_Ib_30@scenarios.model_Ib_30
  - /harvey_collier/model_IIb_30@scenarios.model_IIb_30
  - /harvey_collier/model_IIIa@scenarios.model_IIIa
  - /harvey_collier/model_IIIb@scenarios.model_IIIb
  - /harvey_collier/model_IVa@scenarios.model_IVa
  - /harvey_collier/model_IVb@scenarios.model_IVb
  - /harvey_collier/model_Va@scenarios.model_Va
  - /harvey_collier/model_Vb@scenarios.model_Vb
  - /harvey_collier/model_VIa@scenarios.model_VIa
  - /harvey_collier/model_VIb@scenarios.model_VIb
  - /harvey_collier/model_VII@scenarios.model_VII
  - _self_

name: harvey_collier
description: Harvey & Collier (1977), power of the psi test and its rivals against a wrong functional form
figures: harvey_collier
alphas: [0.05]
tests:
  - psi
  - psi_convex
  - psi_concave
  - vnr_blus
  - vnr_recursive
  - vnr_recursive_late
  - dw_lower
  - dw_upper
  - durbin_watson
  - sign
  - geary_blus
  - geary_recursive
  - geary_recursive_late
  - geary_ols
test_options:
  psi_convex: {use: psi, tail: upper}
  psi_concave: {use: psi, tail: lower}
  # With three coefficients the paper averages the rates of the bases (1, 2, n) and (1, n - 1, n).
  vnr_recursive_late: {use: vnr_recursive, base: split_late}
  geary_recursive_late: {use: geary_recursive, base: split_late}
