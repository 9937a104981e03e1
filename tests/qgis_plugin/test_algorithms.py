"""Every algorithm in its dialog, on an engine that the plugin installs itself. The library gives the answers.

These share one file so that parallel test workers install only one engine. To skip the installation, set
PYPATH_GEO_TEST_ENGINE to a pypath-geo program.
"""

import json
import os
import shutil
import subprocess
import tomllib
from pathlib import Path

import geopandas as gpd
import pytest
from pandas.testing import assert_frame_equal
from PIL import Image
from shapely import box

import pypath_geo as pg
from tests.installs import share_kernels

SAMPLE = Path(__file__).parents[2] / "sample_data"
WEST, SOUTH = 4_700_000, 3_550_000  # off Bornholm, in EPSG:3035


def rectangle(west, south, east, north):
    return box(WEST + 1e3 * west, SOUTH + 1e3 * south, WEST + 1e3 * east, SOUTH + 1e3 * north)


@pytest.fixture(scope="module", autouse=True)
def engine(running_qgis):
    if os.environ.get("PYPATH_GEO_TEST_ENGINE"):
        running_qgis.run("setup", PROGRAM=os.environ["PYPATH_GEO_TEST_ENGINE"])
    else:
        running_qgis.reload_plugin()  # as at the start of QGIS, it offers to install
        said = running_qgis.press_in_message_bar("Install the engine")
        assert any(text.startswith("Ready") for text in said), said
        assert (running_qgis.profile / "pypath-geo" / "engine" / "bin" / "pypath-geo").exists()
        share_kernels(next((running_qgis.profile / "pypath-geo" / "engine").glob("lib/*/*/pypath_geo")))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A copy of the sample, with a small grid of its own. QGIS writes into the files that it opens."""
    folder = shutil.copytree(SAMPLE, tmp_path_factory.mktemp("study") / "Östersjön 'a b'")
    squares = [rectangle(x, y, x + 20, y + 20) for y in range(0, 60, 20) for x in range(0, 100, 20)]
    columns = {"row": [each // 5 for each in range(15)], "sand": [each / 14 for each in range(15)]}
    gpd.GeoDataFrame(columns, geometry=squares, crs=3035).to_file(folder / "squares.gpkg")
    gpd.GeoDataFrame(
        {"kind": ["mud", "rock"]}, geometry=[rectangle(0, 0, 50, 60), rectangle(50, 0, 100, 60)], crs=3035
    ).to_file(folder / "seabed.gpkg")
    return folder


@pytest.fixture(scope="module")
def results(study):
    keys = {"model": study / "foodweb", "grid": study / "squares.gpkg", "time": {"years": 2}}
    closed = {"name": "Box", "path": gpd.GeoDataFrame(geometry=[rectangle(0, 0, 40, 40)], crs=3035)}
    pg.run(pg.Scenario(name="Open", **keys), study / "open.gpkg")
    pg.run(pg.Scenario(name="Closed", closures=[closed], **keys), study / "closed.gpkg")
    return study / "open.gpkg", study / "closed.gpkg"


def succeeded(outcome):
    assert outcome["outputs"], outcome["log"]
    return outcome["outputs"]


def assert_same_maps(path, expected, variables=("biomass", "effort")):
    for variable in variables:
        assert_frame_equal(
            pg.open_result(path).map(variable).to_wkb(), expected.map(variable).to_wkb(), rtol=1e-9
        )


def test_run_ecospace_gives_the_librarys_numbers_from_a_selection_a_filter_and_a_drawing(
    qgis, study, tmp_path
):
    cod = {"dispersal": 30, "min_depth": 0, "best_from": 40, "best_to": 90, "max_depth": 250}
    outputs = succeeded(
        qgis.run(
            "ecospace",
            MODEL=study / "foodweb" / "model.csv",
            CELLS={"selected": qgis.add_layer(study / "squares.gpkg", "squares", select='"row" < 2')},
            YEARS=2,
            START=2030,
            DEPTH=qgis.add_layer(study / "depth.tif", "depth"),
            HABITATS=[qgis.add_layer(study / "seabed.gpkg", 'Mud "≤"', subset="kind = 'mud'")],
            HABITAT_FIELDS=["sand"],
            GROUPS=json.dumps({"Cod": cod, "Flounder": {'habitat:Mud "≤"': 1, "habitat:sand": 0.5}}),
            FLEETS=json.dumps(
                {"Bottom trawlers": {"effort": 1.5, "from_year": 2031}, "Gillnetters": {"closures": False}}
            ),
            CLOSURES=qgis.add_scratch_layer("Box", "EPSG:3035", [rectangle(10, 0, 50, 30).wkt]),
            CLOSED_MONTHS=[0, 11],
            OUTPUT=tmp_path / "mine.gpkg",
        )
    )
    scenario = pg.Scenario(
        model=study / "foodweb",
        grid=gpd.read_file(study / "squares.gpkg").query("row < 2"),
        time={"start": 2030, "years": 2},
        layers={
            "depth": study / "depth.tif",
            "mud": {"path": study / "seabed.gpkg", "where": "kind = 'mud'"},
        },
        groups={
            "Cod": {"dispersal": 30, "responses": [{"layer": "depth", "trapezoid": [0, 40, 90, 250]}]},
            "Flounder": {"habitats": {"mud": 1, "sand": 0.5}},
        },
        fleets={"Bottom trawlers": {"effort": {2031: 1.5}}},
        closures=[
            {
                "name": "Box",
                "path": gpd.GeoDataFrame(geometry=[rectangle(10, 0, 50, 30)], crs=3035),
                "fleets": ["Bottom trawlers", "Pelagic trawlers"],
                "months": [1, 12],
            }
        ],
    )
    assert_same_maps(outputs["OUTPUT"], pg.run(scenario))
    assert qgis.layer_tree()[0]["mine"][0] == "Closures (mine)"
    # The saved scenario repeats the run, even from another place.
    moved = shutil.copytree(tmp_path, study / "moved")
    shutil.rmtree(tmp_path / "mine.inputs")
    assert_same_maps(outputs["OUTPUT"], pg.run(moved / Path(outputs["SCENARIO"]).name))


def test_bad_input_shows_the_engines_message_and_harms_no_earlier_result(qgis, study, results, tmp_path):
    earlier = {"mine.gpkg": results[0].read_bytes(), "mine.scenario.toml": b"# earlier"}
    for name, content in earlier.items():
        (tmp_path / name).write_bytes(content)
    cells = qgis.add_layer(study / "squares.gpkg", "squares", subset='"row" = 0')
    groups = '{"<Codd>": {"dispersal": 3}}'
    log = qgis.run(
        "ecospace", MODEL=study / "foodweb", CELLS=cells, GROUPS=groups, OUTPUT=tmp_path / "mine.gpkg"
    )["log"]
    assert "<Codd>" in log.split("Input parameters")[1].split("}\n", 1)[1]
    assert 'Did you mean "Cod"?' in log
    assert "Traceback" not in log
    assert "mine.scenario.toml:" not in log
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == earlier


def test_a_message_that_names_a_key_or_an_option_points_to_the_field(qgis, study, tmp_path):
    cells = gpd.read_file(study / "squares.gpkg").assign(height=-50.0)
    cells.to_file(tmp_path / "heights.gpkg")
    groups = '{"Cod": {"min_depth": 0, "best_from": 40, "best_to": 90, "max_depth": 250}}'
    keys = {"MODEL": study / "foodweb", "DEPTH_FIELD": "height", "GROUPS": groups}
    log = qgis.run("ecospace", CELLS=tmp_path / "heights.gpkg", **keys)["log"]
    assert 'In this form, scale = -1 is "Depth is negative under water (elevation)".' in log
    log = qgis.run("sample", GRID=study / "squares.gpkg", VECTOR=tmp_path / "heights.gpkg", FIELD="height")
    assert 'In this form, --scale is "Multiply by' in log["log"]


@pytest.mark.parametrize(("key", "field"), [("grid", "INPUT"), ("sample", "VECTOR")])
def test_an_input_is_not_replaced_by_the_output(qgis, study, tmp_path, key, field):
    own = shutil.copy(study / "seabed.gpkg", tmp_path)
    grid = {"GRID": study / "squares.gpkg"} if key == "sample" else {}
    assert "is one of the inputs" in qgis.run(key, OUTPUT=own, **{field: own}, **grid)["log"]
    assert gpd.read_file(own)["kind"].tolist() == ["mud", "rock"]


def test_cancel_leaves_no_result(qgis, study, tmp_path):
    keys = {"MODEL": study / "foodweb", "CELLS": study / "cells.gpkg", "YEARS": 2000}
    assert (
        "Cancelled."
        in qgis.run("ecospace", cancel_at="Running", OUTPUT=tmp_path / "long.gpkg", **keys)["log"]
    )
    assert not (tmp_path / "long.gpkg").exists()
    assert qgis.layer_tree() == []


def test_grid_sample_and_run_chain_in_a_model(qgis, study, tmp_path):
    qgis.run_model(
        [
            ("grid", {"INPUT": study / "seabed.gpkg", "SHAPE": 1, "SIZE_KM": 25}),
            ("sample", {"GRID": "previous", "RASTER": study / "depth.tif", "NAME": "height", "SCALE": -1}),
            ("ecospace", {"MODEL": study / "foodweb", "CELLS": "previous", "YEARS": 1, "NAME": "Chain"}),
        ],
        tmp_path / "chain.gpkg",
    )
    grid = pg.Grid.hexagons(study / "seabed.gpkg", 25)
    cells = gpd.read_file(tmp_path / "chain.gpkg", layer="cells")
    assert cells["area_km2"].tolist() == pytest.approx(grid.cells["area_km2"].tolist())
    assert cells["height"].tolist() == pytest.approx((-grid.sample(study / "depth.tif")).tolist())
    assert qgis.panel()["results"] == ["Chain"]
    # The grid was a temporary file, which is gone when QGIS ends.
    saved = tomllib.loads((tmp_path / "chain.scenario.toml").read_text(encoding="utf-8"))
    assert saved["grid"]["path"] == "chain.inputs/cells.gpkg"


def test_shapefile_without_a_crs_takes_the_one_given_in_the_project(qgis, study, tmp_path):
    gpd.read_file(study / "seabed.gpkg").to_file(tmp_path / "seabed.shp")
    (tmp_path / "seabed.prj").unlink()
    keys = {"GRID": study / "squares.gpkg", "FIELD": "kind", "CLASSES": True, "NAME": "bed"}
    bare = qgis.add_layer(tmp_path / "seabed.shp", "Bare")
    assert '"Bare" has no CRS. Give it one with Layer >' in qgis.run("sample", VECTOR=bare, **keys)["log"]
    placed = qgis.add_layer(tmp_path / "seabed.shp", "Placed", crs="EPSG:3035")
    cells = gpd.read_file(succeeded(qgis.run("sample", VECTOR=placed, **keys))["OUTPUT"], layer="cells")
    assert cells["bed_mud"].tolist() == pytest.approx([1, 1, 0.5, 0, 0] * 3, abs=1e-4)


def test_batch_runs_each_row_with_its_own_table(qgis, study, tmp_path):
    keys = {"MODEL": study / "foodweb" / "model.csv", "YEARS": 1}
    fleets = {"none": '{"Gillnetters": {"effort": 0}}', "double": '{"Gillnetters": {"effort": 2}}'}
    outcome = qgis.run_batch(
        "ecospace",
        [{**keys, "FLEETS": text, "OUTPUT": tmp_path / f"{name}.gpkg"} for name, text in fleets.items()],
    )
    assert qgis.panel()["results"] == ["double", "none"], outcome["log"]
    assert outcome["beats"] > 2  # the window kept responding
    assert qgis.panel(variables="Fishing effort", names="Gillnetters")["lines"] == {
        "Map mean": [pytest.approx(2)]
    }
    assert qgis.panel(results="none")["lines"] == {"Map mean": [0]}


def test_scenario_file_runs_in_a_script_without_a_window(qgis, study, results, tmp_path):
    scenario = study / "plain.toml"
    scenario.write_text('model = "foodweb"\ngrid = "squares.gpkg"\n[time]\nyears = 2\n', encoding="utf-8")
    qgis.save_settings()
    python, modules = qgis.own_python()
    script = [python, Path(__file__).parent / "inside" / "headless.py", qgis.profile]
    parameters = json.dumps({"SCENARIO": str(scenario), "OUTPUT": str(tmp_path / "plain.gpkg")})
    environment = qgis.environment | {"PYTHONPATH": modules}
    subprocess.run([*script, "pypath_geo:run", parameters], env=environment, check=True)
    assert_same_maps(tmp_path / "plain.gpkg", pg.open_result(results[0]))


def test_balance_gives_the_librarys_table(qgis, study):
    succeeded(qgis.run("balance", MODEL=study / "foodweb", OUTPUT="TEMPORARY_OUTPUT"))
    groups = pg.read_model(study / "foodweb").balance().groups
    rows = qgis.rows_of("Balanced food web")
    assert [row[0] for row in rows] == groups.index.tolist()
    assert [row[4] for row in rows] == pytest.approx(groups["ee"].tolist())


def test_ewe_file_offers_its_scenarios_and_is_imported_where_it_is_placed(qgis, reference, tmp_path):
    model = reference / "ewe" / "anchovy_bay" / "Anchovy Bay Spatial.ewemdb"
    assert "BayOfAnchovies" in qgis.stored_scenarios_offered(model)
    place = {"MAP_CRS": "EPSG:3857", "MAP_CORNER": "-500000,-100000 [EPSG:3857]"}
    outputs = succeeded(qgis.run("convert", MODEL=model, ECOSPACE="BayOfAnchovies", FOLDER=tmp_path, **place))
    assert outputs["SCENARIO"] == str(tmp_path / "scenario.toml")
    west, _, _, north = gpd.read_file(tmp_path / "maps.gpkg").total_bounds
    assert (west, north) == pytest.approx((-500_000, -100_000), abs=45_000)  # its rim is land
    assert qgis.layer_tree() == ["Anchovy Bay Spatial maps"]
    assert qgis.starting_value("run", "SCENARIO") == outputs["SCENARIO"]
    assert "has files in it already" in qgis.run("convert", MODEL=model, FOLDER=tmp_path)["log"]


def test_group_table_has_the_models_names_and_the_forms_habitats(qgis, study):
    form = {"MODEL": study / "foodweb", "HABITATS": [qgis.add_layer(study / "seabed.gpkg", "Mud")]}
    table = qgis.paste_into_table("GROUPS", form, "Cod", "30\t\t\t\t\t0,5\r\n12.5\t\t\t\t\t\r\n")
    assert table["names"] == pg.read_model(study / "foodweb").groups.index.tolist()
    assert table["headings"][-1] == "Preference for\nMud"
    assert json.loads(table["value"]) == {
        "Cod": {"dispersal": 30, "habitat:Mud": 0.5},
        "Juvenile cod": {"dispersal": 12.5},
    }


@pytest.mark.parametrize(
    ("block", "problem"),
    [
        ("1,500", "should be a number"),
        ("nan", "should be a number"),
        ("\t9\t5\t20\t30", "from shallow to deep"),
        ("\t5", "all four depths"),
    ],
)
def test_group_table_refuses_what_it_would_misread(qgis, study, block, problem):
    table = qgis.paste_into_table("GROUPS", {"MODEL": study / "foodweb"}, "Cod", block)
    assert problem in table["problem"]
    assert table["value"] == ""


def test_open_results_are_compared_reported_and_animated(qgis, study, results, tmp_path):
    for path in results:
        qgis.run("open", RESULT=shutil.copy(path, tmp_path))
    group = qgis.panel()["caption"].split("\n")[1].split(":")[0]
    base, other = f"{group}: Biomass (Open)", f"{group}: Biomass (Closed)"
    succeeded(qgis.run("compare", BASE=base, OTHER=other, OUTPUT=tmp_path / "change.gpkg"))
    assert_same_maps(tmp_path / "change.gpkg", pg.compare(*map(pg.open_result, results)), ["biomass_change"])
    assert "Change in biomass" in qgis.panel()["variables"]

    regions = {"REGIONS": study / "seabed.gpkg", "REGION_NAME": "kind"}
    succeeded(qgis.run("report", BASE=base, OTHERS=[other], OUTPUT=tmp_path / "report.html", **regions))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Closed" in page and "rock" in page

    qgis.panel(results="Closed", names="Cod")
    assert any(text.startswith("Saved") for text in qgis.export_animation(tmp_path / "cod.gif"))
    with Image.open(tmp_path / "cod.gif") as animation:
        assert animation.n_frames == 2


def test_sample_study_opens_with_one_click(qgis, tmp_path):
    qgis.set_variables(HOME=tmp_path)
    assert any("report.html" in text for text in qgis.choose_in_menu("Open the sample study"))
    assert qgis.view() == {"filled": pytest.approx(1, abs=0.1), "unfolded": True}
    shown = qgis.panel(names="Cod")
    reserve = pg.open_result(tmp_path / "pypath-geo-sample" / "reserve-result.gpkg")
    cells = reserve.map("biomass")
    assert len(shown["results"]) == 2
    assert shown["lines"]["Map mean"][-1] == pytest.approx(
        cells["Cod"] @ cells["area_km2"] / cells["area_km2"].sum()
    )
