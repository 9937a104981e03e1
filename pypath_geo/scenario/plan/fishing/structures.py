"""What closures do to habitat and mortality, as a wind farm or an artificial reef does."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pypath_geo.engine.effects import MOST_KILLED
from pypath_geo.engine.inputs import Constant, Field, Group
from pypath_geo.engine.state import MONTH
from pypath_geo.errors import InputError
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.plan.fields import Schedule, derive
from pypath_geo.scenario.plan.fishing.closures import Closure
from pypath_geo.scenario.plan.time_series import Calendar


def with_structures(
    group: Group, closures: Sequence[Closure], calendar: Calendar, problems: Problems
) -> Group:
    """Where structures overlap, their factors multiply and their mortalities add."""
    for closure in closures:
        if (factor := closure.habitat.get(group.name)) is not None:
            cover = _cover(closure, calendar)
            capacity = derive(partial(_improved, factor), cover, *filter(None, [group.capacity]))
            with problems.at("closures", str(closure.settings.name), "habitat"):
                if not capacity(0).any():
                    raise InputError(f"it leaves {group.name} no habitat at the start. Give more than 0.")
            group = replace(group, capacity=capacity)
        if (rate := closure.mortality.get(group.name)) is not None:
            cover = _cover(closure, calendar)
            killed = derive(partial(_killed, rate), cover, *filter(None, [group.mortality]))
            group = replace(group, mortality=killed)
    return group


def _cover(closure: Closure, calendar: Calendar) -> Field:
    """It stands all year, whichever months it is closed in."""
    stands = calendar.within(closure.settings.first_year, closure.settings.last_year)
    if stands.all():
        return closure.share
    return Schedule([Constant(np.zeros_like(closure.share(0))), closure.share], stands.astype(int).tolist())


def _improved(factor: float, cover: Floats, capacity: Floats | float = 1.0) -> Floats:
    return capacity * (1 + (factor - 1) * cover)


def _killed(rate: float, cover: Floats, otherwise: Floats | float = 0.0) -> Floats:
    """The share that dies in a month."""
    return np.minimum(otherwise - (1 - otherwise) * np.expm1(-MONTH * rate * cover), MOST_KILLED)
