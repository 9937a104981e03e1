from dataclasses import replace

import numpy as np
import pytest

from pypath_geo.engine.inputs import Constant
from pypath_geo.engine.simulation import Simulation
from tests.builders import COD, HERRING, flat_space, small_model, with_fleet, with_groups

SPACE, CENTRES = flat_space("voronoi", 6)
EASTNESS = CENTRES[:, 0] / 60


def first_month(model):
    simulation = Simulation(model)
    simulation.step()
    return simulation, {name: maps for name, (_, maps) in simulation.take_frame().items()}


def mean(values):
    return np.average(values, axis=-1, weights=SPACE.area)


def test_effort_follows_revenue_over_cost():
    sailing = 1 + 9 * EASTNESS
    model = with_groups(small_model(space=SPACE), [COD], capacity=EASTNESS)
    model = with_fleet(
        model, price=10 * np.eye(6)[COD] + np.eye(6)[HERRING], sailing_cost=sailing, effort_power=2
    )
    revenue = 10 * 0.6 * EASTNESS / mean(EASTNESS) + 2
    attraction = revenue**2 / (0.5 + 0.5 * sailing / mean(sailing))
    effort = first_month(model)[1]["effort"][0]
    assert effort / mean(effort) == pytest.approx(attraction / mean(attraction))


@pytest.mark.parametrize("most", [1, 3])
def test_the_map_without_closures_starts_with_the_ecopath_catch(most):
    model = with_groups(small_model(space=SPACE), [COD, HERRING], capacity=EASTNESS, max_catchability=most)
    model = with_fleet(model, grounds=np.clip(2 * EASTNESS - 0.3, 0, 1), sailing_cost=1 + EASTNESS)
    simulation = Simulation(model)
    start = simulation.biomass
    start[[COD, HERRING]] *= most / (1 + (most - 1) * EASTNESS / EASTNESS.max())
    simulation.step()
    fleet = model.fleets[0]
    pressure = simulation.take_frame()["effort"][1][0] / np.maximum(fleet.grounds, 1e-9)
    caught = fleet.landings + fleet.discards
    assert mean(pressure * ((caught / model.web.biomass) @ start)) == pytest.approx(caught.sum())


def test_a_closure_displaces_effort_in_proportion_to_the_open_share():
    share = np.clip(3 * EASTNESS - 1, 0, 1)
    effort = first_month(with_fleet(small_model(space=SPACE, effort=1.5), open_share=Constant(share)))[1][
        "effort"
    ]
    assert effort[0] == pytest.approx(1.5 * share / mean(share))


def test_with_nowhere_open_there_is_no_effort():
    frame = first_month(with_fleet(small_model(space=SPACE), open_share=Constant(np.zeros(36))))[1]
    assert not frame["effort"].any() and not frame["catch"].any()


def test_catch_by_group_by_fleet_and_over_the_map_agree():
    model = with_fleet(small_model(space=SPACE), price=np.full(6, 3.0))
    simulation, frame = first_month(replace(model, steps_per_month=3))
    assert simulation.mean_catch == pytest.approx([0.6, 0.02, 2.1, 0, 0, 0])
    assert mean(frame["catch"]) == pytest.approx(simulation.mean_catch)
    assert frame["fleet_catch"] == pytest.approx(2.72)
    assert frame["fleet_value"] == pytest.approx(3 * 2.6)
