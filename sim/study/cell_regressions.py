"""`CellRegression`: the regression that a test fits in one cell, with its expressions parsed and checked."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from sim.dgp.blocks import expanded, expanded_terms
from sim.dgp.distributions import DISTRIBUTIONS
from sim.dgp.expression import Expression, parse
from sim.dgp.scenario import BUILT_IN_VARIABLES, Scenario
from sim.diagnostics.plumbing.protocol import StudyTest
from sim.errors import UserError, unknown
from sim.study.cells import Cell


def own_expressions(test: StudyTest) -> Iterator[tuple[str, Expression]]:
    """Each expression in a test's `model`, `response`, `rows` and `instruments`, with the option that holds it."""
    own = test.own
    texts = {"model": own.model, "response": [own.response], "rows": [own.rows], "instruments": test.instruments}
    for option, of_option in texts.items():
        yield from ((option, parse(text, f"test_options.{test.name}.{option}")) for text in of_option or () if text)


@dataclass(frozen=True)
class CellRegression:
    """A test's regression in one cell. Equal ones share their fit. What is None, or empty, is as in the scenario."""

    scenario: Scenario = field(compare=False)  # with the test's model in place of its own
    has_own_model: bool = field(compare=False)
    response: Expression | None = field(compare=False)
    rows: Expression | None = field(compare=False)
    instruments: tuple[Expression, ...] = field(compare=False)
    key: tuple[tuple[str, str, str], ...]  # each expression's option, name and canonical text

    @property
    def in_design(self) -> list[Expression]:
        """The expressions of the test's own regressors, and of its instruments."""
        return [*(self.scenario.model if self.has_own_model else ()), *self.instruments]

    @property
    def expressions(self) -> list[Expression]:
        """Every expression that must be evaluated beside the scenario's samples."""
        return [*self.in_design, *filter(None, [self.response, self.rows])]

    @property
    def design_uses_y(self) -> bool:
        """Whether one of the test's own regressors or instruments is made from y, as its lag is."""
        return any("y" in expression.variables for expression in self.in_design)


def _refuse_unknown_or_random(expression: Expression, cell: Cell) -> None:
    if expression.calls & DISTRIBUTIONS.keys():
        raise UserError(
            f"{expression.where}: '{expression.text}' may not draw. Make it one of the scenario's regressors."
        )
    known = [*cell.variables, *BUILT_IN_VARIABLES, "y", *cell.record.parameters]
    for name in (name for name in expression.variables if name not in known):
        raise unknown("variable", name, known, f"{expression.where}, in scenario {cell.record.scenario}")


def regression_in(test: StudyTest, cell: Cell) -> CellRegression:
    """The regression that a test fits in a cell. An expression that the cell cannot evaluate raises `UserError`."""
    is_as_the_scenario = test.own.model is None and not any(own_expressions(test))
    if is_as_the_scenario and cell.scenario.term_names:  # the usual case, which may come in thousands of cells
        return CellRegression(cell.scenario, False, None, None, (), ())
    given: dict[str, list[Expression]] = {"model": [], "response": [], "rows": [], "instruments": []}
    for option, expression in own_expressions(test):
        given[option].append(expression.given(cell.record.parameters))
    scenario, counts, has_own_model = cell.scenario, cell.scenario.block_counts, test.own.model is not None
    model, block_terms = expanded_terms(given["model"], counts)
    if has_own_model:
        scenario = replace(scenario, model=model, block_terms=block_terms)
    found = {"model": model, "instruments": expanded_terms(given["instruments"], counts)[0]}
    found |= {option: tuple(expanded(part, counts) for part in given[option]) for option in ("response", "rows")}
    for expression in (expression for of_option in found.values() for expression in of_option):
        _refuse_unknown_or_random(expression, cell)
    if not scenario.term_names:
        raise UserError(f"test_options.{test.name} fits nothing in scenario {cell.record.scenario}. Give it a model.")
    key = [(option, part.text, part.canonical) for option, parts in found.items() for part in parts]
    response, rows = (next(iter(found[option]), None) for option in ("response", "rows"))
    key += [("model", "", "")] * has_own_model
    return CellRegression(scenario, has_own_model, response, rows, found["instruments"], tuple(key))
