"""`design`, against plain runs of every set of units."""

import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import pypath_geo as pg
from pypath_geo.studies.design.keys import DesignStudy
from pypath_geo.studies.design.units import read_units

COD = {"biomass": {"cod": 1}}
SPANS = [(0, 30), (30, 50), (50, 70), (70, 95), (95, 120)]


@pytest.fixture(scope="module")
def scenario(web, grid):
    return pg.Scenario(
        model=web,
        grid={"path": grid, "mixing_length_km": 10},
        time={"start": 2000, "years": 4},
        groups={
            "*": {"dispersal": 30},
            "Cod": {"responses": [{"layer": "depth", "points": [[0, 0.3], [70, 1]]}]},
        },
    )


@pytest.fixture(scope="module")
def search(scenario, strip):
    def make(output=None, **keys):
        usual = {"units": strip(*SPANS), "area": 0.45, "first_year": 2001, "last_years": 2, "maximise": COD}
        return pg.design(scenario, output, workers=1, **(usual | keys))

    return make


def changes(scenario, polygons):
    """Of cod and of the trawlers' value, in the last two years."""
    runs = [
        pg.run(each)
        for each in (scenario, scenario.variant(closures=[{"path": polygons, "first_year": 2001}]))
    ]
    before, after = (
        np.array([run.means()["Cod"][-2:].mean(), run.means("fleet_value")["Trawl"][-2:].mean()])
        for run in runs
    )
    return after / before - 1


@pytest.fixture(scope="module")
def every_set(scenario, strip):
    sets = [own for size in (1, 2) for own in combinations(SPANS, size)]
    rows = [[sum(b - a for a, b in own) / 120, *changes(scenario, strip(*own))] for own in sets]
    return pd.DataFrame(rows, columns=["area", "cod", "value"])


def test_it_finds_the_best_of_every_set_for_each_area(search, scenario, every_set, tmp_path):
    result = search(tmp_path / "design.gpkg", area=[0.45, 0.25])
    designs, units = result.table("designs"), result.table("units")
    for design in designs.itertuples():
        best = every_set.loc[every_set[every_set["area"] <= design.area_limit + 1e-9]["cod"].idxmax()]
        assert (design.score, design.area) == pytest.approx((best["cod"], best["area"]), rel=1e-5)
    np.testing.assert_allclose(units["worth"] * units["area_km2"], every_set["cod"][:5], rtol=1e-9)
    assert units["chosen"].max() >= 0.5

    saved = {"path": result.path, "layer": "designs", "where": "area_limit = 0.45", "first_year": 2001}
    change = pg.compare(result, pg.run(scenario.variant(closures=[saved]))).table("summary")
    cod = change.query("variable == 'biomass' and name == 'Cod'")[-2:]
    outcome = result.table("outcomes").query("area_limit == 0.45 and variable == 'biomass' and name == 'Cod'")
    assert outcome[["baseline", "change"]].to_numpy()[0] == pytest.approx(cod[["baseline", "change"]].mean())


def test_the_report_has_the_curve_and_each_designs_winners_and_losers(search, every_set, tmp_path):
    result = search(name="Cod <i>", area=[0.25, 0.45], at_least={"total_value": 0.1})
    page = pg.report(result, tmp_path / "designs.html").read_text(encoding="utf-8")
    gains = [100 * every_set[every_set["area"] <= limit + 1e-9]["cod"].max() for limit in (0.25, 0.45)]
    row = page.partition('<th scope="row">Cod</th>')[2].partition("</tr>")[0]
    assert [float(each) for each in re.findall(r">([-+.\d]+)%", row)] == pytest.approx(gains, abs=0.51)
    assert page.count("data:image/png") == 4
    assert "Cod &lt;i&gt;" in page


def test_it_keeps_what_it_must(search, every_set):
    fitting = every_set[every_set["area"] <= 0.45]
    least = fitting["value"].median()
    assert fitting.loc[fitting["cod"].idxmax(), "value"] < least
    design = search(at_least={"fleet_value": {"Trawl": 1 + least - 1e-9}}).table("designs").iloc[0]
    assert design["score"] == pytest.approx(fitting[fitting["value"] >= least]["cod"].max())


def test_an_aim_that_cannot_be_met_is_reported_with_the_nearest_design(search, every_set):
    with pytest.warns(pg.InputWarning, match="meets at_least. The nearest leaves biomass of Cod at .* for 9"):
        design = search(maximise={"total_value": 1}, at_least={"biomass": {"Cod": 9}}).table("outcomes")
    cod = design.query("variable == 'biomass' and name == 'Cod'")["percent"].item()
    assert cod == pytest.approx(100 * every_set[every_set["area"] <= 0.45]["cod"].max())


