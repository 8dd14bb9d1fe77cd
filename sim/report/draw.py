"""The plotting stage: everything that is drawn from one results folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from sim.errors import UserError
from sim.locations import CONFIGS
from sim.report.declared import draw_declared
from sim.report.overview import overview
from sim.report.sheet import Sheet
from sim.report.style import house_style
from sim.results.load import Results


def _bundled_declarations(results: Results) -> Mapping[str, Any]:
    path = CONFIGS / "figures" / f"{results.config.get('figures')}.yaml"
    return yaml.safe_load(path.read_bytes()) if path.is_file() else {}


def draw(results: Results, folder: Path, declared: Mapping[str, Any] | None = None) -> Sheet:
    """Draw into `folder` what `declared` declares; by default, what the study's `figures` key names."""
    if results.summary.empty:
        raise UserError(f"{results.path} holds no replications yet. Run the study again.")
    sheet = Sheet(folder, str(results.config.get("description") or results.name), partial=not results.complete)
    with house_style():
        draw_declared(results, declared or _bundled_declarations(results), sheet)
        if not sheet.items:
            sheet.add_table("rejection_rates", overview(results))
    (folder / "README.md").write_text(sheet.gallery(), encoding="utf-8")
    return sheet
