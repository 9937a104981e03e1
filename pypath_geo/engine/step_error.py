"""A cheap look at whether a shorter time step would change a run's answer."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pypath_geo.engine.ewe import without_settings
from pypath_geo.engine.inputs import Model
from pypath_geo.engine.simulation import BlowUp, Simulation
from pypath_geo.numerics.arrays import Floats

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
    space = model.space
    if model.match_ewe and not space:
        return None
    trials = {
        "on one cell": replace(
            without_settings(model) if model.match_ewe else model,
            space=None,
            match_ewe=False,
            forcings=tuple(forcing for forcing in model.forcings if forcing.layer is None),
        )
    }
    if space and len(space.area) * len(model.groups) <= MOST_VALUES:
        travels = any(group.migration or (group.advected and space.currents) for group in model.groups)
        trials |= {"of the first year": model} if travels else {}
    errors = []
    for name, trial in trials.items():
        months = 12 if trial.space else model.spin_up_months + model.months
        try:
            coarse, fine = (
                _yearly_means(replace(trial, steps_per_month=n), months) for n in (steps, 2 * steps)
            )
        except BlowUp:
            continue  # if the run itself does, it says so
        change = (abs(coarse - fine) / np.maximum(fine, FLOOR * model.web.biomass)).max(axis=0)
        errors.append(StepError(float(change.max()), model.groups[change.argmax()].name, name))
    return max(errors, default=None)


def _yearly_means(model: Model, months: int) -> Floats:
    """[year, group]."""
    simulation, means = Simulation(model, threads=1), np.zeros((-(-months // 12), len(model.groups)))
    for month in range(months):
        simulation.step()
        means[month // 12] += simulation.mean_biomass / 12
    return means
