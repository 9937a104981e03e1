from dataclasses import replace

import numpy as np
import pytest

from pypath_geo.engine.inputs import Constant, Currents, Effect, Forcing, Migration, OpenEdges
from pypath_geo.engine.simulation import Simulation
from pypath_geo.ibm.records import Recording
from pypath_geo.ibm.stanzas import age_classes
from pypath_geo.ibm.stanzas.population import StanzaPlan
from pypath_geo.ibm.stanzas.stock import BIOMASS, KINDS
from tests.builders import COD, YOUNG, Monthly, flat_space, history, with_fleet, with_groups
from tests.ibm.stanzas.models import assert_restart_changes_nothing, cod_model, seasonal_model, two_stocks


def as_ages(packets=None, **regions):
    return {"plans": [StanzaPlan((0,), (YOUNG, COD), packets, 1, Recording(regions))]}


@pytest.fixture
def every_month_apart(monkeypatch):
    return lambda: monkeypatch.setattr(age_classes, "MOST_GROWTH_IN_CLASS", 0)


def last_year(model, **options):
    """Its frame, and the age structure at its end."""
    simulation = Simulation(model, **options)
    while simulation.month < model.months:
        if simulation.month == model.months - 12:
            simulation.take_frame()
        simulation.step()
    maps = {name: maps for name, (_, maps) in simulation.take_frame().items()}
    return maps, dict(simulation.take_rows()).get("age_structure")


def with_ages(model, **changes):
    return replace(model, age_structures=(replace(model.age_structures[0], **changes),))


@pytest.mark.parametrize(
    "changes",
    [{}, {"fixed_fecundity": True}, {"recruit_where_spawned": False}, {"maturity_weight": 0.6}],
    ids=str,
)
def test_on_a_uniform_map_totals_are_those_of_mixing(changes, every_month_apart):
    effort = np.repeat([1.6, 0.3, 1], 120)
    model = with_ages(cod_model(30, flat_space("voronoi", 6)[0], effort), **changes)
    mixing = history(model)
    assert np.ptp(mixing[:, COD]) > 1
    assert history(model, **as_ages()) == pytest.approx(mixing, rel=1e-4)
    every_month_apart()
    assert history(model, **as_ages()) == pytest.approx(mixing, rel=1e-8)


@pytest.mark.parametrize("first_adult_age", [1, 8, 96, 100, 101])
def test_stanzas_may_be_of_any_length(first_adult_age, every_month_apart):
    model = cod_model(12, None, effort=1.5)
    ages, first_ages = model.age_structures[0], np.array([0, first_adult_age])
    weights = ages.weights + 1e-3  # so that a stanza of one month has biomass
    biomass = model.web.biomass.copy()
    biomass[ages.groups] = np.add.reduceat(ages.numbers * weights, first_ages)
    model = with_ages(model, first_ages=first_ages, weights=weights, search=weights ** (2 / 3))
    model = replace(model, web=replace(model.web, biomass=biomass))
    model = replace(model, web=replace(model.web, qb=model.web.qb * [0.1, 0.1, 1, 1, 1, 1]))
    model = with_fleet(model, landings=0.2 * biomass * [1, 1, 1, 0, 0, 0], discards=np.zeros(6))
    packets = history(model, **as_ages(3))  # which on one cell have no chance in them
    assert history(model, **as_ages()) == pytest.approx(packets, rel=0.01)
    every_month_apart()
    assert history(model, **as_ages()) == pytest.approx(packets, rel=1e-9)


def test_several_stocks_equal_ecosim():
    model = two_stocks(8, flat_space("squares", 3)[0], recruits_follow=1)
    both = StanzaPlan((0, 1), (YOUNG, COD, YOUNG + 6, COD + 6), None, 1)
    assert history(model, plans=[both]) == pytest.approx(history(replace(model, space=None)), rel=1e-4)


def reserve(years=15, **behaviour):
    space, centres = flat_space("hexagons", 8)
    inside = centres[:, 0] < 30
    model = cod_model(years, space, effort=1.5, **{"dispersal": 5} | behaviour)
    return with_fleet(model, open_share=Constant(1.0 - inside)), inside, centres


def test_without_movement_each_cell_holds_the_survivors_of_its_own_mortality():
    model, inside, _ = reserve(9, dispersal=0)
    model = with_ages(model, recruit_where_spawned=False, recruitment_power=0)
    cells = {"inside": inside.argmax(), "outside": inside.argmin()}
    simulation = Simulation(model, **as_ages(**{name: np.eye(64)[cell] for name, cell in cells.items()}))
    numbers = np.tile(model.age_structures[0].numbers, (2, 1))
    while simulation.month < model.months:
        simulation.step()
        mortality = simulation._state.mortality[[YOUNG] * 24 + [COD] * 78][:, [*cells.values()]].T
        left = numbers * np.exp(-mortality / 12)
        numbers[:, 1:] = left[:, :-1]
        numbers[:, -1] += left[:, -1]
    expected = np.add.reduceat(numbers, range(0, 102, 12), axis=1) / numbers.sum(axis=1, keepdims=True)
    assert expected[0, 6] > 5 * expected[1, 6]
    table = dict(simulation.take_rows())["age_structure"]
    assert table["numbers_share"] == pytest.approx(expected.ravel(), rel=1e-6)


