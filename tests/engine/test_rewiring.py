from dataclasses import replace

import numpy as np
import pytest

from pypath_geo.engine.inputs import Forcing, Rewiring
from pypath_geo.engine.rewiring import preferences
from pypath_geo.engine.simulation import Simulation
from tests.builders import COD, HERRING, PLANKTON, YOUNG, flat_space, history, small_model, with_groups

DIET = np.array([[0.6], [0.3995], [0.0005]])


def rewired(model, power=3, interval=1):
    return replace(model, rewiring=(Rewiring(COD, power, interval, 0.001),))


def test_the_diet_follows_a_power_of_relative_prey_biomass():
    relative = np.array([[0.5], [2.0], [3.0]])
    eaten = DIET * relative * preferences(DIET, relative, 2.5, 0)
    expected = DIET * relative**2.5
    assert eaten / eaten.sum() == pytest.approx(expected / expected.sum())


def test_a_collapsed_prey_keeps_the_minimum_share_or_its_own_if_that_is_less():
    shares = DIET * preferences(DIET, np.array([[1e-20], [1.0], [1e-20]]), 4, 0.01)
    assert shares[:, 0] == pytest.approx([0.01, 0.9895, 0.0005])


@pytest.mark.parametrize("match_ewe", [False, True])
def test_baseline_biomass_leaves_the_diet_as_it_is(match_ewe):
    model = with_groups(small_model(2, match_ewe=match_ewe), max_consumption=1e9)  # or EwE starts off balance
    assert history(rewired(model)) == pytest.approx(history(model), rel=1e-6)
    assert preferences(DIET, np.ones((3, 1)), 4, 0.5) == pytest.approx(np.ones((3, 1)))


def test_the_starting_maps_are_the_baseline_on_a_grid():
    space, points = flat_space("squares", 4)
    model = with_groups(small_model(1, space=space), [HERRING], capacity=(points[:, 0] / 40) ** 6)
    assert history(rewired(model, interval=12)) == pytest.approx(history(model), rel=1e-9)


@pytest.mark.parametrize("match_ewe", [False, True])
def test_a_power_of_one_is_no_switching(match_ewe):
    model = small_model(2, effort=3, match_ewe=match_ewe)
    assert history(rewired(model, power=1)) == pytest.approx(history(model), rel=1e-9)


@pytest.mark.parametrize("match_ewe", [False, True])
def test_monthly_rewiring_is_ewes_switching_with_one_power_less(match_ewe):
    levels = {HERRING: 5, PLANKTON: 20, YOUNG: 0.2}
    forcings = tuple(Forcing("biomass", "replace", g, np.full(24, level)) for g, level in levels.items())
    model = small_model(2, match_ewe=match_ewe, forcings=forcings)
    # EwE weighs its prey by search rate x biomass, which at a power of 1 is the diet.
    expected = history(with_groups(model, [COD], switching_power=1))
    assert history(rewired(model, power=2)) == pytest.approx(expected, rel=1e-6)
    assert expected[-1, COD] != pytest.approx(history(model)[-1, COD], rel=0.02)


def test_preferences_hold_between_updates():
    simulation, changes = Simulation(rewired(small_model(1, effort=3), interval=3)), []
    for month in range(12):
        before = simulation.snapshot()["preference"].copy()
        simulation.step()
        if not np.allclose(before, simulation.snapshot()["preference"]):
            changes.append(month)
    assert changes == [3, 6, 9]
