"""How many steps a month keep the fast groups from oscillating.

One is enough for most webs. Plankton that graze each other down (high vulnerabilities) need more.
"""

from dataclasses import replace

import numpy as np

from pypath_geo.engine.calibration import calibrate, handling_at_rest, total_nutrients
from pypath_geo.engine.effects import SeriesEffects
from pypath_geo.engine.forcing.gains import as_effects
from pypath_geo.engine.growth.block import new_workspace
from pypath_geo.engine.growth.midpoint import grow
from pypath_geo.engine.habitat import Habitat
from pypath_geo.engine.inputs import Mediation, Model
from pypath_geo.engine.state import empty_state

MOST_STEPS = 32
QUIET = 0.8  # of a quick oscillation may be left after a month
QUICK = 0.35  # radians a month
NUDGE = 1e-6
SETTLING_MONTHS = 3


def stable_steps(model: Model) -> int:
    """The model's steps per month, doubled until quick oscillations fade as they do with very short steps."""
    steps = model.steps_per_month
    if steps >= MOST_STEPS or (left := _oscillation(model, steps)) <= QUIET:
        return steps
    allowed = max(QUIET, 1.05 * _oscillation(model, MOST_STEPS))
    while left > allowed and steps < MOST_STEPS:
        steps *= 2
        left = _oscillation(model, steps)
    return steps


def _oscillation(model: Model, steps: int) -> float:
    """The largest monthly growth factor of a quick oscillation, on one cell, in the most productive month."""
    model = replace(as_effects(model), space=None, steps_per_month=steps)
    count = len(model.groups)
    tables = calibrate(model, Habitat(model, empty_state(model, np.ones(1))))
    workspace = new_workspace(tables, len(model.fleets))
    state = empty_state(model, np.ones(count + 1))
    state.biomass[:] = state.search[:] = model.web.biomass[:, None]
    state.handling[:] = handling_at_rest(model)[:, None]
    state.nutrients[:], state.effort[:] = total_nutrients(model), 1

    forcing = [e.by for e in model.effects if e.on == "production" and not isinstance(e.by, Mediation)]
    if forcing:
        SeriesEffects(model, tables).update(int(np.argmax(np.sum(forcing, axis=0))))
        for step in range(SETTLING_MONTHS * MOST_STEPS):
            grow(tables, state, workspace, step % MOST_STEPS, MOST_STEPS)

    # Cell g has group g nudged, and the last cell has none.
    nudge = NUDGE * state.biomass[:, [count]]
    state.biomass[:, :count] += np.diag(nudge[:, 0] * ~tables.groups["structured"])
    for step in range(steps):
        grow(tables, state, workspace, step, steps)
    response = (state.biomass[:, :count] - state.biomass[:, [count]]) / nudge
    factors = np.linalg.eigvals(np.nan_to_num(response))
    return float(abs(factors[abs(np.angle(factors)) > QUICK]).max(initial=0))
