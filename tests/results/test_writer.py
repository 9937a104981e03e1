import pickle
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import date

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
from shapely import LineString

import pypath_geo as pg
from pypath_geo.results.writer import Header, ResultWriter


def add_year(writer, study, frame):
    writer.add_frame(date(2020 + frame, 1, 1), date(2021 + frame, 1, 1), study.layers(frame))


def test_gdal_reads_every_table_with_the_values_that_were_written(study, reserve):
    tables = {name: gpd.read_file(reserve.path, layer=name) for name, _ in pyogrio.list_layers(reserve.path)}
    assert {"cells", "timeseries", "groups", "diet", "closures", "run", "layer_styles"} < set(tables)
    for variable, (names, values) in study.layers(1, reserve=True).items():
        assert list(tables[variable]) == ["cell", "start_date", "end_date", *names, "geometry"]
        rows = tables[variable][tables[variable]["start_date"].dt.year == 2021]
        np.testing.assert_array_equal(rows[names].to_numpy().T, values)
        assert rows.crs == study.crs
        assert rows.geometry.geom_equals(study.cells.geometry, align=False).all()
    assert len(tables["timeseries"]) == 37 * 3
    assert tables["timeseries"]["catch"].isna().tolist() == [True] * 3 + [False] * 108


def test_a_year_of_monthly_frames_is_their_mean(study):
    result = study.write(every="month", years=2)
    first = 1 + study.x / 10
    np.testing.assert_allclose(result.map("biomass", 2020)["Cod"], 6.5 * first)
    np.testing.assert_allclose(result.map("biomass", "2021-07")["Cod"], 19 * first)
    np.testing.assert_allclose(result.map()["Cod"], 24 * first)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(result)).means()["Cod"], 3.5 * np.arange(1, 25))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("biomas",), 'Did you mean "biomass"'),
        (("Cod",), 'It is a group or fleet. Name a variable first, such as "biomass"'),
        ((2021,), "For a time, name a variable first"),
        (("biomass", 2023), "2020-01 to 2022-12"),
        (("biomass", "2021-07"), "yearly frames"),
        (("biomass", "2021-13"), "not a time"),
    ],
)
def test_a_map_that_is_not_there_is_refused(baseline, arguments, message):
    with pytest.raises(pg.InputError, match=message):
        baseline.map(*arguments)


def test_a_run_without_a_grid_has_means_and_no_spatial_tables(study, tmp_path):
    result = study.write(tmp_path / "r.gpkg", grid=False)
    assert all(kind is None for _, kind in pyogrio.list_layers(result.path))
    np.testing.assert_allclose(result.means("fleet_catch")["Trawlers"], [0.35, 0.7, 1.05])
    with pytest.raises(pg.InputError, match="without a grid"):
        result.map()


def test_names_stay_text_and_colliding_ones_get_a_suffix(awkward, tmp_path):
    with pytest.warns(pg.InputWarning, match="collides"):
        result = awkward.write(tmp_path / "r.gpkg")
    columns = [*awkward.groups[:-2], "Cell_2", "CELL_3"]
    rows = gpd.read_file(result.path, layer="biomass").tail(24)
    np.testing.assert_array_equal(rows[columns].to_numpy().T, awkward.layers(2)["biomass"][1])
    np.testing.assert_array_equal(result.map()[columns], rows[columns])


def test_any_variable_can_be_written_with_gaps_and_without_a_food_web(study, tmp_path):
    cells = study.cells.assign(fid="mine").to_crs("+proj=laea +lat_0=55 +lon_0=19")
    ages = np.array([np.where(study.x < 30, np.nan, study.x), np.full(24, np.nan)])
    track = gpd.GeoDataFrame({"packet": [1]}, geometry=[LineString([(19, 55), (20, 56)])], crs=4326)
    with ResultWriter(tmp_path / "r.gpkg", Header("", 1, 1, "year", cells, pd.DataFrame())) as writer:
        writer.add_frame(date(1, 1, 1), date(2, 1, 1), {"mean_age": (["a", "b"], ages), "effort": ([], [])})
        writer.add_table("tracks", track)
        writer.add_table("tracks", track.assign(packet=2))
        result = writer.finish()
    np.testing.assert_array_equal(result.map("mean_age", 1)[["a", "b"]].T, ages)
    assert result.means("mean_age")["a"].item() == 40
    assert result.variables["units"].to_dict() == {"mean_age": "years"}
    assert gpd.read_file(result.path, layer="cells").crs.equals(cells.crs)
    tracks = gpd.read_file(result.path, layer="tracks")
    assert tracks["packet"].tolist() == [1, 2]
    assert tracks.geom_equals(track.geometry[0]).all()


