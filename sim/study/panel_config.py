"""Reads a scenario's keys `panel` and `absorb`."""

from collections.abc import Collection
from typing import Any

from sim import validation
from sim.dgp.expression import parse
from sim.dgp.panel import BalancedPanel
from sim.diagnostics.plumbing.options import ABSORB
from sim.errors import UserError, unknown

# These would reorder the rows, or pick among them.
_NOT_IN_A_PANEL = ("sort_by", "repeat")


def _entries(config: dict[str, Any], where: str) -> dict[str, Any]:
    """The entries of the key `panel`, which must be those that suit the scenario: one with data, or one without."""
    wanted, form = {"periods"}, "panel: {periods: 10}"
    if "data" in config:
        wanted, form = {"unit", "period"}, "panel: {unit: firm, period: year}, naming two columns of the data"
    if not isinstance(config["panel"], dict):
        raise UserError(f"{where}.panel must hold keys. Write {form}.")
    entries = validation.mapping(config["panel"], f"{where}.panel")
    if entries.keys() != wanted:
        count = " n counts the rows, so there are n / periods units." if "units" in entries else ""
        raise UserError(f"{where}.panel has {', '.join(entries) or 'no keys'}. Write {form}.{count}")
    for key in (key for key in _NOT_IN_A_PANEL if config.get(key)):
        raise UserError(f"{where}.{key}: a panel's rows run one unit after another, in time order. Remove it.")
    if config.get("design") == "population":
        raise UserError(f"{where}: samples from a population are rows picked at random, not units. Use design: random.")
    return entries


def balanced_panel(config: dict[str, Any], grid: Collection[str], where: str) -> BalancedPanel | None:
    """The panel of a scenario that has no data file, or None if it has no panel or has a file."""
    if "panel" not in config or "data" in config:
        return None
    periods = parse(_entries(config, where)["periods"], f"{where}.panel.periods")
    for name in (name for name in periods.variables if name not in (*grid, "n")):
        raise unknown("grid parameter", name, [*grid, "n"], periods.where)
    return BalancedPanel(periods)


def panel_columns(config: dict[str, Any], where: str) -> tuple[str, str] | None:
    """The columns of a scenario's data file that hold its panel's units and periods, or None if there are none."""
    if "panel" not in config or "data" not in config:
        return None
    entries = _entries(config, where)
    unit, period = (validation.text(entries[key], f"{where}.panel.{key}") for key in ("unit", "period"))
    return unit, period


def absorbed(config: dict[str, Any], where: str) -> tuple[str, ...]:
    """The effects that a scenario's tests absorb unless they name their own."""
    return ABSORB.checked("absorb", config.get("absorb"), where) or ()
