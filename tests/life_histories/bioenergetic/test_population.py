import json

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import pypath_geo as pg
from pypath_geo.scenario.scenario import plan_of

SMELT, DAYS = 8, 365.25 / 12
GAINS = "start_biomass + growth + recruits"
LOSSES = "predation + catch + other_losses + died + spawn"


def history(scenario):
    """Smelt's biomass over its Ecopath value, [year, month], and the finished simulation."""
    simulation, biomass = (plan := plan_of(scenario)).start(), []
    for _ in range(plan.model.months):
        simulation.step()
        biomass.append(simulation.mean_biomass[SMELT])
    return np.reshape(biomass, (-1, 12)) / 0.4, simulation


def packets(simulation):
    return simulation.populations[0].cohorts.packets


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"warming": 25},  # they starve
        {"predation_length": 1, "predation_width": 0.05},  # no fish has the predators' size
        {"larval_days": 0, "spawning_months": [11, 12, 1], "zooplankton_peak_day": 310},
        {"larval_days": 150, "spawning_months": [11, 12, 1], "zooplankton_peak_day": 310},
        {"group": {"responses": [{"layer": "x", "on": "mortality", "points": [[40, 0], [80, 1]]}]}},
    ],
)
def test_mass_and_energy_budgets_close_each_month(mapped, keys):
    result = pg.run(mapped(**keys).variant(time={"steps_per_month": 2}))
    budget, series = result.table("budget"), result.timeseries.query("group_name == 'Smelt'")
    close = {"rel": 1e-9, "abs": 1e-15}
    assert len(budget) == 24
    assert budget.eval(f"{GAINS} - ({LOSSES})").to_numpy() == pytest.approx(budget["end_biomass"], **close)
    spent = budget.eval("faeces_energy + digestion_energy + respired_energy + 5 * growth")
    assert spent.to_numpy() == pytest.approx(4 * budget["food"], **close)
    assert list(budget["date"]) == list(series["date"][1:])
    assert budget["end_biomass"].to_numpy() == pytest.approx(series["biomass"][1:], **close)
    assert budget["catch"].to_numpy() == pytest.approx(series["catch"][1:] / 12, **close)


def test_what_the_fish_eat_is_what_each_prey_loses_at_its_own_energy(smelt):
    """Predation on the two prey is by smelt alone."""
    names = ["Smelt", "Mysids", "Krill", "Algae", "Detritus"]
    groups = {"type": [0, 0, 0, 1, 2], "biomass": [1, 5, 5, 20, 50], "pb": [1, 4, 4, 60, None]}
    diet = {"Smelt": {"Mysids": 0.5, "Krill": 0.5}, "Mysids": {"Algae": 1}, "Krill": {"Algae": 1}}
    web = pg.FoodWeb(pd.DataFrame({**groups, "qb": [6, 20, 20, None, None]}, names), pd.DataFrame(diet))
    plan = plan_of(smelt(prey_energy={"Mysids": 6, "*": 3}, handling_time={"Krill": 2}).variant(model=web))
    simulation = plan.start()
    state, groups = simulation._state, simulation._tables.groups
    groups["reported"] = groups["structured"] = True  # holds the prey still, to read their losses
    simulation.step()
    lost = state.predation[1:3, 0] * 5 / 12
    assert lost[0] / lost[1] == pytest.approx((6 / 1) / (3 / 2))
    assert dict(simulation.take_rows())["budget"]["food_energy"] == pytest.approx(lost @ [6, 3], rel=1e-9)


def test_one_fish_grows_as_scipy_integrates_it(smelt):
    """Feeding is held at one level: the fish neither compete nor eat each other."""
    months = np.array([2, 1, 1.5, 3.5, 8, 13, 17, 17, 13.5, 9.5, 6, 3.5])
    plan = plan_of(smelt(9, {"prey_vulnerability": 1e8}, feeding_level=0.34, handling_time={"Smelt": 1e6}))
    simulation = plan.start()
    simulation._tables.groups["structured"] = True  # the prey stay as they are
    for _ in range(5):
        simulation.step()
    fish, found = np.argmax(packets(simulation)["weight"] == 0.5), []
    expected, state = [], np.array([0.5, 0.0])

    def slope(day, state, temperature, adult):
        weight, reserve = state
        eaten = 0.34 * 0.1 * weight**0.7 * 4 * (1 - 0.27 - 0.172)
        gain = (eaten - 0.0033 * weight**0.773 * 2.1 ** ((temperature - 10) / 10) * 13.56) / 5
        saved = 0.3 * gain * adult if gain > 0 else gain * (reserve > 0)
        return [gain - saved, saved]

    for month in range(5, 102):
        conditions = months[month % 12], (month - 5 + 1.5) / 12 >= 2
        state = solve_ivp(slope, (0, DAYS), state, args=conditions, rtol=1e-7, atol=1e-9).y[:, -1]
        if month % 12 == 3 and state[1] >= 0.5:
            state[1] = 0
        simulation.step()
        expected.append(state.copy())
        found.append([packets(simulation)[name][fish] for name in ("weight", "reserve")])
    assert state[0] > 50
    assert np.array(found)[:, 0] == pytest.approx(np.array(expected)[:, 0], rel=0.01)
    assert np.sum(found, axis=1) == pytest.approx(np.sum(expected, axis=1), rel=0.01)


