"""The What if panel in real QGIS, with its numbers held against plain runs of the library."""

import shutil
import subprocess
import tomllib
from pathlib import Path

import geopandas as gpd
import numpy as np
import psutil
import pytest
from shapely import box

import pypath_geo as pg
from pypath_geo.demo import sample_folder

WEST, SOUTH = 4_700_000, 3_550_000
BASELINE = """
name = "Bay"
[model]
path = "foodweb"
[grid]
path = "cells.gpkg"
mixing_length_km = 20
[time]
start = 2025
years = 4
[stanzas]
mode = "ages"
[groups."*"]
dispersal = 30
"""
CATCH, BIOMASS = "Fleets' catch", "Groups' biomass"


def at(east, north):
    return WEST + 1000 * east, SOUTH + 1000 * north


CORNERS = [at(10, 10), at(60, 10), at(60, 50), at(10, 50)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory, this_engine):
    folder = tmp_path_factory.mktemp("what if") / "Östersjön 'a b'"
    shutil.copytree(sample_folder() / "foodweb", folder / "foodweb")
    cells = [box(*at(x, y), *at(x + 20, y + 20)) for y in range(0, 100, 20) for x in range(0, 120, 20)]
    gpd.GeoDataFrame(geometry=cells, crs=3035).to_file(folder / "cells.gpkg")
    gpd.GeoDataFrame(geometry=[box(*at(80, 60), *at(120, 100))], crs=3035).to_crs(4326).to_file(
        folder / "bank.gpkg"
    )
    (folder / "bay.toml").write_text(BASELINE, encoding="utf-8")
    pg.run(folder / "bay.toml", folder / "bay.gpkg")
    shutil.copy(this_engine, folder / "engine")
    return folder


@pytest.fixture
def panel(qgis, folder):
    qgis.tidy_up()
    qgis.stand_in_engine(folder / "engine")
    qgis.run("open", RESULT=folder / "bay.gpkg")
    qgis.open_what_if()
    return qgis


def library(folder, proposal, **keys):
    """The comparison of two plain runs."""
    polygons = gpd.GeoSeries.from_wkt(proposal["shapes"], crs=proposal["crs"]).to_frame("geometry")
    closure = {"path": polygons, "first_year": 2026} | keys.pop("closure", {})
    variant = pg.Scenario.from_file(folder / "bay.toml").variant(closures=[closure], **keys)
    return pg.compare(folder / "bay.gpkg", pg.run(variant))


def assert_shows(seen, change, group):
    summary = change.table("summary").set_index(["variable", "name"]).sort_index(kind="stable")
    for section, variable in (CATCH, "fleet_catch"), (BIOMASS, "biomass"):
        assert len(seen["winners"][section]) >= 3
        for name, (text, _) in seen["winners"][section].items():
            shown = float(text.replace("−", "-").rstrip("%"))
            assert shown == pytest.approx(summary.loc[(variable, name), "percent"].iloc[-1], abs=0.0501)
    np.testing.assert_allclose(seen["map"], change.map("biomass_clear")[group], rtol=1e-9)
    np.testing.assert_allclose(
        seen["course"], summary.loc[("biomass", group), ["baseline", "other"]].T, rtol=1e-9
    )


