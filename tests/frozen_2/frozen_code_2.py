"""Users' code for the frozen results, which hold a hash of this file. Do not edit it."""


def weighted_by(residuals, groups, power):
    return (residuals * groups**power).sum(), None


def batched(y, rng):
    return y[:, 0], rng.random(len(y))
