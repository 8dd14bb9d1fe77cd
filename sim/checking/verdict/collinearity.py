"""Fox and Monette's (1992) generalised variance inflation factor, which takes a factor's dummies together."""

import numpy as np
import pandas as pd

from sim.checking.inference.coefficients import centred_regressors
from sim.checking.model.regression import Regression

# For each degree of freedom.
SERIOUS = 10


def _log_volume(vectors: np.ndarray) -> float:
    """Of their Gram matrix's determinant, without forming it."""
    return 2 * float(np.log(np.abs(np.diag(np.linalg.qr(vectors.T, mode="r")))).sum())


def inflation(regression: Regression) -> pd.DataFrame:
    """A row for each term of the formula. With one degree of freedom, `gvif` is the ordinary factor."""
    x = centred_regressors(regression)
    rows = []
    for source, columns in regression.sample.columns_by_source.items():
        own = np.flatnonzero(np.isin(regression.kept, [j for j in columns if not regression.is_intercept(j)]))
        if len(own):
            logarithm = _log_volume(regression.weights_on_y[own]) + _log_volume(x[own])
            rows.append([source, len(own), np.exp(logarithm), np.exp(logarithm / len(own))])
    return pd.DataFrame(rows, columns=["term", "df", "gvif", "gvif_per_df"])