def test_a_reserve_from_its_drawing_to_its_report(panel, folder, tmp_path):
    panel.draw_reserve(CORNERS)
    panel.wait_for_map()
    seen = panel.what_if()
    assert seen["actions"] == ["What if", "Draw a reserve", "right click"]
    assert (seen["dialogs"], seen["messages"]) == ([], [])
    change = library(folder, seen["proposals"][0])
    group = seen["caption"][1].partition(":")[0]
    assert seen["caption"] == ["2028", f"{group}: change in biomass", "Proposal 1 against Bay"]
    assert seen["layers"] == ["Proposal 1", f"{group}: change in biomass, 2028"]
    assert float(seen["status"].split()[1].replace(",", "")) == pytest.approx(50 * 40, rel=0.02)
    assert_shows(seen, change, group)

    # A second drag comes before the first is answered.
    panel.drag_on_map(at(60, 50), at(70, 70))
    panel.drag_on_map(at(70, 70), at(60, 90))
    panel.set_terms(
        fleets=["Bottom trawlers"], months=["May", "June"], first_year=2027, effort={"Gillnetters": 50}
    )
    panel.wait_for_map()
    panel.choose_row(BIOMASS, "Perch")
    seen = panel.what_if()
    assert float(seen["status"].split()[1].replace(",", "")) == pytest.approx(50 * 60, rel=0.02)
    terms = {"fleets": ["Bottom trawlers"], "months": [5, 6], "first_year": 2027}
    change = library(
        folder, seen["proposals"][0], closure=terms, fleets={"Gillnetters": {"effort": {2027: 0.5}}}
    )
    assert_shows(seen, change, "Perch")
    low, high = panel.wait_for_error_bars()["spans"]["fleet_catch"]["Gillnetters"]
    assert -60 < low < high < -30

    panel.rename_proposal("Spring <b>box")
    result = Path(panel.save_proposal(tmp_path / "spring.toml"))
    again = tmp_path / "again.gpkg"
    subprocess.run([folder / "engine", "run", tmp_path / "spring.toml", "-o", again], check=True)
    for path in result, again:
        assert_shows(seen, pg.compare(folder / "bay.gpkg", path), "Perch")

    panel.add_layer(str(folder / "bank.gpkg"), "Bank")
    panel.press_in_what_if("new")
    panel.press_in_what_if("pick")
    panel.click_map(at(100, 80))
    panel.wait_for_map()
    both = panel.what_if()
    closed = [float(text.rstrip("%")) for text in both["side_by_side"]["Sea closed"]]
    assert closed == pytest.approx([100 * 3000 / 12000, 100 * 1600 / 12000], rel=0.02)
    assert both["side_by_side"][BIOMASS]["Cod"] == [
        each["winners"][BIOMASS]["Cod"][0] for each in (seen, both)
    ]
    page, opened = panel.report_proposals()
    assert opened == 1
    assert "Spring &lt;b&gt;box and Proposal 1 compared with Bay" in Path(page).read_text(encoding="utf-8")


def test_fleets_with_costs_and_ports_see_their_profit_and_which_port_loses(qgis, folder):
    ports = gpd.GeoSeries.from_xy(*zip(at(5, 30), at(115, 70), strict=True), crs=3035)
    gpd.GeoDataFrame({"name": ["West", "East"]}, geometry=ports).to_file(folder / "ports.gpkg")
    costs = '[fleets."*"]\nports = "ports.gpkg"\nvariable_cost = 0.5\nfixed_cost = 0.2\n'
    (folder / "costs.toml").write_text(BASELINE + costs, encoding="utf-8")
    baseline = pg.run(folder / "costs.toml", folder / "costs.gpkg")
    qgis.tidy_up()
    qgis.stand_in_engine(folder / "engine")
    qgis.run("open", RESULT=baseline.path)
    qgis.open_what_if()
    qgis.draw_reserve(CORNERS)
    qgis.wait_for_map()
    qgis.choose_row("Fleets' profit", "Gillnetters")
    seen = qgis.what_if()
    polygons = gpd.GeoSeries.from_wkt(seen["proposals"][0]["shapes"], crs=seen["proposals"][0]["crs"])
    closure = {"path": polygons.to_frame("geometry"), "first_year": 2026}
    change = pg.compare(
        baseline, pg.run(pg.Scenario.from_file(folder / "costs.toml").variant(closures=[closure]))
    )
    profit, by_port = (
        {
            name: float(text.replace("−", "-").rstrip("%"))
            for name, (text, _) in seen["winners"][title].items()
        }
        for title in ("Fleets' profit", "Value of the catch by home port")
    )
    assert profit == pytest.approx(change.means("fleet_profit_percent").iloc[-1].to_dict(), abs=0.0501)
    values = change.table("ports").query("variable == 'fleet_value' and start_date.dt.year == 2028")
    totals = values.groupby("port")[["baseline", "change"]].sum()
    assert by_port == pytest.approx((100 * totals["change"] / totals["baseline"]).to_dict(), abs=0.0501)
    assert by_port["West"] < 0 < by_port["East"]
    assert seen["caption"][1] == "Gillnetters: change in profit"


def test_a_reef_is_drawn_like_a_reserve_and_saved_as_one_entry(panel, folder, tmp_path):
    panel.draw_reserve(CORNERS)
    panel.wait_for_map()
    assert panel.set_structure("Cod") == [100, 0, "No group is affected."]
    panel.toggle_fishing()
    assert "Give a group another habitat" in panel.what_if()["status"]
    panel.set_structure("Cod", habitat=180)
    panel.set_structure("Seabirds", mortality=0.15)
    assert panel.set_structure("Cod") == [180, 0, "Cod: habitat 180%\nSeabirds: mortality +0.15"]
    panel.wait_for_map()
    panel.choose_row(BIOMASS, "Cod")
    seen = panel.what_if()
    assert (seen["status"].split()[0], seen["messages"]) == ("Covers", [])
    terms = {"fleets": [], "habitat": {"Cod": 1.8}, "mortality": {"Seabirds": 0.15}}
    assert_shows(seen, library(folder, seen["proposals"][0], closure=terms), "Cod")

    result = panel.save_proposal(tmp_path / "reef.toml")
    (entry,) = tomllib.loads((tmp_path / "reef.toml").read_text(encoding="utf-8"))["closures"]
    assert entry.items() >= terms.items()
    assert_shows(seen, pg.compare(folder / "bay.gpkg", result), "Cod")

    panel.toggle_fishing()
    panel.set_terms(fleets=["Bottom trawlers"])
    panel.wait_for_map()
    terms["fleets"] = ["Bottom trawlers"]
    assert_shows(panel.what_if(), library(folder, seen["proposals"][0], closure=terms), "Cod")


