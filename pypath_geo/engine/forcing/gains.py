"""Forcing that acts as a rate: primary production, and biomass that is added or multiplied.

Rates enter the step's own gain and mortality. As a jump between steps they would overstate the effect
on plankton, which forget a jump within days.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pypath_geo.engine.effects import mortality_rate
from pypath_geo.engine.forcing.modes import SETTING, applied, in_force
from pypath_geo.engine.inputs import Effect, Forcing, Model
from pypath_geo.engine.state import EXTRA, FACTOR, RATE, UNFORCED
from pypath_geo.numerics.arrays import Floats

FASTEST_LOSS = float(mortality_rate(1.0))


def set_gains(rows: Floats, forcings: Sequence[Forcing], month: int, biomass: Floats, share: Floats) -> None:
    """Fill in one group's rows of `State.forced` for the next step."""
    factor: Any = 1.0
    extra: Any = 0.0
    for forcing, value in in_force(forcings, month):
        if forcing.variable != "primary_production":
            continue
        if forcing.mode == "multiply":
            factor, extra = factor * value, extra * value
        elif forcing.mode == "add":
            extra = extra + value
        else:
            own = np.maximum(factor * rows[UNFORCED] + extra, 0)
            factor, extra = 0.0, applied(forcing.mode, value, own, share, biomass)
    added, rate = changes(forcings, month, biomass)
    rows[FACTOR], rows[EXTRA], rows[RATE] = factor, extra + added, rate


def changes(forcings: Sequence[Forcing], month: int, biomass: Floats) -> tuple[Any, Any]:
    """The biomass added (t/km²/year), and the forced growth rate (1/year), which takes in any removal."""
    added: Any = 0.0
    rate: Any = 0.0
    for forcing, value in in_force(forcings, month):
        if forcing.variable != "biomass" or forcing.mode in SETTING:
            continue
        if forcing.mode == "add":
            added = added + value
        else:
            rate = rate + np.log(np.maximum(value, 1e-300))
    return np.maximum(added, 0), np.maximum(rate + np.minimum(added, 0) / biomass, -FASTEST_LOSS)


def as_effects(model: Model) -> Model:
    """The model on one cell without forcing, but for multiplied production, which bears on stability."""
    effects = []
    for forcing in model.forcings:
        if (forcing.variable, forcing.mode) == ("primary_production", "multiply"):
            months = range(min(12, model.months))
            peak = max(forcing.layer(month).max() for month in months) if forcing.layer else 1.0
            effects.append(Effect("production", np.nan_to_num(peak * forcing.values, nan=1), forcing.group))
    return replace(model, effects=(*model.effects, *effects), forcings=(), rewiring=())
