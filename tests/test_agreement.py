"""Our answers against EwE's and Rpath's."""

import numpy as np
import pandas as pd
import pytest
import shapely

import pypath_geo as pg
from benchmarks import agreement

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")


@pytest.mark.parametrize("run", agreement.RPATH_RUNS)
@pytest.mark.parametrize("model", ["anchovy_bay", "bering_sea"])
def test_ecosim_agrees_with_rpath(reference, model, run):
    for errors in agreement.rpath_errors(reference / "rpath" / model, run).values():
        assert errors.max() < 0.02


def test_the_anchovy_reserve_agrees_with_ewe(reference):
    errors = agreement.ecospace_errors(reference / "anchovy_reserve")
    maps = np.r_[errors["last biomass maps"], errors["last effort maps"]]
    for compared in (errors["annual means"], errors["last biomass maps"], maps):
        assert np.median(compared) < 0.005
        assert compared.max() < 0.05


def test_the_gap_in_its_effort_maps_is_ewes_scaling_in_month_three(reference):
    errors = agreement.ecospace_errors(reference / "anchovy_reserve", model={"match_ewe": True})
    assert np.median(errors["last effort maps"]) < 0.005


@pytest.mark.parametrize("model", ["baltic", "western_baltic", "tampa_bay"])
def test_stored_ecosim_agrees_with_ewe(reference, model):
    errors = agreement.ecosim_errors(reference / "ewe" / model)["annual means"]
    assert np.median(errors) < 0.01
    assert errors.max() < 0.1


def test_anchovy_bay_agrees_once_ewes_own_step_stops_being_chaotic(reference):
    folder = reference / "ewe" / "anchovy_bay"
    errors = agreement.ecosim_errors(folder)["annual means"]
    assert np.median(errors) < 0.01
    assert errors[3:].max() < 0.1
    # EwE keeps seven digits, and a change in the sixth moves the first three years by more than the limit.
    nudged = agreement.ecosim_errors(folder, model={"free_nutrients": 0.1000001})["annual means"]
    assert abs(nudged - errors)[:3].max() > 0.1


@pytest.mark.parametrize("model", agreement.EWE_MODELS)
def test_stored_ecospace_agrees_with_ewe(reference, model):
    for errors in agreement.ecospace_errors(reference / "ewe" / model).values():
        assert np.median(errors) < 0.015
        assert errors.max() < 0.12


def test_the_baltic_gives_the_same_means_on_voronoi_cells(reference):
    squares = agreement.ecospace_scenario(reference / "ewe" / "baltic").variant(output={"every": "year"})
    on_squares = pg.run(squares)
    cells = on_squares.cells
    grid = pg.Grid.voronoi(
        cells.iloc[:1].set_geometry([shapely.union_all(cells.geometry)], crs=cells.crs), len(cells)
    )
    assert len(grid) == pytest.approx(len(cells), rel=0.15)
    on_voronoi = pg.run(squares.variant(grid={"path": grid}))
    assert np.median(abs(on_voronoi.means() / on_squares.means() - 1)) < 0.05


def test_ages_agree_with_a_plain_solution_of_their_equations(reference):
    folder = reference / "ewe_features" / "ibm"
    result = pg.run(agreement.ecospace_scenario(folder).variant(stanzas={"mode": "ages"}))
    means = pd.read_csv(folder / "expected" / "ages_biomass.csv", index_col="year").drop(columns="90+ Snook")
    ours = result.means()[means.columns].to_numpy().reshape(len(means), 12, -1).mean(axis=1)
    assert ours == pytest.approx(means.to_numpy(), rel=0.015)
    maps = pd.read_csv(folder / "expected" / "ages_last_month_biomass.csv", index_col=["row", "col"])
    cells = result.map().set_index([result.cells["row"], result.cells["col"]]).loc[maps.index, means.columns]
    assert (abs(cells - maps[means.columns]).sum() < 0.015 * maps[means.columns].sum()).all()


@pytest.mark.parametrize(
    ("case", "coarse"), [("control", False), ("steep_mediation", True), ("advection", True)]
)
def test_a_run_says_when_its_step_is_too_coarse(reference, case, coarse):
    scenario = pg.Scenario.from_file(reference / "ewe_features" / case / "scenario.toml")
    scenario = scenario.variant(output={"every": "year"})
    usual, fine = (pg.run(scenario.variant(time={"steps_per_month": steps})) for steps in (1, 16))
    assert (abs(usual.means() / fine.means() - 1).max().max() > 0.05) == coarse
    warned = [any("time.steps_per_month" in text for text in result.warnings) for result in (usual, fine)]
    assert warned == [coarse, False]
