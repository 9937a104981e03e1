"""The keys of [cohorts]."""

from typing import Annotated, Literal

from pydantic import Field

from pypath_geo.scenario.keys import values as v
from pypath_geo.scenario.keys.values import Number, Source, Table, Whole

LayerOrNumber = Annotated[Annotated[Number, v.PLAIN] | Annotated[str, v.TEXT], v.TEXT_OR_PLAIN]


class Keys(Table):
    """Allometric cohorts, in place of `[model]`: see [allometry](allometry.md). They need a grid."""

    path: Source = None
    """Required. A CSV file of functional groups."""
    production: LayerOrNumber | None = None
    """Required. A layer or a number: the growth of edible plants, in t/km²/year of fresh mass."""
    temperature: LayerOrNumber | None = None
    """Required. A layer or a number: the month's mean temperature, in °C."""
    daily_range: LayerOrNumber = 10.0
    """A layer or a number: the day's highest temperature less its lowest, in °C."""
    plant_turnover: Annotated[Number, Field(ge=0.001, le=1000)] = 1.0
    """The rate at which uneaten plants become litter, per year."""
    density_law: Annotated[Literal["madingley", "damuth"], v.ANY_CASE] = "madingley"
    """How the starting biomass is shared among groups that state no density."""
    total_biomass: Annotated[Number, Field(gt=0, le=1e6)] | None = None
    """The starting t/km² of all animals. The default is 151, unless every group states its density."""
    max_cohorts: Annotated[Whole, Field(ge=3, le=1000)] = 18
    """The most cohorts of one group in one cell. Similar ones are merged."""
    constants: dict[str, Number] = {}
    """Changes to the constants of the relations, by name."""
