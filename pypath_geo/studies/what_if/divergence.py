"""The first month in which two scenarios can differ, found from the engine's inputs and not from keys."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from pypath_geo.engine.inputs import AgeStructure, Effect, Field, Fleet, Forcing, Model
from pypath_geo.ibm.records import Recording
from pypath_geo.scenario.plan.resolution import Plan

# Series of which a month reads only its own value. Any other array bears on the run from its start.
_MONTHLY = {
    (Fleet, "effort"),
    (Fleet, "price_multiplier"),
    (Fleet, "cost_multiplier"),
    (Effect, "by"),
    (Forcing, "values"),
    (Model, "nutrient_forcing"),
    (AgeStructure, "egg_production"),
    (AgeStructure, "hatchery"),
}


def shared_months(base: Plan, other: Plan) -> int:
    """How many months both run alike. 0 if their first years differ, on which set-up rests."""
    if _recorded(base) != _recorded(other):
        return 0
    # Fleets come first, as they most often differ, and then less of each layer has to be read.
    ours, theirs = (
        (plan.model.fleets, plan.model, plan.populations, plan.indicators) for plan in (base, other)
    )
    months = _alike(ours, theirs, base.model.months)
    return months if months >= 12 else 0


def _recorded(plan: Plan) -> tuple[object, ...]:
    return plan.settings.output.every, plan.mapped_groups, plan.size.twin_bytes > 0, plan.settings.seed


def _alike(ours: Any, theirs: Any, months: int) -> int:
    """For how many of these months two inputs agree."""
    if ours is theirs or not months:
        return months
    if hasattr(ours, "varies") and hasattr(theirs, "varies"):
        return _alike_fields(ours, theirs, months)
    if type(ours) is not type(theirs):
        return 0
    if is_dataclass(ours):
        for field in fields(ours):
            months = _alike_parts(ours, theirs, field.name, months)
        return months
    if isinstance(ours, dict):
        ours, theirs = list(ours.items()), list(theirs.items())
    if isinstance(ours, list | tuple):
        for pair in zip(ours, theirs, strict=False):
            months = _alike(*pair, months)
        return months if len(ours) == len(theirs) else 0
    if isinstance(ours, np.ndarray):
        return months if np.array_equal(ours, theirs, equal_nan=ours.dtype.kind == "f") else 0
    return months if np.all(ours == theirs) else 0


def _alike_parts(ours: Any, theirs: Any, name: str, months: int) -> int:
    own, other, part = getattr(ours, name), getattr(theirs, name), (type(ours), name)
    if part == (Recording, "regions"):  # they follow the closures, and only tables read them
        return months
    if part == (Fleet, "open_share"):
        return _alike_fields(own, other, months)
    if part in _MONTHLY and isinstance(own, np.ndarray) and np.shape(other) == own.shape:
        differs = (own != other) & ~(np.isnan(own) & np.isnan(other))
        return int(np.flatnonzero(differs).min(initial=months))
    return _alike(own, other, months)


def _alike_fields(ours: Field | None, theirs: Field | None, months: int) -> int:
    """None stands for 1 everywhere."""
    varies = any(field and field.varies for field in (ours, theirs))
    for month in range(months if varies else min(1, months)):
        own, other = (field(month) if field else np.ones(()) for field in (ours, theirs))
        if own is not other and (
            (own.ndim and other.ndim and len(own) != len(other)) or (own != other).any()
        ):
            return month
    return months
