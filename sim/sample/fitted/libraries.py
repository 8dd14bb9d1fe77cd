"""Tells which library fitted a model, without importing any, and reads the fit accordingly."""

from typing import Any

from sim.data.files import refuse_line_options
from sim.data.options import ReadOptions
from sim.errors import UserError
from sim.sample.fitted.covariance import FittedModel
from sim.sample.fitted.linearmodels_fit import from_linearmodels
from sim.sample.fitted.pyfixest_fit import from_pyfixest
from sim.sample.fitted.statsmodels_fit import from_statsmodels
from sim.sample.roles import Roles

_READERS = {"pyfixest": from_pyfixest, "linearmodels": from_linearmodels}


def read_fitted_model(fit: Any, roles: Roles, options: ReadOptions) -> FittedModel | None:
    """The sample and covariance of a fit by statsmodels, pyfixest or linearmodels; None if `fit` is no such thing."""
    library = type(fit).__module__.partition(".")[0]
    if library not in _READERS and not hasattr(getattr(fit, "model", None), "exog"):
        return None
    refuse_line_options(options)
    if options.na:
        raise UserError("A fitted model takes no option na. Pass the data instead.")
    if library not in _READERS:
        return from_statsmodels(fit, roles, options)
    try:
        return _READERS[library](fit, roles, options)
    except AttributeError as error:
        raise UserError(
            f"Cannot read this {type(fit).__name__} of {library}: {error}. Pass a fit, or data and a formula."
        ) from None
