"""The contaminant against its equations, closed forms, and the conservation of mass."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from pypath_geo.engine.contaminant.tracer import GAINS, LOSSES
from pypath_geo.engine.inputs import Constant, Contaminant, Currents, Forcing, Migration, OpenEdges, Space
from pypath_geo.engine.simulation import Simulation
from pypath_geo.errors import InputError
from pypath_geo.ibm.stanzas.population import StanzaPlan
from pypath_geo.numerics import solvers
from pypath_geo.numerics.edges import Borders
from tests.builders import (
    ALGAE,
    COD,
    DETRITUS,
    HERRING,
    YOUNG,
    Monthly,
    finished,
    flat_space,
    small_model,
    tracer_model,
    with_fleet,
    with_groups,
)

WATER = 6
MODES = {
    "mixing": (),
    "ages": [StanzaPlan((0,), (YOUNG, COD), None, 1)],
    "packets": [StanzaPlan((0,), (YOUNG, COD), 300, 1)],
}
RATES = {
    "uptake": np.array([0, 0, 0.002, 0, 0.1, 0]),
    "unassimilated": np.array([0.1, 0.2, 0.3, 0.4, 0, 0]),
    "excretion": np.array([0.05, 0.3, 0.2, 2, 1, 0]),
    "decay": np.array([0.01, 0.02, 0.03, 0.04, 0.05, 0.06]),
    "water_decay": 0.1,
    "outflow": 0.4,
}


def traced(model, inflow=0.0, **given):
    none, cells = np.zeros(len(model.groups)), len(model.space.area) if model.space else 1
    arrays = dict.fromkeys(("initial", "immigrants", "uptake", "unassimilated", "excretion", "decay"), none)
    return replace(
        model, contaminant=Contaminant(**arrays | given, inflow=Constant(np.zeros(cells) + inflow))
    )


def last_month(model, **options):
    """The last month's maps, and the budget of the whole run."""
    simulation = Simulation(model, **options)
    while simulation.month < model.months:
        simulation.step()
        if simulation.month == model.months - 1:
            simulation.take_frame()
    maps = {name: values for name, (_, values) in simulation.take_frame().items()}
    budget = dict(simulation.take_rows())["contaminant_budget"]
    return maps, {name: float(value[0]) for name, value in budget.items()}


def channel(cells=40, speed=0.0, open_ends=False):
    """Cells of 5 km by 10 km, with a current to the east in km/year."""
    a, east = np.arange(cells - 1), np.tile([1.0, 0], (cells - 1, 1))
    ends = OpenEdges(np.array([0, cells - 1]), np.full(2, 10.0), np.array([[-1.0, 0], [1, 0]]))
    currents = Currents(
        Constant(np.full(cells, speed)), Constant(np.zeros(cells)), ends if open_ends else None
    )
    borders = Borders(a, a + 1, np.full(cells - 1, 10.0), np.full(cells - 1, 5.0), east)
    return Space(np.full(cells, 50.0), borders, 10, currents=currents)


def ecopath_matrix(model):
    """d[amounts, 1]/dt at the Ecopath state, written out from the flows."""
    web, fleet, given = model.web, model.fleets[0], model.contaminant
    eaten = web.diet * web.biomass * web.qb / web.biomass[:, None]
    dead = web.other_mortality + fleet.discards / web.biomass
    fed = (web.biomass * (dead + web.qb * web.unassimilated)).sum() / web.biomass[DETRITUS]
    dissolving = np.eye(6)[DETRITUS] * (fed - eaten[DETRITUS].sum())
    matrix = np.zeros((8, 8))
    matrix[:6, :6] = (eaten * (1 - given.unassimilated)).T
    matrix[DETRITUS, :6] += dead
    matrix[:6, :6] -= np.diag(web.pb + np.eye(6)[DETRITUS] * fed + given.excretion + given.decay)
    matrix[:6, WATER] = given.uptake * web.biomass
    matrix[WATER, :6] = eaten @ given.unassimilated + given.excretion + dissolving
    matrix[WATER, WATER] = -given.uptake @ web.biomass - given.water_decay - given.outflow
    matrix[WATER, 7] = given.inflow(0)[0]
    return matrix


@pytest.mark.parametrize(
    ("years", "steps", "match_ewe", "error"),
    [(2, 1, False, 0.01), (2, 16, False, 0.001), (60, 1, False, 1e-6), (2, 1, True, 0.003)],
)
def test_a_balanced_web_follows_the_exact_solution(years, steps, match_ewe, error):
    start = np.array([0.3, 0, 0.1, 0, 0, 0.2])
    model = small_model(years, steps_per_month=steps, match_ewe=match_ewe)
    model = traced(model, 2, initial=start, water_initial=1.0, **RATES)
    maps, _ = last_month(model)
    exact = expm(years * ecopath_matrix(model)) @ np.r_[start, 1, 1]
    assert np.r_[maps["contaminant"], maps["contaminant_in_water"]][:, 0] == pytest.approx(
        exact[:7], rel=error
    )
    assert maps["concentration"][:, 0] == pytest.approx(exact[:6] / model.web.biomass, rel=error)
    landed = exact[:6] / model.web.biomass * model.fleets[0].landings
    assert maps["contaminant_landed"][:, 0] == pytest.approx(landed, rel=max(error, 0.02 * (years < 60)))
    assert maps["fleet_contaminant"].sum() == pytest.approx(maps["contaminant_landed"].sum(), rel=1e-12)


