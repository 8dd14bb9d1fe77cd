from pathlib import Path

import pandas as pd
import pytest


@pytest.mark.slow
def test_a_quick_reproduction(cli):
    status, output, _ = cli("reproduce", "long_trivedi", "replications=500", "workers=1")
    assert status == 0
    assert "41 numbers" in output
    scorecard = pd.read_parquet("results/scorecard.parquet")
    numbers = scorecard[scorecard["kind"] == "number"].set_index(["table", "n", "test"]).sort_index()
    assert (numbers["status"] != "differs").sum() >= 38
    assert "misprint" in numbers.loc[[("4", 25, "im_wald_skew")], "note"].item()
    assert (scorecard["kind"] == "statement").sum() == 89
    assert scorecard[scorecard["table"] == "figure_7"]["status"].iloc[0] == "differs"
    gallery = Path("figures/README.md").read_text()
    for number in range(1, 15):
        assert f"long_trivedi/figure_{number:02}.png" in gallery
        assert Path(f"figures/long_trivedi/figure_{number:02}.pdf").read_bytes().startswith(b"%PDF")
    for name in ("table_1", "table_2", "table_3", "table_4", "correlations"):
        assert all(Path(f"figures/long_trivedi/{name}.{suffix}").stat().st_size for suffix in ("md", "csv", "tex"))