def test_a_gain_too_small_to_resolve_or_none_at_all_is_said(search):
    with pytest.warns(pg.InputWarning, match="less than the 0.005 that this model can resolve"):
        search(months=[12], first_year=2003, area=0.2)
    with pytest.warns(pg.InputWarning, match="beats the baseline, given"):
        design = search(maximise={"biomass": {"Cod": -1}}, units=None, unit_km=25, area=0.5, runs=30)
    assert design.table("designs")[["score", "area"]].to_numpy().tolist() == [[0, 0]]


def test_locked_areas_are_kept_exactly(search, scenario, strip):
    result = search(locked_in=strip((0, 20)), locked_out=strip((60, 120)), area=0.6)
    designs = result.table("designs")
    assert designs.geometry[0].symmetric_difference(strip((0, 60)).union_all()).area < 1
    assert designs["area"][0] == pytest.approx(0.5)
    assert designs["score"][0] == pytest.approx(changes(scenario, strip((0, 60)))[0])
    assert result.table("units")["chosen"].tolist() == [1, 1, 1, 0, 0]


def test_the_border_counts_only_open_water_and_compactness_shortens_it(search, grid, strip):
    given = {"scenario": "a.toml", "units": strip(*SPANS[1:]), "locked_in": strip((10, 30)), "maximise": COD}
    borders, locked = read_units(DesignStudy(**given, area=1), grid).borders()
    for choice, km in {(0, 0, 0, 0): 20, (1, 0, 0, 0): 20, (1, 0, 1, 0): 40, (0, 0, 0, 1): 30}.items():
        assert np.array(choice) @ borders @ choice + locked == pytest.approx(km, rel=0.1)
    keys = {"units": strip((10, 35), (60, 85)), "locked_in": strip((0, 10)), "area": 0.3}
    loose, compact = (search(compactness=cost, **keys).table("designs").iloc[0] for cost in (0, 2))
    assert 0 < compact["border_km"] < loose["border_km"]
    assert compact["score"] < loose["score"]


def test_draws_give_a_range_about_the_mean_score(search):
    design = search(draws={"count": 3, "spread": 0.1}, area=0.2).table("designs").iloc[0]
    assert design["score_low"] < design["score"] < design["score_high"]


def test_an_interrupted_search_goes_on_to_the_same_answer(search, tmp_path, monkeypatch):
    keys = {"units": None, "unit_km": 10, "runs": 28}

    def interrupt(_, message):
        if message.startswith("20 runs"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        search(tmp_path / "design.gpkg", **keys, progress=interrupt)
    resumed, whole = search(tmp_path / "design.gpkg", **keys, resume=True), search(**keys)
    pd.testing.assert_frame_equal(resumed.table("units"), whole.table("units"))
    assert whole.table("designs")["runs"].tolist() == [28]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"maximise": {"biomass": {"Cud": 1}}}, 'maximise.biomass.Cud: there is no group "Cud".*Cod'),
        ({"maximise": {"catch": {"Algae": 1}}}, "the baseline has none of it"),
        ({"maximise": {}}, "give some outcome a weight"),
        ({"fleets": ["Dredge"]}, 'no fleet "Dredge"'),
        ({"area": 20}, "area"),
        ({"area": 0.1}, "No unit fits"),
        ({"runs": 10}, "too few for 5 units"),
        ({"last_years": 9}, "runs for only 4"),
        ({"units": [(0, 30), (20, 50)]}, "features 1 and 2 share 100 km²"),
        ({"units": [(200, 230)]}, "none of them lies on the grid"),
        ({"locked_in": [(0, 60)]}, "locked_in covers 50.0%"),
        ({"locked_in": [(0, 20)], "locked_out": [(10, 30)]}, "share 100 km²"),
    ],
)
def test_mistakes_are_named(search, strip, keys, message):
    polygons = {key: strip(*keys[key]) for key in keys.keys() & {"units", "locked_in", "locked_out"}}
    with pytest.raises(pg.InputError, match=message):
        search(**keys | polygons)


def test_clusters_are_joined_and_of_much_the_same_size(sample):
    grid = pg.Grid.from_file(sample / "cells.gpkg")
    units = read_units(DesignStudy(scenario="a.toml", area=0.1, maximise=COD), grid)
    assert 190 <= len(units.free) <= 200
    assert units.shares.sum() == pytest.approx(1)
    assert np.quantile(units.shares, 0.95) < 4 * np.quantile(units.shares, 0.05)
    assert (units.table.count_geometries() == 1).mean() > 0.9