def busy_model(match_ewe=False, years=2):
    """Every term of the budget at once, in a channel with a current and open ends."""
    model = small_model(
        years, stanzas=True, space=channel(12, 40, True), match_ewe=match_ewe, spin_up_months=12
    )
    moving = 0.5 * np.eye(6)[HERRING]
    model = replace(
        model, web=replace(model.web, immigration=moving, emigration=moving, emigration_rate=moving / 10)
    )
    seasons = Monthly(1 + np.sin(np.add.outer(np.arange(12), np.arange(12)) * np.pi / 6) / 2)
    model = with_groups(
        with_groups(model, dispersal=30, advected=True, feeding_time_rate=0.5), [COD], capacity=seasons
    )
    model = with_fleet(model, discard_fate=np.eye(6)[DETRITUS] / 2)
    forcings = [("multiply", HERRING, 0.8), ("multiply", YOUNG, 0.9), ("rescale", ALGAE, 10)]
    model = replace(
        model, forcings=tuple(Forcing("biomass", mode, g, np.full(12 * years, x)) for mode, g, x in forcings)
    )
    start = {"initial": np.full(6, 0.1), "water_initial": 0.5, "immigrants": np.full(6, 0.02)}
    return traced(model, 30 * np.eye(12)[2], dispersal=50, **start, **RATES)


def assert_closes(budget):
    gained, lost = (sum(budget[term] for term in terms) for terms in (GAINS, LOSSES))
    assert budget["end"] == pytest.approx(budget["start"] + gained - lost, rel=1e-12)
    assert abs(budget["imbalance"]) < 1e-12 * budget["end"]


@pytest.mark.parametrize("match_ewe", [False, True])
@pytest.mark.parametrize("mode", MODES)
def test_the_books_close_to_rounding(mode, match_ewe):
    maps, budget = last_month(busy_model(match_ewe), plans=MODES[mode])
    assert_closes(budget)
    assert [term for term in (*GAINS, *LOSSES) if not budget[term] > 0] == []
    assert budget["sources"] == pytest.approx(30 * 50 * 2)
    assert budget["immigrated"] == pytest.approx(0.02 * 0.5 * 600 * 2)
    assert budget["end"] == pytest.approx(
        50 * (maps["contaminant"].sum() + maps["contaminant_in_water"].sum())
    )
    assert maps["contaminant"].min() >= 0


@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_FACTOR_BYTES"])
def test_the_solvers_for_large_grids_give_the_same(monkeypatch, limit):
    exact, _ = last_month(busy_model())
    monkeypatch.setattr(solvers, limit, 0)
    maps, budget = last_month(busy_model())
    assert_closes(budget)
    assert maps["contaminant"] == pytest.approx(exact["contaminant"], rel=1e-3)


def test_it_leaves_biomass_alone_and_any_unit_gives_the_same():
    model = busy_model()
    given = model.contaminant
    assert (finished(model).biomass == finished(replace(model, contaminant=None)).biomass).all()
    tiny = {key: getattr(given, key) * 1e-24 for key in ("initial", "water_initial", "immigrants")}
    scaled = replace(model, contaminant=replace(given, **tiny, inflow=Constant(given.inflow(0) * 1e-24)))
    assert last_month(scaled)[0]["contaminant"] * 1e24 == pytest.approx(
        last_month(model)[0]["contaminant"], rel=1e-9
    )


@pytest.mark.parametrize("match_ewe", [False, True])
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("month", [-5, 0, 7])
def test_a_restored_run_goes_on_exactly(mode, month, match_ewe):
    first, second = (Simulation(busy_model(match_ewe, 1), plans=MODES[mode]) for _ in range(2))
    while first.month < month:
        first.step()
    second.restore(first.snapshot())
    for simulation in first, second:
        while simulation.month < 12:
            simulation.step()
    np.testing.assert_equal(second.take_frame(), first.take_frame())
    np.testing.assert_equal(second.take_rows(), first.take_rows())


def test_threads_do_not_change_it():
    space, _ = flat_space("squares", 24)
    model = traced(small_model(1, stanzas=True, space=space), np.eye(576)[30], dispersal=80, **RATES)
    np.testing.assert_equal(last_month(model, threads=1), last_month(model, threads=2))


