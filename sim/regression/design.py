"""`Design`: a batch of regressor matrices, with everything that depends on X alone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from sim.caching import cached_property, read_only
from sim.compiled.kernels import Array
from sim.regression.effects import Effects
from sim.regression.orthogonal import ALIASED, dot, extend, extend_by_products, orthonormalise, squares_by_row
from sim.regression.panel import PanelIndex

# The tolerance for aliased columns is tight, because a timestamp or a cubed year varies little relative to its size.
_ALIASED = 1e-11
_ALIASED_AFTER_ITERATION = 1e-9
# The most floats allowed in one replication's matrix of cross products: 320 MB.
MOST_PRODUCT_VALUES = 40_000_000

# A function that takes X, the variables, and a batch of coefficients and errors, and generates a new X and y.
Rebuild = Callable[[Array, Mapping[str, Array], Array, Array], tuple[Array, Array]]


class Undefined(Exception):
    """Raised when a test, or a quantity that it needs, does not exist for this batch. The message says why."""


@dataclass(eq=False)
class Design:
    """A batch of regressor matrices. `x` is shaped (replications, k, n), or (1, k, n) when the regressors are fixed.

    Make one from another with `changed`, `subset` or `on_rows`, which carry over every field.
    """

    x: Array
    _: KW_ONLY
    constant: bool = True  # whether the first column is the constant
    variables: Mapping[str, Array] = field(default_factory=dict)  # for options to name; each (replications or 1, n)
    seed: int = 0  # seeds the random choices of randomised tests
    terms: Sequence[str] = ()  # the names of the columns
    rebuild: Rebuild | None = None  # generates X and y anew, if some columns are lags of y
    # Each row's multiplier in a weighted fit, if tests of functional form are to use the unweighted regressors.
    scale: Array | None = None
    is_redrawn: bool = False  # whether each replication has its own X. A subset of the batch keeps this flag
    effects: Effects | None = None  # absorbed effects. X stays as it is given, and `basis` is of X within them
    panel: PanelIndex | None = None  # if given, serial tests, breaks and lags in standard errors follow its units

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

    @property
    def has_units(self) -> bool:
        """Whether the rows are a panel of several units, and not one series or a cross-section."""
        return self.panel is not None and self.panel.units.count > 1

    @property
    def basis_has_constant(self) -> bool:
        """Whether the first column of `basis` is the constant. Absorbed effects take the constant with them."""
        return bool(self.constant) and self.effects is None

    @property
    def _aliased(self) -> float:
        return _ALIASED_AFTER_ITERATION if self.effects and self.effects.is_iterated else _ALIASED

    @cached_property
    def _lengths(self) -> Array:
        return _norms(self.x)

    @cached_property
    def within(self) -> Array:
        """X less what any absorbed effects explain of it. A column that they span is zero."""
        if self.effects is None:
            return self.x
        within = self.effects.within(self.x)
        within[_norms(within) <= self._aliased * self._lengths] = 0.0
        return within

    @cached_property
    def _factored(self) -> tuple[Array, Array]:
        """The Gram-Schmidt basis of X, padded with zero columns, and which columns of X raised the rank."""
        if self.effects is None:
            return orthonormalise(self.x, relative=_ALIASED, constant=bool(self.constant))
        # Rounding error is in proportion to a column as it was given, however little the effects leave of it.
        return orthonormalise(self.within, relative=0.0, floor=self._aliased * self._lengths)

    def beyond(self, columns: Array) -> tuple[Array, Array]:
        """The orthonormal columns that `columns` add to X and any absorbed effects, and which of them raised the rank.

        The result is shaped like `columns`: the new directions first, then zeros.
        """
        if self.effects is None:
            return extend(self.basis, columns)
        return extend(self.basis, self.effects.within(columns), relative=0.0, floor=ALIASED * _norms(columns))

    @property
    def kept(self) -> Array:
        """Whether each column of X is linearly independent of the earlier ones, shaped (replications or 1, k)."""
        return self._factored[1]

    @cached_property
    def ranks(self) -> Array:
        """The rank of X in each replication."""
        return count_true(self.kept)

    @cached_property
    def rank(self) -> int:
        """The largest rank of X in the batch. `Fit.by_rank` splits a batch so that every replication has this rank."""
        return int(self.ranks.max())

    @property
    def df(self) -> int:
        """The residual degrees of freedom: n less the rank of X and of any absorbed effects."""
        return self.n - self.rank - (self.effects.rank if self.effects else 0)

    @cached_property
    def basis(self) -> Array:
        """An orthonormal basis of the regressors, (replications or 1, rank, n)."""
        return np.ascontiguousarray(self._factored[0][:, : self.rank])

    @cached_property
    def leverage(self) -> Array:
        """Each row's leverage, the diagonal of the hat matrix, shaped (replications or 1, n)."""
        leverage = squares_by_row(self.basis)
        return leverage if self.effects is None else leverage + self.effects.leverage

    @cached_property
    def with_constant(self) -> tuple[Array, Array]:
        """An orthonormal basis of the constant and the regressors, the constant first, and its rank less one.

        Absorbed effects are no part of it, and are not taken out of the regressors.
        """
        if self.effects:
            return self._without_effects.with_constant
        if self.constant:
            return self.basis, self.ranks - 1
        basis, kept = orthonormalise(np.concatenate([np.ones((len(self.x), 1, self.n)), self.basis], axis=1))
        return basis, count_true(kept) - 1

    @cached_property
    def _without_effects(self) -> "Design":
        """The design of a constant and the regressors that the effects leave, with no effects absorbed."""
        slopes = self.slopes * self.kept[:, int(self.constant) :, None]
        x = np.concatenate([np.ones((len(self.x), 1, self.n)), slopes], axis=1)
        return self.changed(x=x, constant=True, effects=None)

    @property
    def spans_constant(self) -> Array:
        """Whether each replication's regressors span the constant, even implicitly, as a full set of dummies does."""
        if self.effects:
            return np.full(len(self.x), self.effects.scale is None)
        return self.with_constant[1] < self.rank

    @cached_property
    def products(self) -> tuple[Array, Array]:
        """The orthonormal columns that the regressors' squares and cross products add to `with_constant`.

        Also returns the rank of the constant, the regressors and their products, less one.
        """
        if self.effects:
            return self._without_effects.products
        basis, slopes = self.with_constant
        k = basis.shape[1] - 1
        count = k * (k + 1) // 2
        if count * self.n > MOST_PRODUCT_VALUES:
            raise Undefined(f"skipped: {count:,} cross products of {self.n:,} rows are too many")
        # Products of basis columns span the same space as those of the regressors, free of units and origin.
        new, added = extend_by_products(basis, self._noise_in_basis())
        return new, slopes + added

    def _noise_in_basis(self) -> Array:
        """A bound on each replication's rounding error in `basis`, which grows as the regressors near collinearity."""
        slopes, kept = self.slopes, self.kept[:, int(self.constant) :]
        shifted = slopes - slopes[:, :, :1] if self.constant else slopes
        places = np.maximum(self.kept.cumsum(axis=1) - 1, 0)[:, int(self.constant) :, None]
        new_part = np.abs(np.einsum("bkn,bkn->bk", np.take_along_axis(self._factored[0], places, axis=1), shifted))
        growth = np.sqrt(np.einsum("bkn,bkn->bk", shifted, shifted)) / np.where(kept, new_part, np.inf)
        return 10 * np.finfo(float).eps * growth.max(axis=1, initial=1.0)

    def changed(self, **fields: Any) -> "Design":
        """A copy of this design with the given fields replaced."""
        return replace(self, **fields)

    def subset(self, replications: Array | slice) -> "Design":
        """The design of the chosen replications. A fixed design is returned as it is."""
        if len(self.x) == 1:
            return self
        variables = {name: v if len(v) == 1 else v[replications] for name, v in self.variables.items()}
        return self.changed(x=self.x[replications], variables=variables)

    def on_rows(self, rows: Array, **fields: Any) -> "Design":
        """The design restricted to `rows`, shaped (replications or 1, count), with any `fields` replaced beforehand.

        Lags of y then no longer follow from the row before, so they are held fixed. With absorbed effects or a panel,
        all replications must take the same rows.
        """
        whole = self.changed(**fields)
        if len(rows) > 1 and (whole.effects or whole.panel):
            raise Undefined("with absorbed effects, the rows must have the same order in every replication")
        by_row = {name: values for name, values in whole.variables.items() if values.shape[1] == self.n}
        return whole.changed(
            x=np.take_along_axis(whole.x, rows[:, None], axis=2),
            variables={name: np.take_along_axis(values, rows, axis=1) for name, values in by_row.items()},
            scale=None if whole.scale is None else whole.scale[rows],
            rebuild=None,
            effects=whole.effects and whole.effects.on_rows(rows[0]),
            panel=whole.panel and whole.panel.on_rows(rows[0]),
        )


def _norms(columns: Array) -> Array:
    """The length of each column, shaped (replications, columns)."""
    flat = columns.reshape(-1, columns.shape[2])
    return np.sqrt(dot(flat, flat)).reshape(columns.shape[:2])


def count_true(flags: Array) -> Array:
    """The number of true entries in each row of a boolean matrix."""
    return np.full(len(flags), flags.shape[1]) if flags.all() else flags.sum(axis=1)
