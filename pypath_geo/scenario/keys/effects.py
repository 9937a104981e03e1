"""The keys of [mediation] and [[effects]]."""

from typing import Annotated, Literal

from pydantic import Field

from pypath_geo.scenario.keys import values as v
from pypath_geo.scenario.keys.values import Number, Table, Whole


class MediationSettings(Table):
    """A multiplier that depends on X, a weighted sum of local biomass and effort. It is 1 at X's Ecopath
    value, X0."""

    groups: dict[str, Number] = {}
    """The weight in X of each group's biomass."""
    fleets: dict[str, Number] = {}
    """The weight in X of each fleet's effort."""
    landings: dict[str, dict[str, v.Amount]] = {}
    """Instead, for a `price_elasticity`: the weight in X of the whole map's landings, by fleet and group."""
    points: v.Points | None = None
    """The curve, as `[[X/X0, y], ...]`."""
    values: v.Numbers | None = None
    """Instead of `points`, EwE's lookup table, in equal steps of X."""
    base: Annotated[Whole, Field(ge=1)] = 400
    """The position of X0 in `values`, from 1."""


class EffectSettings(Table):
    """A series or mediation that multiplies one rate of one group."""

    by: str
    """The name of a series or a mediation."""
    on: Annotated[
        Literal[
            "search_rate",
            "vulnerability",
            "arena_area",
            "vulnerability_and_area",
            "production",
            "other_mortality",
        ],
        v.ANY_CASE,
    ]
    """The rate. `production` is a producer's growth or a detritus group's import."""
    group: str
    """The group; for a feeding link, the predator."""
    prey: str | None = None
    """The prey of a feeding link. The default is all prey."""
