from dataclasses import replace

import numpy as np
import pytest

from pypath_geo.engine.inputs import Constant, Effect, Space
from pypath_geo.engine.simulation import Simulation
from pypath_geo.ibm.records import Recording
from pypath_geo.ibm.stanzas.population import StanzaPlan, default_packets
from pypath_geo.ibm.stanzas.stock import KINDS, SEARCH
from pypath_geo.numerics.edges import Borders
from tests.builders import (
    COD,
    YOUNG,
    Monthly,
    finished,
    flat_space,
    history,
    with_fleet,
)
from tests.ibm.stanzas.models import assert_restart_changes_nothing, cod_model, seasonal_model, two_stocks


def as_packets(model, times=1, seed=1, **recording):
    count = default_packets(model.age_structures, len(model.space.area) if model.space else 1)
    return {"plans": [StanzaPlan((0,), (YOUNG, COD), count * times, seed, Recording(**recording))]}


@pytest.mark.parametrize("dispersal", [3, 300])
def test_on_a_uniform_map_totals_follow_ecosim(dispersal):
    effort = np.repeat([1.6, 0.3, 1], 120)
    model = cod_model(30, flat_space("voronoi", 20)[0], effort, dispersal=dispersal)
    ecosim = history(replace(model, space=None))
    assert np.ptp(ecosim[:, COD]) > 1
    assert history(model, **as_packets(model)) == pytest.approx(ecosim, rel=0.01)


def test_without_a_grid_packets_equal_ecosim():
    model = cod_model(10, None, effort=2)
    assert history(model, **as_packets(model)) == pytest.approx(history(model), rel=1e-9)


def test_moving_and_ageing_conserve_numbers_and_biomass():
    model = seasonal_model()
    simulation = finished(model, **as_packets(model))
    cohorts = simulation.populations[0].stocks[0].cohorts

    def totals():
        cell, number, weight = (cohorts.packets[name] for name in ("cell", "number", "weight"))
        return np.array(
            [np.bincount(cell, amount, len(model.space.area)) for amount in (number, number * weight)]
        )

    before = totals()
    assert simulation.mean_biomass[[COD, YOUNG]].sum() == pytest.approx(before[1].sum(), rel=1e-12)
    cohorts.grow_older()
    assert totals() == pytest.approx(before, rel=1e-12)


def test_a_stanzas_spans_hold_the_packets_of_its_ages_all_round_the_ring():
    model = seasonal_model()
    cohorts = Simulation(model, **as_packets(model)).populations[0].stocks[0].cohorts
    layout, places = cohorts.layout, np.arange(len(cohorts.store))
    for _ in range(cohorts.oldest + 1):
        for stanza, spans in enumerate(layout.spans):
            ages = np.flatnonzero(layout.ages["stanza"] == stanza)
            np.testing.assert_array_equal(
                np.concatenate([places[start:stop] for start, stop in spans]),
                np.concatenate([places[cohorts.of_age(age)] for age in ages]),
            )
        cohorts.grow_older()


def test_what_packets_eat_is_what_their_prey_lose(monkeypatch):
    # Young cod are the only consumer of plankton here, so the plankton's predation is all theirs.
    model = seasonal_model()
    diet = model.web.diet.copy()
    diet[3, [0, 2]] = 0
    model = with_fleet(replace(model, web=replace(model.web, diet=diet)), landings=np.full(6, 0.1))
    simulation = Simulation(model, **as_packets(model))
    state, cohorts = simulation._state, simulation.populations[0].stocks[0].cohorts
    simulation._tables.groups["reported"] = True
    for _ in range(5):
        simulation.step()
    eaten, live = [], cohorts.live

    def note_meals(survival, relative_intake):
        sums = np.zeros((KINDS, *survival.shape))
        cohorts.count(sums)
        eaten.append(sums[SEARCH, 0] @ relative_intake[0] * model.web.qb[YOUNG])
        live(survival, relative_intake)

    monkeypatch.setattr(cohorts, "live", note_meals)
    simulation.take_frame()
    simulation.step()
    predation = state.mortality[3] - state.fishing[3] - model.web.other_mortality[3]
    plankton = simulation.take_frame()["catch"][1][3] / state.fishing[3]
    assert eaten[0] == pytest.approx((predation * plankton) @ state.share[0], rel=1e-10)


