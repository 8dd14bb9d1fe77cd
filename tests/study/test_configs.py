"""Composition, overrides and bad input."""

from pathlib import Path

import pytest
import yaml
from helpers import assert_same_results, study, write_study

import sim


@pytest.fixture
def composed(cli):
    def compose(*arguments):
        status, output, messages = cli("run", *arguments, "--cfg")
        assert status == 0, messages
        return yaml.safe_load(output)

    return compose


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("mean", "1+sqrt(x1)", "1+sqrt(x1)"),
        ("mean", "where(x1 >= 1, 2, x2) ** 2", "where(x1 >= 1, 2, x2) ** 2"),
        ("error", "normal(0,2)", "normal(0,2)"),
        ("error", "'t(5)'", "t(5)"),
        ("model", "[x1,max(x1,x2)]", ["x1", "max(x1,x2)"]),
        ("grid", "{e:[t(3),normal(0,1)]}", {"e": ["t(3)", "normal(0,1)"]}),
        ("design", "fixed", "fixed"),
    ],
)
@pytest.mark.slow
def test_any_value_can_be_overridden(composed, key, text, value):
    assert composed(write_study(study()), f"scenarios.linear.{key}={text}")["scenarios"]["linear"][key] == value


@pytest.mark.slow
def test_hydras_flags_and_prefixes(composed):
    path = write_study(study(), "conf/config.yaml")
    config = composed(
        "-cd",
        "conf",
        "-cn",
        "config",
        "+scenarios.linear.regressors.x3=t(4)",
        "~scenarios.linear.mean",
        "test_options.reset.powers=[2]",
    )
    assert config["scenarios"]["linear"] == {"regressors": {"x1": "uniform(0, 2)", "x2": "normal()", "x3": "t(4)"}}
    assert config["test_options"] == {"reset": {"powers": [2]}}
    assert composed(path, "job", "--resolve", "-p", "engine", "engine=dask")["backend"] == "dask"
    assert not Path("results").exists()


@pytest.mark.slow
def test_bundled_and_own_configs_are_both_found_and_neither_hides_the_other(composed, cli):
    write_study({"mean": "2", "model": ["i"]}, "conf/shapes/flat.yaml")
    defaults = ["/shapes/flat@scenarios.a", "/hall/ar_errors@scenarios.b"]
    write_study({"defaults": defaults, "tests": ["reset"]}, "conf/study/mine.yaml")
    config = composed("--config-dir", "conf", "study=mine")
    assert (config["name"], config["scenarios"]["a"]["mean"], config["scenarios"]["b"]["error"]) == (
        "mine",
        "2",
        "ar1(rho)",
    )
    assert composed("--config-dir", "conf", "study=hall")["name"] == "hall"
    write_study({"seed": 2}, "conf/study/hall.yaml")
    assert "Rename yours" in cli("run", "--config-dir", "conf", "study=hall")[2]
    assert composed(write_study({"defaults": [{"/study": "hall"}, "_self_"], "seed": 5}))["seed"] == 5


@pytest.mark.slow
def test_multirun(cli):
    path, sweep = write_study(study()), ["seed=range(1,3)", "scenarios.linear.error=normal(0,2),t(5)"]
    assert "--multirun" in cli("run", path, *sweep)[2]
    assert cli("run", path, "-m", *sweep)[0] == 0
    assert len(list(Path("results").iterdir())) == 4
    assert cli("run", "--multirun", path, *sweep, "out=swept")[0] == 0
    assert_same_results("swept/3", sim.run(path, ["scenarios.linear.error=t(5)"], seed=2).path)
    assert cli("run", path, "-m", "replications=10,0", "out=never")[0] == 2
    assert not Path("never").exists()


