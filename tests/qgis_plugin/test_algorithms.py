"""Every algorithm in its dialog, on an engine that the plugin installs itself. The library gives the answers.

These share one file so that parallel test workers install only one engine. To skip the installation, set
PYPATH_GEO_TEST_ENGINE to a pypath-geo program.
"""

import json
import math
import os
import shutil
import tomllib
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from PIL import Image
from shapely import box

import pypath_geo as pg

pytestmark = pytest.mark.slow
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
        assert list(running_qgis.profile.glob("pypath-geo/engine/lib/*/*/xugrid/__pycache__")), "no warm-up"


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
    with pytest.warns(pg.InputWarning, match="mixing"):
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
    cells = qgis.add_layer(study / "squares.gpkg", "squares", select='"row" < 2')
    depth = qgis.add_layer(study / "depth.tif", "depth")
    cod = {"dispersal": 30, "min_depth": 0, "best_from": 40, "best_to": 90, "max_depth": 250}
    outputs = succeeded(
        qgis.run(
            "ecospace",
            MODEL=study / "foodweb" / "model.csv",
            CELLS={"selected": cells},
            YEARS=2,
            START=2030,
            DEPTH=depth,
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
        stanzas={"mode": "ages"},
        closures=[
            {
                "name": "Box",
                "path": gpd.GeoDataFrame(geometry=[rectangle(10, 0, 50, 30)], crs=3035),
                "fleets": ["Bottom trawlers", "Pelagic trawlers"],
                "months": [1, 12],
            }
        ],
    )
    with pytest.warns(pg.InputWarning, match="mixing length is not stated"):
        assert_same_maps(outputs["OUTPUT"], pg.run(scenario))
    assert "Closures (mine)" in qgis.panel()["on_map"]
    # The saved scenario repeats the run, even from another place.
    moved = shutil.copytree(tmp_path, study / "moved")
    shutil.rmtree(tmp_path / "mine.inputs")
    assert_same_maps(outputs["OUTPUT"], pg.run(moved / Path(outputs["SCENARIO"]).name))
    saved = tomllib.loads(Path(outputs["SCENARIO"]).read_text(encoding="utf-8"))
    assert saved["grid"]["mixing_length_km"] == pytest.approx(20, rel=1e-3)
    assert 'Set "Mixing length" (under Advanced) to 20,' in qgis.all_warnings()
    # The form starts as it was left, but for the output and a layer that is gone.
    qgis.remove_layer(depth)
    again = qgis.starting_values("ecospace")
    assert (again["CELLS"], again["YEARS"], again["HABITAT_FIELDS"]) == ({"selected": cells}, 2, ["sand"])
    assert (json.loads(again["GROUPS"])["Cod"], again["CLOSED_MONTHS"]) == (cod, [0, 11])
    assert again["DEPTH"] is None and "mine" not in again["OUTPUT"]


def test_a_variant_inherits_all_but_what_the_form_changes_and_replaces_itself(qgis, study, tmp_path):
    scenario = pg.Scenario.from_file(study / "baseline.toml").variant(
        grid=study / "inner.gpkg", time={"start": 2027, "years": 3, "spin_up_years": 0}
    )
    cells = gpd.read_file(study / "cells.gpkg", layer="cells").drop(columns=["cell", "area_km2"])
    cells[cells.intersects(rectangle(0, -40, 100, 60))].to_file(study / "inner.gpkg")
    qgis.run("open", RESULT=pg.run(scenario, tmp_path / "base.gpkg").path)

    qgis.add_layer(study / "temperature.tif", "Temperature")
    base = {"MODEL": tmp_path / "base.gpkg"}
    added = qgis.add_response(base, "Herring", "Temperature (raster)", "A bell curve", ["8", "4,5"])
    assert "Cod: salinity" in added["listed"] and added["painted"] and len(added["points"]) > 100
    assert [y for _, y in added["points"]] == pytest.approx(
        [math.exp(-0.5 * ((x - 8) / 4.5) ** 2) for x, _ in added["points"]], abs=1e-4
    )
    fleets = '{"Bottom trawlers": {"effort": 0.5, "from_year": 2029, "fixed_cost": 0.1, "leaving_share": 1}}'
    succeeded(qgis.run_variant(RESPONSES=added["value"], FLEETS=fleets, OUTPUT=tmp_path / "mine.gpkg"))
    herring = [
        {"layer": "depth", "points": [[0, 0.5], [30, 1]]},
        {"layer": "temperature", "normal": [8, 4.5]},
    ]
    scenario = scenario.variant(
        groups={"Herring": {"responses": herring}},
        fleets={"Bottom trawlers": {"effort": {2028: 1.3, 2029: 0.5}, "fixed_cost": 0.1, "leaving_share": 1}},
    )
    assert_same_maps(tmp_path / "mine.gpkg", pg.run(scenario))

    qgis.panel(names="Cod", frame=1)
    qgis.make_layout()
    earlier, layers = (tmp_path / "mine.gpkg").read_bytes(), qgis.top_of_tree()
    assert not qgis.run_variant(GROUPS='{"Codd": {"dispersal": 1}}', OUTPUT=tmp_path / "mine.gpkg")["outputs"]
    assert ((tmp_path / "mine.gpkg").read_bytes(), qgis.top_of_tree()) == (earlier, layers)
    closure = qgis.add_scratch_layer("Box", "EPSG:3035", [rectangle(0, 0, 60, 40).wkt])
    succeeded(qgis.run_variant(NAME="Again", CLOSURES=closure, OUTPUT=tmp_path / "mine.gpkg"))
    drawn = gpd.GeoDataFrame(geometry=[rectangle(0, 0, 60, 40)], crs=3035)
    expected = pg.run(scenario.variant(closures=[{"path": drawn}]))
    assert qgis.top_of_tree() == ["Box", *(name.replace("mine", "Again") for name in layers)]
    shown = qgis.panel()
    assert shown["caption"] == "2028\nCod: Biomass (t/km²)\nAgain" and "Closures (Again)" in shown["on_map"]
    cod = expected.map("biomass")["Cod"].tolist()
    assert qgis.values_drawn("Cod: Biomass (Again)", "Cod")[-len(cod) :] == pytest.approx(cod)
    page = qgis.printed(tmp_path / "page.png")
    assert (page["subtitle"], page["dates"]) == ("Again", ["2028-01"])
    assert qgis.draw("Cod: Biomass (Again)")["dates"] == ["2028-01"]
    assert_same_maps(tmp_path / "mine.gpkg", pg.run(tmp_path / "mine.scenario.toml"))
    assert not list(tmp_path.glob("*-new*"))


def test_an_ewe_file_runs_on_its_own_map_which_two_clicks_then_place(qgis, reference, tmp_path):
    model, output = reference / "ewe" / "anchovy_bay" / "Anchovy Bay Spatial.ewemdb", tmp_path / "bay.gpkg"
    succeeded(qgis.run("ecospace", MODEL=model, YEARS=1, OUTPUT=output))
    assert qgis.message_bar()[0].endswith("so it is drawn at 0°N 0°E.")
    before = pg.open_result(output).map("biomass")
    outcome, (landmark, place) = qgis.place_by_clicking([1.3, -0.9], [-4.5, 45.2])
    succeeded(outcome)
    after = pg.open_result(output).map("biomass")
    shift = [place[0] - landmark[0], place[1] - landmark[1]] * 2
    assert after.total_bounds == pytest.approx(before.total_bounds + shift, abs=1e-4)
    assert after["Cod"].tolist() == before["Cod"].tolist()
    assert qgis.top_of_tree() == ["bay"] and qgis.view()["filled"] == pytest.approx(1, abs=0.1)
    assert not any("0°N" in text for text in qgis.message_bar())


def test_studies_give_the_librarys_numbers_from_their_fields_or_a_study_file(qgis, study, tmp_path):
    past = pg.Scenario.from_file(study / "history.toml")
    result = pg.run(past, tmp_path / "past.gpkg").path
    fields = {"PARAMETER": 0, "NAMES": "Cod; Sprat", "LOWEST": 1.5, "HIGHEST": 6}
    keys = [f"groups.{name}.prey_vulnerability" for name in ("Cod", "Sprat")]
    parameters = [{"key": keys, "each": True, "bounds": [1.5, 6]}]

    succeeded(qgis.run("sensitivity", STUDY=result, SAMPLES=2, OUTPUT=tmp_path / "morris.csv", **fields))
    expected = pg.sensitivity(past, parameters=parameters, samples=2)
    assert pd.read_csv(tmp_path / "morris.csv")["mu_star"].tolist() == pytest.approx(
        expected["mu_star"].tolist()
    )
    assert len(qgis.rows_of("morris")) == len(expected)

    series = {"TIME_SERIES": study / "indices.csv", "RUNS": 8, "OUTPUT": tmp_path / "fitted.toml"}
    succeeded(qgis.run("fit", STUDY=result, **fields, **series))
    expected = pg.fit(past, parameters=parameters, time_series=study / "indices.csv", runs=8)
    assert_frame_equal(pg.run(tmp_path / "fitted.toml").means(), pg.run(expected.scenario).means(), rtol=1e-3)
    assert "has its own settings. Leave" in qgis.run("fit", STUDY=study / "fit.toml", RUNS=3)["log"]

    succeeded(qgis.run("ensemble", STUDY=result, DRAWS=2, SPREAD=5, OUTPUT=tmp_path / "draws.gpkg"))
    expected = pg.ensemble(past, draws={"count": 2, "spread": 0.05})
    assert qgis.panel(names="Cod")["lines"]["Map mean"] == pytest.approx(expected.means()["Cod"].tolist())

    succeeded(qgis.run("converge", STUDY=result, SPACE=False, OUTPUT=tmp_path / "steps.csv"))
    pg.converge(past, tmp_path / "expected.csv", time=True)
    tables = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("steps", "expected"))
    assert_frame_equal(*(table.drop(columns="seconds", errors="ignore") for table in tables))

    succeeded(qgis.run("analyse", MODEL=study / "foodweb", OUTPUT=tmp_path / "analysis.html"))
    assert "Juvenile cod" in (tmp_path / "analysis.html").read_text(encoding="utf-8")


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


