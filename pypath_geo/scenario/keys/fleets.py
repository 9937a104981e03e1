"""The keys of [fleets] and [[closures]]."""

from typing import Annotated

from pypath_geo.scenario.keys import values as v
from pypath_geo.scenario.keys.values import Amount, Positive, Share, Source, Table


class FleetSettings(Table):
    """One fleet, by its name in the model. `[fleets."*"]` sets all fleets."""

    effort: Annotated[
        Annotated[Amount, v.PLAIN] | Annotated[dict[v.Year, Amount], v.TABLE] | Annotated[str, v.TEXT],
        v.BY_FORM,
        v.YEAR_SERIES,
    ] = 1.0
    """A multiple of Ecopath effort: one number, a year table such as `{ 2025 = 1.5 }`, or a series."""
    effort_multiplier: Annotated[
        Annotated[Amount, v.PLAIN] | Annotated[dict[v.Year, Amount], v.TABLE], v.BY_FORM, v.YEAR_SERIES
    ] = 1.0
    """Multiplies `effort`, so that a variant can scale a whole schedule: one number, or a year table."""
    effort_power: Amount = 1.0
    """Higher values concentrate effort in the most valuable cells."""
    price: dict[str, Amount] = {}
    """Value per tonne landed, by group. The default is the model's price, or else 1."""
    sailing_cost: str | None = None
    """A layer of sailing cost, on any scale."""
    ports: Source = None
    """Instead of `sailing_cost`, points; the cost is then km by water from the nearest."""
    sailing_share: Share | None = None
    """Sailing's share of variable costs. The default is the model's, or else 0.5."""
    max_sailing_cost: Positive | None = None
    """The fleet stays out of cells that cost this much or more."""
    grounds: v.Names | None = None
    """A layer of the share of each cell that this gear can work, or several, summed up to 1."""


class ClosureSettings(Table):
    """An area closed to fishing. Effort moves elsewhere, and overlapping closures count once. With
    `habitat` or `mortality` it is a [structure](structures.md), such as a wind farm or a reef.
    `closures = ["file"]` is short for `[{ path = "file" }]`."""

    name: str | None = None
    """The default is the file's name. A closure with the name of an inherited one changes that one."""
    path: Source = None
    """Polygons, which need not follow cell borders; or a raster that is 1 where it is closed. A shapely
    geometry is in `crs`, or else in the grid's."""
    layer: str | None = None
    """Which layer, in a file that has several."""
    where: str | None = None
    """An SQL condition that picks features."""
    crs: v.Crs | None = None
    """The CRS, for a file that has none."""
    cover: str | None = None
    """Instead of `path`, a layer of the share of each cell that is closed."""
    fleets: v.Names | None = None
    """The fleets that are kept out. The default, or `"*"`, is all, and `[]` is none."""
    months: v.Months | None = None
    """The closed months, from 1 to 12. The default is all."""
    first_year: v.Year | None = None
    """The first closed year."""
    last_year: v.Year | None = None
    """The last closed year."""
    habitat: dict[str, Amount] = {}
    """By group, what its habitat capacity is multiplied by inside, in all months of those years."""
    mortality: dict[str, Amount] = {}
    """By group, the mortality (1/year) that is added inside, in all months of those years."""
    enabled: bool = True
    """False switches the closure off."""
