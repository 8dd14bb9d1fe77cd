"""Checks for scenarios that would run but not do what they seem to say. Each refuses the scenario or gives a note."""

import ast
from collections.abc import Collection, Iterable, Sequence

from sim.dgp.distributions import DISTRIBUTIONS
from sim.dgp.expression import OF_A_SERIES, Expression, parse, written
from sim.dgp.scenario import Scenario
from sim.errors import UserError
from sim.results.manifest import Parameter


def notes_on_formula_as_regressor(model: Expression) -> list[str]:
    """A note for the user if a model such as x1 + x2 or x1 * x2, which is several terms in R, is one regressor here."""
    pieces, tree = [], model.tree
    while isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Add):
        pieces.append(tree.right)
        tree = tree.left
    if pieces:
        kind, terms = "sum", [tree, *reversed(pieces)]
    elif isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Mult) and len(model.variables) > 1:
        kind, terms = "product", [tree.left, tree.right, tree]
    else:
        return []
    return [
        f"{model.where} is one regressor, the {kind} {model.text}. For several, write "
        f"[{', '.join(map(written, terms))}]; for the {kind} without this note, [{model.text}]."
    ]


def check_dynamics(name: str, outlines: Sequence[Scenario]) -> list[str]:
    """Refuse misplaced lags of y or a misplaced burn-in, and return a note on p-values if a lag of y is fitted."""
    where = f"scenarios.{name}"
    for scenario in outlines:
        for expression in filter(None, [*scenario.regressors.values(), scenario.sort_by]):
            if scenario.uses_response(expression):
                raise UserError(f"{expression.where}: y is not known yet. Its lags may stand in mean, error and model.")
        if scenario.is_dynamic and scenario.r2:
            raise UserError(
                f"{where}.r2 cannot be reached by scaling the errors when y follows its own past. Remove it."
            )
        if scenario.burn_in and (scenario.sort_by or scenario.design == "population"):
            raise UserError(
                f"{where}.burn_in needs rows in the order of time. Remove it, or sort_by or the population."
            )
    if any(scenario.fits_lags for scenario in outlines):
        return [
            f"Scenario {name} fits a lag of y, so no textbook p-value is exact there. With the option draws, a "
            "specification test rebuilds the lag in each draw; the wild bootstrap of a coefficient holds it fixed."
        ]
    return []


def refuse_unused_parameters(name: str, grid: Iterable[str], used: Collection[str]) -> None:
    """Refuse a grid parameter of the scenario `name` that is not in `used`, as it would change nothing."""
    if unused := [parameter for parameter in grid if parameter not in used]:
        where = f"scenarios.{name}.grid.{unused[0]}"
        raise UserError(f"{where} is in no expression, so it would change nothing. Use or remove it.")


def refuse_redrawn_parameters(name: str, grid: dict[str, list[Parameter]], template: Scenario) -> None:
    """Refuse a grid parameter that has a random value and is mentioned twice, as each mention would draw anew."""
    for parameter, values in grid.items():
        if sum(expression.mentions(parameter) for expression in template.expressions) > 1:
            where = f"scenarios.{name}.grid.{parameter}"
            if any(parse(value, where).calls & DISTRIBUTIONS.keys() for value in values if isinstance(value, str)):
                raise UserError(f"{where} would be drawn afresh at each mention. Give it to a regressor, and use that.")


def refuse_row_order_in_population(name: str, outlines: Sequence[Scenario]) -> None:
    """Refuse i, n and time-series functions in a population design, whose samples are rows picked at random."""
    for scenario in (outline for outline in outlines if outline.design == "population"):
        for expression in (part for part in scenario.expressions if part not in scenario.blocks.values()):
            for culprit in sorted({*expression.variables} & {"i", "n"} | expression.calls & OF_A_SERIES):
                raise UserError(
                    f"{expression.where}: samples from a population are rows picked at random, so '{culprit}' would "
                    f"lose its meaning. Set scenarios.{name}.design=random, and its population to null."
                )
