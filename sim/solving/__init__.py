"""`sim solve`: the sample size, or parameter, at which a test reaches a given power."""
