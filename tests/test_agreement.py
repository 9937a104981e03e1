"""Our answers against EwE's and Rpath's."""

import numpy as np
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


def assert_agrees(errors):
    """Far closer than the median 0.3% and the worst 3% that are promised, so that no habit goes unseen."""
    for compared in errors.values():
        assert np.median(compared) < 0.0005
        assert compared.max() < 0.003


def test_the_anchovy_reserve_agrees_with_ewe(reference):
    errors = agreement.scenario_errors(reference / "anchovy_reserve")
    maps = np.c_[errors["biomass maps"], errors["effort maps"]]
    for compared in (errors["annual means"], errors["biomass maps"], maps):
        assert np.median(compared) < 0.005
        assert compared.max() < 0.05


def test_the_gap_in_its_effort_maps_is_ewes_scaling_in_month_three(reference):
    errors = agreement.scenario_errors(reference / "anchovy_reserve", model={"match_ewe": True})
    assert np.median(errors["effort maps"]) < 0.005


@pytest.mark.parametrize("model", ["baltic", "western_baltic", "tampa_bay"])
def test_stored_ecosim_agrees_with_ewe(reference, model):
    assert_agrees(agreement.ecosim_errors(reference / "ewe" / model))


def test_anchovy_bay_agrees_once_ewes_own_step_stops_being_chaotic(reference):
    folder = reference / "ewe" / "anchovy_bay"
    errors = agreement.ecosim_errors(folder)["annual means"]
    assert np.median(errors) < 0.003
    assert errors[3:].max() < 0.03
    # EwE keeps seven digits, and a change in the last two moves the first three years by more than 3%.
    nudged = (agreement.ecosim_errors(folder, model={"free_nutrients": n}) for n in (0.1000001, 0.100001))
    assert max(abs(one["annual means"] - errors)[:3].max() for one in nudged) > 0.03


@pytest.mark.parametrize("model", agreement.EWE_MODELS)
def test_stored_ecospace_agrees_with_ewe(reference, model):
    assert_agrees(agreement.scenario_errors(reference / "ewe" / model))


@pytest.mark.parametrize("case", agreement.FEATURES)
def test_each_feature_agrees_with_ewe(reference, case):
    assert_agrees(agreement.scenario_errors(reference / "ewe_features" / case))


@pytest.mark.parametrize("case", agreement.TRACER_CASES)
def test_a_contaminant_agrees_with_ecotracer(reference, case):
    for compared in agreement.tracer_errors(reference / "ewe_features" / case).values():
        assert np.median(compared) < 0.003
        assert compared.max() < 0.015


def test_packets_agree_with_ewes_as_far_as_its_own_chance_allows(reference):
    errors = agreement.packet_errors(reference / "ewe_features" / "ibm")
    assert np.median(errors["annual means"]) < 0.003
    assert errors["annual means"].max() < 0.05
    # Snook of 12 to 48 and 48 to 90 months, whose many packets leave little to chance, thin out at the edge.
    assert errors["biomass maps"][:, 1:3].max() < 0.03


def test_a_heavily_fished_plus_group_agrees_without_match_ewe(reference):
    errors = agreement.scenario_errors(reference / "ewe_features" / "plus_group", model={"match_ewe": False})
    assert errors["annual means"].max() < 0.03
    assert errors["biomass maps"].max() < 0.03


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
    errors = agreement.ages_errors(reference / "ewe_features" / "ibm")
    assert errors["annual means"].max() < 0.003
    assert errors["biomass maps"].max() < 0.005


@pytest.mark.parametrize(
    ("case", "coarse"), [("control", False), ("steep_mediation", True), ("advection", True)]
)
def test_a_run_says_when_its_step_is_too_coarse(reference, case, coarse):
    scenario = pg.Scenario.from_file(reference / "ewe_features" / case / "scenario.toml")
    scenario = scenario.variant(model={"match_ewe": False}, output={"every": "year"})
    usual, fine = (pg.run(scenario.variant(time={"steps_per_month": steps})) for steps in (1, 16))
    assert (abs(usual.means() / fine.means() - 1).max().max() > 0.05) == coarse
    warned = [any("time.steps_per_month" in text for text in result.warnings) for result in (usual, fine)]
    assert warned == [coarse, False]


@pytest.mark.parametrize(("case", "coarse"), [("control", False), ("steep_mediation", True)])
def test_a_run_says_when_ewes_own_step_is_coarse(reference, case, coarse):
    result = pg.run(pg.Scenario.from_file(reference / "ewe_features" / case / "scenario.toml"))
    advice = [text for text in result.warnings if "time step" in text]
    assert ["EwE's own answer has that error too" in text for text in advice] == [True] * coarse