def test_the_ration_levels_off_at_the_maximum(smelt):
    simulation = plan_of(smelt(group={"prey_vulnerability": 100})).start()
    simulation._tables.groups["structured"] = True
    simulation._state.biomass[9:12] *= 1000
    for _ in range(3):
        simulation.step()
    most = 0.1 * DAYS * 1e-6 * packets(simulation)["number"] @ packets(simulation)["appetite"]
    simulation.step()
    assert 0.98 < dict(simulation.take_rows())["budget"]["food"][-1] / most <= 1


def test_predators_take_fish_by_their_length(smelt):
    simulation = plan_of(smelt()).start()
    before = packets(simulation)[np.flatnonzero(packets(simulation)["number"])]
    alive = packets(simulation)["number"] > 0
    simulation.step()
    after = packets(simulation)[alive]
    mass = before["weight"] + before["reserve"]
    lost = (1 - after["number"] / before["number"]) * (after["weight"] + after["reserve"]) / mass
    liking = np.exp(-0.5 * (np.log(5.5 * before["weight"] ** 0.333 / 10) / 0.5) ** 2)
    share = liking / np.average(liking, weights=before["number"] * mass)
    budget = dict(simulation.take_rows())["budget"]
    expected = (budget["predation"] * share + budget["catch"] + budget["other_losses"]) / 0.4
    assert lost == pytest.approx(expected, rel=1e-9)


def test_an_undisturbed_stock_holds_its_biomass_and_its_sizes_for_50_years(smelt):
    biomass, simulation = history(smelt(50))
    fish = packets(simulation)
    assert biomass.mean(axis=1) == pytest.approx(1, abs=0.05)
    assert simulation.mean_biomass[[6, 9, 11]] == pytest.approx([5, 2.5, 10], rel=0.03)
    adults = 5.5 * fish["weight"][(fish["age"] > 2) & (fish["age"] < 9) & (fish["number"] > 0)] ** 0.333
    assert 10 < adults.min() < 13
    assert 21 < adults.max() < 25


def test_at_a_steady_temperature_every_month_is_within_a_fifth(smelt):
    with pytest.warns(pg.InputWarning, match="so far from zooplankton_peak_day"):
        biomass, _ = history(smelt(50, temperature=8))
    assert biomass == pytest.approx(1, abs=0.2)


def test_on_a_map_the_fitted_stock_holds_its_biomass_with_the_same_packets(mapped):
    scenario = mapped(50, feeding_level=None)
    biomass, simulation = history(scenario)
    assert biomass.mean(axis=1) == pytest.approx(1, abs=0.2)
    assert len(packets(simulation)) == scenario.check().packets == 2000


def test_reported_factors_repeat_the_run_whatever_the_fishing_and_the_seed(mapped):
    fitted = pg.run(mapped(feeding_level=None))
    factors = json.loads(fitted.run["life_histories"])["Smelt"]
    given = pg.run(mapped(feeding_level=factors["feeding_level"], larval_factor=factors["larval_factor"]))
    assert given.timeseries.equals(fitted.timeseries)
    other = mapped(feeding_level=None, warming=2).variant(seed=5, fleets={"*": {"effort": 3}})
    assert plan_of(other).packet_plans[0].fitted == {"Smelt": factors}


def test_warming_lowers_the_biomass_and_cooling_raises_it(smelt):
    cool, usual, warm = (history(smelt(12, match_window=100, warming={2002: d}))[0] for d in (-2, 0, 2))
    assert warm[:2] == pytest.approx(usual[:2], rel=0.01)
    assert 1.1 * warm[-1].mean() < usual[-1].mean() < cool[-1].mean() / 1.1


def test_recruits_follow_the_match_with_the_zooplankton_peak(smelt):
    """The water passes 4 °C a ninth of the way from mid-April to mid-May."""
    shifts = np.array([0, -10, 20, 40])
    recruits = [
        dict(history(smelt(1, peak_shift=s))[1].take_rows())["budget"]["recruits"] for s in shifts.tolist()
    ]
    match = np.exp(-0.5 * (((3.5 + 1 / 9) * DAYS - 120 - shifts) / 15) ** 2)
    assert np.array(recruits)[:, 4] / recruits[0][4] == pytest.approx(match / match[0], rel=1e-9)
    assert not np.array(recruits)[:, [0, 1, 2, 3, 7, 8, 9, 10, 11]].any()
    assert history(smelt(12, peak_shift=25))[0][-1].mean() < 0.7


