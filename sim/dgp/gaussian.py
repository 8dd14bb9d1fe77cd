"""The exact distribution of y, when a scenario makes it normal on a fixed design."""

import ast
from typing import Any

import numpy as np

from sim.dgp.distributions import DISTRIBUTIONS, Shape
from sim.dgp.sampler import Sampler

# The degree of an expression in the normal draws: fixed, linear in them, or anything else.
_FIXED, _LINEAR, _OTHER = 0, 1, 2
_MOST_DRAWS = 10_005


def _degree(node: ast.AST) -> int:
    """How the expression `node` depends on normal draws: not at all (_FIXED), linearly (_LINEAR) or otherwise."""
    degrees = [_degree(child) for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr | ast.keyword)]
    highest = max(degrees, default=_FIXED)
    match node:
        case ast.keyword() | ast.BinOp(op=ast.Add() | ast.Sub()) | ast.UnaryOp(op=ast.USub() | ast.UAdd()):
            return highest
        case ast.BinOp(op=ast.Mult()):
            return min(sum(degrees), _OTHER)
        case ast.BinOp(op=ast.Div()) if degrees[1] == _FIXED:
            return highest
        case ast.Call(func=ast.Name(id="cumsum" | "lag" | "diff" | "ar" | "mean"), keywords=[]) if not any(degrees[2:]):
            return highest
        case ast.Call(func=ast.Name(id="mean")) if degrees[2] == _FIXED:
            return highest
        case ast.Call(func=ast.Name(id="per")) if degrees[1] == _FIXED:
            return highest
        case ast.Call(func=ast.Name(id="where")) if degrees[1] == _FIXED:
            return highest
        case ast.Call(func=ast.Name(id=name)) if name in DISTRIBUTIONS:
            return _LINEAR if name in ("normal", "ar1", "ma1") and highest == _FIXED else _OTHER
    return _FIXED if highest == _FIXED else _OTHER


class _UnitDraws:
    """A stand-in for a random stream, which reveals the coefficient of each normal draw in a linear expression.

    Replication 0 has every draw at zero. Each other replication has a single draw at 1.
    """

    def __init__(self, replications: int) -> None:
        self.replications, self.next_row = replications, 1

    def normals(self, shape: Shape) -> np.ndarray:
        # A panel draws a series for each of its units, so the shape can have several rows for a replication.
        draws = np.eye(self.replications, shape[0] * shape[1] // self.replications, k=-self.next_row)
        self.next_row += draws.shape[1]
        return draws.reshape(shape)


def normal_response(sampler: Sampler) -> tuple[np.ndarray, np.ndarray] | None:
    """The exact mean vector and covariance matrix of y, if the sampler's scenario makes y normal on a fixed X.

    The result is None otherwise, and also if a sample takes more than about 10,000 draws.
    """
    scenario = sampler.scenario
    trees = [scenario.mean.tree, scenario.error.tree]
    if not scenario.fixed_x or scenario.transform or scenario.is_dynamic or max(map(_degree, trees)) != _LINEAR:
        return None
    calls = (node.func for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call))
    series = len(sampler.panel.starts) if sampler.panel else 1  # ma1 takes one more draw for each
    draws = (sampler.rows + series) * sum(getattr(function, "id", "") in DISTRIBUTIONS for function in calls)
    if draws > _MOST_DRAWS:
        return None
    unit_draws: Any = _UnitDraws(1 + draws)
    y = sampler.samples(unit_draws, (1 + draws, sampler.n)).y
    if not np.isfinite(y).all():
        return None
    loadings = y[1:] - y[0]
    return y[0], loadings.T @ loadings
