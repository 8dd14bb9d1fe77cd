"""Blocks of regressors that share one definition, and their expansion into single regressors.

A block z of three has the members z1, z2 and z3. In another block's `each`, in a term of the model and inside `sum()`,
the name z stands for each member in turn, and j for its number.
"""

import ast
from collections.abc import Mapping, Sequence
from dataclasses import replace

from sim import limits
from sim.dgp.expression import Expression, number, parse, variable_name
from sim.dgp.scenario import Scenario
from sim.errors import UserError

MEMBER_NUMBER = "j"


def _balanced_sum(terms: list[ast.expr]) -> ast.expr:
    """The syntax tree of the sum of `terms`, added in halves so that a long sum is not a deep tree."""
    if len(terms) <= 1:
        return terms[0] if terms else ast.Constant(0.0)
    middle = (len(terms) + 1) // 2
    return ast.BinOp(_balanced_sum(terms[:middle]), ast.Add(), _balanced_sum(terms[middle:]))


def _is_sum(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and getattr(node.func, "id", "") == "sum"


class _BlockExpander:
    """Rewrites an expression in terms of single regressors, given the number of members in each block."""

    def __init__(self, counts: Mapping[str, int], where: str) -> None:
        self.counts, self.where = counts, where

    def _blocks_in(self, node: ast.AST) -> set[str]:
        """The names of the blocks that `node` mentions outside any call of sum()."""
        if isinstance(node, ast.Name):
            return {variable_name(node)} & self.counts.keys()
        if _is_sum(node):
            return set()
        children = [*node.args, *node.keywords] if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
        return {block for child in children for block in self._blocks_in(child)}

    def length(self, node: ast.expr) -> int | None:
        """The number of members in each block that `node` mentions outside sum(), or None if there is no such block."""
        blocks = sorted(self._blocks_in(node))
        if len({self.counts[block] for block in blocks}) > 1:
            raise UserError(f"{self.where}: the blocks {' and '.join(blocks)} differ in count. Sum each by itself.")
        return self.counts[blocks[0]] if blocks else None

    def _name(self, node: ast.Name, j: int | None) -> ast.expr:
        name = variable_name(node)
        if name == MEMBER_NUMBER and self.counts:
            if j is None:
                raise UserError(f"{self.where}: j numbers a block's members, so it belongs in its 'each' or in sum().")
            return ast.Constant(float(j))
        if name not in self.counts:
            return node
        if j is None:
            raise UserError(f"{self.where}: {name} is a block. Write sum({name}), or name a member, as in {name}1.")
        return ast.Name(f"{name}{j}")

    def expand(self, node: ast.expr, j: int | None) -> ast.expr:
        """A copy of `node` in which each block is replaced by its jth member, and each sum() by its terms."""
        match node:
            case ast.Name():
                return self._name(node, j)
            case ast.Call(args=[summand]) if _is_sum(node):
                length = self.length(summand)
                if length is None:
                    raise UserError(f"{self.where}: sum() adds up a block of regressors. For rows, write n * mean(x).")
                return _balanced_sum([self.expand(summand, member) for member in range(1, length + 1)])
            case ast.Call(function, arguments, keywords):
                named = [ast.keyword(keyword.arg, self.expand(keyword.value, j)) for keyword in keywords]
                return ast.Call(function, [self.expand(argument, j) for argument in arguments], named)
            case ast.BinOp(left, operator, right):
                return ast.BinOp(self.expand(left, j), operator, self.expand(right, j))
            case ast.UnaryOp(unary, operand):
                return ast.UnaryOp(unary, self.expand(operand, j))
            case ast.BoolOp(logical, operands):
                return ast.BoolOp(logical, [self.expand(operand, j) for operand in operands])
            case ast.Compare(left, comparisons, others):
                return ast.Compare(self.expand(left, j), comparisons, [self.expand(other, j) for other in others])
        return node


def _count(expression: Expression, n: int) -> int:
    """The number of members in a block at sample size n, from the expression for its `count`."""
    count = number(expression, {"n": n})
    if abs(count - round(count)) > 1e-9 or not 0 <= count <= limits.REGRESSORS:
        raise UserError(
            f"{expression.where} must be a whole number from 0 to {limits.REGRESSORS}, not {count:g} (at n = {n}). "
            "Correct it, or round it with ceil()."
        )
    return round(count)


def expanded(expression: Expression, counts: Mapping[str, int], j: int | None = None) -> Expression:
    """An expression with each sum() written out, and each other block replaced by its jth member."""
    return replace(expression, tree=_BlockExpander(counts, expression.where).expand(expression.tree, j))


def expanded_terms(
    terms: Sequence[Expression], counts: Mapping[str, int]
) -> tuple[tuple[Expression, ...], dict[str, tuple[str, ...]]]:
    """A model's terms with one for each member of a block, and the names of the columns that each such term became."""
    model, columns = [], {}
    for term in terms:
        length = _BlockExpander(counts, term.where).length(term.tree)
        if length is None:
            model.append(expanded(term, counts))
            continue
        as_given = parse(term.text, term.where)
        columns[term.text] = tuple(expanded(as_given, counts, j).readable for j in range(1, length + 1))
        model += [replace(expanded(term, counts, j), text=name) for j, name in enumerate(columns[term.text], start=1)]
    return tuple(model), columns


def expand_blocks(scenario: Scenario, n: int) -> Scenario:
    """The scenario at sample size n, with each block of regressors replaced by its members."""
    if not scenario.blocks and not any("sum" in expression.calls for expression in scenario.expressions):
        return scenario
    counts = {name: _count(count, n) for name, count in scenario.blocks.items()}
    regressors: dict[str, Expression] = {}
    for name, expression in scenario.regressors.items():
        if name in counts:
            regressors |= {f"{name}{j}": expanded(expression, counts, j) for j in range(1, counts[name] + 1)}
        else:
            regressors[name] = expanded(expression, counts)
    model, columns = expanded_terms(scenario.model, counts)
    return replace(
        scenario,
        regressors=regressors,
        blocks={},
        block_counts=counts,
        block_terms=columns,
        model=model,
        mean=expanded(scenario.mean, counts),
        error=expanded(scenario.error, counts),
        sort_by=scenario.sort_by and expanded(scenario.sort_by, counts),
        transform=scenario.transform and expanded(scenario.transform, counts),
    )
