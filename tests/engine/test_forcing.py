from dataclasses import replace

import numpy as np
import pytest

from pypath_geo.engine.inputs import Constant, Effect, Forcing, Rewiring
from pypath_geo.engine.simulation import Simulation
from pypath_geo.errors import InputWarning
from pypath_geo.ibm.stanzas.population import StanzaPlan
from tests.builders import (
    ALGAE,
    COD,
    HERRING,
    PLANKTON,
    YOUNG,
    finished,
    flat_space,
    history,
    small_model,
    tracer_model,
    with_fleet,
    with_groups,
)

SPACE, POINTS = flat_space("voronoi", 4)
SHARE = SPACE.area / SPACE.area.sum()
EAST = POINTS[:, 0] / POINTS[:, 0].max()
WEST = (EAST < 0.5).astype(float)
PACKETS = [StanzaPlan((0,), (YOUNG, COD), 200, 1)]
STEPS = {"midpoint": {}, "runge_kutta": {"match_ewe": True}}
SETTINGS = STEPS | {"grid": {"space": SPACE}, "ecospace": {"space": SPACE, "match_ewe": True}}
either_step = pytest.mark.parametrize("settings", STEPS.values(), ids=STEPS)
anywhere = pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)
either_mode = pytest.mark.parametrize("plans", [[], PACKETS], ids=["mixing", "packets"])


def forced(model, variable, mode, group, values, layer=None):
    values = np.ones(model.months) * values
    forcing = Forcing(variable, mode, group, values, None if layer is None else Constant(layer))
    return replace(model, forcings=(*model.forcings, forcing))


def patchy(years=2, **settings):
    return with_groups(small_model(years, **settings), [COD, YOUNG, HERRING], capacity=EAST, dispersal=20)


def catches(model, **options):
    """The first frame's map means: catch by group, and by fleet."""
    frame = finished(model, **options).take_frame()
    share = SHARE if model.space else np.ones(1)
    return frame["catch"][1] @ share, frame["fleet_catch"][1] @ share


@anywhere
@pytest.mark.parametrize("mode", ["replace", "rescale", "add", "multiply"])
def test_forcing_the_ecopath_state_changes_nothing(settings, mode):
    model = plain = small_model(2, stanzas=not settings.get("match_ewe"), **settings)
    levels = [
        ("biomass", HERRING, 10),
        ("biomass", COD, 2),
        ("primary_production", ALGAE, 12 * 150),
        ("recruitment", YOUNG, 1),
        ("fishing_mortality", COD, 0.3),
        ("catch", HERRING, 2.1),
    ]
    for variable, group, level in levels:
        if variable != "recruitment" or model.age_structures:
            model = forced(model, variable, mode, group, {"add": 0, "multiply": 1}.get(mode, level))
    assert history(model) == pytest.approx(history(plain), rel=1e-3)


@either_step
def test_predators_feel_a_set_plankton_biomass_throughout_the_month(settings):
    model = forced(small_model(1, **settings), "biomass", "replace", PLANKTON, 30)
    means = history(model)
    assert means[:, PLANKTON] == pytest.approx(30)
    # Herring gain 2 x 2B/(1 + B/10) a year and lose about 1, so they start to grow at a rate of 1.
    assert means[0, HERRING] == pytest.approx(10 * np.exp(1 / 12), rel=0.005)


def test_a_stock_is_released_when_its_forcing_ends():
    values = np.r_[np.full(12, 5.0), np.full(228, np.nan)]
    herring = history(forced(small_model(20), "biomass", "replace", HERRING, values))[:, HERRING]
    assert herring[11] == 5 < herring[12] < 5.5
    assert herring[-1] == pytest.approx(10, rel=0.01)


@pytest.mark.parametrize("match_ewe", [False, True])
@pytest.mark.parametrize(
    ("mode", "value", "expected"),
    [("add", 3, 7), ("add", -0.25, 0.5), ("multiply", 0.5, 0.25), ("multiply", 2, 4)],
)
def test_biomass_is_added_and_multiplied_per_year(match_ewe, mode, value, expected):
    model = forced(replace(tracer_model(None, 24), match_ewe=match_ewe), "biomass", mode, 0, value)
    assert history(model)[-1, 0] == pytest.approx(expected, rel=0.015)


def test_added_plankton_do_not_depend_on_the_step():
    model = forced(small_model(3), "biomass", "add", ALGAE, 300)
    coarse, fine = history(model)[-1], history(replace(model, steps_per_month=16))[-1]
    assert coarse[ALGAE] == pytest.approx(fine[ALGAE], rel=1e-3)
    assert coarse[ALGAE] > 13


def test_rescaling_keeps_the_habitat_and_replacing_takes_the_layer():
    model = patchy(space=SPACE)
    rescaled = finished(forced(model, "biomass", "rescale", HERRING, 4)).biomass[HERRING]
    assert rescaled @ SHARE == pytest.approx(4)
    assert np.corrcoef(rescaled, EAST)[0, 1] > 0.95
    replaced = finished(forced(model, "biomass", "replace", HERRING, 3, WEST)).biomass[HERRING]
    assert replaced == pytest.approx(3 * WEST)


