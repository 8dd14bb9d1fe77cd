# @package _global_
defaults:
  - /movshuk/null_sic33@scenarios.null_sic33
  - /movshuk/experiment_1_1@scenarios.experiment_1_1
  - /movshuk/experiment_1_2@scenarios.experiment_1_2
  - /movshuk/experiment_1_3@scenarios.experiment_1_3
  - /movshuk/experiment_1_4@scenarios.experiment_1_4
  - /movshuk/null_1_5@scenarios.null_1_5
  - /movshuk/experiment_1_5@scenarios.experiment_1_5
  - /movshuk/null_1_6@scenarios.null_1_6
  - /movshuk/experiment_1_6@scenarios.experiment_1_6
  - /movshuk/experiment_2_1@scenarios.experiment_2_1
  - /movshuk/experiment_2_2@scenarios.experiment_2_2
  - /movshuk/experiment_2_3@scenarios.experiment_2_3
  - /movshuk/experiment_2_4@scenarios.experiment_2_4
  - /movshuk/experiment_3_1@scenarios.experiment_3_1
  - /movshuk/experiment_3_2@scenarios.experiment_3_2
  - /movshuk/experiment_4_1@scenarios.experiment_4_1
  - /movshuk/experiment_4_2@scenarios.experiment_4_2
  - /movshuk/experiment_4_3@scenarios.experiment_4_3
  - /movshuk/experiment_4_4@scenarios.experiment_4_4
  - /movshuk/experiment_4_5@scenarios.experiment_4_5
  - _self_

name: movshuk
description: Movshuk (2002), Table 6, size-corrected power of 17 tests in 17 experiments
figures: movshuk
alphas: [0.05]
tests:
  - zeta
  - w0
  - w0_prime
  - joint_zeta_w0
  - joint_zeta_w0_prime
  - reset
  - durbin_watson
  - chow
  - cusum
  - cusum_squares
  - psi
  - max_studentized
  - hadi_simonoff
  - white
  - breusch_pagan_fitted
  - breusch_pagan
  - shapiro_wilk
  - jarque_bera
test_options:
  durbin_watson: {order_by: fitted}
  chow: {order_by: fitted}
  cusum: {order_by: fitted}
  cusum_squares: {order_by: fitted}
  psi: {order_by: fitted}
  # The form that fits the printed column. It is not one to use on data.
  breusch_pagan_fitted: {use: breusch_pagan, variables: [x1_squared, x2_squared], constant: false}
scenarios:
  experiment_1_1: {baseline: null_sic33}
  experiment_1_2: {baseline: null_sic33}
  experiment_1_3: {baseline: null_sic33}
  experiment_1_4: {baseline: null_sic33}
  experiment_1_5: {baseline: null_1_5}
  experiment_1_6: {baseline: null_1_6}
  experiment_2_1: {baseline: null_sic33}
  experiment_2_2: {baseline: null_sic33}
  experiment_2_3: {baseline: null_sic33}
  experiment_2_4: {baseline: null_sic33}
  experiment_3_1: {baseline: null_sic33}
  experiment_3_2: {baseline: null_sic33}
  experiment_4_1: {baseline: null_sic33}
  experiment_4_2: {baseline: null_sic33}
  experiment_4_3: {baseline: null_sic33}
  experiment_4_4: {baseline: null_sic33}
  experiment_4_5: {baseline: null_sic33}
