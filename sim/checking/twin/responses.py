"""Twins whose response is of the same kind as the user's: one of two values, or a count."""

from collections.abc import Iterator, Sequence

import numpy as np

from sim.checking.inference.methods import Methods
from sim.checking.twin.twin import Twin
from sim.compiled.kernels import Array

# A fitted probability or mean is kept above this share of the overall one.
_LEAST_MEAN = 0.05


def kind_of_response(y: Array) -> str | None:
    """'binary' for two values, 'count' for whole numbers with many zeros that vary as counts do; or else None."""
    if ((y == y.min()) | (y == y.max())).all():
        return "binary"
    is_count = y.min() == 0 and (y % 1 == 0).all() and np.mean(y == 0) >= 0.1 and y.var() >= 0.8 * y.mean()
    return "count" if is_count else None


def _twin(methods: Methods, fitted: Array, only_for: int | None) -> Twin:
    """The twin with independent rows whose means are the unweighted `fitted` values, kept within their bounds."""
    y = methods.regression.sample.y[methods.order]
    scale, kind = methods.scale, kind_of_response(y)
    if kind == "binary":
        low, gap, share = y.min(), np.ptp(y), np.mean(y == y.max())
        p = ((fitted - low) / gap).clip(_LEAST_MEAN * share, 1 - _LEAST_MEAN * (1 - share))
        mean = low + gap * p
        error, data = f"scale * {gap:.17g} * (bernoulli(p) - p)", {"p": p}
        words, events = "a response of two values", round(len(y) * min(share, 1 - share))
    else:
        mean = fitted.clip(min=_LEAST_MEAN * y.mean())
        dispersion = np.sum((y - mean) ** 2 - mean) / np.sum(mean**2)
        frailty = f" * gamma({1 / dispersion:.6g}, {dispersion:.6g})" if dispersion > 0.01 else ""
        error, data = f"scale * (poisson(rate{frailty}) - rate)", {"rate": mean}
        words, events = "a response that is a count", np.count_nonzero(y)
    truth = methods.estimates_for(scale * mean)
    words += "" if only_for is None else ", and no effect of this term"
    data |= {"scale": scale, "fitted": scale * mean}
    facts = {"kind": kind, "events": events}
    return Twin("response", words, methods.fit.design, truth, data, "fitted", error, only_for=only_for, facts=facts)


def response_twins(methods: Methods, slopes: Sequence[int]) -> Iterator[Twin]:
    """For a 0/1 response or a count, a twin at the fitted means, and one with each slope's null imposed.

    The first alone would not do: where a group has had no event, it would never give that group one.
    """
    if kind_of_response(methods.regression.sample.y) is None:
        return
    fit, scale = methods.fit, methods.scale
    yield _twin(methods, fit.fitted[0] / scale, None)
    for column in slopes:
        direction = methods.sandwich(column, "classical").directions[0, 0]
        yield _twin(methods, (fit.fitted[0] - direction * (direction @ fit.within[0])) / scale, column)
