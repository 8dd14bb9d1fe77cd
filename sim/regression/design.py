"""`Design`: a batch of regressor matrices, with everything that depends on X alone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from sim.caching import cached_property, read_only
from sim.compiled.kernels import Array
from sim.regression.orthogonal import extend_by_products, orthonormalise, squares_by_row

# Tight, because a regressor such as a timestamp or a cubed year varies little relative to its size.
_ALIASED = 1e-11
# Floats in one replication's matrix of cross products: 320 MB.
MOST_PRODUCT_VALUES = 40_000_000

# From X, the variables, and a batch of coefficients and errors, to the X and y that they generate.
Rebuild = Callable[[Array, Mapping[str, Array], Array, Array], tuple[Array, Array]]


class Undefined(Exception):
    """A piece of a fit, or a test, does not exist for this batch. The message says why."""


@dataclass(eq=False)
class Design:
    """A batch of regressor matrices. `x` is shaped (replications, k, n), or (1, k, n) when the regressors are fixed.

    Make one from another with `changed`, `subset` or `on_rows`, which carry over every field.
    """

    x: Array
    _: KW_ONLY
    constant: bool = True  # whether the first column is the constant
    variables: Mapping[str, Array] = field(default_factory=dict)  # that options may name, each (replications or 1, n)
    seed: int = 0  # keys the random choices of randomised tests
    terms: Sequence[str] = ()  # the names of the columns
    rebuild: Rebuild | None = None  # generates X and y anew, if some columns are lags of y
    # What each row has been multiplied by, if tests of the mean are to look for a bend in the regressors as they were.
    scale: Array | None = None
    is_redrawn: bool = False  # whether each replication has its own X. It stays so in a part of the batch

    def __post_init__(self) -> None:
        self.x, self.scale = read_only(self.x), None if self.scale is None else read_only(self.scale)
        self.variables = {name: read_only(values) for name, values in self.variables.items()}
        self.is_redrawn |= len(self.x) > 1
        self.n: int = self.x.shape[2]
        self.pieces: dict[Any, Any] = {}

    @property
    def slopes(self) -> Array:
        """The regressors other than the constant."""
        return self.x[:, 1:] if self.constant else self.x

    @cached_property
    def _factored(self) -> tuple[Array, Array]:
        return orthonormalise(self.x, relative=_ALIASED, constant=bool(self.constant))

    @property
    def kept(self) -> Array:
        """For each replication and column: False if it is a combination of earlier columns."""
        return self._factored[1]

    @cached_property
    def ranks(self) -> Array:
        return count_true(self.kept)

    @cached_property
    def rank(self) -> int:
        """The rank, which `Fit.by_rank` makes the same throughout a batch."""
        return int(self.ranks.max())

    @property
    def df(self) -> int:
        """The residual degrees of freedom. Use these, and not n less the columns of `basis`."""
        return self.n - self.rank

    @cached_property
    def basis(self) -> Array:
        """An orthonormal basis of the regressors, (replications or 1, rank, n)."""
        return np.ascontiguousarray(self._factored[0][:, : self.rank])

    @cached_property
    def leverage(self) -> Array:
        return squares_by_row(self.basis)

    @cached_property
    def with_constant(self) -> tuple[Array, Array]:
        """A basis of the constant and the regressors, the constant first, and the number of other columns."""
        if self.constant:
            return self.basis, self.ranks - 1
        basis, kept = orthonormalise(np.concatenate([np.ones((len(self.x), 1, self.n)), self.basis], axis=1))
        return basis, count_true(kept) - 1

    @property
    def spans_constant(self) -> Array:
        """True also where the constant is implicit, as with a full set of dummies."""
        return self.with_constant[1] < self.rank

    @cached_property
    def products(self) -> tuple[Array, Array]:
        """What squares and cross products add to `with_constant`, and the rank of it all less one."""
        basis, slopes = self.with_constant
        k = basis.shape[1] - 1
        count = k * (k + 1) // 2
        if count * self.n > MOST_PRODUCT_VALUES:
            raise Undefined(f"skipped: {count:,} cross products of {self.n:,} rows are too many")
        # Products of basis columns span the same space as those of the regressors, free of units and origin.
        new, added = extend_by_products(basis)
        return new, slopes + added

    def changed(self, **fields: Any) -> "Design":
        """A design like this one, but for the fields that are given."""
        return replace(self, **fields)

    def subset(self, replications: Array | slice) -> "Design":
        """The design of some of the replications."""
        if len(self.x) == 1:
            return self
        variables = {name: v if len(v) == 1 else v[replications] for name, v in self.variables.items()}
        return self.changed(x=self.x[replications], variables=variables)

    def on_rows(self, rows: Array, **fields: Any) -> "Design":
        """The design on some rows, shaped (replications or 1, count), with any `fields` changed beforehand.

        Lags of y then no longer follow from the row before, so they are held fixed.
        """
        whole = self.changed(**fields)
        by_row = {name: values for name, values in whole.variables.items() if values.shape[1] == self.n}
        return whole.changed(
            x=np.take_along_axis(whole.x, rows[:, None], axis=2),
            variables={name: np.take_along_axis(values, rows, axis=1) for name, values in by_row.items()},
            scale=None if whole.scale is None else whole.scale[rows],
            rebuild=None,
        )


def count_true(flags: Array) -> Array:
    """True entries in each row."""
    return np.full(len(flags), flags.shape[1]) if flags.all() else flags.sum(axis=1)
