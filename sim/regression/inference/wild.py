"""The wild bootstrap. After one pass over the rows, a draw costs clusters times coefficients, whatever n.

A draw multiplies each cluster's residuals by a random weight v. Its numerator is then a weighted sum of the v, and
each cluster's score is a multiple of its own v, less a combination of k such sums (Roodman and others, 2019).
"""

from dataclasses import dataclass

import numpy as np

from sim.compiled.kernels import Array, hot_loop, inner, kernel, packed
from sim.compiled.lanes import LANES, aligned_zeros, load, loading, spread, store
from sim.regression.dummies import Dummies
from sim.regression.fit import Fit
from sim.regression.inference.cluster_leverage import FULL_LEVERAGE
from sim.regression.inference.dependence import Clusters, sum_by_cluster
from sim.regression.inference.sandwich import Sandwich
from sim.regression.orthogonal import combine, squares_by_row
from sim.regression.ties import TIED

WEIGHTS = ("rademacher", "webb", "mammen")
# With fewer clusters, one random sign for each cluster makes too few distinct samples.
FEWEST_CLUSTERS_FOR_SIGNS = 8
_RADEMACHER, _WEBB, _MAMMEN, _EVERY_SIGN = range(4)
# A squared t ratio below this is zero but for rounding.
NO_DEPARTURE = 1e-18
_SIGNS_OF_A_BYTE = 1.0 - 2 * (np.arange(256)[:, None] >> np.arange(8) & 1)
_load_eight = loading(8)
_NO_DUMMIES = Dummies(np.empty(0))
_ROOT_5 = 5**0.5
_WEBB_POINTS = np.sqrt(np.array([1.5, 1, 0.5, 0.5, 1, 1.5])) * np.array([-1, -1, -1, 1, 1, 1])


@inner
def _random_word(key: np.uint64, position: int) -> np.uint64:
    """The 64-bit random word at `position` in a SplitMix64 stream (Steele, Lea and Flood, 2014), computed directly."""
    word = key + np.uint64(position + 1) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@hot_loop
