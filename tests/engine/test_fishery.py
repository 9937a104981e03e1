"""Money, and all that moves effort beyond the gravity model, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from pypath_geo.engine.inputs import (
    Constant,
    Costs,
    Forcing,
    HarvestRule,
    Investment,
    Market,
    Penalty,
    Zones,
)
from pypath_geo.engine.simulation import Simulation
from tests.builders import COD, HERRING, flat_space, small_model, with_fleet, with_groups

SPACE, CENTRES = flat_space("voronoi", 6)
EASTNESS = CENTRES[:, 0] / 60
WEST = EASTNESS < 0.5
VALUE = 2.6  # of the fleet's Ecopath landings, at a price of 1
anywhere = pytest.mark.parametrize("space", [None, SPACE], ids=["ecosim", "ecospace"])


class From:
    """Open everywhere until a month."""

    varies = True

    def __init__(self, first, share, last=np.inf):
        self._months, self._shares = (first, last), (np.ones(36), share)

    def __call__(self, month):
        return self._shares[self._months[0] <= month <= self._months[1]]


def monthly(model):
    """Each variable's maps as [month, name, cell]."""
    simulation, frames = Simulation(model, threads=1), []
    while simulation.month < model.months:
        simulation.step()
        if simulation.month > 0:
            frames.append(simulation.take_frame())
    return {name: np.array([frame[name][1] for frame in frames]) for name in frames[0]}


def mean(values):
    return values[..., 0] if values.shape[-1] == 1 else np.average(values, axis=-1, weights=SPACE.area)


def uneven(years=1, **fleet):
    model = with_groups(small_model(years, space=SPACE), [COD, HERRING], capacity=0.1 + EASTNESS, dispersal=5)
    return with_fleet(model, **fleet)


def frozen(model):
    """With the fished stocks held at their Ecopath biomass."""
    held = [
        Forcing("biomass", "replace", g, np.full(model.months, model.web.biomass[g])) for g in (COD, HERRING)
    ]
    return replace(model, forcings=tuple(held))


@anywhere
def test_profit_is_value_less_fixed_and_variable_costs(space):
    model = frozen(small_model(1, space=space, effort=2))
    model = with_fleet(model, costs=Costs(0.2, 0.5), jobs_per_value=3.0, cost_multiplier=np.full(12, 1.1))
    maps = monthly(with_fleet(model, price_multiplier=np.full(12, 1.5)))
    assert maps["fleet_profit"] == pytest.approx(VALUE * (1.5 * 2 - 0.2 - 1.1 * 2 * 0.5))
    assert maps["fleet_jobs"] == pytest.approx(3 * 1.5 * 2 * VALUE)


def test_a_fleet_without_costs_has_no_profit_and_an_idle_one_loses_its_fixed_costs():
    model = small_model(1, space=SPACE, effort=0)
    assert not {"fleet_profit", "fleet_jobs"} & set(monthly(model))
    assert monthly(with_fleet(model, costs=Costs(0.2, 0.5)))["fleet_profit"] == pytest.approx(-0.2 * VALUE)


def test_the_starting_map_pays_the_stated_costs_and_a_longer_trip_costs_more():
    sailing, away = 1 + 9 * EASTNESS, 1.0 * ~WEST
    model = uneven(costs=Costs(0.2, 0.5), sailing_cost=sailing, open_share=From(6, away))
    maps = monthly(model)
    costs, effort = (maps["fleet_value"] - maps["fleet_profit"])[:, 0], maps["effort"][:, 0]
    assert mean(costs[0]) == pytest.approx(0.7 * VALUE)
    trips = mean(effort * (0.5 + 0.5 * sailing / mean(sailing)))
    assert mean(costs[6]) == pytest.approx(VALUE * (0.2 + 0.5 * trips[6] / trips[0]))
    assert trips[6] > 1.1 * trips[0]
    assert not costs[6, WEST].any()


@pytest.mark.parametrize("shares", [None, np.array([0.7, 0.3])])
def test_effort_stays_in_its_zone_and_a_closed_zone_loses_its_share(shares):
    effort = monthly(uneven(zones=Zones(1 - WEST, shares), open_share=From(6, 1.0 * WEST)))["effort"][:, 0]
    free = monthly(uneven())["effort"][0, 0]
    west = mean(free * WEST) / mean(free) if shares is None else 0.7
    assert mean(effort * WEST) / mean(effort[0]) == pytest.approx(np.full(12, west))
    assert not effort[6:, ~WEST].any()


