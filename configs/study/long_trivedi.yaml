# @package _global_
defaults:
  - /long_trivedi/structure_1@scenarios.structure_1
  - /long_trivedi/structure_2@scenarios.structure_2
  - /long_trivedi/structure_3@scenarios.structure_3
  - /long_trivedi/structure_4@scenarios.structure_4
  - /long_trivedi/structure_5@scenarios.structure_5
  - /long_trivedi/structure_5_table_4@scenarios.structure_5_table_4
  - /long_trivedi/structure_6@scenarios.structure_6
  - /long_trivedi/structure_7@scenarios.structure_7
  - /long_trivedi/structure_8@scenarios.structure_8
  - /long_trivedi/structure_8_no_constant@scenarios.structure_8_no_constant
  - _self_

name: long_trivedi
description: Long & Trivedi (1992), size and power of RESET, White's functional form test and the information matrix test
figures: long_trivedi
sample_sizes: [25, 50, 100, 250, 500, 1000]
# The figures use the middle three. The text on Figure 1 also quotes rates at 0.01 and 0.90.
alphas: [0.01, 0.05, 0.10, 0.20, 0.90]
tests:
  - reset
  - reset_wald
  - reset_lm
  - white_ff_1
  - white_ff_2
  - white_ff_3
  - white_ff_1_as_run
  - white_ff_2_as_run
  - im_hall
  - im_hall_het
  - im_hall_skew
  - im_hall_kurt
  - im_ct
  - im_ct_het
  - im_ct_skew
  - im_ct_kurt
  - im_wald_het
  - im_wald_skew
  - im_wald_kurt
