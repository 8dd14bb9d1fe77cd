import numpy as np
import pytest
from helpers import study

import sim
from sim.results import part_summaries, size_correction
from sim.results.parts import Parts, Span


def power_study(tests, replications, **options):
    scenario = {
        "design": "fixed",
        "mean": "x1 + g * x1**2",
        "sort_by": "x1",
        "grid": {"g": [0, 2]},
        "baseline": {"g": 0},
    }
    return sim.run(study(scenario, tests=tests, replications=replications, sample_sizes=[16], workers=1), **options)


def statistics(results, test):
    rows = results.replications.query(f"test == '{test}'")
    return (rows[rows["g"] == g]["statistic"].to_numpy() for g in (0, 2))


def corrected(results, test, g=2):
    return results.summary.query(f"test == '{test}' and g == {g}")["size_corrected_rate"].item()


def test_each_tail_and_a_joint_test_against_plain_quantiles():
    results = power_study(["reset", "durbin_watson", "psi", "joint_zeta_w0"], 2000)
    rejects = {}
    for test, toward in [
        ("reset", np.negative),
        ("durbin_watson", np.positive),
        ("psi", lambda s: -abs(s)),
        ("zeta", np.negative),
        ("w0", np.positive),
    ]:
        null, alternative = map(toward, statistics(results, test))
        assert corrected(results, test) == pytest.approx(np.mean(alternative <= np.sort(null)[99]))
        rejects[test] = alternative <= np.sort(null)[49]
    assert corrected(results, "joint_zeta_w0") == pytest.approx(np.mean(rejects["zeta"] | rejects["w0"]))
    assert results.failures.empty


def test_a_discrete_statistic_is_randomised_to_exactly_alpha():
    results = power_study(["geary_ols"], 2000)
    null, alternative = statistics(results, "geary_ols")
    size, power = (np.array([np.mean(runs <= count) for count in range(-1, 16)]) for runs in (null, alternative))
    assert corrected(results, "geary_ols", g=0) == pytest.approx(0.05, abs=1e-6)
    assert corrected(results, "geary_ols") == pytest.approx(np.interp(0.05, size, power), abs=1e-6)


def test_streaming_a_large_baseline_gives_the_same_rates(monkeypatch):
    whole = power_study(["reset", "sign"], 5000, out="whole").summary
    # With no sketch from the workers and a small pilot, the files are streamed through windows.
    monkeypatch.setattr(size_correction, "_PILOT", 40)
    monkeypatch.setattr(part_summaries.PartSummaries, "sketch", lambda *_: None)
    windows, original = [], size_correction.SizeCorrection.windows
    monkeypatch.setattr(size_correction.SizeCorrection, "windows", lambda *arg: windows.append(arg) or original(*arg))
    assert power_study(["reset", "sign"], 5000, out="streamed").summary.equals(whole)
    assert windows


@pytest.mark.parametrize("margin", [5, 0.01])
@pytest.mark.slow
def test_workers_sketches_give_the_same_rates_and_spare_the_files(monkeypatch, margin):
    tests = ["reset", "sign", "durbin_watson"]
    whole = power_study(tests, 9000, alphas=[0.01, 0.1], out="whole").summary
    for module, name, value in [
        (size_correction, "_PILOT", 1000),
        (size_correction, "_MARGIN", margin),
        (part_summaries, "_FEW_SCORES", 0),
    ]:
        monkeypatch.setattr(module, name, value)
    read, original = [], Parts.read
    monkeypatch.setattr(Parts, "read", lambda parts, span: read.append(span) or original(parts, span))
    assert power_study(tests, 9000, alphas=[0.01, 0.1], out="sketched").summary.equals(whole)
    # Windows too narrow for the critical values are found out, and the files read after all.
    assert (set(read) == {Span(0, 0, 1024)}) == (margin == 5)


@pytest.mark.slow
def test_the_standard_error_includes_the_noise_of_the_critical_value():
    config = study(tests=["reset"], replications=1000, sample_sizes=[30], workers=1)
    # The idle parameter gives each pair of cells a stream of its own.
    scenario = {
        "regressors": {"x": "i / n"},
        "design": "fixed",
        "mean": "copy + 30 * x + g * x**2",
        "baseline": {"g": 0},
    }
    config["scenarios"]["linear"] = scenario | {"grid": {"g": [0, 5], "copy": list(range(120))}}
    rows = sim.run(config).summary.query("g == 5")
    spread = rows["size_corrected_rate"].std()
    assert rows["size_corrected_mcse"].mean() == pytest.approx(spread, rel=0.2)
    assert spread > 1.4 * rows["mcse"].mean()


def test_too_small_a_baseline_gives_no_rate():
    assert power_study(["reset"], 10).summary["size_corrected_rate"].isna().all()