@pytest.mark.parametrize("speed", [0, 60])
def test_a_plume_fades_as_diffusion_current_and_decay_say(speed):
    diffusivity, decay = 300 * 10 / np.pi, 2.0
    model = tracer_model(channel(200, speed), 120)
    maps, _ = last_month(traced(model, np.eye(200)[60], dispersal=300, water_decay=decay))
    water, km = maps["contaminant_in_water"][0], 5.0 * (np.arange(200) - 60)
    diffusivity += speed * 5 / 2  # what upwind differences add
    root = np.sqrt(speed**2 + 4 * diffusivity * decay)
    exact = 5 / root * np.exp((speed * km - root * abs(km)) / (2 * diffusivity))
    assert water[52:80] == pytest.approx(exact[52:80], rel=0.02)


def test_animals_keep_their_concentration_wherever_they_go():
    space, centres = flat_space("voronoi", 7)
    sides = Monthly(np.repeat([centres[:, 0] > 35, centres[:, 0] < 35], 6, axis=0) + 1e-11)
    model = tracer_model(
        space, 9, dispersal=40, migration=Migration(sides, pull=0.8), capacity=Constant(centres[:, 1])
    )
    maps, _ = last_month(traced(model, initial=np.array([3.0])))
    start = (Simulation(model).biomass * space.area).sum() / space.area.sum()
    present = ~np.isnan(maps["concentration"])
    assert maps["biomass"][present].max() > 10 * maps["biomass"][present].min()
    assert maps["concentration"][present] == pytest.approx(3 / start, rel=1e-9)


@pytest.mark.parametrize("match_ewe", [False, True])
@pytest.mark.parametrize("mode", MODES)
def test_adults_get_what_the_young_that_join_them_hold(mode, match_ewe):
    """Only the young take any up, and the adults absorb none from their food."""
    model = small_model(40, stanzas=True, space=channel(2), match_ewe=match_ewe)
    model = traced(model, 1, outflow=1.0, uptake=np.eye(6)[YOUNG] * 0.01, unassimilated=np.ones(6))
    young, adults = last_month(model, plans=MODES[mode])[0]["contaminant"][[YOUNG, COD]].mean(axis=1)
    ages, web = model.age_structures[0], model.web
    joining = 12 * ages.numbers[24] * ages.weights[24] / web.biomass[YOUNG]
    # Those who join at a month's end have yet to die in that month.
    dying = web.pb[COD] if match_ewe else -12 * np.expm1(-web.pb[COD] / 12)
    assert adults * dying == pytest.approx(joining * young, rel=0.04)


def nursery(**rates):
    """The young die faster to the east."""
    model = with_groups(small_model(6, stanzas=True, space=channel(12)), dispersal=5)
    return traced(with_groups(model, [YOUNG], mortality=np.linspace(0, 0.06, 12)), 1, **rates)


def test_packets_have_the_concentrations_of_ages_mode():
    packets, ages = (last_month(nursery(**RATES), plans=MODES[mode])[0] for mode in ("packets", "ages"))
    assert packets["concentration"] == pytest.approx(ages["concentration"], rel=0.1)


def test_with_one_age_structure_deaths_do_not_change_the_survivors_concentration():
    model = nursery(outflow=1.0, uptake=np.eye(6)[YOUNG] * 1e-3, unassimilated=np.ones(6))
    model.vulnerability[:, YOUNG] = 1e6  # so that they grow alike, however crowded
    maps, _ = last_month(model)
    assert maps["biomass"][YOUNG, 0] > 1.3 * maps["biomass"][YOUNG, -1]
    assert maps["concentration"][YOUNG] == pytest.approx(maps["concentration"][YOUNG].mean(), rel=0.05)


def test_detritus_hands_it_on_with_what_it_passes_to_other_detritus():
    model = tracer_model(None, 12)
    pair = {
        name: np.repeat(getattr(model.web, name), 2)
        for name in vars(model.web)
        if name not in ("diet", "fate")
    }
    pair |= {
        "kind": np.full(2, 2),
        "detritus_import": np.array([2.0, 0]),
        "detritus_passed_on": np.array([2.0, 0]),
    }
    web = replace(model.web, **pair, diet=np.zeros((2, 2)), fate=np.array([[0, 0.25], [0, 0]]))
    model = replace(
        model, web=web, groups=model.groups * 2, vulnerability=np.full((2, 2), 2.0), steps_per_month=8
    )
    maps, _ = last_month(traced(model, initial=np.array([1.0, 0])))
    # The first loses 2 a year, a quarter of it to the second, which loses 0.5.
    assert maps["contaminant"][:, 0] == pytest.approx([np.exp(-2), (np.exp(-0.5) - np.exp(-2)) / 3], rel=1e-4)


def test_rates_that_cannot_be_followed_are_refused():
    rates = {"uptake": np.eye(6)[ALGAE] * 1e9, "excretion": np.eye(6)[ALGAE] * 1e12}
    with pytest.raises(InputError, match=r"too fast to follow.*uptake"):
        finished(traced(small_model(1), 1, **rates))
