"""Users' code for the frozen results, which hold a hash of this file. Do not edit it."""


def randomised(residuals, rng):
    return residuals[0], rng.random()


def pair(rng, n, slope):
    x = rng.normal(size=(n, 2))
    return slope * x[:, 0] ** 2 + rng.standard_t(5, size=n), x


def columns(rng, n, size):
    return {"z": rng.uniform(size=(size, n))}
