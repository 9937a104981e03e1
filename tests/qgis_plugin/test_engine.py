"""Finding, installing and stopping the engine, with shell scripts standing in for other programs."""

import os
from pathlib import Path

import pytest
from geopandas import GeoDataFrame
from shapely import box

from pypath_geo import __version__

ANSWER_VERSION = f'case "$*" in *--version) echo "pypath-geo {__version__}"; exit;; esac'


def script(path, *lines):
    path.write_text("\n".join(["#!/bin/sh", *lines, ""]), encoding="utf-8")
    path.chmod(0o755)
    return path


@pytest.fixture
def run(qgis, tmp_path):
    scenario = tmp_path / "scenario.toml"
    scenario.touch()
    return lambda **more: qgis.run("run", **{"SCENARIO": scenario, "OUTPUT": tmp_path / "out.gpkg", **more})


def test_every_algorithm_has_help(qgis):
    helps = qgis.helps()
    assert len(helps) == 23
    assert all(len(text) > 100 for text in helps.values())


def test_a_command_line_need_name_only_the_inputs_and_the_output(qgis):
    assert qgis.demanded() == {
        "demo": ["FOLDER"],
        "new": ["MODEL", "FOLDER"],
        "setup": [],
        "grid": ["OUTPUT"],
        "sample": ["GRID", "OUTPUT"],
        "convert": ["MODEL", "FOLDER"],
        "balance": ["MODEL", "OUTPUT"],
        "analyse": ["MODEL", "OUTPUT"],
        "ecospace": ["OUTPUT"],
        "place": ["RESULT", "MAP_CORNER"],
        "run": ["SCENARIO", "OUTPUT"],
        "open": ["RESULT"],
        "compare": ["BASE", "OTHER", "OUTPUT"],
        "report": ["BASE", "OUTPUT"],
        "animate": ["RESULT", "OUTPUT"],
        "preferences": ["SCENARIO", "OUTPUT"],
        "skill": ["RESULT", "OUTPUT"],
        "export": ["RESULT", "FOLDER"],
        **{study: ["OUTPUT"] for study in ("design", "converge", "ensemble", "fit", "sensitivity")},
    }


@pytest.mark.parametrize(
    ("key", "message", "shown"),
    [
        (
            "ecospace",
            'C:/a b/x.form.toml: groups."Old cod".responses[2]: bad',
            '"Responses" of "Old cod": bad',
        ),
        ("ecospace", "2 problems:\n- /x.form.toml: grid.path: bad", '2 problems:\n- "Cells": bad'),
        ("ecospace", "fleets.Trawl.effort: Check time.years.", '"Fleets", Trawl: Check "Years".'),
        ("ecospace", "raise time.steps_per_month.", 'raise "Time steps per month" (under Advanced).'),
        ("ecospace", "web/groups.csv, groups.csv and model.csv", "web/groups.csv, groups.csv and model.csv"),
        ("ecospace", "name fewer output.groups.", "name fewer output.groups.\nThis form has no field for"),
        ("run", "Check time.years.", "Check time.years."),
        ("report", "Choose --region-name.", 'Choose "Their names".'),
    ],
)
def test_messages_name_the_fields_of_the_form(qgis, key, message, shown):
    assert qgis.reworded(key, message).split(" output.groups. A")[0] == shown


def test_every_form_opens_alone_as_a_batch_and_in_the_designer(qgis):
    raster = qgis.add_layer(Path(__file__).parents[2] / "sample_data" / "depth.tif", "depth")
    assert qgis.open_every_form(raster) == 3 * len(qgis.helps())


def test_missing_engine_says_how_to_get_one(qgis, run, tmp_path):
    qgis.stand_in_computer(tmp_path, [])
    log = run()["log"]
    assert "engine is not installed yet. Choose Plugins > pypath-geo > Set up the engine" in log
    assert "Traceback" not in log


def test_engine_on_the_path_is_found_and_another_version_says_what_to_do(qgis, run, tmp_path):
    program = script(tmp_path / "pypath-geo", "echo pypath-geo 0.0.1")
    qgis.stand_in_computer(tmp_path, [])
    assert f"{program} is version 0.0.1, but this plugin needs {__version__}. Choose Plugins" in run()["log"]


def test_set_up_refuses_a_program_that_is_no_engine(qgis, tmp_path):
    outcome = qgis.run("setup", PROGRAM=script(tmp_path / "other", "echo hello"))
    assert "is not a working pypath-geo engine" in outcome["log"]
    assert not outcome["outputs"]


def test_engine_gets_none_of_the_python_and_library_variables_of_qgis(qgis, run, tmp_path):
    qgis.set_variables(
        PYTHONHOME="/qgis", PYTHONPATH="/qgis", PROJ_LIB="/qgis", GDAL_DATA="/qgis", MINE="/qgis"
    )
    qgis.stand_in_engine(script(tmp_path / "engine", ANSWER_VERSION, f"env > {tmp_path}/env", "exit 1"))
    run()
    assert [line for line in (tmp_path / "env").read_text().splitlines() if line.endswith("=/qgis")] == [
        "MINE=/qgis"
    ]


