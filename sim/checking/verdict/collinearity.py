"""Fox and Monette's (1992) generalised variance inflation factor, which takes a factor's dummies together."""

import numpy as np
import pandas as pd

from sim.checking.inference.coefficients import centred_regressors
from sim.checking.model.regression import Regression
from sim.checking.model.terms import relatives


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


def inflation_by_slopes(regression: Regression, term: int) -> float:
    """A slope's variance inflation factor, less what dummies and its own powers give it by construction."""
    sample, x = regression.sample, centred_regressors(regression)
    family = {sample.sources[term], *relatives(sample, term)}
    is_given = [
        j != term and (sample.sources[j] in family or not regression.is_worth_a_word(j)) for j in regression.kept
    ]
    column = int(np.searchsorted(regression.kept, term))
    left = x[column] - np.linalg.lstsq(x[is_given].T, x[column])[0] @ x[is_given]
    return float(np.sum(left**2) * np.sum(regression.weights_on_y[column] ** 2))
