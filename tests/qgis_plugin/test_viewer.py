"""Results on the map. They are made up here, so that every value follows from a formula."""

import shutil
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest
from geopandas import GeoDataFrame
from shapely import Point, box

import pypath_geo as pg
from pypath_geo.demo import sample_folder
from pypath_geo.results.writer import Header, ResultWriter

ODD = 'Dorsch ≤35 cm "<b>"'
GROUPS = ["Cod", ODD]
CELLS = list(range(6))
WEST, SOUTH = 4_900_000, 3_600_000


def write(path, name="Bay", months=12, frames=4, grid=True, extra=0):
    """Six cells in a row, with a biomass of (group + 1) x (cell + 1) + frame + extra."""
    shapes = [box(WEST + 1e4 * cell, SOUTH, WEST + 1e4 * (cell + 1), SOUTH + 1e4) for cell in CELLS]
    cells = GeoDataFrame({"cell": CELLS, "area_km2": 100.0}, geometry=shapes, crs=3035)
    groups = pd.DataFrame({"biomass": 1.0}, index=GROUPS)
    header = Header(
        name,
        2020,
        frames * months // 12,
        "year" if months == 12 else "month",
        cells if grid else None,
        groups,
    )
    days = [date(2020 + month // 12, month % 12 + 1, 1) for month in range(0, months * (frames + 1), months)]
    with ResultWriter(path, header) as writer:
        for frame in range(frames):
            values = np.outer([1, 2], np.arange(1, 7) if grid else [1]) + frame + extra
            maps = {
                "biomass": (GROUPS, values),
                "effort": (["Trawl"], values[:1]),
                "novelty": (GROUPS, -values),
            }
            writer.add_frame(days[frame], days[frame + 1], maps)
        if grid:
            points = [Point(WEST + each, SOUTH + each) for each in range(frames)]
            # Tracks come with a style and its timing. A table that the writer does not know has neither.
            for table, day in ("tracks", 0), ("sightings", 14):
                columns = {
                    "cell": range(frames),
                    "start_date": pd.to_datetime(days[:-1]) + pd.Timedelta(days=day),
                }
                writer.add_table(table, GeoDataFrame(columns, geometry=points, crs=3035))
        writer.finish()
    return path


@pytest.fixture
def yearly(qgis, tmp_path):
    folder = tmp_path / "Ålands hav #1 50%"
    folder.mkdir()
    qgis.run("open", RESULT=write(folder / "bay.gpkg"))
    return folder / "bay.gpkg"


def test_each_indicator_shows_with_its_own_title_and_units(qgis, this_engine, tmp_path):
    qgis.stand_in_engine(this_engine)
    shapes = [box(WEST + 1e4 * cell, SOUTH, WEST + 1e4 * (cell + 1), SOUTH + 1e4) for cell in CELLS]
    GeoDataFrame(geometry=shapes, crs=3035).to_file(tmp_path / "cells.gpkg")
    (tmp_path / "traits.csv").write_text("group,organism,mean_length\nCod,fish,50\n", encoding="utf-8")
    form = {"MODEL": sample_folder() / "foodweb" / "model.csv", "CELLS": tmp_path / "cells.gpkg", "YEARS": 2}
    form |= {"INDICATORS": True, "TRAITS": tmp_path / "traits.csv", "OUTPUT": tmp_path / "Bay.gpkg"}
    outcome = qgis.run("ecospace", **form)
    assert "Some indicators are left out" in outcome["log"]
    seen = qgis.panel(variables="Indicators", names="mean_length_of_catch")
    assert seen["caption"] == "2000\nMean length of the fish caught (cm)\nBay"
    assert seen["lines"] == {"Whole map": pytest.approx([50, 50])}
    assert "demersal_biomass" not in seen["names"]
    assert all(each.endswith("cm") for each in qgis.legend("Mean length of the fish caught (Bay)")["labels"])


def test_result_fills_the_map_with_its_legend_unfolded(qgis, yearly):
    assert qgis.view() == {"filled": pytest.approx(1, abs=0.1), "unfolded": True}


def test_result_opens_as_a_group_with_time_set_to_its_range_and_step(qgis, yearly):
    assert qgis.layer_tree() == [
        {
            "Bay": [
                "Tracks (Bay)",
                "Sightings (Bay)",
                "Cod: Biomass (Bay)",
                {"Cells and tables": ["Cells (Bay)", "Groups (Bay)"]},
            ]
        }
    ]
    assert qgis.controller() == {
        "span": ["2020-01-01", "2023-12-31"],
        "steps": ["2020-01-01", "2021-01-01", "2022-01-01"],
    }
    assert qgis.panel()["caption"] == "2020\nCod: Biomass (t/km²)\nBay"
    assert all(label.endswith("t/km²") for label in qgis.legend("Cod: Biomass (Bay)")["labels"])


@pytest.mark.parametrize(
    ("months", "dates"), [(12, ["2020-01", "2022-01", "2031-01"]), (1, ["2020-01", "2020-03", "2020-12"])]
)
def test_frames_differ_and_each_draws_every_cell_once(qgis, tmp_path, months, dates):
    qgis.run("open", RESULT=write(tmp_path / "bay.gpkg", months=months, frames=12))
    pictures = []
    for frame, day in zip([0, 2, 11], dates, strict=True):
        qgis.panel(frame=frame)
        drawn = qgis.draw("Cod: Biomass (Bay)")
        assert (drawn["cells"], drawn["dates"]) == (CELLS, [day])
        assert qgis.draw("Tracks (Bay)")["cells"] == qgis.draw("Sightings (Bay)")["cells"] == [frame]
        pictures.append(drawn["colours"])
    assert pictures[0] != pictures[1] != pictures[2]


def test_result_is_styled_and_timed_without_the_plugin(qgis, tmp_path):
    qgis.open_without_plugin(f"{write(tmp_path / 'bay.gpkg')}|layername=biomass", 2021)
    drawn = qgis.draw("plain")
    assert (drawn["cells"], drawn["dates"]) == (CELLS, ["2021-01"])
    assert len(drawn["colours"]) >= len(CELLS)


def test_panel_lists_what_the_result_holds_and_switches_the_map(qgis, yearly):
    assert qgis.panel()["variables"] == ["Biomass", "Fishing effort", "Novelty"]
    assert qgis.panel(variables="Fishing effort")["names"] == ["Trawl"]
    shown = qgis.panel(variables="Novelty", names=ODD, frame=1)
    assert shown["caption"] == f"2021\n{ODD}: Novelty\nBay"
    assert qgis.legend(f"{ODD}: Novelty (Bay)")["column"] == ODD
    drawn = qgis.draw(f"{ODD}: Novelty (Bay)")
    assert (drawn["cells"], drawn["dates"]) == (CELLS, ["2021-01"])


def test_a_contaminant_is_listed_and_drawn(qgis, tmp_path):
    shapes = [box(WEST + 1e4 * cell, SOUTH, WEST + 1e4 * (cell + 1), SOUTH + 1e4) for cell in CELLS]
    scenario = pg.Scenario(
        name="Bay",
        model=Path(__file__).parents[2] / "sample_data" / "foodweb",
        grid=GeoDataFrame(geometry=shapes, crs=3035),
        time={"years": 2},
        contaminant={"dispersal": 10, "sources": {"pipe": {"path": shapes[0], "load": 1}}},
        groups={"Phytoplankton": {"contaminant": {"uptake": 0.1}}},
    )
    qgis.run("open", RESULT=pg.run(scenario, tmp_path / "bay.gpkg", threads=1).path)
    assert qgis.panel(variables="Contaminant in the water")["names"] == ["Water"]
    assert len(qgis.draw("Water: Contaminant in the water (Bay)")["colours"]) > 2
    shown = qgis.panel(variables="Contaminant concentration", names="Cod", frame=1)
    assert shown["caption"] == "2001\nCod: Contaminant concentration (amount/biomass)\nBay"
    assert qgis.draw("Cod: Contaminant concentration (Bay)")["cells"] == CELLS


def test_click_plots_the_cell_beside_the_map_mean(qgis, yearly):
    qgis.panel(names=ODD)
    shown = qgis.click_cell(WEST + 45_000, SOUTH + 5_000)
    assert shown["lines"] == {"Map mean": [7, 8, 9, 10], "Cell 4": [10, 11, 12, 13]}
    assert shown["painted"]


def test_a_deleted_row_is_a_gap_in_the_plot(qgis, tmp_path):
    with closing(sqlite3.connect(write(tmp_path / "bay.gpkg"))) as database:
        database.executescript("DELETE FROM biomass_values WHERE _rowid_ = 6 + 4 + 1; VACUUM")
    qgis.run("open", RESULT=tmp_path / "bay.gpkg")
    assert qgis.click_cell(WEST + 45_000, SOUTH + 5_000)["lines"]["Cell 4"] == [5, None, 7, 8]


def test_a_copy_made_by_gdal_is_plotted(qgis, tmp_path):
    path, copy = write(tmp_path / "bay.gpkg"), tmp_path / "copy.gpkg"
    for name, _ in pyogrio.list_layers(path):
        pyogrio.write_dataframe(pyogrio.read_dataframe(path, layer=name), copy, layer=name)
    qgis.run("open", RESULT=copy)
    assert qgis.click_cell(WEST + 45_000, SOUTH + 5_000)["lines"]["Cell 4"] == [5, 6, 7, 8]


def test_a_result_of_format_1_is_plotted(qgis, tmp_path):
    qgis.run("open", RESULT=shutil.copy(Path(__file__).parents[1] / "results" / "format1.gpkg", tmp_path))
    # Its cod are (1 + x/10) x (frame + 1), with x the cell's west edge in km.
    assert qgis.click_cell(WEST + 45_000, SOUTH + 5_000)["lines"]["Cell 4"] == [5, 10]


def test_play_loops_without_the_empty_months_that_qgis_adds(qgis, tmp_path):
    qgis.run("open", RESULT=write(tmp_path / "bay.gpkg", months=1, frames=24))
    qgis.panel(frame=22)
    assert qgis.play(4) == [22, 23, 0, 1]


def test_switching_results_keeps_the_group_and_date(qgis, yearly, tmp_path):
    qgis.run("open", RESULT=write(tmp_path / "other.gpkg", "Other"))
    shown = qgis.panel(names=ODD, frame=2, results="Bay")
    assert shown["caption"] == f"2022\n{ODD}: Biomass (t/km²)\nBay"
    assert shown["on_map"] == [f"{ODD}: Biomass (Bay)"]


def test_next_layer_is_not_put_inside_the_result(qgis, yearly):
    qgis.add_layer(f"{yearly}|layername=cells", "Mine")
    assert "Mine" in qgis.layer_tree()


def test_result_goes_under_the_users_layers_and_over_those_that_would_hide_it(qgis, tmp_path):
    sea = box(WEST, SOUTH, WEST + 6e4, SOUTH + 1e4)
    qgis.add_scratch_layer("Sea", "EPSG:3035", [sea.wkt])
    qgis.add_scratch_layer("Reserve", "EPSG:3035", [sea.centroid.buffer(4e3).wkt])
    qgis.run("open", RESULT=write(tmp_path / "bay.gpkg"))
    assert qgis.top_of_tree() == ["Reserve", "Bay", "Sea"]
    qgis.move_into_group("Reserve", "Bay")
    qgis.run("open", RESULT=write(tmp_path / "other.gpkg", "Other"))
    assert sorted(qgis.panel()["on_map"]) == ["Cod: Biomass (Other)", "Reserve", "Sea"]


def test_projects_open_on_their_own_map_and_date_even_with_a_layer_missing(qgis, yearly, tmp_path):
    gone = shutil.copy(Path(__file__).parents[2] / "sample_data" / "ports.geojson", tmp_path)
    qgis.add_layer(gone, "Ports")
    qgis.panel(variables="Fishing effort", frame=2)
    qgis.save_project(tmp_path / "first.qgz")
    qgis.tidy_up()
    qgis.run("open", RESULT=write(tmp_path / "other.gpkg", "Other", months=1, frames=12))
    qgis.panel(frame=4)
    qgis.save_project(tmp_path / "second.qgz")
    Path(gone).unlink()
    shown = qgis.open_project(tmp_path / "first.qgz")
    assert shown["asked"] and shown["caption"].startswith("2022\nTrawl: Fishing effort")
    assert qgis.draw("Trawl: Fishing effort (Bay)")["dates"] == ["2022-01"]
    assert qgis.open_project(tmp_path / "second.qgz")["caption"] == "2020-05\nCod: Biomass (t/km²)\nOther"
    assert qgis.draw("Cod: Biomass (Other)")["dates"] == ["2020-05"]


def test_layout_keeps_the_map_and_date_that_were_on_show_and_fits_its_page(qgis, tmp_path):
    name = "Bay [% 1 + 1 %]"
    qgis.run("open", RESULT=write(tmp_path / "bay.gpkg", name))
    qgis.add_scratch_layer("A long name " * 9, "EPSG:3035", [box(WEST, SOUTH, WEST + 1e3, SOUTH + 1e3).wkt])
    qgis.panel(names=ODD, frame=1)
    classes = qgis.legend(f"{ODD}: Biomass ({name})")["labels"]
    qgis.make_layout()
    assert qgis.panel(variables="Fishing effort", frame=3)["results"] == [name]
    qgis.save_project(tmp_path / "project.qgz")
    qgis.open_project(tmp_path / "project.qgz")
    page = qgis.printed(tmp_path / "page.png")
    assert (page["title"], page["subtitle"]) == (f"{ODD}: Biomass, 2021", name)
    assert page["source"].startswith("Source: bay.gpkg. Modelled with pypath-geo")
    assert (page["dates"], page["legend"][: len(classes)]) == (["2021-01"], classes)
    assert (page["off_the_page"], page["scale_bar"]) == ([], ["km", True])
    assert page["km_across"] == pytest.approx(60 * 1.05, rel=0.01)


def test_comparison_of_format_1_plots_the_change_in_the_total(qgis, tmp_path):
    path = write(tmp_path / "bay.gpkg")
    pg.compare(path, write(tmp_path / "more.gpkg", "More", extra=7), tmp_path / "change.gpkg")
    with closing(sqlite3.connect(tmp_path / "change.gpkg")) as database:
        database.executescript(
            """UPDATE run SET value = '1' WHERE key = 'format_version'; UPDATE frame_means SET mean = 0;
            DELETE FROM variables WHERE variable LIKE '%_clear'"""
        )
    qgis.run("open", RESULT=tmp_path / "change.gpkg")
    shown = qgis.panel()
    assert shown["caption"].startswith("2023\nCod: Relative change in biomass (%)")
    assert shown["lines"] == {"Change in the total": pytest.approx([700 / (3.5 + n) for n in range(4)])}


def test_run_without_a_grid_is_plotted(qgis, tmp_path):
    qgis.run("open", RESULT=write(tmp_path / "bay.gpkg", grid=False))
    assert qgis.panel(names=ODD)["lines"] == {"Map mean": [2, 3, 4, 5]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("DROP TABLE run", "is not a pypath-geo result"),
        ("UPDATE run SET value = 'false' WHERE key = 'complete'", "did not finish"),
        ("UPDATE run SET value = '99' WHERE key = 'format_version'", "Update the plugin"),
        ("DELETE FROM cells WHERE cell = 1", "has been edited"),
    ],
)
def test_file_that_is_no_whole_result_is_refused(qgis, tmp_path, change, message):
    with closing(sqlite3.connect(write(tmp_path / "bay.gpkg"), isolation_level=None)) as database:
        database.execute(change)
    assert message in qgis.run("open", RESULT=tmp_path / "bay.gpkg")["log"]
    assert qgis.layer_tree() == []
