import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import pypath_geo as pg
from pypath_geo.scenario.scenario import plan_of
from pypath_geo.studies.convergence.figures import Figures
from pypath_geo.studies.convergence.finer import on_finer_cells

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")


def words(found):
    return " ".join(str(found).split())


def test_finer_cells_agree_with_a_grid_made_by_hand(folder, strip):
    scenario = pg.Scenario.from_file("reserve.toml").variant(fleets={"Trawl": {"effort": 3}})
    found = pg.converge(scenario, space=True, refinements=1, workers=1)
    # Nothing varies across the strip, so halving its cells along it comes to the same.
    halves = strip(*((west, west + 5) for west in range(0, 120, 5)))
    cod = found.table.query("variable == 'biomass' and group == 'Cod' and cells == 48")
    assert cod["mixing_length_km"].tolist() == pytest.approx([10, 5], rel=1e-4)
    for row in cod.itertuples():
        by_hand = scenario.variant(grid={"path": halves, "mixing_length_km": row.mixing_length_km})
        reopened = by_hand.variant(closures=[{"name": "west", "enabled": False}])
        closed, unclosed = (pg.run(one, threads=1).means()["Cod"].iloc[-1] for one in (by_hand, reopened))
        assert (row.total, row.effect) == pytest.approx((closed, closed / unclosed - 1), rel=1e-4)
    assert "mixing length is not stated" in words(found)
    assert "set mixing_length_km = 10," in words(found)


@pytest.mark.slow
def test_the_loss_of_cod_catch_in_anchovy_bay_doubles_only_if_the_length_follows_the_cells(reference):
    stated = pg.Scenario.from_file(reference / "anchovy_reserve" / "scenario.toml")
    found = pg.converge(stated.variant(grid={"mixing_length_km": None}), space=True, workers=1)
    cod = found.table.query("variable == 'catch' and group == 'Cod'")
    assert cod["cell_km"].tolist() == pytest.approx([20, 10, 5, 5], rel=1e-3)
    assert cod["effect"].iloc[[0, 2, 3]].tolist() == pytest.approx([-0.079, -0.072, -0.155], abs=1e-3)
    assert found.converged
    assert "effect on Cod catch is -15.5% instead of -7.2%" in words(found)


def test_steep_mediation_needs_more_steps_and_the_advice_is_enough(reference):
    model = {"path": reference / "ewe_features/steep_mediation/model.eiixml", "ecosim": 1, "match_ewe": False}
    scenario = pg.Scenario(model=model, time={"years": 10})
    found = pg.converge(scenario, time=True, workers=1)
    advised = found.recommended["steps_per_month"]
    own, enough, limit = (
        pg.run(scenario.variant(time={"steps_per_month": steps})).means()["Shrimp"]
        for steps in (1, advised, 256)
    )
    assert (own / limit - 1).abs().max() > 0.2
    # Shrimp collapse, and the tolerance then applies to 5% of their Ecopath biomass.
    floor = 0.05 * pg.read_model(model["path"]).balance().groups["biomass"]["Shrimp"]
    assert ((enough - limit).abs() / limit.clip(lower=floor)).max() < 0.02
    assert not found.converged
    assert f"set steps_per_month = {advised}." in words(found)


def test_the_command_refines_both_and_writes_every_figure(folder, cli):
    ran = cli("converge", "reserve.toml", "--space", "--time", "--refinements", 1, "-o", "table.csv")
    assert "The cells are fine enough" in ran.out
    assert "The step is fine enough" in ran.out
    table = pd.read_csv("table.csv")
    runs = table[["refined", "cells", "steps_per_month"]].drop_duplicates().values.tolist()
    assert runs == [["space", 12, 1], ["space", 48, 1], ["time", 12, 1], ["time", 12, 2]]
    assert table.query("variable == 'catch'")["group"].unique().tolist() == ["Cod", "Krill"]


def test_a_study_that_does_not_settle_says_so(folder):
    found = pg.converge("ecosim.toml", time=True, tolerance=1e-9, refinements=2, workers=1)
    assert (found.converged, found.recommended) == (False, {"steps_per_month": None})
    assert "It has not settled" in words(found)
    assert "steps_per_month = 4 or more" in words(found)


def test_a_step_at_which_the_run_fails_is_too_coarse(folder, monkeypatch):
    def step(plan, simulation):
        if simulation.steps_per_month == 1:
            raise pg.InputError("The run blew up.")
        simulation.step()

    monkeypatch.setattr("pypath_geo.runner.step", step)
    with pytest.warns(pg.InputWarning, match="1 step a month failed"):
        found = pg.converge("ecosim.toml", time=True, workers=1)
    assert (found.converged, found.recommended) == (False, {"steps_per_month": 2})


def test_packets_are_refined_as_ages(folder, sample):
    scenario = pg.Scenario(extends="reserve.toml", model=sample / "foodweb", time={"years": 1})
    packets, ages = (
        pg.converge(scenario.variant(stanzas=stanzas), time=True, refinements=1, workers=1)
        for stanzas in ({"mode": "packets", "packets": 1}, {"mode": "ages"})
    )
    pd.testing.assert_frame_equal(packets.table, ages.table)
    assert 'run as mode = "ages"' in words(packets)


def test_chance_is_seldom_taken_for_a_change_and_a_large_change_is_found():
    draws = np.random.default_rng(0).normal(1, 0.05, (2, 3, 1, 4000))
    one, same, other = (Figures(totals, None, np.full(4000, 0.01)) for totals in (*draws, draws[1] + 0.4))
    assert (one.totals_gap(same).clear > 0).mean() == pytest.approx(0.01, abs=0.005)
    assert (one.totals_gap(other).clear > 0).mean() > 0.95


def test_what_is_tied_to_the_cells_is_carried_to_their_quarters(web, grid, strip):
    values = np.arange(1.0, 13)
    points = gpd.GeoDataFrame({"v": values}, geometry=grid.cells.translate(1000, 1000).centroid)
    layers = {
        "array": {"path": values, "scale": 2},
        "months": np.outer(values, values),
        "years": {"path": np.outer([1, 3], values), "start": 2000, "every": "year"},
        "series": pd.Series(values, pd.Index(range(11, -1, -1), name="cell")),
        "points": {"path": points, "column": "v"},
        "polygons": strip((0, 5)),
    }
    # Off the western end by more than half a quarter, and less than half a cell.
    line = gpd.GeoDataFrame(geometry=strip((-4, 0)).boundary.clip_by_rect(0, 0, 4_317_001, 1e7), crs=3035)
    coarse = pg.Scenario(
        model=web,
        grid=grid,
        time={"start": 2000, "years": 2},
        layers=layers,
        currents={"open_boundary": line},
        fleets={
            "Trawl": {"ports": gpd.GeoDataFrame(geometry=[shapely.Point(4_321_000, 3_215_000)], crs=3035)}
        },
    )
    before, after = plan_of(coarse), plan_of(on_finer_cells(coarse))
    for name in "array", "months", "years", "series", "points", "depth":
        for month in 0, 5, 17:
            assert after.layers.get(name)(month) == pytest.approx(
                np.repeat(before.layers.get(name)(month), 4)
            )
    assert sorted(after.layers.get("polygons")(0)[:4]) == [0, 0, 1, 1]
    for plan in before, after:
        assert plan.model.space.currents.open_edges.length.sum() == pytest.approx(10, rel=1e-3)
    assert after.model.fleets[0].sailing_cost.min() == pytest.approx(np.hypot(2.5, 2.5), rel=1e-3)