def test_old_fish_and_eggs_build_up_in_a_reserve():
    space, centres = flat_space("hexagons", 12)
    inside = centres[:, 0] < 40
    model = with_fleet(cod_model(15, space, dispersal=2), open_share=Constant(1.0 - inside))
    simulation = Simulation(model, **as_packets(model, regions={"in": inside * 1.0, "out": 1.0 - inside}))
    while simulation.month < model.months:
        if simulation.month == model.months - 12:
            simulation.take_frame()
        simulation.step()
    frame, ages = simulation.take_frame(), dict(simulation.take_rows())["age_structure"]
    age, eggs = frame["mean_age"][1][1], frame["eggs"][1][0]
    assert age[inside].mean() > age[~inside].mean() + 0.8
    assert eggs[inside].mean() > 2 * eggs[~inside].mean()
    old = {
        name: ages["biomass_share"][(ages["region"] == name) & (ages["age"] >= 6)].sum()
        for name in ("in", "out")
    }
    assert old["in"] > 1.5 * old["out"]


def test_the_default_count_is_enough_where_areas_span_four_decades():
    edges = np.r_[0, np.cumsum(np.geomspace(0.3, 30, 14))]
    side, index = np.diff(edges), np.arange(196).reshape(14, 14)
    along, across = np.tile(side, 13), np.repeat((side[1:] + side[:-1]) / 2, 14)
    a, b = np.r_[index[:-1].ravel(), index.T[:-1].ravel()], np.r_[index[1:].ravel(), index.T[1:].ravel()]
    area = np.outer(side, side).ravel()
    assert area.max() / area.min() == pytest.approx(1e4)
    space = Space(area, Borders(a, b, np.tile(along, 2), np.tile(across, 2)), np.sqrt(area.mean()))
    model = cod_model(10, space, effort=1.5, dispersal=10, capacity=1 - 0.7 * index.ravel() / 196)
    default, many = (history(model, **as_packets(model, times)) for times in (1, 8))
    assert default == pytest.approx(many, rel=0.03)
    biomass = finished(model, **as_packets(model)).biomass
    assert (biomass.max(axis=1) < 3 * model.web.biomass).all()


def test_the_seed_decides_the_run_and_the_threads_do_not():
    model = seasonal_model()
    one, two, other = (
        finished(model, threads=n, **as_packets(model, seed=s)).biomass for n, s in ((1, 1), (2, 1), (2, 2))
    )
    assert np.array_equal(one, two)
    assert not np.allclose(one[COD], other[COD], rtol=1e-3)


def test_packets_follow_a_habitat_that_moves():
    space, centres = flat_space("squares", 8)
    east = centres[:, 0] > 40
    model = cod_model(
        2, space, capacity=Monthly(np.array([1.02 - east] * 12 + [0.02 + east] * 12)), dispersal=600
    )
    cod = finished(model, **as_packets(model)).biomass[COD]
    assert cod[east].sum() > 0.9 * cod.sum()


def test_a_restored_run_equals_an_unbroken_one():
    model = seasonal_model()
    options = as_packets(model, tracks=20)
    first, second = Simulation(model, **options), Simulation(model, **options)
    assert_restart_changes_nothing(first, second, month=17, end=model.months)


def test_a_stock_dies_out_cleanly():
    plague = tuple(Effect("mortality", np.ones(360), g) for g in (COD, YOUNG))
    model = replace(cod_model(30, flat_space("squares", 4)[0]), effects=plague)
    simulation = finished(model, **as_packets(model, regions={"all": np.ones(16)}))
    assert np.isfinite(simulation.biomass).all()
    assert simulation.mean_biomass[[COD, YOUNG]].max() < 1e-15
    assert not simulation.populations[0].stocks[0].cohorts.packets["number"].any()
    assert np.isfinite(dict(simulation.take_rows())["age_structure"]["numbers_share"]).all()


BOTH = {"plans": [StanzaPlan((0, 1), (YOUNG, COD, YOUNG + 6, COD + 6), 500, 1)]}


@pytest.mark.parametrize("leader", [None, 1])
def test_without_a_grid_several_stocks_equal_ecosim_even_if_one_follows_a_later_one(leader):
    model = two_stocks(8, None, recruits_follow=leader)
    ecosim = history(model)
    assert ecosim[-1, COD + 6] < 0.7 * ecosim[-1, COD]
    assert history(model, **BOTH) == pytest.approx(ecosim, rel=1e-9)


def test_several_stocks_keep_their_own_maps():
    model = two_stocks(8, flat_space("squares", 6)[0])
    assert history(model, **BOTH) == pytest.approx(history(replace(model, space=None)), rel=0.01)
    frame = finished(model, **BOTH).take_frame()
    assert frame["eggs"][0] == [ages.name for ages in model.age_structures]
    (eggs, fished_eggs), (_, age, _, fished_age) = (
        frame[name][1].mean(axis=1) for name in ("eggs", "mean_age")
    )
    assert eggs == pytest.approx(1, abs=0.1)
    assert fished_eggs < 0.8
    assert fished_age < age - 0.2
