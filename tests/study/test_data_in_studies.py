"""A study reads its data file as `sim check` does."""

import numpy as np
import pandas as pd
import pytest
from helpers import quick_check

import sim

FIRM = np.arange(12).repeat(5)
X = np.random.default_rng(0).normal(size=60).round(3)
IDS = {
    "long_id": [str(10**17 + firm) for firm in FIRM],
    "code": [f"1.{firm + 1}" for firm in FIRM],
    "name": [f"firm {firm:02d}" for firm in FIRM],
}
DAYS = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.random.default_rng(1).permutation(60), "D")


@pytest.fixture(autouse=True)
def data_file(in_scratch_folder):
    data = pd.DataFrame({"firm": 10 * FIRM, "x": X, "v": np.cos(np.arange(60)), **IDS})
    data.assign(date=DAYS.strftime("%d %b %Y"), day=DAYS.dayofyear).to_csv("d.csv", index=False)
    data.astype({"long_id": "int64"}).to_parquet("d.parquet")


def run(test, file="d.csv", **scenario):
    config = {"replications": 20, "tests": ["t"], "test_options": {"t": test}}
    return sim.run(config | {"scenarios": {"s": {"data": file, "model": ["x"]} | scenario}}, workers=1)


def clustered(by, **scenario):
    return run({"use": "t_test", "se": "cr1", "cluster": by}, error=f"per({by}, normal()) + normal()", **scenario)


@pytest.mark.parametrize("file", ["d.csv", "d.parquet"])
@pytest.mark.parametrize("column", IDS)
@pytest.mark.filterwarnings("ignore:results/")
@pytest.mark.slow
def test_ids_stay_apart_and_text_names_groups(column, file):
    results, expected = clustered(column, file=file), clustered("firm")
    assert results.replications["test_df"].unique().tolist() == [11]
    assert results.summary["exact_rate"].item() == pytest.approx(expected.summary["exact_rate"].item())
    assert quick_check(file, "v ~ x", cluster=column).inference.query("method == 'cr1'")["df"].iloc[0] == 11


@pytest.mark.parametrize(
    "scenario", [{"regressors": {"g": "long_id"}}, {"regressors": {"g": "G"}, "grid": {"G": ["name"]}}]
)
def test_groups_may_be_named_through_a_regressor_or_the_grid(scenario):
    assert clustered("g", mean="mean(x, by=g)", **scenario).replications["test_df"].unique().tolist() == [11]


def test_numbers_that_name_groups_stay_numbers():
    assert sim.replay(clustered("firm", mean="firm"), replication=0).data["firm"].tolist() == (10 * FIRM).tolist()


@pytest.mark.slow
def test_ids_that_merge_as_numbers_are_not_used_as_numbers_in_silence():
    with pytest.raises(sim.UserError, match="'code' do not tell its groups apart"):
        clustered("code", mean="code")
    with pytest.warns(UserWarning, match="'long_id' has more digits than a number holds"):
        run({"use": "t_test"}, error="per(long_id + 0, normal()) + normal()")
    with pytest.raises(sim.UserError, match="'name' does not hold numbers"):
        run({"use": "t_test"}, mean="name")


def test_dates_order_the_rows():
    replayed = sim.replay(run({"use": "durbin_watson", "order_by": "date"}), replication=0)
    check = quick_check(replayed.data.assign(date=DAYS), "y ~ x", order_by="date")
    assert replayed.tests["statistic"].item() == pytest.approx(check.tests["statistic"].item())


def test_a_users_function_gets_groups_as_numbers():
    with open("lab.py", "w") as module:
        module.write("def own(y, name, long_id):\n    return len(set(name)) + len(set(long_id)), 0.5\n")
    with pytest.warns(UserWarning, match="names groups, which your function gets as the numbers"):
        assert run({"_target_": "lab.own"}).replications["statistic"].unique().tolist() == [24]