def test_many_cells_are_stored_in_order(make_study):
    study = make_study(side=1)
    np.testing.assert_array_equal(study.write(years=2).map()[study.groups].T, study.layers(1)["biomass"][1])


def test_one_colour_range_holds_for_all_frames(baseline):
    cod = baseline.table("variable_columns").iloc[0]
    assert cod[["name", "minimum", "maximum", "low", "high"]].tolist() == ["Cod", 1, 18, 0, 18]


def test_an_interrupted_run_leaves_the_earlier_result_and_nothing_else(study, tmp_path):
    before = study.write(tmp_path / "r.gpkg").path.read_bytes()
    with pytest.raises(KeyboardInterrupt), ResultWriter(tmp_path / "r.gpkg", study.header(), True) as writer:
        add_year(writer, study, 0)
        raise KeyboardInterrupt
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_a_full_disk_is_reported_and_the_checkpoint_survives_it(make_study, tmp_path):
    study, path = make_study(side=1), tmp_path / "r.gpkg"
    with pytest.raises(pg.InputError, match="disk is full"), ResultWriter(path, study.header()) as writer:
        writer.checkpoint(b"start")
        writer._db.execute("PRAGMA max_page_count = 1")
        add_year(writer, study, 0)
        writer.checkpoint(b"one year")
    assert not path.exists()
    with ResultWriter(path, study.header(), resume=True) as writer:
        assert writer.saved_state == b"start"


def test_a_second_run_cannot_touch_the_first(study, tmp_path):
    with ResultWriter(tmp_path / "r.gpkg", study.header()) as writer:
        add_year(writer, study, 0)
        with pytest.raises(pg.InputError, match="Another run"):
            ResultWriter(tmp_path / "r.gpkg", study.header(), overwrite=True)
        assert writer.finish().map()["Cod"].max() == 6
    assert [file.name for file in tmp_path.iterdir()] == ["r.gpkg"]


def test_an_output_opened_during_the_run_is_kept_and_so_is_the_run(study, tmp_path):
    path = study.write(tmp_path / "r.gpkg").path
    with (
        ResultWriter(path, study.header("New"), overwrite=True) as writer,
        closing(sqlite3.connect(path)) as gis,
    ):
        gis.execute("PRAGMA journal_mode = WAL")
        gis.execute("SELECT * FROM run").fetchall()
        with pytest.raises(pg.InputError, match=r"r-2\.gpkg"):
            writer.finish()
    assert [pg.open_result(tmp_path / name).name for name in ("r.gpkg", "r-2.gpkg")] == ["Baseline", "New"]


KILLED = """
import os, pickle, sys
from datetime import date
from pypath_geo.results.writer import ResultWriter
header, layers = pickle.load(sys.stdin.buffer)
writer = ResultWriter(sys.argv[1], header)
writer.add_frame(date(2020, 1, 1), date(2021, 1, 1), layers)
writer.checkpoint(b"one year")
for year in range(2021, 2060):  # more than SQLite's cache holds, so that some reach the file
    writer.add_frame(date(year, 1, 1), date(year + 1, 1, 1), layers)
os._exit("matplotlib" in sys.modules)
"""


