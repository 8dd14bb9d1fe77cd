import subprocess
import sys

import pytest
from helpers import study, write_study

import sim


def test_help_imports_nothing_heavy():
    program = (
        "import sys, sim.cli.main as m\n"
        "try: m.main(['--help'])\n"
        "except SystemExit: print(sorted({'numpy', 'pandas', 'hydra', 'rich', 'numba'} & set(sys.modules)))"
    )
    output = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert "reproduce" in output
    assert output.endswith("[]\n")


def test_run_prints_a_table_and_where_the_output_went(cli):
    status, output, messages = cli("run", write_study(study()), "sample_sizes=[25,50]", "out=here")
    assert status == 0
    assert "n = 50" in output
    assert "sim figures here" in output
    assert "\x1b" not in output + messages


def test_list(cli):
    status, output, _ = cli("list")
    assert status == 0
    assert all(name in output for name in ("long_trivedi/structure_8", "im_ct_kurt", "ar1(rho, sd=1)"))


def test_mistakes_exit_with_2_and_a_suggestion(cli):
    assert cli("figure") == (2, "", "sim: unknown command 'figure'. Did you mean 'figures'?\n")
    assert cli("figures")[0] == cli("figures", "nowhere")[0] == cli("run")[0] == 2
    assert "sim run" in cli("reproduce", "sample_sizes=[10]")[2]


def test_one_test_is_explained(cli):
    status, output, _ = cli("list", "tests", "reset")
    assert status == 0
    assert all(text in output for text in ("F(P, m − P)", "Ramsey 1969", "resettest", "Default: [2, 3, 4]"))
    assert "zeta, w0" in cli("list", "tests", "joint_zeta_w0")[1]
    assert "Did you mean 'reset'" in cli("list", "tests", "rest")[2]


@pytest.mark.slow
def test_a_run_with_a_baseline_prints_size_corrected_power(cli):
    path = write_study(study({"mean": "g * x1**2", "grid": {"g": [0, 2]}, "baseline": {"g": 0}}))
    corrected = cli("run", path, "out=out")[1].partition("Size-corrected power")[2]
    assert f"{sim.load('out').summary['size_corrected_rate'].max():.3f}" in corrected


@pytest.mark.parametrize("key", ["engine.shared_disk", "+engine.shared_disk"])
def test_a_key_of_a_cluster_needs_one(cli, key):
    assert "needs engine=dask" in cli("run", write_study(study()), f"{key}=true")[2]