def test_each_adult_spawns_once_and_lays_by_its_weight(smelt):
    simulation = plan_of(smelt(larval_factor=2, match_window=1e9, spawning_reserve=0.01)).start()
    for _ in range(4):
        simulation.step()
    fish = packets(simulation)
    mothers = fish[fish["female"] & (fish["age"] > 2.1)]
    eggs = mothers["number"] @ (200 * mothers["weight"] ** 1.2)
    for _ in range(8):
        simulation.step()
    budget = dict(simulation.take_rows())["budget"]
    assert budget["recruits"][4] == pytest.approx(eggs * 0.01 * 2 * 0.5e-6, rel=1e-9)
    assert np.flatnonzero(budget["spawn"]).tolist() == [3]


@pytest.mark.parametrize("cell_km", [10, 2])
def test_adults_migrate_at_their_speed_once_it_is_warm_whatever_the_cell_size(smelt, strip, cell_km):
    grid = strip(np.arange(0, 401, cell_km))
    x = grid.cells["x"].to_numpy()
    group = {"dispersal": 0, "initial": "east", "packets": 40_000}
    scenario = smelt(1, group, spawning_grounds="west", migration_speed=240, feeding_level=0.33)
    simulation = plan_of(scenario.variant(grid=grid, layers={"east": 1.0 * (x > 300)})).start()
    fish, places = packets(simulation), []
    adults, young = (
        (fish["number"] > 0) & (low < fish["age"]) & (fish["age"] < high) for low, high in ((2, 9), (0, 1))
    )
    for _ in range(7):
        simulation.step()
        places.append([x[fish["cell"][kind]].mean() for kind in (adults, young)])
    # March and April are under 4 °C, so they swim in May alone.
    assert np.array(places)[:, 0] == pytest.approx([350] * 4 + [330] * 3, abs=1)
    assert np.array(places)[:, 1] == pytest.approx(350, abs=1)


@pytest.mark.parametrize("weight", ["habitat_weight", "food_weight", "predator_weight"])
def test_each_part_of_the_score_draws_fish_to_the_better_cell(smelt, strip, weight):
    weights = dict.fromkeys(["habitat_weight", "food_weight", "predator_weight"], 0) | {weight: 1}
    scenario = smelt(1, {"dispersal": 100}, feeding_level=0.33, **weights).variant(grid=strip([0, 10, 20]))
    simulation = plan_of(scenario).start()
    state, usual = simulation._state, simulation._tables.groups[SMELT]
    state.capacity[SMELT, :2] = 1, 1 / 3
    state.intake[SMELT, :2] = usual["qb"] * np.array([1.5, 0.5])
    state.predation[SMELT, :2] = usual["base_predation"] * np.array([0, 2])
    plain = 100 / np.pi / 10
    assert simulation.populations[0]._swimming.roaming() == pytest.approx(
        plain * np.array([0.5, 1.5]) / 1.7, rel=1e-3
    )


def test_results_depend_on_the_seed_and_not_on_threads(mapped):
    scenario = mapped(1, {"packets": 100_000})
    one, two, other = (pg.run(scenario.variant(seed=s), threads=t) for s, t in ((1, 1), (1, 2), (2, 2)))
    for table in ("biomass", "length", "budget"):
        assert one.table(table).equals(two.table(table))
        assert not one.table(table).equals(other.table(table))


@pytest.mark.parametrize("months", [4, 19])
def test_a_restored_snapshot_goes_on_exactly(mapped, months):
    plan = plan_of(mapped(3).variant(output={"tracks": 20}))
    first, second = plan.start(), plan.start()
    for _ in range(months):
        first.step()
    second.restore(first.snapshot())
    for _ in range(14):
        first.step()
        second.step()
    np.testing.assert_equal(first.snapshot(), second.snapshot())
    np.testing.assert_equal(
        (first.take_frame(), first.take_rows()), (second.take_frame(), second.take_rows())
    )


def test_a_forced_fishing_mortality_is_taken_from_the_packets(smelt):
    forcing = [{"variable": "fishing_mortality", "group": "Smelt", "mode": "replace", "values": 0.6}]
    budget = pg.run(smelt(1).variant(forcing=forcing)).table("budget")
    assert budget["catch"].to_numpy() == pytest.approx(0.6 / 12 * budget["start_biomass"], rel=1e-9)
    assert budget.eval(f"{GAINS} - ({LOSSES})").to_numpy() == pytest.approx(budget["end_biomass"], rel=1e-9)
