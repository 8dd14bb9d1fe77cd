"""`Design`: a batch of regressor matrices, with everything that depends on X alone."""

from collections.abc import Callable, Mapping, Sequence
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


class Design:
    """Regressors `x`, shaped (replications, k, n), or (1, k, n) when they are fixed.

    With `constant`, the first column is the constant. `variables` holds named (replications or 1, n)
    arrays, and `terms` the names of the columns, for a test's options to refer to. `seed` keys the random choices of
    randomised tests. `rebuild` is there if some columns are lags of y. `scale` is what each row has been multiplied by,
    if tests of the mean are to look for a bend in the regressors as they were.
    """

    def __init__(
        self,
        x: Array,
        *,
        constant: bool = True,
        variables: Mapping[str, Array] | None = None,
        seed: int = 0,
        terms: Sequence[str] = (),
        rebuild: Rebuild | None = None,
        scale: Array | None = None,
    ) -> None:
        self.x = read_only(x)
        self.constant = constant
        self.variables = {name: read_only(values) for name, values in (variables or {}).items()}
        self.seed = seed
        self.terms = terms
        self.rebuild = rebuild
        self.scale = None if scale is None else read_only(scale)
        self.is_redrawn = len(x) > 1  # and stays so for a part of the batch, which must give the same values
        self.n: int = x.shape[2]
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

    def subset(self, replications: Array | slice) -> "Design":
        if len(self.x) == 1:
            return self
        variables = {name: v if len(v) == 1 else v[replications] for name, v in self.variables.items()}
        return self.like(self.x[replications], variables)

    def like(self, x: Array, variables: Mapping[str, Array]) -> "Design":
        """The same model on other values."""
        design = Design(
            x,
            constant=self.constant,
            variables=variables,
            seed=self.seed,
            terms=self.terms,
            rebuild=self.rebuild,
            scale=self.scale,
        )
        design.is_redrawn |= self.is_redrawn
        return design


def count_true(flags: Array) -> Array:
    """True entries in each row."""
    return np.full(len(flags), flags.shape[1]) if flags.all() else flags.sum(axis=1)