def test_a_message_names_the_field_in_place_of_a_key_or_an_option(qgis, study, tmp_path):
    cells = gpd.read_file(study / "squares.gpkg").assign(height=-50.0)
    cells.to_file(tmp_path / "heights.gpkg")
    groups = '{"Cod": {"min_depth": 0, "best_from": 40, "best_to": 90, "max_depth": 250}}'
    keys = {"MODEL": study / "foodweb", "DEPTH_FIELD": "height", "GROUPS": groups}
    log = qgis.run("ecospace", CELLS=tmp_path / "heights.gpkg", **keys)["log"]
    assert 'reversed: change the tick of "Depth is negative under water"' in log
    assert "[layers]" not in log
    qgis.run("sample", GRID=study / "squares.gpkg", VECTOR=tmp_path / "heights.gpkg", FIELD="height")
    assert qgis.message_bar()[0].endswith('For positive depths, set "Multiply by" to -1.')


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


def test_qgis_process_runs_the_tools_without_a_window(qgis, study, results, tmp_path):
    scenario = study / "plain.toml"
    scenario.write_text('model = "foodweb"\ngrid = "squares.gpkg"\n[time]\nyears = 2\n', encoding="utf-8")
    ran = qgis.process("run", SCENARIO=scenario, OUTPUT=tmp_path / "plain.gpkg")
    assert ran.returncode == 0, ran.stdout + ran.stderr
    assert_same_maps(tmp_path / "plain.gpkg", pg.open_result(results[0]))
    ran = qgis.process("ecospace", BASE=tmp_path / "plain.gpkg", YEARS=1, OUTPUT=tmp_path / "short.gpkg")
    assert ran.returncode == 0, ran.stdout + ran.stderr
    assert_frame_equal(
        pg.open_result(tmp_path / "short.gpkg").means(), pg.open_result(results[0]).means()[:1]
    )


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
    (sets := tmp_path / "sets.xml").write_text('<Datasets><Dataset GUID="1"/></Datasets>')
    log = qgis.run("convert", MODEL=model, FOLDER=tmp_path / "driven", EXTERNAL_DATA=sets, MPA_SCHEDULE=True)[
        "log"
    ]
    assert "sets.xml has no effect" in log and "stores no MPA schedule" in log


