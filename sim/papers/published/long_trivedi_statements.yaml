# What Long & Trivedi (1992) say of their figures, in our words. The bounds that stand for words such as
# "near" were set after seeing simulated results: they guard against regressions, and are not independent evidence.
#
# `of` picks cases: every combination of its lists (by default structure 1, R² 0.4, 5%, all six n).
# `minus` subtracts the same case with some keys changed; a list there pairs off with the list in `of`.
# `and_minus` takes a second difference. `measure` is rate, excess (over nominal), distance (from it) or correlation.
- {figure: 1, says: Version 1 has about the right size at 5%, of: {test: white_ff_1_as_run}, least: 0.03, most: 0.075}
- {figure: 1, says: "At 10% and n = 25, version 1 rejects about 7.5%", of: {test: white_ff_1_as_run, n: 25, alpha: 0.1}, least: 0.05, most: 0.1}
- {figure: 1, says: "At 10% and n = 1000, version 1 rejects about 5%", of: {test: white_ff_1_as_run, n: 1000, alpha: 0.1}, least: 0.02, most: 0.08}
- {figure: 1, says: "At 20% and n = 25, version 1 rejects about 10%", of: {test: white_ff_1_as_run, n: 25, alpha: 0.2}, least: 0.07, most: 0.13}
- {figure: 1, says: "At 20%, version 1 rejects less as n grows", of: {test: white_ff_1_as_run, n: 25, alpha: 0.2}, minus: {n: 1000}, least: 0}
- {figure: 1, says: "At 90% and n = 25, version 1 rejects about 28%", of: {test: white_ff_1_as_run, n: 25, alpha: 0.9}, least: 0.235, most: 0.325}
- {figure: 1, says: "Even at 1%, version 2 almost always rejects a true null", of: {test: white_ff_2_as_run, alpha: 0.01}, least: 0.95}
- {figure: 1, says: The power of version 1 is below its size, of: {test: white_ff_1_as_run}, minus: {structure: 7}, least: 0}
- {figure: 1, says: Version 2 almost always rejects a nonlinear mean, of: {test: white_ff_2_as_run, structure: 7}, least: 0.95}