def test_crash_of_the_engine_gives_its_cause_without_the_traceback(qgis, run, tmp_path):
    crash = "printf 'Traceback (most recent call last):\\n  File x\\nMemoryError\\n' >&2; exit 1"
    qgis.stand_in_engine(script(tmp_path / "engine", ANSWER_VERSION, crash))
    log = run()["log"]
    assert "The engine stopped unexpectedly (MemoryError)" in log
    assert "Traceback" not in log


def test_cancel_ends_an_engine_that_ignores_the_request(qgis, run, tmp_path):
    busy = """trap '' TERM; echo '{"event": "progress", "message": "Busy", "fraction": 0}'; exec sleep 500"""
    qgis.stand_in_engine(script(tmp_path / "engine", ANSWER_VERSION, f"echo $$ > {tmp_path}/pid", busy))
    assert "Cancelled." in run(cancel_at="Busy")["log"]
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


def test_output_that_is_open_in_the_project_is_refused_and_kept(qgis, run, tmp_path):
    cells = tmp_path / "open.gpkg"
    GeoDataFrame(geometry=[box(0, 0, 1, 1)], crs=4326).to_file(cells)
    qgis.add_layer(cells, "My layer")
    qgis.stand_in_engine(script(tmp_path / "engine", ANSWER_VERSION, f"rm {cells}"))
    assert 'is open in this project, as "My layer". Choose another name' in run(OUTPUT=cells)["log"]
    assert cells.exists()
    assert qgis.layer_tree() == ["My layer"]


@pytest.fixture
def old_python(tmp_path):
    """A Python too old for the engine. Its pip fetches a uv, which makes an environment."""
    note = f'echo "$(basename $0) $*" >> {tmp_path}/calls'
    fails = f"[ -e {tmp_path}/offline ] && echo 'No route to the index' >&2 && exit 1"
    new_python = script(tmp_path / "new", ANSWER_VERSION, note, fails, "exit 0")
    uv = script(
        tmp_path / "fetched",
        note,
        'for last; do :; done; mkdir -p "$last/bin"',
        f'cp {new_python} "$last/bin/python"',
    )
    folder = tmp_path / "private" / "uv" / "bin"
    return script(
        tmp_path / "old",
        f'case "$*" in *pip\\ install*uv) mkdir -p {folder}; cp {uv} {folder}/uv;; *) exit 1;; esac',
    )


def test_without_a_fit_python_one_is_fetched_through_uv(qgis, tmp_path, old_python):
    qgis.stand_in_computer(tmp_path, [old_python])
    engine = tmp_path / "private" / "engine"
    assert qgis.run("setup")["outputs"] == {"ENGINE": str(engine / "bin" / "python")}
    made, installed, compiled = (tmp_path / "calls").read_text().splitlines()
    assert made == f"uv venv --seed --python 3.12 {engine}"
    assert f"pypath_geo_qgis/pypath_geo-{__version__}-py3-none-any.whl" in installed
    assert compiled.endswith("-m pypath_geo warm-up --progress=json")


@pytest.mark.parametrize(("ending", "cancel_at"), [("exit 1", None), ("exec sleep 500", "Halfway")])
def test_a_warm_up_that_fails_or_is_cancelled_leaves_the_engine_installed(
    qgis, tmp_path, old_python, ending, cancel_at
):
    event = '{"event": "progress", "message": "Halfway", "fraction": 0.5}'
    script(tmp_path / "new", ANSWER_VERSION, f"""case "$*" in *warm-up*) echo '{event}'; {ending};; esac""")
    qgis.stand_in_computer(tmp_path, [old_python])
    log = qgis.run("setup", cancel_at=cancel_at)["log"]
    assert "Halfway" in log
    assert f"The engine, version {__version__}, is ready." in log
    assert (tmp_path / "private" / "engine" / "installed.txt").read_text() == __version__


def test_failed_installation_gives_the_cause_and_keeps_the_earlier_engine(qgis, tmp_path, old_python):
    qgis.stand_in_computer(tmp_path, [old_python])
    qgis.run("setup")
    (tmp_path / "private" / "engine" / "earlier").touch()
    (tmp_path / "offline").touch()
    assert "No route to the index" in qgis.run("setup")["log"]
    assert {path.name for path in (tmp_path / "private" / "engine").iterdir()} == {
        "bin",
        "earlier",
        "installed.txt",
    }


def test_without_any_python_the_message_says_what_to_install(qgis, tmp_path):
    qgis.stand_in_computer(tmp_path, [])
    assert "install Python or uv yourself" in qgis.run("setup")["log"]


def test_plugin_unloads_and_loads_again(qgis):
    assert qgis.reload_plugin() == 0
    assert qgis.through_the_designer("FLEETS", '{"A": {"effort": 2}}') == '{"A": {"effort": 2}}'
