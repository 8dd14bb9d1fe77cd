import csv
import io
from pathlib import Path

import pytest
import yaml
from helpers import study, write_study

import sim
from sim.report.fonts import fonts_for
from sim.report.tables import Rate, ReportTable, to_csv, to_latex, to_markdown
from sim.results.selection import pooled

AWKWARD = ReportTable("50% of $x_1", ["=1+1", "a|b"], [["<b>*x*</b> \\input{f} & #", Rate(-0.12345, 0.01)]])


def test_markdown_keeps_text_as_text():
    assert to_markdown(AWKWARD).splitlines()[::2] == [
        r"| =1+1 | a\|b |",
        r"| \<b\>\*x\*\</b\> \\input{f} & # | -0.123 (0.010) |",
    ]


def test_latex_keeps_text_as_text():
    latex = to_latex(AWKWARD)
    assert r"\caption{50\% of \$x\_1}" in latex
    assert r"\textbackslash{}input\{f\} \& \#" in latex


def test_csv_guards_formulas_and_gives_numbers_their_own_columns():
    header, row = csv.reader(io.StringIO(to_csv(AWKWARD)))
    assert header == ["'=1+1", "a|b", "a|b se"]
    assert row[1:] == ["-0.12345", "0.01"]


@pytest.mark.slow
def test_a_declaration_of_ones_own(cli):
    results = sim.run(study(sample_sizes=[25, 50]))
    declared = {
        "../curves": {"kind": "curves", "title": r"$\broken$", "lines": "test"},
        "rates": {"kind": "rates", "rows": "n", "columns": "test"},
        "map": {"kind": "heat_map", "rows": "n", "columns": "test"},
        "absent": {"kind": "curves", "where": {"test": "reset_lm"}},
        "ambiguous": {"kind": "rates", "rows": "n"},
    }
    Path("mine.yaml").write_text(yaml.safe_dump(declared))
    status, _, messages = cli("figures", results.path, "--config", "mine.yaml", "--to", "drawn")
    assert status == 0
    assert "cannot fill absent, ambiguous" in messages
    assert {"curves.png", "curves.pdf", "map.png", "rates.tex"} <= {path.name for path in Path("drawn").iterdir()}
    first = next(csv.DictReader(Path("drawn/rates.csv").read_text().splitlines()))
    assert float(first["reset"]) == pytest.approx(results.summary["rejection_rate"][0], abs=1e-6)


@pytest.mark.slow
def test_automatic_figures_and_the_report(cli):
    config = study({"mean": "x1 + g * x1**2", "grid": {"g": [0, 1, 2]}, "baseline": {"g": 0}}, sample_sizes=[15, 30])
    config["scenarios"] = {"<script>$a_b$": config["scenarios"]["linear"]}
    results = sim.run(config, tests=["reset", "reset_wald", "zeta"], workers=1)
    Path("drawn").mkdir()
    Path("drawn/README.md").write_text("mine")
    assert cli("figures", results.path, "--to", "drawn")[0] == 0
    rates = {f"{rate}_by_{x}" for rate in ("rejection_rate", "size_corrected_power") for x in "ng"}
    assert {path.stem for path in Path("drawn").glob("*.png")} == {
        *rates,
        "p_value_plot",
        "p_value_discrepancy",
        "size_power",
    }
    marks = {
        line.split("|")[2].strip(): line.count("↑")
        for line in Path("drawn/size.md").read_text().splitlines()
        if "g = 0" in line
    }
    assert marks == {"reset": 0, "reset_wald": 4}
    page = Path("drawn/report.html").read_text()
    assert page.count('src="data:image/png') == page.count("src=") == 7
    assert "<script>" not in page
    assert Path("drawn/README.md").read_text() == "mine"
    assert "Did you mean 'zeta'" in cli("figures", results.path, "--tests", "zeat")[2]


@pytest.mark.slow
def test_many_tests_are_spread_over_figures(cli):
    tests = ["reset", "white", "psi", "chow", "cusum", "sign", "serial"]
    assert cli("figures", sim.run(study(tests=tests, replications=50)).path, "--to", "drawn")[0] == 0
    assert {"rejection_rate.png", "p_value_plot_01.png", "p_value_plot_02.png"} <= {
        path.name for path in Path("drawn").iterdir()
    }


def test_a_mean_over_few_designs_is_no_more_precise_than_its_replications():
    summary = sim.run(study({"design_draws": 2})).summary.assign(rejection_rate=0.05, mcse=0.02)
    assert pooled(summary)["mcse"].tolist() == pytest.approx([0.02 / 2**0.5] * 2)


@pytest.mark.slow
def test_characters_that_the_usual_font_lacks(cli):
    # Matplotlib's STIX fonts have the script g. No font has a tally mark, unless the machine has a rare one.
    families, lacking = fonts_for(frozenset("aℊ"))
    assert (len(families), lacking) == (2, "")
    name = "線形𝍷"
    sim.run(study(scenarios={name: study()["scenarios"]["linear"]}, out="out", replications=20))
    lacking = fonts_for(frozenset(name))[1]
    assert (f"has the characters {lacking}," in cli("figures", "out")[2]) == bool(lacking)


def test_redrawing_removes_only_what_it_drew_and_notes_what_was_never_run(cli):
    sim.run(study(), out="out")
    table = {"kind": "rates", "rows": "test", "where": {"n": [25, 500]}}
    messages = cli("figures", "out", "--to", "drawn", "--config", write_study({"first": table}, "f.yaml"))[2]
    assert "n=500 was never run, so it is left out of first" in messages
    Path("drawn/first.png").write_text("the user's own")
    cli("figures", "out", "--to", "drawn", "--config", write_study({"second": table}, "f.yaml"))
    assert sorted(path.name for path in Path("drawn").glob("[fs]*")) == [
        "first.png",
        "second.csv",
        "second.md",
        "second.tex",
    ]