def test_the_engine_restarts_and_ends_with_the_project(panel, tmp_path):
    panel.draw_reserve(CORNERS)
    panel.wait_for_map()
    first = panel.what_if()
    panel.kill_engine()
    panel.drag_on_map(at(60, 50), at(60, 90))
    panel.wait_for_map()
    second = panel.what_if()
    assert second["process"] != first["process"]
    assert second["map"] != first["map"]
    assert second["messages"] == []

    between = panel.reopen_what_if(tmp_path / "study.qgz")
    assert not between["process"]
    assert not psutil.pid_exists(second["process"])
    assert (between["layers"], between["winners"]) == ([], {})
    panel.wait_for_map()
    third = panel.what_if()
    assert (third["proposals"], third["map"], third["layers"]) == (
        second["proposals"],
        second["map"],
        second["layers"],
    )


@pytest.mark.slow
def test_a_design_from_the_form_opens_styled_and_goes_to_the_panel(qgis, folder, tmp_path):
    qgis.stand_in_engine(folder / "engine")
    strips = [box(*at(x, 0), *at(x + 40, 100)) for x in (0, 40, 80)]
    form = {"STUDY": folder / "bay.toml", "AREA": "0.4, 0,7", "OUTPUT": tmp_path / "strips.gpkg"}
    assert "Give some outcome a weight" in qgis.run("design", **form)["log"]
    form |= {
        "MAXIMISE": qgis.paste_into_table("MAXIMISE", form, "Cod", "1", key="design")["value"],
        "AT_LEAST": '{"All fleets together": {"fleet_value": 0.5}, "Each group or fleet": {"biomass": 0.1}}',
        "UNITS": qgis.add_scratch_layer("Strips", "EPSG:3035", [each.wkt for each in strips]),
        "CLOSED_TO": "bottom trawlers",
        "MONTHS": [4, 5],
        "LAST_YEARS": 1,
        "WORKERS": 1,
    }
    assert '"Closed to"' in qgis.run("design", **form | {"CLOSED_TO": "Whalers"})["log"]
    outcome = qgis.run("design", **form)
    assert outcome["outputs"], outcome["log"]
    study = tomllib.loads((tmp_path / "strips.study.toml").read_text(encoding="utf-8"))
    assert (study["area"], study["maximise"]) == ([0.4, 0.7], {"biomass": {"Cod": 1}})
    assert study["at_least"] == {"total_value": 0.5, "biomass": {"*": 0.1}}
    assert qgis.maps_on_show() == {
        "Strips": "",
        "Designs (strips)": "name",
        "Worth of each unit (strips)": "worth",
    }

    qgis.open_what_if()
    qgis.take_design("Best within 40% (strips)")
    qgis.wait_for_map()
    qgis.choose_row(BIOMASS, "Cod")
    seen = qgis.what_if()
    terms = {key: seen["proposals"][-1][key] for key in ("fleets", "months", "first_year")}
    assert terms == {"fleets": ["Bottom trawlers"], "months": [5, 6], "first_year": 2025}
    before, after = (course[-1] for course in seen["course"])
    score = pg.open_result(tmp_path / "strips.gpkg").table("designs")["score"].iloc[0]
    assert after / before - 1 == pytest.approx(score, rel=1e-4)


@pytest.mark.slow
def test_a_layout_keeps_the_proposals_map_when_the_panel_moves_on(panel, folder, tmp_path):
    panel.draw_reserve(CORNERS)
    panel.wait_for_map()
    seen = panel.what_if()
    panel.make_layout()
    panel.press_in_what_if("erase")
    page = panel.printed(tmp_path / "page.png")
    assert (page["title"], page["subtitle"]) == (f"{seen['caption'][1]}, 2028", "Proposal 1 against Bay")
    assert "are closed to all fleets, all year" in page["source"]
    assert page["off_the_page"] == []
    kept = gpd.read_file(folder / "proposal-map.gpkg", layer="change")
    np.testing.assert_allclose(kept["percent"], seen["map"])
