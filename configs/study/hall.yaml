# @package _global_
defaults:
  - /hall/well_specified@scenarios.well_specified
  - /hall/ar_errors@scenarios.ar_errors
  - /hall/ar_errors_and_regressors@scenarios.ar_errors_and_regressors
  - /hall/local_heteroscedasticity@scenarios.local_heteroscedasticity
  - /hall/laplace_errors@scenarios.laplace_errors
  - /hall/uniform_errors@scenarios.uniform_errors
  - _self_

name: hall
description: Hall (1984), four claims about the information matrix test
figures: hall
alphas: [0.05]
tests:
  - im_hall
  - im_hall_1984
  - im_ct
  - im_hall_full
  - im_white
  - im_opg
  - serial
  - im_hall_serial
  - im_hall_het
  - im_hall_skew
  - im_hall_kurt
  - im_ct_het
  - im_ct_skew
  - im_ct_kurt
