from dataclasses import replace

import numpy as np
import pytest

from pypath_geo.engine.populations import Clock
from pypath_geo.engine.simulation import Simulation
from pypath_geo.ibm.records import Recording
from pypath_geo.ibm.stanzas.population import StanzaPlan
from pypath_geo.ibm.stanzas.stock import BIOMASS, KINDS, NUMBERS
from tests.builders import COD, YOUNG, finished, flat_space, with_groups
from tests.ibm.stanzas.models import assert_restart_changes_nothing, cod_model
from tests.ibm.stanzas.test_age_maps import in_a_current, last_year


def stock(packets, seed=1, **recording):
    return {"plans": [StanzaPlan((0,), (YOUNG, COD), packets, seed, Recording(**recording))]}


def fished_strait(years, speed, steps=1):
    space, centres = flat_space("squares", 6)
    model = cod_model(years, space, effort=4, dispersal=3, capacity=0.4 + centres[:, 1] / 100)
    return replace(in_a_current(model, centres, speed, is_open=True), steps_per_month=steps)


@pytest.mark.parametrize(("speed", "steps"), [(20, 1), (300, 3), (1e5, 1)])
def test_many_packets_cross_as_age_maps_do(speed, steps):
    model = fished_strait(6, speed, steps)
    (ages, _), (packets, _) = (last_year(model, **stock(count)) for count in (None, 2000))
    for name in ("biomass", "catch", "mean_age", "relative_weight", "eggs"):
        error = np.nansum(abs(ages[name] - packets[name]), axis=1)
        assert (error <= 0.025 * np.nansum(ages[name], axis=1)).all(), name


def test_only_the_stanzas_that_drift_cross():
    model = with_groups(fished_strait(6, 100), [COD], advected=False)
    (ages, _), (packets, _) = (last_year(model, **stock(count)) for count in (None, 2000))
    assert packets["biomass"].mean(axis=1) == pytest.approx(ages["biomass"].mean(axis=1), rel=0.01)


@pytest.mark.parametrize("left", [0, 0.05, 3])
@pytest.mark.parametrize("packets", [1, 3])
def test_even_a_few_packets_have_the_expectation_of_age_maps(packets, left):
    """One month without deaths, from a stock that has been scaled by `left`."""
    model, ones = fished_strait(1, 200), np.ones((2, 36))

    def after_a_month(count, seed):
        simulation = Simulation(model, 1, **stock(count, seed))
        own, sums = simulation.populations[0].stocks[0], np.zeros((KINDS, 2, 36))
        for stanza in range(2):
            own.scale(stanza, left * ones[0])
        own.live(Clock(0, 0, 0), set(), ones, ones)
        own.count(sums)
        return sums[[NUMBERS, BIOMASS]].reshape(2, 2, 6, 6).sum(axis=2)  # from west to east

    sampled = np.array([after_a_month(packets, seed) for seed in range(100)])
    expected, error = after_a_month(None, 0), sampled.std(axis=0) / 10
    common = expected > 0.02 * expected.sum(axis=2, keepdims=True)
    assert (abs(sampled.mean(axis=0) - expected) < 4 * error)[common].all()


def test_a_packet_that_enters_starts_a_new_track():
    model = with_groups(fished_strait(3, 200), [COD, YOUNG], dispersal=0)
    x = flat_space("squares", 6)[1][:, 0]
    rows = dict(finished(model, **stock(50, tracks=60)).take_rows())["tracks"]
    order = np.lexsort((rows["month"], rows["track"]))
    same = np.diff(rows["track"][order]) == 0
    assert 0.2 < same.mean() < 0.9
    assert (np.diff(x[rows["cell"][order]])[same] > -1e-6).all()  # nothing swims against the current
    assert (np.diff(rows["month"][order])[same] == 1).all()


def test_neither_a_restart_nor_the_threads_change_the_run():
    model, options = fished_strait(2, 100), stock(200, tracks=20)
    first, second = Simulation(model, 1, **options), Simulation(model, 2, **options)
    assert_restart_changes_nothing(first, second, month=11, end=model.months)
