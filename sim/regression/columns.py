"""The columns that a test's options name: variables, the fitted values, or functions of those."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sim.caching import shared
from sim.compiled.kernels import Array
from sim.regression.design import Design, count_true
from sim.regression.fit import Fit
from sim.regression.orthogonal import orthonormalise

FITTED = "fitted"


@dataclass(frozen=True)
class Derived:
    """A column computed from an expression. `compute` takes the variables in `inputs`, by name, and n."""

    text: str
    inputs: tuple[str, ...]
    compute: Callable[[Mapping[str, Array], int], Array] = field(compare=False)

    def __str__(self) -> str:
        return self.text


Column = str | Derived


def inputs_of(columns: Sequence[Column]) -> list[str]:
    """The names of the variables that the columns are, or are computed from."""
    return [name for column in columns for name in (column.inputs if isinstance(column, Derived) else [column])]


def _basis(
    design: Design, named: Mapping[str, Array], columns: Sequence[Column], constant: bool
) -> tuple[Array, Array]:
    """An orthonormal basis of the columns, evaluated on `named`, and its rank less any constant (-1 if not finite)."""
    ones = np.ones((1, design.n))
    values = [column.compute(named, design.n) if isinstance(column, Derived) else named[column] for column in columns]
    z = np.stack(np.broadcast_arrays(ones, *values), axis=1)
    basis, kept = orthonormalise(z if constant else z[:, 1:], relative=1e-11)
    slopes = count_true(kept) - 1 if constant else count_true(kept)
    return basis, np.where(np.isfinite(z).all(axis=(1, 2)), slopes, -1)


@shared
def _basis_free_of_y(design: Design, columns: tuple[Column, ...], constant: bool) -> tuple[Array, Array]:
    return _basis(design, design.variables, columns, constant)


@shared
def basis_of(fit: Fit, columns: tuple[Column, ...], constant: bool) -> tuple[Array, Array]:
    """An orthonormal basis of the named columns, after a constant if asked for, and its rank less that constant.

    The rank is given as -1 in a replication where a column is not finite.
    """
    if FITTED in inputs_of(columns) and FITTED not in fit.design.variables:
        return _basis(fit.design, {**fit.design.variables, FITTED: fit.fitted}, columns, constant)
    return _basis_free_of_y(fit.design, columns, constant)


def not_finite(columns: Sequence[Column], slopes: Array) -> dict[str, Array]:
    """A message that a column is NaN or infinite, mapped to the replications where `basis_of` gave the rank -1."""
    return {f"one of {', '.join(map(str, columns))} is NaN or infinite": slopes < 0}
