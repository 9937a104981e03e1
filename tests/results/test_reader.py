"""Results that other programs have compacted, copied or edited, in each format."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest

import pypath_geo as pg

FORMAT_1 = Path(__file__).with_name("format1.gpkg")


@pytest.fixture(params=[1, 2], ids="format {}".format)
def path(request, study, tmp_path):
    """Two years with the reserve."""
    if request.param == 1:
        return Path(shutil.copy(FORMAT_1, tmp_path / "r.gpkg"))
    return study.write(tmp_path / "r.gpkg", years=2, reserve=True).path


def edit(path, script):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(script)


def gdal_copy(path, change=lambda name, layer: layer):
    """Layer by layer, as ogr2ogr copies: views become tables, and unlisted tables stay behind."""
    copy = path.with_name("copy.gpkg")
    for name, _ in pyogrio.list_layers(path):
        if (layer := change(name, pyogrio.read_dataframe(path, layer=name))) is not None:
            pyogrio.write_dataframe(layer, copy, layer=name)
    return copy


def assert_maps(path, study):
    result = pg.open_result(path)
    for frame in 0, 1:
        for variable, (names, values) in study.layers(frame, reserve=True).items():
            np.testing.assert_allclose(result.map(variable, 2020 + frame)[names].T, values)


def test_a_compacted_result_keeps_its_maps(study, path):
    edit(path, "VACUUM")
    assert_maps(path, study)


def test_a_copy_made_by_gdal_opens_whole(study, path):
    original, copy = pg.open_result(path), pg.open_result(gdal_copy(path))
    assert_maps(copy.path, study)
    pd.testing.assert_frame_equal(copy.zones(), original.zones())
    pd.testing.assert_frame_equal(copy.means(), original.means())
    assert not pg.compare(original, copy).table("summary")["change"].any()


@pytest.mark.parametrize("order", [np.r_[24:48, 0:24], np.r_[1, 0, 2:48]], ids=["frames", "cells"])
def test_a_copy_in_another_order_is_not_misread(path, order):
    copy = gdal_copy(path, lambda name, layer: layer.take(order) if name == "biomass" else layer)
    with pytest.raises(pg.InputError, match="biomass map from 2020-01-01 are missing or out of order"):
        pg.open_result(copy).map("biomass", 2020)


@pytest.mark.parametrize(
    ("left_out", "message"), [("frames", "lacks the table frames"), ("biomass", "biomass map .* missing")]
)
def test_a_copy_of_some_layers_says_what_it_lacks(path, left_out, message):
    copy = gdal_copy(path, lambda name, layer: None if name == left_out else layer)
    with pytest.raises(pg.InputError, match=message):
        pg.open_result(copy).map()


@pytest.mark.parametrize("then", ["", "VACUUM"])
@pytest.mark.parametrize(
    "rows",
    [
        "cells WHERE cell = 5",
        "cells WHERE cell = 23",
        "biomass_values WHERE _rowid_ = 30",
        "biomass_values WHERE _rowid_ = 48",
        "frames WHERE frame = 0",
        "frames WHERE frame = 1",
        "variables WHERE variable = 'biomass'",
        "variable_columns WHERE name = 'Cod'",
        "frame_means WHERE variable = 'biomass'",
    ],
)
def test_a_result_with_a_row_deleted_is_not_misread(path, rows, then):
    edit(path, f"DELETE FROM {rows}; {then}")
    with pytest.raises(pg.InputError, match="has been edited"):
        pg.open_result(path).map()


def test_a_deleted_row_moves_no_other_even_after_compacting(study, tmp_path):
    path = study.write(tmp_path / "r.gpkg", years=2).path
    edit(path, "DELETE FROM biomass_values WHERE _rowid_ = 3; VACUUM")
    expected = study.layers(1)["biomass"][1]
    np.testing.assert_array_equal(pg.open_result(path).map("biomass", 2021)[study.groups].T, expected)
    view = pyogrio.read_dataframe(path, layer="biomass")
    assert view["cell"].tolist() == [0, 1, *range(3, 24), *range(24)]
    np.testing.assert_array_equal(view[study.groups].tail(24).T, expected)


def test_a_file_of_format_1_stays_readable(study):
    """format1.gpkg is never remade: it stands for the results that users have kept."""
    result = pg.open_result(FORMAT_1)
    np.testing.assert_allclose(
        result.map("biomass", 2021)[study.groups].T, study.layers(1, True)["biomass"][1]
    )
    assert list(result.map())[:3] == ["cell", "area_km2", "depth"]
    assert (len(result.timeseries), result.diet.loc["Herring", "Cod"]) == (25 * 3, 1)
    assert result.zones().query("zone == 'inside' and name == 'Trawlers'")["value"].tolist() == [0] * 6