- {figure: 2, says: RESET is correctly sized, measure: excess, of: {test: reset, alpha: &levels [0.05, 0.1, 0.2]}, least: -0.025, most: 0.025}
- {figure: 2, says: R² has little effect on size, of: {test: [reset, reset_lm, reset_wald], r2: 0.8}, minus: {r2: 0.4}, least: -0.03, most: 0.03}
- {figure: 2, says: The Wald form rejects far too often at small n, of: {test: reset_wald, n: [25, 50]}, least: 0.2}
- {figure: 2, says: The Wald form's size falls as n grows, of: {test: reset_wald, n: [25, 50, 100, 250]}, minus: {n: [50, 100, 250, 1000]}, least: 0}
- {figure: 2, says: The Wald form still rejects too often at n = 1000, of: {test: reset_wald, n: 1000}, least: 0.1}
- {figure: 2, says: The LM form rejects too seldom, of: {test: reset_lm}, most: 0.05}
- {figure: 2, says: The LM form tracks RESET once n reaches 100, of: {test: reset, n: &from_100 [100, 250, 500, 1000], alpha: *levels}, minus: {test: reset_lm}, least: -0.04, most: 0.04}

- {figure: 3, says: Slight heteroscedasticity changes neither size, of: {test: &resets [reset, reset_lm], structure: 4}, minus: {structure: 1}, least: -0.02, most: 0.02}
- {figure: 3, says: "There, at small n, the LM form is further from 5% than RESET", measure: distance, of: {test: reset_lm, structure: 4, n: &to_100 [25, 50, 100]}, minus: {test: reset}, least: 0}
- {figure: 3, says: Moderate heteroscedasticity makes RESET's size rise with n, of: {test: reset, structure: 5, n: 1000}, minus: {n: 25}, least: 0.1}
- {figure: 3, says: It does not move the LM form, of: {test: reset_lm, structure: 5}, minus: {structure: 1}, least: -0.02, most: 0.02}
- {figure: 3, says: The LM form's size is tolerable once n reaches 50, measure: excess, of: {test: reset_lm, structure: 5, n: &from_50 [50, 100, 250, 500, 1000], alpha: *levels}, least: -0.04, most: 0.04}
- {figure: 3, says: R² has little effect, of: {test: *resets, structure: [4, 5], r2: 0.8}, minus: {r2: 0.4}, least: -0.04, most: 0.04}

- {figure: 4, says: Non-normal errors leave RESET about correctly sized, of: {test: reset, structure: [2, 3]}, least: 0.03, most: 0.075}
- {figure: 4, says: Skewed errors raise RESET's size a little at small n, of: {test: reset, structure: 3, n: [25, 50]}, least: 0.05}
- {figure: 4, says: The LM form rejects too seldom at n = 25, measure: excess, of: {test: reset_lm, structure: [2, 3], n: 25, alpha: *levels}, most: -0.02}
- {figure: 4, says: With t errors the LM form is right by n = 1000, measure: excess, of: {test: reset_lm, structure: 2, n: 1000, alpha: *levels}, least: -0.025, most: 0.025}
- {figure: 4, says: With skewed errors it is roughly right once n reaches 100, measure: excess, of: {test: reset_lm, structure: 3, n: *from_100, alpha: *levels}, least: -0.04, most: 0.04}

- {figure: 5, says: At R² = 0.4 there is almost no power, of: {test: *resets, structure: 7}, most: 0.1}
- {figure: 5, says: At R² = 0.8 RESET leads the LM form, of: {test: reset, structure: 7, r2: 0.8}, minus: {test: reset_lm}, least: 0}
- {figure: 5, says: Its lead is small once n reaches 100, of: {test: reset, structure: 7, r2: 0.8, n: *from_100}, minus: {test: reset_lm}, most: 0.055}
- {figure: 5, says: Power rises sharply with R², of: {test: *resets, structure: 7, r2: 0.8, n: 1000}, minus: {r2: 0.4}, least: 0.1}

- {figure: 6, says: At R² = 0.4 power rises with n, of: {test: *resets, structure: 6, n: *from_100}, minus: {n: [25, 100, 250, 500]}, least: 0}
- {figure: 6, says: At R² = 0.4 the two forms are similar, of: {test: reset, structure: 6}, minus: {test: reset_lm}, least: -0.06, most: 0.06}
- {figure: 6, says: At R² = 0.8 RESET is never behind, of: {test: reset, structure: 6, r2: 0.8}, minus: {test: reset_lm}, least: -0.002}
- {figure: 6, says: Its lead is modest once n reaches 100, of: {test: reset, structure: 6, r2: 0.8, n: *from_100}, minus: {test: reset_lm}, most: 0.11}
- {figure: 6, says: Power rises sharply with R², of: {test: *resets, structure: 6, r2: 0.8, n: 250}, minus: {r2: 0.4}, least: 0.1}
- {figure: 6, says: RESET finds structure 6 more often than structure 7, of: {test: reset, structure: 6, r2: [0.4, 0.8], n: 1000}, minus: {structure: 7}, least: 0.1}

- figure: 7
  says: By n = 250 both forms almost always reject
  of: {test: *resets, structure: 8, r2: [0.4, 0.8], n: 250}
  least: 0.9
  if_differs: As printed, omitting x1 leaves the mean almost linear in x2 and x3. Omitting the constant too gives the paper's level, but that is a guess.
- {figure: 7, says: The LM form trails RESET, of: {test: reset, structure: 8, r2: [0.4, 0.8]}, minus: {test: reset_lm}, least: 0}
- figure: 7
  says: Power falls as R² rises
  of: {test: *resets, structure: 8, n: 250}
  minus: {r2: 0.8}
  least: 0
  if_differs: Less noise can only make the omission easier to see. No reading tried gives a fall.

- {figure: 8, says: The totals are about 5% once n reaches 50, of: {test: &totals [im_hall, im_ct], n: *from_50}, least: 0.03, most: 0.08}
- {figure: 8, says: The Cameron-Trivedi (CT) total rejects too seldom at n = 25, of: {test: im_ct, n: 25}, most: 0.04}
- {figure: 8, says: Hall's total rejects too often at n = 100, of: {test: im_hall, n: 100}, least: 0.06}
- {figure: 8, says: The totals are about 10% once n reaches 100, of: {test: *totals, n: *from_100, alpha: 0.1}, least: 0.075, most: 0.13}
- {figure: 8, says: At smaller n they fall short of 10%, of: {test: *totals, n: [25, 50], alpha: 0.1}, most: 0.1}
- {figure: 8, says: Up to n = 100 they fall short of 20%, of: {test: *totals, n: *to_100, alpha: 0.2}, most: 0.2}
- {figure: 8, says: They approach 20% as n grows, of: {test: *totals, n: 1000, alpha: 0.2}, minus: {n: 25}, least: 0.03}
- {figure: 8, says: Hall's total falls further short of 20% than CT's, of: {test: im_ct, n: &to_250 [25, 50, 100, 250], alpha: 0.2}, minus: {test: im_hall}, least: 0}
- {figure: 8, says: Hall's components fall well short of 20% at n = 25, of: {test: &hall [im_hall_het, im_hall_skew, im_hall_kurt], n: 25, alpha: 0.2}, most: 0.15}
- {figure: 8, says: They are about 20% once n reaches 500, of: {test: *hall, n: [500, 1000], alpha: 0.2}, least: 0.16, most: 0.24}
- {figure: 8, says: They fall short of 10% at n = 25, of: {test: *hall, n: 25, alpha: 0.1}, most: 0.085}
- {figure: 8, says: They are about 10% once n reaches 500, of: {test: *hall, n: [500, 1000], alpha: 0.1}, least: 0.07, most: 0.13}
- {figure: 8, says: Hall's first two components are always about 5%, of: {test: &hall_first [im_hall_het, im_hall_skew]}, least: 0.03, most: 0.07}
- figure: 8
  says: So is Hall's kurtosis component
  of: {test: im_hall_kurt}
  least: 0.03
  most: 0.07
  if_differs: The sample kurtosis approaches its limit slowly, and the component is undersized up to n = 100.
- {figure: 8, says: "At 20%, CT's first two components are less undersized than Hall's", of: {test: &ct_first [im_ct_het, im_ct_skew], n: *to_100, alpha: 0.2}, minus: {test: *hall_first}, least: 0}
- figure: 8
  says: The same holds at 10%
  of: {test: *ct_first, n: [25, 50], alpha: 0.1}
  minus: {test: *hall_first}
  least: 0
  if_differs: For skewness the order is reversed, by about one point.
- {figure: 8, says: "At 5% and n = 25, Hall's are the less undersized", of: {test: *hall_first, n: 25}, minus: {test: *ct_first}, least: 0}
- {figure: 8, says: At 5% the two versions are similar once n reaches 50, of: {test: *hall_first, n: *from_50}, minus: {test: *ct_first}, least: -0.035, most: 0.035}
- {figure: 8, says: CT's kurtosis component rejects too often once n reaches 50, measure: excess, of: {test: im_ct_kurt, n: *from_50, alpha: [0.1, 0.2]}, least: 0}
- {figure: 8, says: It improves somewhat after n = 250, of: {test: im_ct_kurt, n: 250, alpha: 0.1}, minus: {n: 1000}, least: 0}

- {figure: 9, says: Heavy tails often set off Hall's first two components, of: {test: *hall_first, structure: 2}, least: 0.13}
- {figure: 9, says: CT's keep about their nominal level, measure: excess, of: {test: *ct_first, structure: 2, alpha: *levels}, least: -0.04, most: 0.04}
- {figure: 9, says: Hall's kurtosis component has more power than CT's, of: {test: im_hall_kurt, structure: 2}, minus: {test: im_ct_kurt}, least: 0.1}
- {figure: 9, says: Its lead is wider at 5% than at 20%, of: {test: im_hall_kurt, structure: 2}, minus: {test: im_ct_kurt}, and_minus: {alpha: 0.2}, least: 0}
- {figure: 9, says: R² has little effect, of: {test: im_hall, structure: 2, r2: 0.8}, minus: {r2: 0.4}, least: -0.05, most: 0.05}

- {figure: 10, says: Skewed errors set off Hall's heteroscedasticity component, of: {test: im_hall_het, structure: 3}, least: 0.13}
- {figure: 10, says: CT's keeps about its nominal level, measure: excess, of: {test: im_ct_het, structure: 3, alpha: *levels}, least: -0.04, most: 0.04}
- {figure: 10, says: Hall's last two components have more power than CT's, of: {test: &hall_last [im_hall_skew, im_hall_kurt], structure: 3}, minus: {test: &ct_last [im_ct_skew, im_ct_kurt]}, least: 0}
- {figure: 10, says: Heteroscedasticity and skewness correlate more in Hall's version, measure: correlation, of: {test: im_hall_het, with: im_hall_skew, structure: 3}, minus: {test: im_ct_het, with: im_ct_skew}, least: 0}
- {figure: 10, says: So do heteroscedasticity and kurtosis, measure: correlation, of: {test: im_hall_het, with: im_hall_kurt, structure: 3}, minus: {test: im_ct_het, with: im_ct_kurt}, least: 0}
- {figure: 10, says: So do skewness and kurtosis, measure: correlation, of: {test: im_hall_skew, with: im_hall_kurt, structure: 3}, minus: {test: im_ct_skew, with: im_ct_kurt}, least: 0}

- {figure: 11, says: Hall's version leads CT's only narrowly, of: {test: [im_hall, im_hall_het], structure: 4}, minus: {test: [im_ct, im_ct_het]}, least: 0, most: 0.075}
- {figure: 11, says: At n = 500 power is still under 75%, of: {test: *totals, structure: 4, n: 500}, most: 0.75}
- {figure: 11, says: At n = 1000 it is about 75%, of: {test: *totals, structure: 4, n: 1000}, least: 0.7, most: 0.85}
- {figure: 11, says: CT's last two components hardly react, of: {test: *ct_last, structure: 4}, minus: {structure: 1}, least: -0.05, most: 0.05}
- figure: 11
  says: Nor do Hall's
  of: {test: *hall_last, structure: 4}
  minus: {structure: 1}
  least: -0.05
  most: 0.05
  if_differs: Unequal variances give the pooled errors excess kurtosis, which Hall's component finds at large n.

- {figure: 12, says: By n = 250 the totals almost always reject, of: {test: *totals, structure: 5, n: 250}, least: 0.94}
- {figure: 12, says: Power is higher than under slight heteroscedasticity, of: {test: *totals, structure: 5}, minus: {structure: 4}, least: 0}
- {figure: 12, says: Hall's total leads CT's, of: {test: im_hall, structure: 5, n: *to_250}, minus: {test: im_ct}, least: 0}
- {figure: 12, says: Its lead is wider at 5% than at 20%, of: {test: im_hall, structure: 5, n: *to_250}, minus: {test: im_ct}, and_minus: {alpha: 0.2}, least: 0}
- {figure: 12, says: The skewness and kurtosis components react as well, of: {test: [im_hall_skew, im_hall_kurt, im_ct_skew, im_ct_kurt], structure: 5, n: 1000}, least: 0.15}
- {figure: 12, says: Hall's react more than CT's, of: {test: *hall_last, structure: 5}, minus: {test: *ct_last}, least: 0}
- {figure: 11-12, says: R² has little effect, of: {test: *totals, structure: [4, 5], r2: 0.8}, minus: {r2: 0.4}, least: -0.05, most: 0.05}

- {figure: 13, says: Slight nonlinearity at R² = 0.4 is found under 10% of the time, of: {test: *totals, structure: 7, n: 1000}, most: 0.1}
- figure: 13
  says: The same holds at R² = 0.8
  of: {test: *totals, structure: 7, r2: 0.8, n: 1000}
  most: 0.1
  if_differs: A small miss. With x1 on 0-100 it would hold, but then Figures 1 and 5 would not.
- {figure: 13, says: The same holds for moderate nonlinearity at R² = 0.4, of: {test: *totals, structure: 6, n: 1000}, most: 0.1}
- {figure: 13, says: "At R² = 0.8 there is some power, but under 40% even at the 20% level", of: {test: *totals, structure: 6, r2: 0.8, n: 1000, alpha: 0.2}, least: 0.25, most: 0.4}

- {figure: 14, says: The omission is seldom found, of: {test: *totals, structure: 8, n: 1000}, most: 0.4}
- {figure: 14, says: R² has little effect, of: {test: *totals, structure: 8, r2: 0.8, n: 1000}, minus: {r2: 0.4}, least: -0.05, most: 0.05}
