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

    def __init__(self) -> None:
        self.next_row = 1

    def normals(self, shape: Shape) -> np.ndarray:
        draws = np.eye(*shape, k=-self.next_row)
        self.next_row += shape[1]
        return draws


def normal_response(sampler: Sampler) -> tuple[np.ndarray, np.ndarray] | None:
    """The exact mean vector and covariance matrix of y, if the sampler's scenario makes y normal on a fixed X.

    The result is None otherwise, and also if a sample takes more than about 10,000 draws.
    """
    scenario = sampler.scenario
    trees = [scenario.mean.tree, scenario.error.tree]
    if not scenario.fixed_x or scenario.transform or scenario.is_dynamic or max(map(_degree, trees)) != _LINEAR:
        return None
    calls = (node.func for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call))
    draws = (sampler.n + scenario.burn_in + 1) * sum(getattr(function, "id", "") in DISTRIBUTIONS for function in calls)
    if draws > _MOST_DRAWS:
        return None
    unit_draws: Any = _UnitDraws()
    y = sampler.samples(unit_draws, (1 + draws, sampler.n)).y
    if not np.isfinite(y).all():
        return None
    loadings = y[1:] - y[0]
    return y[0], loadings.T @ loadings
