"""The docs' examples run, and their links lead somewhere."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import REPOSITORY, assert_rate, study

import sim
from sim.cli.explanations import brought_up_to_date
from sim.diagnostics.plumbing.catalogue import CATALOGUE

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]


def blocks(page, language=r"\w+"):
    return re.findall(rf"```({language})\n(.*?)```", (REPOSITORY / "docs" / page).read_text(), flags=re.S)


@pytest.mark.slow
def test_the_tutorial(cli):
    for language, code in blocks("tutorial.md"):
        if file := re.match(r"# (\w+\.(yaml|py))\n", code):
            Path(file[1]).write_text(code)
        elif language == "python":
            with warnings.catch_warnings(action="error"):
                exec(code, {})
        else:
            for command in code.replace("\\\n", " ").splitlines():
                status, _, messages = cli(*shlex.split(command)[1:])
                assert status == 0 and "Warning" not in messages, messages
    assert sim.load("results/curvature").summary["mcse"].max() <= 0.005
    assert len(Path("sample.csv").read_text().splitlines()) == 26


@pytest.mark.parametrize(
    ("page", "rows"),
    [("../README.md", 18), ("studies.md", 24), ("running.md", 2), ("panels.md", 6), ("procedures.md", 5)],
)
def test_example_studies(page, rows):
    Path("example.yaml").write_text(blocks(page, "yaml")[0][1])
    assert len(sim.run("example.yaml", replications=100).summary) == rows


@pytest.mark.slow
def test_the_readmes_verdict_is_real(cli, monkeypatch):
    monkeypatch.chdir(REPOSITORY)
    _, command, *shown = blocks("../README.md", "console")[0][1].splitlines()
    _, output, _ = cli(*shlex.split(command)[2:])
    verdict = next(part for part in output.split("\n\n") if part.startswith("Verdict"))
    assert " ".join(shown).split() == verdict.split()


@pytest.mark.slow
def test_the_recipes_draw_what_their_page_shows():
    recipes = runpy.run_path(str(REPOSITORY / "docs" / "make_recipes.py"))
    page = recipes["run_recipes"]()
    assert page == recipes["PAGE"].read_text(encoding="utf-8"), "Run `make docs`."
    assert [Path("figures", figure).is_file() for figure in recipes["FIGURES"].findall(page)] == [True] * 3
    looks = sim.load("results/looks").summary.query("n == 500").set_index("test")
    # Armitage, McPherson & Rowe (1969): five equally spaced looks at the 5% level
    assert_rate(looks.loc["five_times", "rejection_rate"], 0.142, 10_000)


def test_the_example_of_coefficients():
    Path("example.yaml").write_text(blocks("coefficients.md", "yaml")[0][1])
    assert len(sim.run("example.yaml", replications=100, quiet=True).estimates) == 12


def test_examples_of_ones_own_code():
    Path("my_generators.py").write_text("\n".join(code for _, code in blocks("own-code.md", "python")))
    tests, scenarios = (yaml.safe_load(code) for _, code in blocks("own-code.md", "yaml"))
    tests["test_options"]["mine"] = {"_target_": "my_generators.skewness", "batched": True}
    tests["tests"] += ["white", "reset"]
    tests["test_options"]["reset"] = {"powers": [2, 3]}
    rows = sim.run(study(**tests, **scenarios, replications=20, workers=1)).replications
    p_values = rows.pivot(index=["cut", "replication"], columns="test", values="p_value")
    assert p_values.notna().all(axis=None)
    assert p_values[["white_sm", "reset_sm"]].to_numpy() == pytest.approx(
        p_values[["white", "reset"]].to_numpy(), abs=1e-6
    )


@pytest.mark.slow
def test_the_example_of_a_new_test_needs_only_its_own_file():
    for folder in ("sim", "configs"):
        shutil.copytree(REPOSITORY / folder, folder, ignore=shutil.ignore_patterns("__pycache__"))
    Path("sim/diagnostics/seasons.py").write_text(blocks("development.md", "python")[0][1], encoding="utf-8")
    done = subprocess.run([sys.executable, "-m", "sim", "list", "tests", "seasonal"], capture_output=True, text=True)
    assert "The rows in a year" in done.stdout, done.stderr


@pytest.mark.slow
def test_the_example_of_a_new_standard_error_needs_only_its_file_and_one_line():
    for folder in ("sim", "configs"):  # with the compiled kernels
        shutil.copytree(REPOSITORY / folder, folder)
    home = Path("sim/regression/inference/standard_errors")
    (home / "hc4m.py").write_text(blocks("development.md", "python")[1][1], encoding="utf-8")
    (home / "__init__.py").write_text(
        (home / "__init__.py").read_text().replace('"clustered"]', '"clustered", "hc4m"]')
    )
    options = {"t": {"use": "t_test", "term": "x1", "value": 1, "se": "hc4m"}}
    program = f"""
import sim
results = sim.run({study({"design": "fixed"}, tests=["t"], test_options=options, workers=1)})
replayed = sim.replay(results, replication=0)
replayed.data.to_csv("d.csv")
check = sim.check(replayed.data, "y ~ x1 + x2", se="hc4m", tests=["reset"], draws=19)
row = check.inference.query("recommended").iloc[1]
print(replayed.tests["se"][0], row["se"], results.summary["exact_rate"][0], row["size"])
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    in_study, in_check, exact_rate, size = map(float, done.stdout.split())
    data = pd.read_csv("d.csv")
    x = np.c_[np.ones(25), data[["x1", "x2"]]]
    weights, hat = np.linalg.pinv(x)[1], x @ np.linalg.pinv(x)
    u, h = data["y"] - hat @ data["y"], np.diag(hat)
    power = np.minimum(1, 25 * h / 3) + np.minimum(1.5, 25 * h / 3)
    assert [in_study, in_check] == pytest.approx([np.sqrt(np.sum(weights**2 * u**2 / (1 - h) ** power))] * 2)
    assert size == pytest.approx(exact_rate, abs=1e-6)


def test_the_table_of_tests_is_up_to_date():
    page = (REPOSITORY / "docs" / "tests.md").read_text(encoding="utf-8")
    assert all(f"| `{name}` |" in page for name in CATALOGUE), "Run `make docs`."
    assert page == brought_up_to_date(page), "Run `make docs`."


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
