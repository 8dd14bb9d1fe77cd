"""From a table and a formula to the response and the terms, by formulaic."""

import math
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
from formulaic.errors import DataMismatchWarning
from formulaic.parser.types import Factor

from sim.checking.formula_text import FUNCTIONS, factors_of, parse_formula, variables
from sim.checking.sample import refuse_oversize
from sim.data.table import Table
from sim.errors import UserError

_CATEGORICAL = re.compile(r"(C|factor)\(")
# Transforms that look at neighbouring rows.
ALONG_ROWS = re.compile(r"\b(lag|shift|diff|pct_change|cumsum|rolling)\(")


def _width(formula: Any, frame: pd.DataFrame, table: Table) -> int:
    """About how many columns the model will have, found before any is built."""

    def columns(factor: Factor) -> int:
        names = list(variables(factor, table))
        if len(names) != 1:
            return 1
        plain_factor = factor.expr == names[0] and frame[names[0]].dtype != float
        wrapped = re.fullmatch(rf"(C|factor)\(`?{re.escape(names[0])}`?(,.*)?\)", factor.expr)
        return max(1, frame[names[0]].nunique() - 1) if plain_factor or wrapped else 1

    return sum(math.prod(map(columns, term.factors)) for term in formula.rhs)


def _evaluated(formula: Any, frame: pd.DataFrame) -> tuple[Any, Any, pd.Index]:
    """The response, the terms, and the rows where every factor has a value (a lost category shows as zeros)."""
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            warnings.simplefilter("error", DataMismatchWarning)
            response, terms = formula.get_model_matrix(frame, context=FUNCTIONS, na_action="ignore")
            defined = formula.get_model_matrix(frame, context=FUNCTIONS, na_action="drop").lhs.index
    except Exception as error:
        raise UserError(f"Cannot evaluate the formula: {str(error).splitlines()[0][:250]}") from None
    return response, terms, defined


def _term_name(label: str, table: Table) -> str:
    """As the table spells it, with a level such as 2.0 shown as 2."""
    if (column := table.find(label)) is not None:
        return table.names[column]
    return re.sub(r"`(\w+) `", r"\1", re.sub(r"(\[(?:T\.)?-?\d+)\.0\]", r"\1]", label))


def model_columns(table: Table, text: str) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """The response and then the terms, for every row of the table; and the rows that lack a value, by reason."""
    formula = parse_formula(text, table)
    factors = factors_of(formula.lhs, formula.rhs)
    categorical = {name for factor in factors if _CATEGORICAL.match(factor.expr) for name in variables(factor, table)}
    names = dict.fromkeys(name for factor in factors for name in variables(factor, table))
    frame = pd.DataFrame({name: table.column(name, words_allowed=name in categorical) for name in names})
    for name in frame.select_dtypes(["datetime", "datetimetz"]).columns.difference(list(categorical)):
        raise UserError(f"'{name}' holds dates. Order by it, write C({name}), or add a numeric trend to the data.")
    missing = {f"{name.strip()} is missing": frame[name].isna().to_numpy() for name in names}
    # Transforms such as poly need complete rows, but a lag must not reach across a gap.
    complete = frame if ALONG_ROWS.search(text) else frame.dropna()
    if complete.empty:
        raise UserError(f"No row has all of {', '.join(names)}. Use other columns.")
    complete = complete.assign(
        **{name: own.cat.remove_unused_categories() for name, own in complete.select_dtypes("category").items()}
    )
    refuse_oversize(len(complete), _width(formula, complete, table))
    response, terms, defined = _evaluated(formula, complete)
    encodings = response.model_spec.encoder_state.values()
    if response.shape[1] != 1 or any(kind.value == "categorical" for kind, _ in encodings):
        raise UserError("The left of the formula must be one numeric variable. Recode it as numbers.")
    refuse_oversize(*terms.shape)
    for name in names:
        if frame[name].dtype == object and name not in categorical:
            table.notes.append(f"'{name}' holds words, and is read as a factor with {complete[name].nunique()} levels.")
    columns = pd.concat([pd.DataFrame(response), pd.DataFrame(terms)], axis=1).reindex(frame.index)
    missing["a category is undefined"] = ~frame.index.isin(defined) & columns.notna().all(axis=1).to_numpy()
    return columns.rename(columns=lambda label: _term_name(label, table)), missing
