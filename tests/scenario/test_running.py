"""`run`: its result, provenance, checkpoints and failures."""

import hashlib
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pypath_geo as pg
from pypath_geo import runner
from pypath_geo.results.reader import columns_of

FISHED = """extends = "base.toml"
[grid]
mixing_length_km = 10
[time]
years = 3
spin_up_years = 1
[groups.Cod]
capacity = "depth"
feeding_time_rate = 0.5
[fleets."*"]
effort = { 2001 = 2 }
[[closures]]
cover = "sand"
months = [1, 2, 3]
"""


def assert_same(result, other):
    pd.testing.assert_frame_equal(result.timeseries, other.timeseries, check_exact=True)
    for variable in result.variables.index:
        pd.testing.assert_frame_equal(result.table(variable), other.table(variable), check_exact=True)


def stop_at(month):
    def progress(fraction, message):
        if message.endswith(month):
            raise KeyboardInterrupt

    return progress


@pytest.fixture
def checkpoint_every_month(monkeypatch):
    monkeypatch.setattr(runner, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(runner, "CHECKPOINT_SHARE", np.inf)


def test_without_a_grid_a_balanced_web_stays_put_and_yields_its_catch(web):
    series = pg.run(pg.Scenario(model=web, time={"start": 1990, "years": 2})).timeseries
    cod = series[series["group_name"] == "Cod"]
    assert list(pd.to_datetime(cod["date"])) == list(pd.date_range("1990-01-01", "1992-01-01", freq="MS"))
    assert cod["biomass"].to_numpy() == pytest.approx(1, rel=1e-6)
    assert np.isnan(cod["catch"].iloc[0])
    assert cod["catch"].to_numpy()[1:] == pytest.approx(0.3, rel=1e-6)


def test_a_yearly_frame_is_the_mean_of_its_months(write):
    scenario = pg.Scenario.from_file(write(FISHED))
    yearly, monthly = pg.run(scenario), pg.run(scenario.variant(output={"every": "month", "groups": "Cod"}))
    assert (len(yearly.frames), len(monthly.frames)) == (3, 36)
    assert list(columns_of(monthly, "biomass").index) == ["Cod"]
    assert list(columns_of(monthly, "effort").index) == ["Trawl", "Nets"]
    expected = monthly.map("biomass", 2001)["Cod"].to_numpy()
    assert yearly.map("biomass", 2001)["Cod"].to_numpy() == pytest.approx(expected, rel=1e-6)
    assert monthly.map("effort", "2001-02")["Trawl"][0] == 0 < monthly.map("effort", "2001-04")["Trawl"][0]


def test_the_result_records_what_it_was_made_from(write, tmp_path):
    path = write(f"seed = 5\n{FISHED}[series]\nidle = {{ 2001 = 2 }}")
    with pytest.warns(pg.InputWarning, match="series.idle"):
        result = pg.run(path, tmp_path / "result.gpkg")
    keys, sums = (json.loads(result.run[key]) for key in ("scenario", "checksums"))
    assert (result.run["seed"], keys["grid"]["path"]) == ("5", "cells.gpkg")
    assert keys["fleets"]["Nets"] == {"effort": {"2001": 2}}
    for name in ("cells.gpkg", "web/diet.csv"):
        assert sums[name] == hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()
    assert float(result.run["mixing_length_km"]) == pytest.approx(10, rel=1e-4)
    assert ["series.idle" in warning for warning in result.warnings] == [True]
    assert list(result.closures["name"]) == ["sand"]


def test_json_progress_rises_to_a_done_event(write, cli, tmp_path):
    outcome = cli("run", write(FISHED), "-o", tmp_path / "result.gpkg", "--progress", "json", "--threads", 1)
    *events, done = map(json.loads, outcome.out.splitlines())
    fractions = [event["fraction"] for event in events]
    assert (outcome.code, fractions, fractions[-1]) == (0, sorted(fractions), 1)
    assert (done["event"], done["output"]) == ("done", str(tmp_path / "result.gpkg"))


def test_an_output_is_replaced_only_when_asked_and_never_if_it_is_an_input(write, cli, tmp_path):
    path, output = write(FISHED), tmp_path / "result.gpkg"
    output.write_bytes(b"earlier")
    assert "--overwrite" in cli("run", path, "-o", output).err
    assert output.read_bytes() == b"earlier"
    assert cli("run", path, "-o", output, "--overwrite").code == 0
    assert "one of the inputs" in cli("run", path, "-o", tmp_path / "cells.gpkg", "--overwrite").err


@pytest.mark.usefixtures("checkpoint_every_month")
@pytest.mark.parametrize(
    "month", ["spin-up year 1, month 5", "spin-up year 1, month 12", "2000-12", "2001-04"]
)
def test_a_cancelled_run_resumes_exactly(write, tmp_path, month):
    path, output, messages = write(FISHED), tmp_path / "result.gpkg", []
    with pytest.raises(KeyboardInterrupt):
        pg.run(path, output, progress=stop_at(month))
    assert not output.exists()
    resumed = pg.run(path, output, resume=True, progress=lambda _, message: messages.append(message))
    assert not any(message.endswith(month) for message in messages)
    assert_same(resumed, pg.run(path))


def test_a_run_that_was_stopped_as_it_finished_is_not_run_again(write, tmp_path):
    path, output, messages = write(FISHED), tmp_path / "result.gpkg", []
    pg.run(path, output)
    whole = output.rename(tmp_path / "result.gpkg.partial").read_bytes()
    pg.run(path, output, resume=True, progress=lambda _, message: messages.append(message))
    assert not any(message.startswith("Running") for message in messages)
    assert output.read_bytes() == whole


def test_a_killed_process_resumes_exactly(write, cli, tmp_path):
    path, output = write(FISHED), tmp_path / "result.gpkg"
    # The child is killed a while after its last checkpoint. It has stored maps since, in new tables.
    code = """if True:
        import sys
        from pypath_geo import runner
        runner.CHECKPOINT_SECONDS, runner.CHECKPOINT_SHARE = 0, float("inf")
        def progress(fraction, message):
            if message.endswith("2000-07"):
                runner.CHECKPOINT_SECONDS = 1e9
            if message.endswith("2002-02"):
                print(flush=True), input()
        runner.run(*sys.argv[1:], progress=progress)
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, path, output], **pipes) as child:
        assert child.stdout.readline()
        child.kill()
    assert not output.exists()
    outcome = cli("run", path, "-o", output, "--resume")
    assert "Resuming from 2000-09" in outcome.err
    assert_same(pg.open_result(output), pg.run(path))


@pytest.mark.usefixtures("checkpoint_every_month")
@pytest.mark.parametrize("change", ["key", "file", "object"])
def test_changed_inputs_are_refused_and_the_checkpoint_is_kept(write, tmp_path, change):
    path, output, diet = write(FISHED), tmp_path / "result.gpkg", tmp_path / "web/diet.csv"
    original = diet.read_bytes()

    def scenario(changed=None):
        diet.write_bytes(
            original.replace(b"0.8", b"0.7").replace(b"0.2", b"0.3") if changed == "file" else original
        )
        return pg.Scenario(
            extends=path,
            layers={"depth": np.array([1.0, 2, 3, 4 + (changed == "object")])},
            groups={"Cod": {"dispersal": 50 + (changed == "key")}},
        )

    with pytest.raises(KeyboardInterrupt):
        pg.run(scenario(), output, progress=stop_at("2001-04"))
    with pytest.raises(pg.InputError, match="inputs changed"):
        pg.run(scenario(change), output, resume=True)
    messages = []
    pg.run(scenario(), output, resume=True, progress=lambda _, message: messages.append(message))
    assert "Resuming from 2001-05" in messages


def test_a_blow_up_names_the_group_cell_and_date_and_leaves_no_result(study, tmp_path):
    scenario = study(
        series={"flood": {2001: 1e25}},
        layers={"only": np.array([0.0, 0, 1, 0])},
        groups={"*": {"dispersal": 0}, "Algae": {"capacity": "only"}},
        effects=[{"by": "flood", "on": "production", "group": "Algae"}],
        model={"nutrient_forcing": "flood"},
    )
    with pytest.raises(
        pg.InputError, match=r"blew up in 2001-01: the biomass of (Algae|Krill) ran away in cell 2"
    ):
        pg.run(scenario, tmp_path / "result.gpkg")
    assert not (tmp_path / "result.gpkg").exists()
