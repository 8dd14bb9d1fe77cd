"""Fox and Monette's (1992) generalised variance inflation factor, which takes a factor's dummies together."""

import numpy as np
import pandas as pd

from sim.checking.inference.coefficients import centred_regressors
from sim.checking.model.regression import Regression

# Collinearity is a finding if the inflation factor per degree of freedom is above this.
SERIOUS = 10


def _log_gram_det(vectors: np.ndarray) -> float:
    """The log determinant of the vectors' Gram matrix, computed by QR without forming that matrix."""
    return 2 * float(np.log(np.abs(np.diag(np.linalg.qr(vectors.T, mode="r")))).sum())


def inflation(regression: Regression) -> pd.DataFrame:
    """A table of the generalised variance inflation factor of each term of the formula, other than the constant.

    With one degree of freedom, `gvif` is the ordinary factor.
    """
    x = centred_regressors(regression)
    rows = []
    for source, columns in regression.sample.columns_by_source.items():
        kept = np.flatnonzero(np.isin(regression.kept, [j for j in columns if not regression.is_intercept(j)]))
        if len(kept):
            logarithm = _log_gram_det(regression.weights_on_y[kept]) + _log_gram_det(x[kept])
            rows.append([source, len(kept), np.exp(logarithm), np.exp(logarithm / len(kept))])
    return pd.DataFrame(rows, columns=["term", "df", "gvif", "gvif_per_df"])
