"""The verdict's test of the variance in a model with an effect for each cluster.

Demeaning serially correlated errors of one variance leaves residuals that are smallest in a unit's middle periods, and
alike in size within each unit. The usual tests take both for heteroscedasticity. This one asks only about the slopes,
holds any other fixed effects constant, and clusters its standard errors.
"""

import numpy as np

from sim.caching import shared
from sim.checking.model.fixed_effects import dummies_of
from sim.checking.model.regression import CLUSTER, Regression
from sim.diagnostics.plumbing.configured import ConfiguredTest
from sim.diagnostics.plumbing.declaration import VARIANCE, Entry
from sim.diagnostics.plumbing.outcome import Outcome
from sim.nulls.simulated import scaled_residuals
from sim.regression.design import Design, Undefined
from sim.regression.fit import Fit
from sim.regression.inference.sandwich import sandwich
from sim.regression.inference.standard_errors.kind import Grouping

_MOST_SLOPES = 10


@shared
def _between_clusters(design: Design, columns: tuple[int, ...]) -> Design:
    """The design of a constant, those columns of X, and the absorbed effects that are not nested in the clusters."""
    effects = design.effects and design.effects.not_nested_in(design.variables[CLUSTER][0])
    x = np.concatenate([np.ones((len(design.x), 1, design.n)), design.x[:, columns]], axis=1)
    return design.changed(x=x, constant=True, effects=effects)


def glejser_by_cluster(regression: Regression) -> ConfiguredTest:
    """The test on this regression: the largest clustered |t| of a slope, with the residuals' size as the response."""
    sample, of_clusters = regression.sample, dummies_of(regression.groups, regression.sample)
    columns = [j for j in regression.kept if sample.sources[j] not in of_clusters and not regression.is_intercept(j)]
    # The dummies of a factor with several levels, such as the year, are held constant but not tested.
    is_slope = [len(sample.columns_by_source[sample.sources[j]]) == 1 for j in columns]
    tested = [place + 1 for place in np.flatnonzero(is_slope)[:_MOST_SLOPES].tolist()]

    def largest_t(fit: Fit) -> Outcome:
        if not tested:
            raise Undefined("there is no slope for the variance to depend on")
        sizes = Fit(_between_clusters(fit.design, tuple(columns)), np.abs(scaled_residuals(fit)))
        ratios = [sandwich(sizes.design, (j,), "cr0", Grouping(CLUSTER)).t_ratio(sizes).t for j in tested]
        return Outcome(np.fmax.reduce(np.abs(ratios), axis=0), None)

    entry = Entry(
        largest_t, "Largest clustered t of a slope in Glejser's regression", VARIANCE, "iid", with_effects=True
    )
    return ConfiguredTest("glejser_by_cluster", entry, {})
