"""Runs the recipes in docs/recipes.md, and redraws that page's figures and table: python docs/make_recipes.py."""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

from sim.cli.main import main

PAGE = Path(__file__).resolve().with_name("recipes.md")
FIGURES = re.compile(r"\]\(recipes/(.*?)\)")
TABLE = re.compile(r"(<!-- points.md -->\n).*?(<!-- End. -->)", flags=re.S)


def run_recipes() -> str:
    """Run and draw each recipe in the current folder, and return the page with the table that came out."""
    page = PAGE.read_text(encoding="utf-8")
    files = dict(re.findall(r"```yaml\n# (\w+)\.yaml\n(.*?)```", page, flags=re.S))
    for name, text in files.items():
        Path(f"{name}.yaml").write_text(text, encoding="utf-8")
    for name in (name for name in files if name != "table"):
        declared = ["--config", "table.yaml"] if name == "critical" else []
        if main(["run", f"{name}.yaml"]) or main(["figures", f"results/{name}", *declared]):
            raise SystemExit(f"The recipe {name} failed.")
    table = Path("figures/critical/points.md").read_text(encoding="utf-8").partition("\n\n")[2]
    return TABLE.sub(lambda match: f"{match[1]}\n{table}\n{match[2]}", page)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        text = run_recipes()
        for figure in FIGURES.findall(text):
            (PAGE.parent / "recipes" / figure).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(Path("figures", figure), PAGE.parent / "recipes" / figure)
    PAGE.write_text(text, encoding="utf-8")
