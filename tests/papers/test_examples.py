"""The short published studies that run by name, against their printed numbers."""

import numpy as np
import pandas as pd
import pytest
from helpers import FILES, assert_rate

import sim

pytestmark = pytest.mark.slow


def test_dickey_and_fullers_tables():
    printed = pd.read_csv(FILES / "published" / "dickey_fuller.csv")
    is_phi = printed["test"] == "phi"
    printed["probability"] = printed["alpha"].mask(is_phi, 1 - printed["alpha"]).round(2)
    printed["test"] = ("tau_" + printed["scenario"]).mask(is_phi, "phi")
    ours = sim.run("dickey_fuller", replications=20_000, workers=1).quantiles(printed["probability"].unique())
    both = printed.merge(ours, on=["n", "test", "probability"])
    # The tables are rounded to 0.01, and were simulated too, with at least as many replications.
    error = np.sqrt(2) * (both["high"] - both["low"]) / 3.92
    assert len(both) == 36 and ((both["quantile"] - both["published"]).abs() < 3.5 * error + 0.005).all()


def test_rochons_table():
    summary = sim.run("rochon", replications=8000, workers=1).summary
    both = pd.read_csv(FILES / "published" / "rochon.csv").merge(summary)
    both = both.assign(count=both["replications"] - both["left_out"]).query("count >= 200")
    assert len(both) >= 31 and not both["failed"].any()
    for row in both.itertuples():
        assert_rate(row.rejection_rate, row.published, 1 / (1 / row.count + 1 / 10_000))


def test_stock_and_yogos_sizes():
    rates = sim.run("stock_yogo", replications=5000, workers=1).summary.groupby("test")["rejection_rate"]
    for rate, printed in zip(rates.get_group("two_stage"), [0.25, 0.2, 0.15, 0.1], strict=True):
        assert_rate(rate, printed, 5000)
    assert_rate(rates.get_group("anderson_rubin").mean(), 0.05, 20_000)


def test_delacres_sizes():
    rates = sim.run("delacre", replications=30_000, workers=1).summary["rejection_rate"]
    for rate, printed in zip(rates, [0.083, 0.05, 0.05, 0.05, 0.028, 0.05], strict=True):
        assert_rate(rate, printed, 30_000)
