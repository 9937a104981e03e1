"""A result in place of its scenario file, and what a form asks about a scenario."""

import json
import math
import shutil
import tomllib

import pytest
from pandas.testing import assert_frame_equal

import pypath_geo as pg

VARIANT = """name = "Variant"
extends = "../base.toml"
[groups."*"]
dispersal = 20
[groups.Cod]
responses = [{ layer = "depth", trapezoid = [0, 20, 40, 100] }]
[fleets.Trawl]
effort = { 2001 = 1.5 }
"""


@pytest.fixture
def result(write, tmp_path):
    (tmp_path / "out").mkdir()
    return pg.run(write(VARIANT, "variants/variant.toml"), tmp_path / "out" / "result.gpkg")


def test_a_result_repeats_its_run_after_it_or_the_whole_study_has_moved(result, tmp_path, tmp_path_factory):
    expected, elsewhere = result.timeseries, tmp_path_factory.mktemp("elsewhere")
    assert_frame_equal(pg.run(shutil.copy(result.path, elsewhere)).timeseries, expected)
    shutil.move(tmp_path, elsewhere / "study")
    assert_frame_equal(pg.run(elsewhere / "study" / "out" / "result.gpkg").timeseries, expected)


def test_a_result_that_is_sent_alone_asks_for_its_study(result, tmp_path, tmp_path_factory):
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    alone = shutil.copy(result.path, elsewhere)
    shutil.move(tmp_path, elsewhere / "hidden")
    with pytest.raises(pg.InputError, match="you need its study's whole folder"):
        pg.run(alone)


def test_the_saved_scenario_stands_alone_and_states_the_mixing_length(result, write, cli, tmp_path):
    longer, saved = write('extends = "out/result.gpkg"\n[time]\nyears = 3'), tmp_path / "saved.toml"
    assert cli("run", longer, "-o", tmp_path / "longer.gpkg", "--save-scenario", saved).code == 0
    expected = pg.run(pg.Scenario.from_file(tmp_path / "variants/variant.toml").variant(time={"years": 3}))
    for gone in result.path, longer, tmp_path / "base.toml":
        gone.unlink()
    grid = tomllib.loads(saved.read_text(encoding="utf-8"))["grid"]
    assert grid == {"path": "cells.gpkg", "mixing_length_km": pytest.approx(10, rel=1e-4)}
    assert_frame_equal(pg.run(saved).timeseries, expected.timeseries)


def test_an_input_that_changed_since_the_run_is_named(result, grid, tmp_path):
    (tmp_path / "cells.gpkg").unlink()
    pg.Grid.from_frame(grid.cells.assign(depth=5.0)).to_file(tmp_path / "cells.gpkg")
    with pytest.warns(pg.InputWarning, match=r"since result.gpkg was run.*: \.\./cells.gpkg\."):
        pg.Scenario.from_file(result.path)


def test_a_file_without_a_whole_scenario_is_refused(result, study, tmp_path):
    pg.compare(result, result, tmp_path / "change.gpkg")
    pg.run(study(), tmp_path / "objects.gpkg")
    for name, message in (
        ("change", "choose one of its runs"),
        ("objects", "from a script with a FoodWeb"),
        ("cells", "is not a scenario or a result"),
    ):
        with pytest.raises(pg.InputError, match=message):
            pg.Scenario.from_file(tmp_path / f"{name}.gpkg")


def test_describe_gives_a_results_keys_and_the_ranges_of_its_layers(result, cli):
    about = json.loads(cli("describe", result.path, "--json", "--ranges").out)
    assert [fleet["name"] for fleet in about["fleets"]] == ["Trawl", "Nets"]
    assert about["keys"]["groups"]["Krill"] == {"dispersal": 20}
    assert (about["layers"]["depth"], about["layers"]["mud"]) == ([10, 90], [0, 1])


def test_curve_prints_a_shapes_points_and_refuses_a_bad_one(cli):
    lines = cli("curve", "normal = [8, 2]", "--low=-2", "--high=18").out.split()[1:]
    points = dict(map(float, line.split(",")) for line in lines)
    assert [points[x] for x in (8, 10, -2)] == pytest.approx([1, math.exp(-0.5), math.exp(-12.5)], rel=1e-5)
    for shape, message in ("trapezoid = [4, 3, 2, 1]", "rising order"), ("bell", "Give one shape"):
        outcome = cli("curve", shape)
        assert outcome.code == 2 and message in outcome.err


def test_a_quantity_given_as_a_habitat_draws_a_warning(study):
    with pytest.warns(pg.InputWarning, match='The habitat "depth" reaches 90'):
        study(groups={"Cod": {"habitats": {"depth": 1}}}).check()
