"""Stored results belong to the code that made them, ours or a user's."""

import importlib
import shutil
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same_results, stored, study

import sim
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.reset import Powers
from sim.engine import identity
from sim.results import corrections
from sim.results.growth import Growth

pytestmark = pytest.mark.slow


@pytest.fixture
def upgrade(monkeypatch):
    return lambda: monkeypatch.setattr(identity, "code_versions", lambda: {"sizepower": "later"})


def test_an_upgrade_that_changes_no_value_carries_on_in_the_same_folders(upgrade):
    folders = [sim.run(study(), overrides, workers=1).path for overrides in ([], ["seed=2"])]
    aside = Path(shutil.move(sim.run(study(), seed=3).path, "results/small-0123abcd"))
    upgrade()
    assert [sim.run(study(), seed=seed, replications=1500, workers=1).path for seed in (1, 2, 3)] == [*folders, aside]
    assert_same_results(folders[0], sim.run(study(), replications=1500, workers=1, out="fresh"))


def test_an_upgrade_that_changes_a_value_names_the_test_and_mixes_nothing(upgrade, monkeypatch):
    first = sim.run(study(), workers=1)
    upgrade()
    monkeypatch.setitem(CATALOGUE, "im_ct", replace(CATALOGUE["im_ct"], function=CATALOGUE["im_hall"].function))
    with pytest.raises(sim.UserError, match=r"other values of im_ct\. "):
        sim.run(study(), out=first.path, replications=400)
    with pytest.warns(UserWarning, match="left alone"):
        assert sim.run(study(), workers=1).path != first.path
    with pytest.warns(UserWarning, match="stored values of im_ct"):
        sim.replay(first.path, replication=0)
    assert sim.load(first.path).summary.equals(first.summary)


@pytest.fixture
def stored_before_a_correction(monkeypatch):
    """A study whose folder `before` holds values of RESET that were wrong, in replications that no check samples."""
    options = {"mine": {"use": "reset"}, "joint": {"of": ["mine", "white"]}}
    config, right = (
        study(tests=["mine", "white", "im_ct", "joint"], test_options=options, workers=1),
        CATALOGUE["reset"],
    )

    def wrong(fit, *, powers: Powers = (2, 3, 4)):
        outcome = right.function(fit, powers=powers)
        return replace(outcome, statistic=np.where(outcome.statistic > 4, 0.0, outcome.statistic))

    with monkeypatch.context() as earlier:
        earlier.setitem(CATALOGUE, "reset", replace(right, function=wrong))
        sim.run(config, out="before")
    corrections.CORRECTIONS.append(corrections.Correction("reset", "it lost large values"))
    yield config
    corrections.CORRECTIONS.pop()


@pytest.mark.parametrize("replications", [300, 1500])
def test_a_corrected_test_is_computed_anew_and_the_rest_reused(stored_before_a_correction, replications, monkeypatch):
    config = stored_before_a_correction | {"replications": replications}
    with pytest.warns(UserWarning, match="may hold wrong values of mine, joint: it lost large values. Run the study"):
        wrong = sim.load("before").replications.query("test == 'mine' and statistic == 0")
    with pytest.warns(UserWarning, match="stored values of mine, joint. They have been corrected"):
        sim.replay("before", replication=wrong["replication"].iloc[0])
    counts, entry = [], CATALOGUE["im_ct"]
    monkeypatch.setitem(
        CATALOGUE, "im_ct", replace(entry, function=lambda fit: counts.append(len(fit)) or entry.function(fit))
    )
    with pytest.warns(UserWarning, match="corrected mine, joint since before was made. Those values are computed anew"):
        sim.run(config, out="before")
    assert sum(counts) == replications - 300
    with warnings.catch_warnings(action="error"):
        assert_same_results(sim.run(config, out="before"), sim.run(config, out="fresh"))


def test_an_interrupted_correction_loses_nothing(stored_before_a_correction, monkeypatch):
    def interrupt(growth):
        raise KeyboardInterrupt

    before = stored("before")
    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(Growth, "commit", interrupt)
        sim.run(stored_before_a_correction, out="before", quiet=True)
    with pytest.warns(UserWarning, match="may hold wrong values"):
        assert sim.load("before").replications.equals(before)
    runs = (sim.run(stored_before_a_correction, out=out, quiet=True) for out in ("before", "fresh"))
    assert_same_results(*runs)


GENERATOR = "def draw(rng, n):\n    return rng.{}(size=n), rng.normal(size=n)\n"


def test_an_edited_generator_never_meets_its_old_population():
    config = study(scenarios={"a": {"generator": {"_target_": "own.draw"}, "design": "population", "population": 5000}})
    rates = {}
    for name in ("normal", "exponential"):
        Path("own.py").write_text(GENERATOR.format(name))
        summary = sim.run(config, tests=["jarque_bera"], sample_sizes=[50], workers=2, out=name).summary
        rates[name] = summary["rejection_rate"].item()
    assert rates["normal"] < 0.1 < 0.85 < rates["exponential"]