def test_an_ecotracer_scenario_is_run_and_imported(qgis, reference, tmp_path):
    choice = {
        "MODEL": reference / "ewe_features/ecotracer/model.eiixml",
        "ECOSPACE": "1",
        "ECOTRACER": "tracer",
    }
    succeeded(qgis.run("ecospace", **choice, YEARS=1, OUTPUT=tmp_path / "run.gpkg"))
    # An inflow of 2, into 48 cells of 400 km².
    sources = pg.open_result(tmp_path / "run.gpkg").table("contaminant_budget")["sources"]
    assert sources.tolist() == pytest.approx([2 * 48 * 400])
    scenario = succeeded(qgis.run("convert", **choice, FOLDER=tmp_path / "study"))["SCENARIO"]
    assert "[contaminant]" in Path(scenario).read_text(encoding="utf-8")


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
    shown, summary = qgis.panel(names="Cod"), pg.open_result(tmp_path / "change.gpkg").table("summary")
    assert shown["caption"].split("\n")[:2] == [
        str(summary["start_date"].max().year),
        "Cod: Clear change in biomass (%)",
    ]
    assert shown["notes"].startswith("The runs differ only in their closures. In “Closed”, “Box” is")
    before, after = (pg.open_result(path).means()["Cod"] for path in results)
    assert shown["lines"] == {
        "Change in the total": pytest.approx((100 * (after / before - 1)).tolist(), abs=1e-3)
    }

    regions = {"REGIONS": study / "seabed.gpkg", "REGION_NAME": "kind"}
    succeeded(qgis.run("report", BASE=base, OTHERS=[other], OUTPUT=tmp_path / "report.html", **regions))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Closed" in page and "rock" in page

    succeeded(qgis.run("export", RESULT=base, FOLDER=tmp_path / "ecospace"))
    assert (tmp_path / "ecospace" / "asc" / "EcospaceMapBiomass-Cod-00013.asc").exists()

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


