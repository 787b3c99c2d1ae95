import json
import subprocess
import sys
import tomllib

import jsonschema
import numpy as np
import pandas as pd
import pytest

import georisk
from georisk import cli as entry
from georisk.study import bundled


@pytest.fixture
def call(monkeypatch, capsys, tmp_path):
    """Runs a command in this process, and gives its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["georisk", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            entry.main()
        return stopped.value.code, *capsys.readouterr()

    return call


def test_help_loads_none_of_the_stack():
    code = "import sys, georisk.cli.commands; print({'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_from_a_new_study_to_its_report(call, tmp_path):
    assert call("new", "mine")[0] == 0
    assert call("new", "mine")[0] == 2
    code, out, _ = call("check", "mine", "--set", "depth=2 km")
    assert code == 0 and "2000" in out and "low case" in out

    code, out, err = call("run", "mine", "--samples", 1000, "--seed", 0, "--xlsx", "--keep-samples")
    folder = tmp_path / "outputs" / "mine"
    assert code == 0 and "P95" in out and "rounded up" in err and "rounded up" not in out
    names = {path.name for path in folder.iterdir()}
    assert {"results.nc", "summary.csv", "report.html", "results.xlsx", "samples.zarr"} <= names
    assert any(name.endswith(".png") for name in names)
    assert georisk.open_results(folder)["samples"].sizes["sample"] == 1024

    (folder / "report.html").unlink()
    assert call("report", folder)[0] == 0
    assert {path.name for path in folder.iterdir()} == names
    assert call("run", "mine", "--no-report", "--no-sensitivity", "--tolerance", "5%")[0] == 0
    assert not {"report.html", "sensitivity.csv"} & {path.name for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "western_us"], "Did you mean 'western-us'"),
        (["run", "missing.toml"], "no such file"),
        (["run", "starter", "--set", "depht=2"], "Did you mean 'depth'"),
        (["run", "starter", "--set", "depth"], "NAME=VALUE"),
        (["run", "starter", "--set", "depth.mode=9000"], "mode (9000) must lie between"),
        (["run", "starter", "--samples", 0], "samples"),
        (["run", "starter", "--workers", 0], "workers"),
        (["run", "starter", "--tolerance", "200%"], "tolerance"),
        (["run", "starter", "--scheduler", "nowhere"], "tcp://HOST:PORT"),
        (["show", "distrct_energy"], "district_energy"),
        (["report", "nothing"], "no such file"),
    ],
)
def test_bad_input_exits_2_before_any_work(call, tmp_path, arguments, message):
    code, out, err = call(*arguments)
    assert (code, out) == (2, "") and message in err
    assert not list(tmp_path.iterdir())


def test_everything_listed_can_be_shown(call):
    listing = call("list")[1]
    for name, expected in (
        ("western-us", "[inputs]"),
        ("binary_power", "1973 dollars"),
        ("exploration_success.identified", "P5 / P50 / P95"),
    ):
        assert name in listing and expected in call("show", name)[1]


def test_users_text_is_not_markup_in_the_terminal(call, write):
    write("sites.csv", "site,depth\n[bold]A\x1b[2J,1000\nB,500\n")
    path = write("study.toml", 'title = "[/red]"\nmodel = "district_energy"\nsites = "sites.csv"')
    for command in (["check"], ["run", "--no-report"]):
        code, out, err = call(*command, path)
        assert code == 0 and "[/red]" in out and "[bold]A" in out and "\x1b" not in out + err


def test_a_fit_prints_a_line_that_a_study_takes(call, write, tmp_path):
    flows = np.random.default_rng(0).lognormal(4, 0.8, 200)
    rows = "\n".join(f"w{i};{flow:.2f}".replace(".", ",") for i, flow in enumerate(flows))
    code, out, _ = call("fit", write("wells.csv", f"Well tests\nwell;Flow [t/hour]\n{rows}\n"))
    inputs = tomllib.loads(out.partition("[inputs]:\n")[2].splitlines()[0])
    assert code == 0 and inputs["flow"]["dist"] == "lognormal"
    tree = georisk.run({"model": "district_energy", "inputs": inputs}, sensitivity=False)
    assert np.median(tree["samples"]["flow"].values) == pytest.approx(
        np.median(flows) / 3.6, rel=0.1
    )
    assert (tmp_path / "outputs" / "fit-wells" / "fit.png").stat().st_size > 10_000


def test_a_geophires_file_and_its_native_study_agree(call, write, tmp_path):
    write("in.txt", "Reservoir Depth, 3\nGradient 1, 55\nNumber of Production Wells, 2\n")
    write("mc.txt", "INPUT, Gradient 1, triangular, 50, 55, 60\nITERATIONS, 256\n")
    assert call("geophires", "in.txt", "mc.txt", "--no-report")[0] == 0
    assert call("geophires", "in.txt", "mc.txt", "--to-study", "native")[0] == 0
    assert call("run", "native", "--no-report")[0] == 0
    direct, native = (
        pd.read_csv(tmp_path / "outputs" / n / "summary.csv") for n in ("in", "native")
    )
    pd.testing.assert_frame_equal(direct, native)
    assert direct.query("output == 'lcoe'")["sd"].item() > 0


def test_the_schema_takes_the_bundled_studies_and_catches_slips(call):
    validator = jsonschema.Draft202012Validator(json.loads(call("schema")[1]))
    for path in bundled.studies().values():
        validator.validate(tomllib.loads(path.read_text(encoding="utf-8")))
    for slip in ({"sampels": 1}, {"inputs": {"depht": 1}}, {"inputs": {"flow": {"dist": "nrmal"}}}):
        assert not validator.is_valid({"model": "district_energy", **slip})
