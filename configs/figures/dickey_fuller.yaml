tau:
  kind: quantiles
  title: Lower percentage points of the t ratio of a unit root
  where: {test: [tau_drift, tau_trend]}
  probabilities: [0.01, 0.05, 0.1]
phi:
  kind: quantiles
  title: Upper percentage points of the F test of a unit root without drift
  where: {test: phi}
  probabilities: [0.9, 0.95, 0.99]
size:
  kind: curves
  title: Size of the 5% tests by their own p-values
  note: Φ's p-value is from the F distribution, which does not apply.
  where: {alpha: 0.05}
  lines: test
