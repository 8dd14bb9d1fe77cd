"""Notes on simulated p-values that are too coarse for a study's levels, so that a rate would mislead."""

from collections.abc import Iterator, Sequence

from sim.diagnostics.plumbing.configured import ConfiguredTest
from sim.engine.job import Job
from sim.regression.inference.dependence import clusters
from sim.regression.inference.wild import FEWEST_CLUSTERS_FOR_SIGNS


def _fewest_clusters(job: Job, test: ConfiguredTest) -> int:
    """The number of a test's clusters in a cell's first sample, or of its rows if it has no clusters."""
    is_plain = test.options["cluster"] is None and test.name not in job.regressions
    fit = None if is_plain else job.first_fit(test)
    return int(clusters(fit.design, test.options["cluster"]).count.min()) if fit else job.cell.record.n


def coarse_p_values(jobs: Iterator[Job], alphas: Sequence[float]) -> Iterator[str]:
    """Yield a note for each test with too few Monte Carlo draws or bootstrap sign patterns for the smallest level.

    A test gets at most one note, from the first cell where that is so.
    """
    noted, alpha = set(), min(alphas)
    for job in jobs:
        for test in job.cell_tests:
            if not isinstance(test, ConfiguredTest) or test.name in noted:
                continue
            draws, options = test.null_draws, test.options
            if isinstance(draws, int) and alpha * (draws + 1) < 1 - 1e-9:
                noted.add(test.name)
                yield f"With {draws} draws, {test.name} can never reject at {alpha:g}. Raise its draws."
            elif options.get("bootstrap") and options["weights"] == "rademacher":
                count = _fewest_clusters(job, test)
                # A pattern and its negative give the same |t|.
                is_hopeless = alpha * 2.0 ** min(count - (test.tail == "two-sided" or "terms" in options), 99) < 1
                if is_hopeless or count < FEWEST_CLUSTERS_FOR_SIGNS:
                    noted.add(test.name)
                    outcome = f"can hardly reject at {alpha:g}" if is_hopeless else "has coarse p-values"
                    yield (
                        f"In {job.cell.record}, Rademacher's weights on {count} clusters make only {2**count} "
                        f"samples, so {test.name} {outcome}. Webb's make more: set 'weights: webb'."
                    )
