"""What must stay put, and what must not depend on how a run is laid out."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pypath_geo.engine.inputs import Constant, Effect, Mediation, Space
from pypath_geo.engine.simulation import BlowUp, Simulation
from pypath_geo.numerics.edges import Borders
from tests.builders import ALGAE, COD, HERRING, finished, flat_space, history, small_model, with_groups

behaviours = st.fixed_dictionaries(
    {
        "max_consumption": st.sampled_from([1000, 20, 2]),
        "switching_power": st.floats(0, 2),
        "max_catchability": st.floats(1, 3),
        "additive_predation": st.floats(0.2, 1),
        "predator_effect": st.floats(0, 1),
        "max_production": st.floats(1.5, 4),
        "dispersal": st.floats(0, 1000),
    }
)
shapes = st.sampled_from(["squares", "hexagons", "voronoi"])


@settings(deadline=None, max_examples=25, derandomize=True)
@given(shapes, behaviours, st.floats(1, 10), st.booleans(), st.floats(0, 0.5), st.floats(0.1, 100))
def test_a_balanced_web_stays_put_on_a_uniform_grid(shape, behaviour, vulnerability, stanzas, rate, spacing):
    space, _ = flat_space(shape, 4, spacing)
    model = small_model(10, stanzas=stanzas, space=space, variable_efficiency=True)
    model = with_groups(model, feeding_time_rate=rate, **behaviour)
    model = replace(
        model, vulnerability=np.full((6, 6), vulnerability), web=replace(model.web, energy=np.arange(1.0, 7))
    )
    assert finished(model).biomass / model.web.biomass[:, None] == pytest.approx(1, abs=1e-6)


@settings(deadline=None, max_examples=15, derandomize=True)
@given(shapes, behaviours, st.booleans(), st.integers(1, 3))
def test_with_fixed_feeding_time_a_uniform_grid_equals_ecosim(shape, behaviour, stanzas, steps):
    months = np.arange(60)
    cover = Mediation(np.linspace(2, 0.5, 1200), 400, np.eye(6)[ALGAE], np.ones(1))
    effects = (Effect("production", 1 + 0.3 * np.sin(months), ALGAE), Effect("vulnerability", cover, COD))
    model = small_model(
        stanzas=stanzas, effort=np.where(months < 30, 2, 0.2), effects=effects, steps_per_month=steps
    )
    model = with_groups(model, **behaviour)
    ecosim = history(model)
    assert abs(ecosim / model.web.biomass - 1).max() > 0.2
    assert history(replace(model, space=flat_space(shape, 4)[0])) == pytest.approx(ecosim, rel=1e-9)


def patchy_model(years=3, side=16, **options):
    space, centres = flat_space("voronoi", side)
    slope = centres[:, 0] / centres[:, 0].max()
    space = replace(space, relative_production=Constant(0.2 + slope))
    model = small_model(years, space=space, effort=1.5, **options)
    model = with_groups(model, [COD], capacity=slope**2, dispersal=30, feeding_time_rate=0.5)
    return with_groups(model, [HERRING], capacity=1.1 - slope, fitness_movement=1)


def test_the_thread_count_changes_nothing():
    model = patchy_model(stanzas=True)
    one, two = (finished(model, threads=threads).take_frame() for threads in (1, 2))
    for name in one:
        assert np.array_equal(one[name][1], two[name][1])


def test_a_steady_state_does_not_depend_on_the_step():
    model = with_groups(patchy_model(150, side=5), fitness_movement=0, feeding_time_rate=0)
    coarse, fine = (finished(replace(model, steps_per_month=steps)).biomass for steps in (1, 5))
    assert coarse == pytest.approx(fine, rel=1e-8)


def test_a_restored_run_equals_an_unbroken_one():
    model = patchy_model(side=6, stanzas=True, spin_up_months=6, match_ewe=True)
    first = Simulation(model)
    for _ in range(23):
        first.step()
    second = Simulation(model)
    second.restore(first.snapshot())
    while second.month < model.months:
        second.step()
    whole = finished(model).take_frame()
    for name, (_, maps) in second.take_frame().items():
        assert np.array_equal(maps, whole[name][1])


def test_a_sliver_and_an_island_change_nothing_elsewhere():
    def run(area, a, b, length, distance, capacity):
        space = Space(np.array(area), Borders(*map(np.array, (a, b, length, distance))), 10)
        return finished(
            with_groups(small_model(space=space, effort=2), [COD], capacity=np.array(capacity))
        ).biomass

    plain = run([100.0, 100], [0], [1], [10.0], [10.0], [1, 0.3])
    awkward = run([100, 100, 1e-7, 1e-7], [0, 1], [1, 2], [10.0, 10], [10.0, 5], [1, 0.3, 0.3, 0.5])
    assert awkward[:, :2] == pytest.approx(plain, rel=1e-6)
    assert awkward[:, 2] == pytest.approx(plain[:, 1], rel=1e-5)
    assert (awkward[:, 3] > 0).all()


def test_a_runaway_group_stops_the_run_and_is_named():
    model = small_model(50, effects=(Effect("production", np.full(600, 1e300), ALGAE),))
    with pytest.raises(BlowUp) as stop:
        finished(model)
    assert stop.value.month == 0


def test_a_web_confined_to_part_of_the_map_is_the_same_web_at_a_higher_density():
    space, centres = flat_space("squares", 4)
    home = centres[:, 0] < 10
    model = with_groups(small_model(space=space), capacity=1.0 * home, additive_predation=0.5, dispersal=0)
    assert finished(model).biomass[:, home] / model.web.biomass[:, None] == pytest.approx(4, rel=1e-3)


def test_a_still_group_that_lives_on_imports_raises_no_false_alarm():
    model = small_model(300, space=flat_space("squares", 3)[0])
    diet, other = model.web.diet.copy(), model.web.other_mortality.copy()
    other[[ALGAE, 5]] += diet[[ALGAE, 5], 3] * 1500 / model.web.biomass[[ALGAE, 5]] * [1, 0]
    diet[:, 3] = 0
    model = with_groups(
        replace(model, web=replace(model.web, diet=diet, other_mortality=other)), [3], dispersal=0
    )
    assert np.isfinite(finished(model).mean_biomass).all()