@pytest.mark.parametrize("leaving", [0.4, 1])
def test_the_stated_share_of_displaced_effort_leaves_and_comes_back(leaving):
    share = np.clip(3 * EASTNESS - 1, 0, 1)
    before = monthly(uneven(4))["effort"][12, 0]
    displaced = mean(before * (1 - share)) / mean(before)
    effort = monthly(uneven(4, leaving_share=leaving, open_share=From(12, share, 35)))["effort"][:, 0]
    # It holds although the closed cells fill with fish.
    expected = np.where((np.arange(48) >= 12) & (np.arange(48) < 36), 1 - leaving * displaced, 1)
    assert mean(effort) / mean(before) == pytest.approx(expected)
    if leaving == 1:
        assert effort[12] == pytest.approx(before * share)


def test_cells_that_are_out_of_reach_displace_nobody():
    reach = 1.0 * WEST
    kept, leaving = (uneven(open_share=Constant(reach), in_reach=reach, leaving_share=one) for one in (0, 1))
    assert monthly(leaving)["effort"] == pytest.approx(monthly(kept)["effort"])


@pytest.mark.parametrize("spin_up", [0, 24])
def test_effort_starts_as_observed_and_then_follows_stocks_and_closures(spin_up):
    observed, share = np.maximum(0.8 - EASTNESS, 0), 1.0 * (EASTNESS > 0.2)
    model = uneven(
        2, observed_effort=observed, sailing_cost=EASTNESS, effort_power=2, open_share=From(13, share)
    )
    model = replace(model, spin_up_months=spin_up)
    maps = monthly(model)
    effort = maps["effort"][:, 0] / mean(maps["effort"][:, 0])[:, None]
    assert effort[0] == pytest.approx(observed / mean(observed))
    if not spin_up:
        start = Simulation(model).biomass
        revenue = [0.3 * one[COD] + 0.2 * one[HERRING] + 0.05 * VALUE for one in (start, maps["biomass"][12])]
        moved = observed * share * (revenue[1] / revenue[0]) ** 2
        assert effort[13] == pytest.approx(moved / mean(moved))


@anywhere
@pytest.mark.parametrize("forced", [False, True])
def test_a_price_falls_by_its_elasticity(space, forced):
    cod = np.eye(6)[[COD]]
    model = frozen(small_model(1, space=space, effort=1 if forced else 2, markets=(Market(cod, cod, 0.5),)))
    if forced:
        doubled = Forcing("fishing_mortality", "multiply", COD, np.full(12, 2.0))
        model = replace(model, forcings=(*model.forcings, doubled))
    herring = 2 if forced else 4
    assert monthly(model)["fleet_value"] == pytest.approx(2 * 0.6 * 2**-0.5 + herring)


def test_a_fleet_that_does_not_grow_starts_at_rest_on_any_map():
    invests = {"costs": Costs(0.1, 0.6), "investment": Investment()}
    assert monthly(with_fleet(small_model(2), **invests))["effort"] == pytest.approx(1)
    model = uneven(sailing_cost=1 + EASTNESS, grounds=0.2 + 0.8 * EASTNESS, **invests)
    effort = mean(monthly(model)["effort"][:, 0])
    assert effort[1] == pytest.approx(effort[0])


@anywhere
def test_without_profit_effort_falls_at_once_and_capacity_wears_out_with_its_fixed_costs(space):
    rules = {
        "costs": Costs(0.1, 0.6),
        "investment": Investment(2, 0.8, 0.12),
        "price_multiplier": np.full(36, 0.5),
    }
    maps = monthly(with_fleet(frozen(small_model(3, space=space)), **rules))
    capacity = 0.99 ** np.arange(1, 36)
    effort = capacity * 1.25 * 0.5**2 / (0.25 + 0.5**2)
    assert mean(maps["effort"][1:, 0]) == pytest.approx(effort)
    assert mean(maps["fleet_profit"][1:, 0]) == pytest.approx(VALUE * (effort * (0.5 - 0.6) - 0.1 * capacity))