def test_a_killed_run_resumes_at_its_checkpoint_unless_the_inputs_changed(make_study, tmp_path):
    study, path = make_study(side=1), tmp_path / "r.gpkg"
    inputs = pickle.dumps((study.header(run={"seed": "1"}), study.layers(0)))
    subprocess.run([sys.executable, "-c", KILLED, path], input=inputs, check=True)
    for unfinished in path, tmp_path / "r.gpkg.partial":
        with pytest.raises(pg.InputError, match="not finished"):
            pg.open_result(unfinished)
    with pytest.raises(pg.InputError, match=r"inputs changed.*seed"):
        ResultWriter(path, study.header(run={"seed": "2"}), resume=True)
    with ResultWriter(path, study.header(run={"seed": "1"}), resume=True) as writer:
        assert writer.saved_state == b"one year"
        add_year(writer, study, 1)
        resumed = writer.finish()
    for table in "biomass", "variable_columns", "frame_means":
        pd.testing.assert_frame_equal(resumed.table(table), study.write(years=2).table(table))
    assert [file.name for file in tmp_path.iterdir()] == ["r.gpkg"]


def test_other_files_and_newer_formats_are_refused(study, tmp_path):
    study.cells.to_file(tmp_path / "cells.gpkg")
    (tmp_path / "text.gpkg").write_text("not a database, though long enough to look like one" * 9)
    with closing(sqlite3.connect(study.write(tmp_path / "new.gpkg").path)) as db, db:
        db.execute("UPDATE run SET value = '3' WHERE key = 'format_version'")
    for name, message in {
        "cells": "not a result",
        "text": "Cannot read",
        "new": "newer",
        "no": "not a file",
    }.items():
        with pytest.raises(pg.InputError, match=message):
            pg.open_result(tmp_path / f"{name}.gpkg")


def test_a_result_replaced_after_opening_is_not_misread(study, tmp_path):
    old = study.write(tmp_path / "r.gpkg")
    study.write(tmp_path / "other.gpkg", "Other").path.replace(old.path)
    with pytest.raises(pg.InputError, match="replaced"):
        old.map()


def test_every_frame_needs_the_first_ones_variables(study):
    with ResultWriter(None, study.header()) as writer:
        add_year(writer, study, 0)
        with pytest.raises(ValueError, match="changed between frames"):
            writer.add_frame(date(2021, 1, 1), date(2022, 1, 1), {"biomass": study.layers(1)["biomass"]})


def test_what_is_added_may_be_changed_afterwards(study):
    layers, table = study.layers(0), pd.DataFrame({"number": [1]})
    with ResultWriter(None, study.header()) as writer:
        writer.add_table("numbers", table)
        table.loc[0, "number"] = 2
        writer.add_frame(date(2020, 1, 1), date(2021, 1, 1), layers)
        layers["biomass"][1][:] = 0
        result = writer.finish()
    np.testing.assert_array_equal(result.map()[study.groups].T, study.layers(0)["biomass"][1])
    assert result.table("numbers")["number"].tolist() == [1]


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("columns", [1, 7, 1200])
def test_every_kind_of_number_is_stored_exactly(make_study, columns):
    study, names = make_study(side=2), [f"g{number}" for number in range(columns)]
    values = np.random.default_rng(1).choice([0, 1, -3, np.pi, 1e-300, np.nan], (columns, len(study.x)))
    values[::3], values[1::6] = 0, np.nan
    with ResultWriter(None, study.header()) as writer:
        writer.add_frame(date(2020, 1, 1), date(2021, 1, 1), {"eggs": (names, values)})
        np.testing.assert_array_equal(writer.finish().map()[names].T, values)


def test_a_draft_of_format_1_is_refused_and_kept(study, tmp_path):
    path, draft = tmp_path / "r.gpkg", tmp_path / "r.gpkg.partial"
    with ResultWriter(path, study.header()) as writer:
        writer.checkpoint(b"start")
    with closing(sqlite3.connect(draft)) as db, db:
        db.execute("UPDATE run SET value = '1' WHERE key = 'format_version'")
    before = draft.read_bytes()
    with pytest.raises(pg.InputError, match="another version of pypath-geo began it"):
        ResultWriter(path, study.header(), resume=True)
    assert draft.read_bytes() == before