def _draw_weights(kind: int, key: np.uint64, first: int, v: Array) -> None:
    """Fill v, shaped (clusters, lanes), with the random weights of the bootstrap draws from `first` on, one a lane."""
    count = len(v)
    for g in range(count):
        weights = v[g]
        if kind == _RADEMACHER:
            # One word has a cluster's signs in 64 draws.
            word = _random_word(key, first // 64 * count + g) >> np.uint64(first % 64)
            for lane in range(0, LANES, 8):
                byte = (word >> np.uint64(lane)) & np.uint64(255)
                store(weights[lane:], _load_eight(_SIGNS_OF_A_BYTE[byte]))
        elif kind == _EVERY_SIGN:
            for lane in range(LANES):
                weights[lane] = -1.0 if ((first + lane) >> g) & 1 else 1.0
        else:
            for lane in range(LANES):
                uniform = np.int64(_random_word(key, (first + lane) * count + g) >> np.uint64(11)) / 2.0**53
                if kind == _WEBB:
                    weights[lane] = _WEBB_POINTS[int(6 * uniform)]
                else:
                    weights[lane] = (1 - _ROOT_5) / 2 if uniform < (1 + 1 / _ROOT_5) / 2 else (1 + _ROOT_5) / 2


@hot_loop
def _weighted_sums(loadings: Array, v: Array, sums: Array) -> None:
    """Fill `sums` with the matrix `loadings` times the bootstrap weights v, for one draw in each SIMD lane."""
    for r in range(0, len(sums), 2):  # two rows share each load of v
        s, first, second = min(r + 1, len(sums) - 1), spread(0.0), spread(0.0)
        for g in range(len(v)):
            weights = load(v[g])
            first, second = first + weights * loadings[r, g], second + weights * loadings[s, g]
        store(sums[r], first)
        store(sums[s], second)


@inner
def _refit_dummies(absorbed: tuple[Array, Array, Array], order: Array, starts: Array, u: Array, v: Array) -> None:
    """Fill in each draw's coefficients on absorbed dummies. `absorbed` has their levels, entries and those results."""
    levels, entries, effects = absorbed
    for level in range(len(effects)):
        store(effects[level], spread(0.0))
    for g in range(len(v)):
        for row in order[starts[g] : starts[g + 1]]:
            store(effects[levels[row]], load(effects[levels[row]]) + load(v[g]) * (entries[row] * u[row]))


@inner
def _scores_of_dummies(absorbed: tuple[Array, Array, Array], order: Array, starts: Array, w: Array, out: Array) -> None:
    """Fill `out` with each cluster's sum of the weights w times each draw's fit on the absorbed dummies."""
    levels, entries, effects = absorbed
    for g in range(len(out)):
        total = spread(0.0)
        for row in order[starts[g] : starts[g + 1]]:
            total += load(effects[levels[row]]) * (entries[row] * w[row])
        store(out[g], total)


@hot_loop
def _robust_covariance(
    direct: Array, cross: Array, v: Array, refit: Array, has_dummies: bool, scores: Array, covariance: Array
) -> None:
    """Fill the lower triangle of `covariance` with each bootstrap draw's cluster-robust covariance.

    A cluster's score is `direct` times its random weight v, less `cross` times the draw's refitted coefficients.
    If it `has_dummies`, their part is subtracted too, which `scores` holds at the start.
    """
    for r in range(len(direct)):
        total = spread(0.0)
        for g in range(0, len(v), 2):  # two clusters share each load of the refit
            h = min(g + 1, len(v) - 1)
            first, second = load(v[g]) * direct[r, g], load(v[h]) * direct[r, h]
            if has_dummies:
                first, second = first - load(scores[r, g]), second - load(scores[r, h])
            for j in range(len(refit)):
                coefficient = load(refit[j])
                first, second = first - coefficient * cross[r, j, g], second - coefficient * cross[r, j, h]
            total += first * first
            if h > g:
                total += second * second
            if len(direct) > 1:  # only a joint test needs the scores again
                store(scores[r, g], first)
                store(scores[r, h], second)
        store(covariance[r, r], total)
        for s in range(r):
            total = spread(0.0)
            for g in range(len(v)):
                total += load(scores[r, g]) * load(scores[s, g])
            store(covariance[r, s], total)


@inner
def _classical_covariance(squares: Array, v: Array, refit: Array, effects: Array, df: int, covariance: Array) -> None:
    """Fill the lower triangle of `covariance` with each bootstrap draw's classical covariance, s^2 I."""
    for lane in range(LANES):
        ssr = 0.0
        for g in range(len(v)):
            ssr += squares[g] * v[g, lane] ** 2
        for j in range(len(refit)):
            ssr -= refit[j, lane] ** 2
        for level in range(len(effects)):
            ssr -= effects[level, lane] ** 2
        for r in range(len(covariance)):
            for s in range(r + 1):
                covariance[r, s, lane] = ssr / df if r == s else 0.0


@inner
def _signed_squares(numerators: Array, covariance: Array, out: Array) -> None:
    """Fill `out` with each draw's Wald statistic, given the sign of its first numerator.

    It uses Gaussian elimination, which overwrites `numerators` and `covariance`.
    """
    for lane in range(LANES):
        out[lane] = 0.0
    for r in range(len(numerators)):
        for lane in range(LANES):
            out[lane] += numerators[r, lane] ** 2 / abs(covariance[r, r, lane])
        for s in range(r + 1, len(numerators)):
            for lane in range(LANES):
                factor = covariance[s, r, lane] / covariance[r, r, lane]
                numerators[s, lane] -= factor * numerators[r, lane]
                for t in range(r + 1, s + 1):
                    covariance[s, t, lane] -= factor * covariance[t, r, lane]
    for lane in range(LANES):
        out[lane] = np.copysign(out[lane], numerators[0, lane])


@inner
def _add_counts(statistics: Array, observed: float, counts: Array) -> None:
    """Add to `counts` the draws at least as extreme as `observed`: in absolute value, upwards, and downwards.

    A tie, or a draw whose statistic is undefined, counts as extreme, and so against rejecting.
    """
    # A huge statistic has a variance near zero, and so fewer true digits.
    margin = min(max(TIED, 1e-14 * abs(observed)), 1e-3) * abs(observed) + NO_DEPARTURE
    smaller, lower, higher = 0, 0, 0
    for lane in range(statistics.size):
        smaller += abs(statistics[lane]) < abs(observed) - margin
        lower += statistics[lane] < observed - margin
        higher += statistics[lane] > observed + margin
    counts[0] += statistics.size - smaller
    counts[1] += statistics.size - lower
    counts[2] += statistics.size - higher


@kernel
def _bootstrap(
    design: tuple[Array, Array, Array],
    groups: tuple[Array, Array, Array],
    samples: tuple[Array, Array, Array],
    absorbed: tuple[Array, Array, Array],
    space: tuple[Array, Array, Array, Array],
    classical_df: int,
    kind: int,
    draws: int,
    p_values: Array,
    kept: Array,
) -> None:
    """Run each replication's wild bootstrap, filling `p_values` with three p-values and the first draw's statistic.

    `kept` has room for the first coefficient's numerator and variance in every draw, or in none. `classical_df` is 0
    for a robust standard error. `absorbed` is empty unless absorbed dummies run across the clusters.
    """
    (bases, all_directions, all_weights), (orders, all_starts, cluster_counts) = design, groups
    all_residuals, observed, keys = samples
    k, q, classical = bases.shape[1], all_directions.shape[1], classical_df > 0
    has_dummies = len(absorbed[0]) > 0
    all_v, scores, sums, covariance = space
    refit, numerators, statistics = sums[:k], sums[k:], np.empty(LANES)
    loadings, direct, cross = np.empty((0, 0)), np.empty((0, 0)), np.empty((0, 0, 0))
    for b in range(len(p_values)):
        d, c, u = min(b, len(bases) - 1), min(b, len(orders) - 1), all_residuals[b]
        basis, order, starts, count = bases[d], orders[c], all_starts[c], cluster_counts[c]
        if max(d, c) == b:  # the design is new
            loadings, direct, cross = np.empty((k + q, count)), np.empty((q, count)), np.empty((q, k, count))
            for r in range(q):
                for j in range(k):
                    sum_by_cluster(all_weights[d, r], basis[j], order, starts, cross[r, j])
        # The first k rows of `loadings` give a draw's refit, and the others its numerators.
        for j in range(k):
            sum_by_cluster(basis[j], u, order, starts, loadings[j])
        for r in range(q):
            sum_by_cluster(all_directions[d, r], u, order, starts, loadings[k + r])
            sum_by_cluster(u if classical else all_weights[d, r], u, order, starts, direct[r])
        enumerated = kind == _RADEMACHER and 2.0**count <= draws
        total, key = 2**count if enumerated else draws, _random_word(np.uint64(0), keys[b])
        v, counts = all_v[:count], np.zeros(3)
        for first in range(0, total, LANES):
            _draw_weights(_EVERY_SIGN if enumerated else kind, key, first, v)
            _weighted_sums(loadings, v, sums)
            if has_dummies:
                _refit_dummies(absorbed, order, starts, u, v)
                for r in range(q):
                    _scores_of_dummies(absorbed, order, starts, all_weights[d, r], scores[r, :count])
            if classical:
                _classical_covariance(direct[0], v, refit, absorbed[2], classical_df, covariance)
            else:
                _robust_covariance(direct, cross, v, refit, has_dummies, scores, covariance)
            for lane in range(min(LANES, kept.shape[2] - first)):
                kept[0, b, first + lane], kept[1, b, first + lane] = numerators[0, lane], covariance[0, 0, lane]
            _signed_squares(numerators, covariance, statistics)
            if first == 0:
                p_values[b, 3] = statistics[0]
            _add_counts(statistics[: total - first], observed[b], counts)
        for tail in range(3):
            p_values[b, tail] = counts[tail] / total if enumerated else (counts[tail] + 1) / (total + 1)


@dataclass(frozen=True)
class Wild:
    """A wild bootstrap of t and Wald tests, with its settings."""

    draws: int
    weights: str  # the distribution of the random weights, one of `WEIGHTS`
    restricted: bool  # whether samples are drawn with the null imposed
    residuals: str  # 'plain', or 'hc2' or 'hc3' to adjust them for leverage

    def _residuals(self, fit: Fit, sandwich: Sandwich, departures: Array) -> Array:
        """The residuals that the draws reweight: under the null if `restricted`, and adjusted for leverage if asked."""
        u, directions = sandwich.estimate.residuals(fit).residuals, sandwich.directions
        if self.restricted:
            u = u + combine(directions, departures)
        if self.residuals == "plain":
            return u
        variance = 1 - sandwich.hat.leverage
        if self.restricted:
            variance = variance + squares_by_row(directions)
        variance = np.where(variance > FULL_LEVERAGE, variance, np.inf)
        return u / (np.sqrt(variance) if self.residuals == "hc2" else variance)

    def p_values(self, fit: Fit, sandwich: Sandwich, groups: Clusters, departures: Array, observed: Array) -> Array:
        """The bootstrap p-values for |t|, the upper tail and the lower tail, then the first draw's statistic.

        The result is shaped (replications, 4). `departures` from the null are along the sandwich's directions.
        `observed` is Wald's statistic with the sign of the first of them.
        """
        return self._run(fit, sandwich, groups, departures, observed, np.empty((2, len(fit), 0)))

    def enumerates(self, groups: Clusters) -> bool:
        """Whether the bootstrap of a fixed design takes each pattern of Rademacher signs once, instead of sampling."""
        return self.weights == "rademacher" and int(groups.count[0]) <= np.log2(self.draws)

    def ratios(self, fit: Fit, sandwich: Sandwich, groups: Clusters, departures: Array) -> Array:
        """The numerator and the variance of one coefficient's t ratio in each bootstrap draw, on a fixed design.

        The result is shaped (2, replications, draws).
        """
        kept = np.empty((2, len(fit), 2 ** int(groups.count[0]) if self.enumerates(groups) else self.draws))
        self._run(fit, sandwich, groups, departures, np.zeros(len(fit)), kept)
        return kept

    def _run(
        self, fit: Fit, sandwich: Sandwich, groups: Clusters, departures: Array, observed: Array, kept: Array
    ) -> Array:
        basis, directions, out = sandwich.hat.basis, sandwich.directions, np.empty((len(fit), 4))
        most, q = int(groups.count.max()), directions.shape[1]
        dummies = sandwich.hat.dummies_across(groups) or _NO_DUMMIES
        _bootstrap(
            (basis, directions, packed(sandwich.weights)),
            (groups.order, groups.starts, groups.count),
            (packed(self._residuals(fit, sandwich, departures)), packed(observed), fit.keys),
            (dummies.levels, dummies.entries, aligned_zeros(dummies.count)),
            (aligned_zeros(most), aligned_zeros(q, most), aligned_zeros(basis.shape[1] + q), aligned_zeros(q, q)),
            sandwich.estimate.df if sandwich.kind.pools_variances else 0,
            WEIGHTS.index(self.weights),
            self.draws,
            out,
            kept,
        )
        return out