def in_a_current(model, centres, speed, is_open):
    """An eastward current. The open edges are the west and east sides of a map of 10 km squares."""
    x, cells = centres[:, 0], len(centres)
    ends = np.r_[np.flatnonzero(x < x.min() + 1), np.flatnonzero(x > x.max() - 1)]
    normal = np.c_[np.sign(x[ends] - x.mean()), np.zeros(len(ends))]
    edges = OpenEdges(ends, np.full(len(ends), 10.0), normal) if is_open else None
    currents = Currents(Constant(np.full(cells, float(speed))), Constant(np.zeros(cells)), edges)
    return with_groups(
        replace(model, space=replace(model.space, currents=currents)), [COD, YOUNG], advected=True
    )


def moving_models():
    model, _, centres = reserve(8)
    x = centres[:, 0]
    grounds = Migration(Monthly(np.array([x < 40] * 6 + [x > 40] * 6, float)), pull=0.5)
    seasons = Monthly(1.1 + np.sin(x / 20 + np.arange(12)[:, None] / 2))
    return {
        "reserve": model,
        "current": in_a_current(model, centres, 3, is_open=False),
        "migration": with_groups(model, [COD], migration=grounds, dispersal=20),
        "changing habitat": with_groups(model, [COD, YOUNG], capacity=seasons, dispersal=100),
        "three steps": replace(with_groups(model, [COD], dispersal=60), steps_per_month=3),
    }


@pytest.mark.parametrize("case", moving_models())
def test_many_packets_give_the_same_maps_and_age_structure(case):
    model = moving_models()[case]
    regions = {"west": 1.0 * (np.arange(64) % 8 < 3)}
    (ages, table), (packets, sampled) = (last_year(model, **as_ages(n, **regions)) for n in (None, 4000))
    assert np.ptp(ages["biomass"][COD]) > 0.2 * ages["biomass"][COD].mean()
    for name in ("biomass", "catch", "mean_age", "relative_weight", "eggs"):
        error = np.nansum(abs(ages[name] - packets[name]), axis=1)
        assert (error <= 0.025 * np.nansum(packets[name], axis=1)).all(), name
    for column in ("numbers_share", "biomass_share"):
        assert table[column] == pytest.approx(sampled[column], abs=0.005)
    assert [list(table[key]) for key in ("age", "region")] == [
        list(sampled[key]) for key in ("age", "region")
    ]


@pytest.mark.parametrize("case", moving_models())
def test_old_cohorts_may_share_a_map(case, every_month_apart):
    pulses = np.tile([0, 0, 6, 6, 0, 0, 0, 0, 0, 0, 0, 0.0], 8)
    model = with_ages(moving_models()[case], egg_production=pulses)
    shared, _ = last_year(model, **as_ages())
    every_month_apart()
    apart, _ = last_year(model, **as_ages())
    assert not np.array_equal(shared["biomass"], apart["biomass"])
    for name, maps in apart.items():
        assert shared[name] == pytest.approx(maps, rel=0.005, nan_ok=True), name


def test_a_sea_at_rest_stays_so_in_a_current_through_open_edges():
    space, centres = flat_space("squares", 6)
    model = in_a_current(cod_model(10, space, dispersal=30), centres, 200, is_open=True)
    maps, _ = last_year(model, **as_ages())
    assert maps["biomass"][[COD, YOUNG]] / model.web.biomass[[COD, YOUNG], None] == pytest.approx(1, rel=1e-4)


def test_a_swift_current_refills_a_fished_sea_from_beyond_its_edge():
    space, centres = flat_space("squares", 6)
    fished = cod_model(10, space, effort=4, dispersal=3)
    closed, swift = (
        last_year(in_a_current(fished, centres, speed, is_open=speed > 0), **as_ages())[0]["biomass"][COD]
        for speed in (0, 1e5)
    )
    assert closed.max() < 0.5 * fished.web.biomass[COD]
    assert swift == pytest.approx(fished.web.biomass[COD], rel=0.01)


def test_forced_biomass_scales_the_ages_in_each_cell():
    space, centres = flat_space("squares", 4)
    layer, once = 1 + centres[:, 0] / 10, np.where(np.arange(24) == 11, 1.0, np.nan)
    forcing = Forcing("biomass", "replace", COD, once, Constant(layer))
    model = replace(cod_model(2, space, dispersal=0), forcings=(forcing,))
    simulation = Simulation(model, **as_ages())
    for _ in range(12):
        simulation.step()
    sums = np.zeros((KINDS, 2, 16))
    simulation.populations[0].stocks[0].count(sums)
    assert 16 * sums[BIOMASS, 1] == pytest.approx(layer)
    assert 16 * sums[BIOMASS, 0] == pytest.approx(simulation.biomass[YOUNG])


def test_neither_a_restart_nor_the_threads_change_the_run():
    model = seasonal_model()
    first, second = Simulation(model, 1, **as_ages()), Simulation(model, 2, **as_ages())
    assert_restart_changes_nothing(first, second, month=17, end=model.months)


def test_a_stock_dies_out_cleanly():
    plague = tuple(Effect("mortality", np.ones(360), g) for g in (COD, YOUNG))
    model = replace(cod_model(30, flat_space("squares", 4)[0]), effects=plague)
    maps, table = last_year(model, **as_ages(all=np.ones(16)))
    assert np.isfinite(maps["biomass"]).all()
    assert maps["biomass"][[COD, YOUNG]].max() < 1e-15
    assert np.isnan(maps["mean_age"]).all()
    assert np.isfinite(table["numbers_share"]).all()
