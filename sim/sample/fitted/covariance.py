"""`Covariance`: a fitted model's covariance estimator as the options of `sim.check`; and `FittedModel`."""

from dataclasses import dataclass, replace
from typing import Any

from sim.sample.roles import Roles
from sim.sample.sample import Sample

WITHOUT_FACTOR = "The {} errors here have no small-sample factor, so they can differ a little from the fit's."


@dataclass(frozen=True)
class Covariance:
    """A covariance estimator. Its clusters, units and times are each a column's name, or a value for each row."""

    se: str | None = None
    lags: int | None = None
    clusters: Any = None  # one way, or a list of two
    units: Any = None
    times: Any = None
    note: str = ""
    unusable: str | None = None  # the estimator's name, if we have no equivalent

    def added_to(self, roles: Roles) -> Roles:
        """The user's `roles`, with this estimator's clusters, units and times where the user gave none."""
        ours = {"cluster": self.clusters, "panel": self.units, "order_by": self.times}
        return replace(roles, **{name: value for name, value in ours.items() if getattr(roles, name) is None})


@dataclass(frozen=True)
class FittedModel:
    """Another library's fit, as a sample and the covariance that it was fitted with."""

    sample: Sample
    covariance: Covariance
    ssr: float | None = None  # its weighted sum of squared residuals, if the sample was rebuilt and should agree

    @classmethod
    def of(cls, sample: Sample, covariance: Covariance, ssr: float | None = None) -> "FittedModel":
        """The fitted model, with what there is to say of its covariance recorded in the sample."""
        notes = [*sample.notes, *filter(None, [covariance.note])]
        return cls(replace(sample, notes=notes, unused_covariance=covariance.unusable), covariance, ssr)
