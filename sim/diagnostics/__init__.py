"""The specification tests, a file per family: pure functions from a `Fit` to an `Outcome`."""