@pytest.fixture
def importable(monkeypatch):
    """Writes modules where Python's own import finds them."""
    Path("lib").mkdir()
    monkeypatch.syspath_prepend("lib")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    yield lambda name, text: Path("lib", f"{name}.py").write_text(text)
    for name in ("lab", "lab_helper"):
        sys.modules.pop(name, None)


OWN = study(tests=["own"], test_options={"own": {"_target_": "lab.own"}}, replications=20)


def p_value(**changes):
    return sim.run(OWN, workers=2, **changes).replications["p_value"].unique().item()


def test_workers_run_an_importable_module_as_it_is_loaded_here(importable):
    importable("lab", "def own(y):\n    return 0.25\n")
    assert p_value(out="first") == 0.25
    importable("lab", "def own(y):\n    return 0.5\n")
    assert p_value(out="not reloaded") == 0.25
    importlib.reload(sys.modules["lab"])
    assert p_value(out="reloaded") == 0.5
    with pytest.raises(sim.UserError, match=r"lab\.own changed"):
        p_value(out="not reloaded")


def test_a_module_that_cannot_travel_must_be_reloaded(importable):
    text = "import threading\nLOCK = threading.Lock()\n\ndef own(y):\n    with LOCK:\n        return {}\n"
    importable("lab", text.format(0.25))
    assert p_value(out="first") == 0.25
    importable("lab", text.format(0.5))
    with pytest.raises(sim.UserError, match="Reload its module"):
        p_value(out="second")


def test_a_helper_imported_at_the_call_is_tracked(importable):
    importable("lab", "def own(y):\n    import lab_helper\n    return 0.5 if y[0] < lab_helper.LIMIT else 0\n")
    importable("lab_helper", "LIMIT = 1000\n")
    assert p_value(out="out") == 0.5
    importable("lab_helper", "LIMIT = 2000\n")
    with pytest.raises(sim.UserError, match="other code"):
        p_value(out="out")


SCRIPT = """
import functools, sys
import numpy as np, pandas as pd, scipy.stats, sim

LIMITS = {"rare": np.array([99.0]), "names": {"a", "b"}, "table": pd.DataFrame({"a": [1.5], "b": ["x"]})}
NORMAL = scipy.stats.norm()

class Rule:
    def applies(self, value):
        return value > LIMITS["rare"][0] + 0

@functools.cache
def helper(power=2):
    return power + 0.0

def unrelated():
    return 1

def mine(y):
    return 0.0 if Rule().applies(y[0] - helper()) else NORMAL.cdf(y[1])

config = {"tests": ["mine"], "test_options": {"mine": {"_target_": "__main__.mine"}}, "sample_sizes": [9]}
try:
    sim.run(config, scenarios={"a": {"model": ["i"]}}, out="out", replications=int(sys.argv[1]), workers=1)
except sim.UserError as error:
    sys.exit(str(error))
"""


def run_script(text, replications):
    Path("script.py").write_text(text)
    return subprocess.run([sys.executable, "script.py", str(replications)], capture_output=True, text=True).stderr


def test_a_script_is_tracked_with_its_helpers_and_globals_though_an_edit_touches_no_stored_sample():
    assert run_script(SCRIPT, 10) == ""
    for old, new in [("99.0", "98.0"), ("[0] + 0", "[0] + 1"), ("power=2", "power=3")]:
        assert "__main__.mine changed" in run_script(SCRIPT.replace(old, new), 20)
    assert run_script("# A comment.\n" + SCRIPT.replace("return 1", "return 2"), 20) == ""
    assert sim.load("out").summary["replications"].item() == 20


def test_what_no_hash_can_see_shows_in_the_values(monkeypatch):
    Path("lab.py").write_text("import os\n\ndef own(y):\n    return float(os.environ['P_VALUE'])\n")
    monkeypatch.setenv("P_VALUE", "0.5")
    sim.run(OWN, workers=1, out="out")
    monkeypatch.setenv("P_VALUE", "0.25")
    with pytest.raises(sim.UserError, match="other values of own"):
        sim.run(OWN, workers=1, out="out")


def test_a_module_may_gain_a_test():
    Path("lab.py").write_text("def own(y):\n    return 0.5\n")
    sim.run(OWN, workers=1, out="out")
    Path("lab.py").write_text("def other(y):\n    return 0.01\n\ndef own(y):\n    return 0.5\n")
    grown = sim.run(
        OWN, tests=["own", "other"], test_options={"other": {"_target_": "lab.other"}}, workers=2, out="out"
    )
    assert grown.summary["rejection_rate"].tolist() == [0, 1]


def test_a_test_that_ignores_rng_is_topped_up_with_a_note():
    Path("lab.py").write_text("import numpy as np\n\ndef own(y):\n    return np.random.random()\n")
    sim.run(OWN, workers=1, out="out")
    with pytest.warns(UserWarning, match="cannot be checked"):
        assert len(sim.run(OWN, workers=1, out="out", replications=30).replications) == 30