def test_preferences_and_skill_take_files_and_repeat_their_options(qgis, study, results, tmp_path):
    (ranges := tmp_path / "ranges.csv").write_text(
        "species,layer,min,pref_min,pref_max,max\nGadus morhua,sand,0,0.2,0.6,2\nPerca,sand,0,0.5,1,3\n"
    )
    form = {"SCENARIO": results[0], "SURVEY": ranges, "SPECIES": "Gadus morhua=Cod; Perca = Perch"}
    outputs = succeeded(qgis.run("preferences", OUTPUT=tmp_path / "liked.toml", **form))
    groups = tomllib.loads(Path(outputs["OUTPUT"]).read_text(encoding="utf-8"))["groups"]
    assert {name: each["responses"][0]["trapezoid"] for name, each in groups.items()} == {
        "Cod": [0, 0.2, 0.6, 2],
        "Perch": [0, 0.5, 1, 3],
    }
    assert Path(outputs["PICTURE"]).exists()

    year = pg.open_result(results[0]).frames["start_date"].iloc[0].year
    hauls = gpd.read_file(study / "squares.gpkg").assign(kg=range(1, 16))
    hauls.set_geometry(hauls.centroid).to_file(tmp_path / "hauls.gpkg")
    (series := tmp_path / "series.csv").write_text(
        f"Name,Sprat index\nPool code,Sprat\nType,0\n{year},1\n{year + 1},2\n"
    )
    form = {"RESULT": results[0], "OBSERVATIONS": [series], "POINTS": tmp_path / "hauls.gpkg", "COLUMN": "kg"}
    succeeded(qgis.run("skill", GROUP="Cod", YEAR=year, OUTPUT=tmp_path / "skill.html", **form))
    page = (tmp_path / "skill.html").read_text(encoding="utf-8")
    assert "Sprat index" in page and "Cod" in page