@either_mode
def test_a_rescaled_stanza_keeps_its_numbers_when_released(plans):
    model = forced(patchy(1, space=SPACE, stanzas=True), "biomass", "rescale", COD, np.r_[1, [np.nan] * 11])
    cod = history(model, plans=plans)[:, COD]
    assert cod[0] == pytest.approx(1)
    assert 1 < cod[1] < 1.1  # a month of growth, and one cohort of the young


def test_a_stanza_in_mixing_mode_keeps_a_forced_map_when_released():
    model = with_groups(small_model(1, space=SPACE, stanzas=True), dispersal=0)
    simulation = Simulation(forced(model, "biomass", "replace", COD, np.r_[2, [np.nan] * 11], 0.5 + WEST))
    simulation.step()
    simulation.step()
    cod = simulation.biomass[COD]
    assert 2 < cod[WEST == 1].mean() / cod[WEST == 0].mean() < 3  # recruits even it out


@either_mode
def test_a_local_die_off_thins_a_stanza_there(plans):
    model = with_groups(small_model(1, space=SPACE, stanzas=True), dispersal=0)
    cod = finished(forced(model, "biomass", "multiply", COD, 1, 1 - 0.9 * WEST), plans=plans).biomass[COD]
    assert cod[WEST == 1].mean() < 0.35 * cod[WEST == 0].mean()


@either_step
def test_multiplied_production_is_a_production_effect(settings):
    model, series = small_model(2, **settings), np.linspace(1, 1.6, 24)
    expected = history(replace(model, effects=(Effect("production", series, ALGAE),)))
    means = history(forced(model, "primary_production", "multiply", ALGAE, series))
    assert means == pytest.approx(expected, rel=1e-3)


@anywhere
@pytest.mark.parametrize("mode", ["replace", "rescale"])
def test_set_production_equals_the_losses_of_a_lone_producer(settings, mode):
    model = with_groups(small_model(2, **settings), [ALGAE], capacity=EAST)
    model = forced(forced(model, "biomass", "replace", PLANKTON, 0), "primary_production", mode, ALGAE, 900)
    assert history(model)[-1, ALGAE] == pytest.approx(900 / model.web.other_mortality[ALGAE], rel=1e-3)


def test_a_production_layer_acts_cell_by_cell():
    model = with_groups(small_model(2, space=SPACE, match_ewe=True, effort=0), dispersal=0)
    algae = finished(forced(model, "primary_production", "multiply", ALGAE, 1, 1 + WEST)).biomass[ALGAE]
    alone = with_groups(small_model(2, effort=0), dispersal=0)
    doubled = history(forced(alone, "primary_production", "multiply", ALGAE, 2))[-1, ALGAE]
    assert algae == pytest.approx(np.where(WEST, doubled, history(alone)[-1, ALGAE]), rel=2e-3)


@either_mode
@pytest.mark.parametrize(("mode", "value"), [("replace", 3), ("rescale", 3), ("multiply", 3), ("add", 2)])
def test_tripled_recruitment_is_tripled_egg_production_until_the_recruits_spawn(plans, mode, value):
    model = small_model(1, stanzas=True)
    ages = replace(model.age_structures[0], egg_production=np.full(12, 3.0))
    expected = history(replace(model, age_structures=(ages,)), plans=plans)
    means = history(forced(model, "recruitment", mode, YOUNG, value), plans=plans)
    assert means == pytest.approx(expected, rel=0.005)
    assert means[-1, YOUNG] > 1.1 * model.web.biomass[YOUNG]


@either_mode
def test_recruits_settle_where_a_layer_puts_them(plans):
    model = with_groups(small_model(4, space=SPACE, stanzas=True), dispersal=0)
    young = finished(forced(model, "recruitment", "replace", YOUNG, 2, WEST), plans=plans).biomass[YOUNG]
    assert (young * WEST) @ SHARE > 0.85 * young @ SHARE


@anywhere
def test_multiplied_fishing_mortality_is_multiplied_effort(settings):
    # Ecosim's discards ignore catchability, and those of a forced fishing mortality cannot.
    model = doubled = with_groups(patchy(**settings), max_catchability=1 if "match_ewe" in settings else 2)
    for group in (COD, YOUNG, HERRING):
        doubled = forced(doubled, "fishing_mortality", "multiply", group, 2)
    assert history(doubled) == pytest.approx(history(with_fleet(model, effort=np.full(24, 2.0))))


@either_step
def test_an_unfished_stock_decays_at_the_forced_rate_and_its_loss_is_the_catch(settings):
    model = forced(replace(tracer_model(None, 12), **settings), "fishing_mortality", "replace", 0, 0.7)
    assert history(model)[-1, 0] == pytest.approx(np.exp(-0.7), rel=1e-4)
    at_month_ends = 0.7 * np.exp(-0.7 * np.arange(1, 13) / 12).mean()  # which is how EwE counts it
    assert catches(model)[0] == pytest.approx(at_month_ends if settings else 1 - np.exp(-0.7), rel=1e-3)