WINDOWS = """# étude
replications: 1e2
sample_sizes: [020]
alphas: [.05]
tests: reset
scenarios:
  null:
    regressors:
      x: normal()
  curved:
    regressors: ${scenarios.null.regressors}
    mean: x^2
    baseline: null
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.filterwarnings("ignore:.*is not UTF-8")
def test_yaml_as_people_save_it(encoding):
    Path("my study.yml").write_bytes(WINDOWS.replace("\n", " \r\n").encode(encoding))
    summary = sim.run("my study.yml").summary
    assert summary[["scenario", "n", "replications"]].to_numpy().tolist() == [["null", 20, 100], ["curved", 20, 100]]
    assert summary["size_corrected_rate"][1] > 0.2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"replicatons": 5}, "Did you mean 'replications'"),
        ({"tests": ["rest"]}, "Did you mean 'reset'"),
        ({"tests": ["reset", "reset"]}, "twice"),
        ({"tests": []}, "tests is empty"),
        ({"test_options": {"reset": {"power": [2]}}}, "Did you mean 'powers'"),
        ({"test_options": {"resett": {"powers": [2]}}}, "Did you mean 'reset'"),
        ({"test_options": {"reset": {"powers": [1]}}}, "from 2 to 10"),
        ({"tests": ["psi"], "test_options": {"psi": {"order_by": "xx1"}}}, "Did you mean 'x1'"),
        ({"tests": ["joint"], "test_options": {"joint": {"of": ["whte"]}}}, "Did you mean 'white'"),
        ({"scenario": {"eror": "normal()"}}, "Did you mean 'error'"),
        ({"scenario": {"mean": "X1"}}, "Did you mean 'x1'"),
        ({"scenario": {"mean": "gama * x1", "grid": {"gamma": [1]}}}, "Did you mean 'gamma'"),
        ({"scenario": {"error": "norml()"}}, "Did you mean 'normal'"),
        ({"scenario": {"regressors": {"x1": "x2", "x2": "1"}}}, "evaluated in order"),
        ({"scenario": {"grid": {"g": [1, 2]}}}, "in no expression"),
        ({"scenario": {"mean": "alpha", "grid": {"alpha": [1]}}}, "is taken"),
        ({"scenario": {"baseline": "liner"}}, "Did you mean 'linear'"),
        ({"scenario": {"mean": "g", "grid": {"g": [1]}, "baseline": {"g": 0}}}, "there is no cell"),
        ({"scenario": {"mean": "log(x2)"}}, "mean: 'log(x2)' gives NaN"),
        ({"scenario": {"error": "normal() / (i - 3)"}}, "gives infinity"),
        ({"scenario": {"error": "normal(0, -1)"}}, "sd must not be negative"),
        ({"scenario": {"error": "ar1(1)"}}, "between -1 and 1"),
        ({"scenario": {"mean": "x1.__class__"}}, "attribute"),
        ({"scenario": {"mean": "${scenarios.nope}"}}, "scenarios.nope"),
        ({"scenario": {"r2": 1.5}}, "between 0 and 1"),
        ({"scenario": {"data": "absent.csv"}}, "no file absent.csv"),
        ({"scenario": {"design": "population", "error": "e", "grid": {"e": ["ar1(0.9)"]}}}, "'ar1' would lose"),
        ({"scenario": {"design": "population", "mean": "x1 / sqrt(n)"}}, "'n' would lose"),
        ({"scenario": {"design": "fixed", "error": "x2 - lag(x2)"}}, "same in every replication"),
        ({"scenario": {"error": "u + lag(u)", "grid": {"u": ["normal()"]}}}, "drawn afresh"),
        ({"alphas": [5]}, "between 0 and 1"),
        ({"alphas": [0]}, "between 0 and 1"),
        ({"replications": "10,000"}, "whole number"),
        ({"replications": 10.5}, "whole number"),
        ({"sample_sizes": [4]}, "too small for 3 coefficients"),
        ({"sample_sizes": [1e9]}, "to 1,000,000"),
        ({"scenario": {"model": ["x1"] * 501}}, "500 regressors"),
        ({"scenario": {"mean": "a + b + c", "grid": {name: list(range(100)) for name in "abc"}}}, "1,000,000 cells"),
        ({"defaults": ["/long_trivedi/structur_1@scenarios.a"]}, "Did you mean 'long_trivedi/structure_1"),
        ({"hydra": {"searchpath": ["pkg://antigravity"]}}, "searchpath"),
    ],
    ids=str,
)
@pytest.mark.slow
def test_a_mistake_is_named_before_any_work(cli, changes, message):
    status, _, messages = cli("run", write_study(study(**changes)))
    assert status == 2
    assert message in messages
    assert len(messages) < 400
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["study=long_trivdi"], "Did you mean 'long_trivedi'"),
        (["long_trivedi"], "study=long_trivedi"),
        (["study.yaml", "replicatons=5"], "Did you mean 'replications'"),
        (["study.yaml", "scenarios.linaer.mean=1"], "Did you mean 'scenarios.linear.mean'"),
        (["study.yaml", "scenarios.linear.maen=1"], "Did you mean 'mean'"),
        (["study.yaml", "engine=dusk"], "Did you mean 'dask'"),
        (["study.yaml", "engine.address=tcp://127.0.0.1:1"], "needs engine=dask"),
        (["study.yaml", "study=hall"], "Name one study"),
        (["absent.yaml"], "no file absent.yaml"),
    ],
)
@pytest.mark.slow
def test_mistakes_on_the_command_line(cli, arguments, message):
    write_study(study())
    status, _, messages = cli("run", *arguments)
    assert status == 2
    assert message in messages


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nseed: 2\n", "line 2: 'seed' is given twice"),
        ("scenarios:\n\ta: 1\n", "spaces, not tabs"),
        ("", "key: value"),
        ("seed: !!python/object/apply:os.getpid []\n", "could not determine a constructor"),
        ("a0: &a0 [0]\n" + "".join(f"a{j + 1}: &a{j + 1} [{f'*a{j}, ' * 9}]\n" for j in range(12)), "expands"),
    ],
    ids=["repeated", "tab", "empty", "python", "aliases"],
)
def test_broken_yaml(cli, text, message):
    Path("study.yaml").write_text(text)
    assert message in cli("run", "study.yaml")[2]


@pytest.mark.parametrize("text", [r"Variance ${\sigma}^2$", "${x}_1$", r"a \\${b"])
def test_a_description_stays_as_typed(text):
    results = sim.run(write_study(study({"description": text}, description=text)), replications=10)
    assert results.config["description"] == results.config["scenarios"]["linear"]["description"] == text
    assert sim.run(results.path / "config.yaml", out="again").config["description"] == text


def test_an_interpolation_that_fails_names_the_escape():
    with pytest.raises(sim.UserError, match=r"write \\\$\{"):
        sim.run(study(name=r"${\sigma}$"))


def test_a_study_in_a_code_page_is_noted():
    path = write_study(study())
    path.write_bytes(path.read_bytes() + "description: Проверка\n".encode("cp1251"))
    with pytest.warns(UserWarning, match="not UTF-8.*'Ïðîâåðêà' in line"):
        sim.run(path, replications=10)
