"""`skill`, against measures worked out by hand."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import pypath_geo as pg


@pytest.fixture(scope="module")
def result(web, grid):
    cod = {"dispersal": 10, "responses": [{"layer": "depth", "points": [[0, 0.1], [120, 1]]}]}
    keys = {"time": {"start": 2000, "years": 4}, "fleets": {"Trawl": {"effort": 2}}, "groups": {"Cod": cod}}
    return pg.run(pg.Scenario(name="Bay <b>", model=web, grid=grid, **keys))


def hauls(result, wrong=1.0):
    maps = pd.concat(result.map("biomass", year).assign(year=year) for year in range(2000, 2004))
    points = maps.centroid.to_crs(4326)
    value = 500 * maps["Cod"] * np.tile(wrong * np.ones(12), 4)
    return pd.DataFrame({"lon": points.x, "lat": points.y, "year": maps["year"], "kg": value})


def test_the_measures_of_a_series_are_those_worked_out_by_hand(result):
    model = result.means()["Cod"].to_numpy()
    observed = model + np.array([0.1, -0.1, 0.3, 0.1])
    table = pd.DataFrame({"kind": "biomass", "group": "Cod", "year": range(2000, 2004), "value": observed})
    (row,) = pg.skill(result, table).itertuples()
    assert (row.over, row.count, row.bias, row.rmse) == (
        "time",
        4,
        pytest.approx(-0.1),
        pytest.approx(0.03**0.5),
    )
    assert row.correlation == pytest.approx(np.corrcoef(model, observed)[0, 1])
    assert row.efficiency == pytest.approx(1 - 0.03 / observed.var())
    assert row.against_naive == pytest.approx(1 - 0.11 / (np.diff(observed) ** 2).sum())


def test_a_survey_is_judged_over_time_and_over_space_apart(result):
    right = pg.skill(result, hauls(result), group="Cod", column="kg").set_index("over")
    np.testing.assert_allclose(right[["correlation", "efficiency", "against_naive"]], 1)
    assert right["bias"].isna().all()

    mirrored = hauls(result)
    mirrored["kg"] = mirrored["kg"].to_numpy().reshape(4, 12)[:, ::-1].ravel()
    wrong = pg.skill(result, mirrored, group="Cod", column="kg").set_index("over")
    assert wrong["efficiency"]["time"] == pytest.approx(1)
    assert wrong["against_naive"]["space"] < -1


def test_the_page_tells_what_was_left_out_and_keeps_names_as_text(result, web, grid, cli, tmp_path):
    saved = pg.run(
        pg.Scenario(name="Bay <b>", model=web, grid=grid, time={"start": 2001, "years": 3}),
        tmp_path / "a.gpkg",
    )
    table = hauls(result)
    table.loc[table["year"] == 2001, "lon"] += [0] * 11 + [5]
    gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.lon, table.lat), crs=4326).to_file(
        tmp_path / "hauls.gpkg"
    )
    (tmp_path / "landings.csv").write_text("kind,group,year,value\ncatch,Cod,2001,0.3\ncatch,Cod,2002,0.2\n")
    files = saved.path, tmp_path / "hauls.gpkg", tmp_path / "landings.csv"
    assert cli("skill", *files, "--group=Cod", "--column=kg", "-o", tmp_path / "skill.html").code == 0
    page = (tmp_path / "skill.html").read_text(encoding="utf-8")
    for words in (
        "Bay &lt;b&gt;",
        "left out 12 values from outside",
        "1 of 48 places",
        "37 observations",
        "image/png",
    ):
        assert words in page


def test_mistakes_are_named(result):
    late = pd.DataFrame({"kind": ["biomass"], "group": "Cod", "year": 2030, "value": 1.0})
    with pytest.warns(pg.InputWarning), pytest.raises(pg.InputError, match="nothing to compare with"):
        pg.skill(result, late)
    with pytest.raises(pg.InputError, match="None of the observations takes column"):
        pg.skill(result, late, column="kg")
    with pytest.raises(pg.InputError, match="not the run of a food web"):
        pg.skill(pg.compare(result, result), late)


def test_a_result_that_states_no_currency_is_charted_in_wet_weight(result, monkeypatch, tmp_path):
    monkeypatch.delitem(result.run, "currency")
    table = pd.DataFrame({"kind": "biomass", "group": "Cod", "year": [2000, 2001], "value": [1.0, 2.0]})
    pg.skill(result, table, tmp_path / "skill.html")
    assert "t/km² at the end" in (tmp_path / "skill.html").read_text(encoding="utf-8")