@either_step
def test_a_forced_catch_is_what_the_stock_loses(settings):
    model = forced(replace(tracer_model(None, 12), steps_per_month=4, **settings), "catch", "replace", 0, 0.6)
    assert history(model)[-1, 0] == pytest.approx(0.4, rel=2e-4)


@anywhere
@either_mode
@pytest.mark.parametrize("effort", [1, 0])
def test_a_forced_catch_is_the_catch_of_the_result_and_of_its_fleets(settings, plans, effort):
    model = patchy(stanzas=True, effort=effort, steps_per_month=2, **settings)
    model = forced(forced(model, "catch", "rescale", COD, 0.9), "catch", "rescale", HERRING, 3.5)
    by_group, by_fleet = catches(model, plans=plans)
    assert by_group[[COD, HERRING]] == pytest.approx([0.9, 3.5], rel=1e-9)
    assert by_fleet.sum() == pytest.approx(by_group.sum(), rel=1e-9)


def test_a_forced_fishing_mortality_follows_its_series_and_the_fleets_effort():
    extra, effort = np.repeat([0.1, np.nan, 0.1, 0.4], 6), np.repeat([1.0, 3, 0], 8)
    model = forced(small_model(2, effort=effort), "fishing_mortality", "add", HERRING, extra)
    simulation, caught = Simulation(forced(model, "biomass", "replace", HERRING, 10)), []
    for _ in range(24):
        simulation.step()
        caught.append(simulation.mean_catch[HERRING])
    assert caught == pytest.approx(2.1 * effort + 10 * np.nan_to_num(extra))


def test_fleets_share_a_forced_catch_as_they_shared_their_own():
    model = small_model(1)
    (boats,) = model.fleets
    half = replace(boats, landings=boats.landings / 2, discards=boats.discards / 2)
    model = replace(model, fleets=(half, replace(half, effort=3 * boats.effort)))
    _, by_fleet = catches(forced(model, "catch", "replace", HERRING, 1))
    assert by_fleet[1] == pytest.approx(3 * by_fleet[0])


@pytest.mark.parametrize("variable", ["fishing_mortality", "catch"])
def test_fleets_share_a_drivers_catch_by_the_months_effort_even_after_a_restore(variable):
    model, effort = small_model(1, match_ewe=True), np.repeat([2.0, 3, 0.5], 4)
    (boats,) = model.fleets
    half = replace(boats, landings=boats.landings / 2, discards=boats.discards / 2)
    driver = Forcing(variable, "rescale", HERRING, np.full(12, 0.3), driver=True)
    model = replace(model, fleets=(half, replace(half, effort=effort)), forcings=(driver,))
    simulation, ratios = Simulation(model, threads=1), []
    for month in range(12):
        if month == 6:
            snapshot, simulation = simulation.snapshot(), Simulation(model, threads=1)
            simulation.restore(snapshot)
        simulation.step()
        steady, varying = simulation.take_frame()["fleet_catch"][1][:, 0]
        ratios.append(varying / steady)
    assert ratios == pytest.approx(effort)


@pytest.mark.parametrize("effort", [1, 0])
def test_rescaled_fishing_keeps_out_of_closures(effort):
    model = with_fleet(patchy(space=SPACE, effort=effort), open_share=Constant(1 - WEST))
    model = forced(
        forced(model, "biomass", "rescale", HERRING, 8), "fishing_mortality", "rescale", HERRING, 0.5
    )
    catch = finished(model).take_frame()["catch"][1][HERRING]
    assert catch @ WEST == 0
    assert catch @ SHARE == pytest.approx(0.5 * 8)


def test_a_catch_that_the_stock_cannot_yield_is_limited_with_a_warning():
    model = forced(tracer_model(None, 12), "catch", "rescale", 0, 100)
    with pytest.warns(InputWarning, match="catch of Tracer is less than its forcing.*too small"):
        assert history(model)[-1, 0] == pytest.approx(np.exp(-3), rel=0.002)


def test_nothing_is_caught_on_a_closed_map():
    model = with_fleet(small_model(1, space=SPACE), open_share=Constant(0 * WEST))
    with pytest.warns(InputWarning, match="every cell is closed"):
        assert catches(forced(model, "catch", "rescale", COD, 1))[0][COD] == 0


@anywhere
@either_mode
def test_a_restored_run_goes_on_exactly(settings, plans):
    model = replace(patchy(stanzas=True, **settings), rewiring=(Rewiring(COD, 3, 12, 0.001),))
    rising = np.linspace(1, 1.5, 24)
    model = forced(model, "primary_production", "rescale", ALGAE, 1800 * rising)
    model = forced(model, "biomass", "rescale", COD, np.where(rising < 1.4, 2 * rising, np.nan))
    model = forced(forced(model, "recruitment", "multiply", YOUNG, rising), "catch", "add", HERRING, rising)
    first, second = Simulation(model, plans=plans), Simulation(model, plans=plans)
    while first.month < 15:
        first.step()
    second.restore(first.snapshot())
    for simulation in (first, second) * 9:
        simulation.step()
    assert np.array_equal(first.biomass, second.biomass)
    assert np.array_equal(first.take_frame()["catch"][1], second.take_frame()["catch"][1])
