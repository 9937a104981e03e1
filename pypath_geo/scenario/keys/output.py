"""The keys of [output] and [indicators]."""

from typing import Annotated, Literal

from pydantic import Field

from pypath_geo.scenario.keys import values as v
from pypath_geo.scenario.keys.values import Positive, Source, Table, Whole


class RegionSettings(Table):
    """Polygons that name parts of the map. `regions = "file"` is short for `{ path = "file" }`."""

    path: Source
    """The polygons."""
    column: str = "name"
    """The column of their names. Polygons of one name are one region."""
    layer: str | None = None
    """Which layer, in a file that has several."""
    crs: v.Crs | None = None
    """The CRS, for a file that has none."""


class OutputSettings(Table):
    """What the result holds."""

    every: Annotated[Literal["year", "month"], v.ANY_CASE] = "year"
    """The length of a map frame. `timeseries` is always monthly."""
    groups: Annotated[v.Names, Field(min_length=1)] | None = None
    """The groups to map. The default is all."""
    tracks: Annotated[Whole, Field(ge=0, le=100_000)] = 0
    """With packets: how many of each multi-stanza or bioenergetic group to follow in `tracks`."""
    noise: bool = True
    """With packets or cohorts: whether to measure how much of each value is chance. It doubles the time."""
    regions: Annotated[RegionSettings, v.PATH_ALONE] | None = None
    """With packets: where to give age and size structure, besides the whole map and each closure."""


class IndicatorSettings(Table):
    """Ecological [indicators](indicators.md), as maps and time series."""

    names: v.Names = []
    """The indicators to work out, or `"*"` for all. The default is none."""
    traits: Source = None
    """A CSV table of the groups' traits, or an EwE file that holds them. The default is the model's file."""
    large_fish_cm: Positive = 40.0
    """The length above which a fish counts as large."""