def test_an_even_map_invests_as_one_cell_does():
    rules = {"costs": Costs(0, 0.7), "investment": Investment(growth=0.2)}
    alone, even = (
        mean(monthly(with_fleet(small_model(8, space=one), **rules))["effort"]) for one in (None, SPACE)
    )
    assert even == pytest.approx(alone, rel=1e-3)
    assert alone[1, 0] == pytest.approx(1 + 0.2 / 12)


def rule(sets, points, months=range(60), **keys):
    return HarvestRule(COD, np.array(points, float), sets, np.array([0]), months, **keys)


@anywhere
def test_a_rule_sets_each_years_effort_by_the_biomass_in_january_and_the_strictest_holds(space):
    rules = (
        rule("effort", [[0.4, 0], [1, 1]], range(12, 60)),
        rule("effort", [[0, 0.1], [1, 0.1]], range(48, 60)),
    )
    maps = monthly(small_model(5, space=space, effort=3, harvest_rules=rules))
    advice = (mean(maps["biomass"][11:47:12, COD]) / 2 - 0.4) / 0.6
    assert advice.min() > 0.1 and advice.max() < 0.9
    assert mean(maps["effort"][:, 0]) == pytest.approx(3 * np.repeat([1, *advice, 0.1], 12))


def test_a_rule_on_fishing_mortality_allows_for_other_fleets_and_for_a_closure():
    model = uneven(1, open_share=Constant(1.0 * WEST))
    other = replace(model.fleets[0], name="Others", effort=np.full(12, 0.5), open_share=None)
    model = replace(model, fleets=(*model.fleets, other), steps_per_month=8)
    for most, wanted in (10, 0.4), (1, 0.2):
        maps = monthly(
            replace(
                model, harvest_rules=(rule("fishing_mortality", [[0, wanted], [1, wanted]], max_effort=most),)
            )
        )
        assert mean(maps["catch"][:, COD]) / mean(maps["biomass"][:, COD]) == pytest.approx(wanted, rel=0.03)


def test_without_a_grid_a_forced_mortality_is_shared_as_the_rule_moves_effort():
    forced = Forcing("fishing_mortality", "multiply", HERRING, np.full(24, 2.0))
    halved = rule("effort", [[0, 0.5], [1, 0.5]], range(12, 24))
    model = frozen(small_model(2, harvest_rules=(halved,)))
    catch = monthly(replace(model, forcings=(*model.forcings, forced)))["catch"][:, HERRING, 0]
    assert catch == pytest.approx(np.repeat([4.2, 2.1], 12))


@pytest.mark.parametrize("match_ewe", [False, True])
def test_the_penalty_settles_where_its_equations_balance_and_cuts_nothing_before_it_starts(match_ewe):
    target = np.where(np.arange(6) == COD, 0.1, np.inf)
    model = small_model(10, space=SPACE, match_ewe=match_ewe, penalty=Penalty(target, first_month=13))
    effort = mean(monthly(frozen(model))["effort"][:, 0])
    assert effort[:12] == pytest.approx(1)
    # F is 0.3 x effort. EwE's sums over 36 cells make the penalty 10/36 as strong.
    penalty = (10 / 36 if match_ewe else 1) * (0.3 * effort[-1] / 0.1) ** 9 * 0.3 / 0.1
    assert effort[-1] == pytest.approx(1.3 / (1 + 0.3 * (1 + penalty)), rel=1e-4)
    assert 0.3 * effort[-1] == pytest.approx(0.1, rel=0.3 if match_ewe else 0.15)


def test_the_penalty_moves_effort_off_the_group_and_lets_a_closure_bite_at_once():
    penalty = Penalty(np.where(np.arange(6) == COD, 0.1, np.inf))
    model = with_groups(small_model(3, space=SPACE), [COD], capacity=0.05 + 1.0 * WEST, dispersal=1)
    free, held = (monthly(replace(model, penalty=one))["effort"][-1, 0] for one in (None, penalty))
    assert mean(held * WEST) / mean(held) < 0.5 * mean(free * WEST) / mean(free)
    closed = with_fleet(replace(model, penalty=penalty), open_share=From(30, 1.0 * WEST))
    assert not monthly(closed)["effort"][30, 0, ~WEST].any()
