"""A cheap look at whether a shorter time step would change a run's answer."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pypath_geo.engine.inputs import Model, Space
from pypath_geo.engine.simulation import BlowUp, Simulation
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.edges import NO_BORDERS

FLOOR = 0.05  # of a group's Ecopath biomass: a change in less than this is measured against it
MOST_VALUES = 200_000  # cells x groups, beyond which a year on the map is no longer cheap


class StepError(NamedTuple):
    """The largest change in a yearly mean biomass that halving the step makes."""

    change: float  # as a share
    group: str
    trial: str


def step_error(model: Model, steps: int) -> StepError | None:
    """For a run that takes these steps a month. Ecosim with `match_ewe` is meant to have EwE's own error.

    The food web's own dynamics are tried on one cell for the whole run. Currents and migration, which one
    cell cannot show, are tried on the map for a year.
    """
    space, model = model.space, replace(model, contaminant=None)
    if model.match_ewe and not space:
        return None
    trials = {"on one cell": (_on_one_cell(model), model.spin_up_months + model.months)}
    if space and len(space.area) * len(model.groups) <= MOST_VALUES:
        travels = any(group.migration or (group.advected and space.currents) for group in model.groups)
        trials |= {"of the first year": (model, 12)} if travels else {}
    errors = []
    for name, (trial, months) in trials.items():
        try:
            coarse = _yearly_means(replace(trial, steps_per_month=steps), months)
            fine = _yearly_means(_at_half_the_step(trial, steps), months)
        except BlowUp:
            continue  # if the run itself does, it says so
        change = (abs(coarse - fine) / np.maximum(fine, FLOOR * model.web.biomass)).max(axis=0)
        errors.append(StepError(float(change.max()), model.groups[change.argmax()].name, name))
    return max(errors, default=None)


def _on_one_cell(model: Model) -> Model:
    """With `match_ewe` the cell is a map, since Ecospace's step is not Ecosim's."""
    model = replace(model, space=None, forcings=tuple(one for one in model.forcings if one.layer is None))
    if not model.match_ewe:
        return model
    groups = tuple(
        replace(
            group,
            dispersal=0,
            fitness_movement=0,
            migration=None,
            capacity=None,
            mortality=None,
            initial=None,
        )
        for group in model.groups
    )
    return replace(model, groups=groups, space=Space(np.ones(1), NO_BORDERS, 1.0, predict_effort=False))


def _at_half_the_step(model: Model, steps: int) -> Model:
    """Ecospace adjusts feeding time at every step. That is no error of the step, so it keeps its pace."""
    space = model.space
    if model.match_ewe and space:
        space = replace(space, feeding_time_rate=1 - (1 - space.feeding_time_rate) ** 0.5)
    return replace(model, steps_per_month=2 * steps, space=space)


def _yearly_means(model: Model, months: int) -> Floats:
    """[year, group]."""
    simulation, means = Simulation(model, threads=1), np.zeros((-(-months // 12), len(model.groups)))
    for month in range(months):
        simulation.step()
        means[month // 12] += simulation.mean_biomass / 12
    return means
