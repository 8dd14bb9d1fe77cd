"""The standard errors CR0 to CR3, which let the errors within a cluster be correlated in any way."""

from functools import partial

import numpy as np

from sim.compiled.kernels import Array
from sim.regression.design import Design
from sim.regression.inference.dependence import Clusters, clusters
from sim.regression.inference.estimate import LinearEstimate
from sim.regression.inference.standard_errors.kind import Grouping, StandardError
from sim.regression.inference.two_way import TwoWay, two_way


def _cr1(estimate: LinearEstimate, groups: Clusters | TwoWay) -> Array:
    """CR1's weights on y: the unadjusted ones times sqrt(G (n - 1) / ((G - 1) (n - k))), for G clusters.

    As in fixest and reghdfe, absorbed effects that are nested in the clusters do not count in k, but the constant does.
    """
    count, df, effects = groups.count[:, None, None], estimate.df, estimate.effects
    if effects:
        ways = [groups.first, groups.second] if isinstance(groups, TwoWay) else [groups]
        counted = effects.not_nested_in(*(way.of_row[0] for way in ways))
        df += effects.rank - (counted.rank if counted else 1)
    return estimate.contrasts.directions * np.sqrt(count * (estimate.n - 1) / ((count - 1) * df))


def _cr2(estimate: LinearEstimate, groups: Clusters) -> Array:
    """CR2's weights on y: each cluster's times (I - H_gg)^-1/2, where H_gg is its block of the hat matrix."""
    assert estimate.hat
    return estimate.hat.adjusted_by_cluster(estimate.contrasts.directions, groups, 0.5)


def _cr3(estimate: LinearEstimate, groups: Clusters) -> Array:
    """CR3's (jackknife) weights on y: each cluster's times (I - H_gg)^-1 and sqrt((G - 1) / G), for G clusters."""
    assert estimate.hat
    count = groups.count[:, None, None]
    return estimate.hat.adjusted_by_cluster(estimate.contrasts.directions, groups, 1.0) * np.sqrt((count - 1) / count)


def _clusters(design: Design, grouping: Grouping) -> Clusters | TwoWay:
    by = grouping.cluster
    return two_way(design, *by) if isinstance(by, tuple) else clusters(design, by)


_clustered = partial(StandardError, dependence=_clusters, takes=("cluster",))
KINDS = (
    _clustered("cr0", "clustered", two_way=True),
    _clustered("cr1", "clustered", _cr1, two_way=True),
    _clustered(
        "cr2", "clustered, with Satterthwaite's df", _cr2, needs_hat=True, df_in_a_check="satterthwaite", is_costly=True
    ),
    _clustered("cr3", "clustered", _cr3, two_way=True, needs_hat=True, is_costly=True),
)
