from pathlib import Path

import pytest

import sim
from sim.papers import hall
from sim.report.sheet import Sheet


@pytest.mark.slow
def test_each_claim_gets_a_figure_and_the_expected_verdict():
    results = sim.run("hall", ["scenarios.well_specified.sample_sizes=[100,1000,4000]"], replications=500, workers=1)
    sheet = Sheet(Path("drawn"), "")
    hall.assess({"hall": results}, sheet)
    verdicts = [row[1] for row in sheet.items[-1].table.rows]
    assert verdicts[:2] == ["holds, slowly", "holds in part"]
    assert verdicts[3] == "holds"
    direct, total = (
        results.summary.query("scenario == 'local_heteroscedasticity' and test == '" + t + "'")
        for t in ("im_ct_het", "im_hall_1984")
    )
    assert (direct["rejection_rate"].to_numpy() > total["rejection_rate"].to_numpy()).all()
    assert len(list(Path("drawn").glob("claim_?.png"))) == 4
