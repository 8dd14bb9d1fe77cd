"""`Effects`: fixed effects that are absorbed, which is to say projected out of y and X without forming their dummies.

The factor with most levels is removed by demeaning. The others, so demeaned, are then fitted from their normal
equations, whose size is their number of levels. So time and memory are linear in the rows.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sim import limits
from sim.caching import cached_property
from sim.compiled.kernels import Array
from sim.regression.dummies import Dummies
from sim.regression.orthogonal import combine, project, squares_by_row

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# With more levels than this beside the largest factor's, the normal equations are solved by iteration.
MOST_LEVELS_TO_FACTOR = 2000
# The dummies have unit length, so an eigenvalue of the normal equations below this is rounding error.
_REDUNDANT = 1e-10
_ILL_CONDITIONED = 100  # the reciprocal of their least eigenvalue
_MOST_VALUES_KEPT = 4_000_000
_MOST_PRODUCTS_A_ROW = 25
NO_LEVERAGES = "it needs leverages, which take too much memory where a second absorbed factor is this large"


class Effects:
    """The absorbed effects of some `factors`, each a value for each row. They are the same in every replication.

    `scale` is each row's multiplier in a weighted fit.
    """

    def __init__(self, factors: Sequence[Array], scale: Array | None = None) -> None:
        self.factors = sorted((Dummies(values, scale) for values in factors), key=lambda dummies: -dummies.count)
        self.largest, *self._others = self.factors
        self.scale, self.n = scale, len(self.largest.levels)
        self.other_levels = sum(dummies.count for dummies in self._others)

    def on_rows(self, rows: Array) -> "Effects":
        """The effects of the same factors among the `rows` at those positions, in that order."""
        if np.array_equal(rows, np.arange(self.n)):
            return self
        return Effects([d.levels[rows] for d in self.factors], None if self.scale is None else self.scale[rows])

    @property
    def is_iterated(self) -> bool:
        """Whether the factors beside the largest have so many levels that they are removed by iteration."""
        return self.other_levels > MOST_LEVELS_TO_FACTOR

    @cached_property
    def _cross_products(self) -> tuple["csr_array", "csr_array"]:
        """The sparse matrices D'D and E'D, for the dummies E of the largest factor and D of the others."""
        from scipy import sparse  # slow to import

        others = sparse.hstack([dummies.sparse() for dummies in self._others], format="csr")
        return (others.T @ others).tocsr(), (self.largest.sparse().T @ others).tocsr()

    @cached_property
    def _orthonormalising(self) -> Array:
        """The matrix W, (rank, levels), whose rows turn the other factors' demeaned dummies into orthonormal ones."""
        own, shared = self._cross_products
        eigenvalues, vectors = np.linalg.eigh((own - shared.T @ shared).toarray())
        kept = eigenvalues > _REDUNDANT
        return np.ascontiguousarray((vectors[:, kept] / np.sqrt(eigenvalues[kept])).T)

    @cached_property
    def _sparse_equations(self) -> tuple[Any, Any]:
        """The normal equations for iteration, and the inverse of their diagonal, which speeds it up.

        They are multiplied out where that leaves them sparse, as when each worker has had only a few employers.
        """
        from scipy import sparse
        from scipy.sparse.linalg import aslinearoperator

        own, shared = self._cross_products
        diagonal = own.diagonal() - (shared * shared).sum(axis=0)
        scaling = sparse.diags_array(1 / np.where(diagonal > _REDUNDANT, diagonal, 1))
        if np.square(np.diff(shared.indptr), dtype=float).sum() <= _MOST_PRODUCTS_A_ROW * self.n:
            return (own - shared.T @ shared).tocsr(), scaling
        return aslinearoperator(own) - aslinearoperator(shared.T) @ aslinearoperator(shared), scaling

    def _by_iteration(self, sums: Array, sizes: Array) -> Array:
        """Solve the normal equations for each row of `sums` by conjugate gradients, to a tiny share of its `sizes`."""
        from scipy.sparse.linalg import cg

        (equations, scaling), coefficients = self._sparse_equations, np.zeros(sums.shape)
        for j in np.flatnonzero(np.isfinite(sizes)):
            coefficients[j] = cg(equations, sums[j], rtol=1e-11, atol=1e-13 * sizes[j], M=scaling)[0]
        return coefficients

    def _subtract_others(self, vectors: Array, coefficients: Array) -> None:
        """Take that combination of the other factors' dummies from each vector, and demean it again, in place."""
        ends = np.cumsum([dummies.count for dummies in self._others])
        for dummies, part in zip(self._others, np.split(coefficients, ends[:-1], axis=1), strict=True):
            dummies.subtract(vectors, part)
        self.largest.subtract(vectors, self.largest.sums(vectors))

    @cached_property
    def _passes(self) -> int:
        """How often to fit the other factors. Where few rows link their levels, a second pass wins back lost digits."""
        if not self._others:
            return 0
        if self.is_iterated:
            return 2
        return 2 if np.square(self._orthonormalising).sum(axis=1).max(initial=0) > _ILL_CONDITIONED else 1

    def within(self, values: Array) -> Array:
        """The residuals of `values`, whose last axis is the rows, from a regression on all the effects."""
        vectors = self.largest.demeaned(values).reshape(-1, self.n)
        sizes = np.linalg.norm(vectors, axis=1) if self.is_iterated else np.empty(0)
        for _ in range(self._passes):
            sums = np.hstack([dummies.sums(vectors) for dummies in self._others])
            if self.is_iterated:
                coefficients = self._by_iteration(sums, sizes)
            else:
                coefficients = combine(self._orthonormalising[None], project(self._orthonormalising[None], sums))
            self._subtract_others(vectors, coefficients)
        return vectors.reshape(values.shape)

    @cached_property
    def rank(self) -> int:
        """The number of parameters that the effects stand for.

        Where they are iterated, each factor loses one for each connected component that it forms with an earlier one.
        That is exact for two factors. With more it can count a few too many, which errs towards larger standard errors.
        """
        if not self.is_iterated:
            return self.largest.count + (len(self._orthonormalising) if self._others else 0)
        return sum(
            dummies.count - max((_components(earlier, dummies) for earlier in self.factors[:j]), default=0)
            for j, dummies in enumerate(self.factors)
        )

    def not_nested_in(self, *groupings: Array) -> "Effects | None":
        """The effects of those factors that are nested in none of the `groupings` of the rows; None if all are."""
        free = [d.levels for d in self.factors if not any(map(d.is_nested_in, groupings))]
        if len(free) == len(self.factors):
            return self
        return Effects(free, self.scale) if free else None

    @property
    def has_leverages(self) -> bool:
        """Whether the factors beside the largest are small enough to be held as columns, as exact leverages need."""
        return self.other_levels <= limits.REGRESSORS and self.other_levels * self.n <= limits.VALUES_IN_X

    @property
    def column_count(self) -> int:
        """How many orthonormal columns the other factors add to the largest; 0 if they are too large to be columns."""
        return len(self._orthonormalising) if self._others and self.has_leverages else 0

    def _new_columns(self) -> Array:
        out = np.zeros((self.column_count, self.n))
        if len(out):
            self._subtract_others(out, -self._orthonormalising)
        return out

    @cached_property
    def _kept_columns(self) -> Array:
        return self._new_columns()

    @property
    def columns(self) -> Array:
        """Those columns, shaped (`column_count`, n). Large ones are made anew each time, to spare memory."""
        return self._kept_columns if self.column_count * self.n <= _MOST_VALUES_KEPT else self._new_columns()

    @cached_property
    def leverage(self) -> Array:
        """What the effects add to each row's leverage. Unless `has_leverages`, the factors are taken as orthogonal."""
        if self.has_leverages:
            return self.largest.entries**2 + squares_by_row(self.columns[None])[0]
        return 1 - np.prod([1 - dummies.entries**2 for dummies in self.factors], axis=0)


def _components(first: Dummies, second: Dummies) -> int:
    """The number of connected components among the levels of two factors, where a row links its two levels."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    size = first.count + second.count
    links = sparse.csr_array((first.entries, (first.levels, second.levels + first.count)), (size, size))
    return int(connected_components(links, directed=False)[0])
