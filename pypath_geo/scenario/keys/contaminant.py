"""The keys of [contaminant], and of each group's `contaminant`."""

from typing import Annotated, Self

from pydantic import model_validator

from pypath_geo.scenario.keys import values as v
from pypath_geo.scenario.keys.values import Amount, Share, Source, Table


class SourceSettings(Table):
    """One source of the contaminant, under a name of your choice. It goes into the water."""

    inflow: Amount | None = None
    """The amount per km² and year: everywhere, within the polygons of `path`, or times `pattern`."""
    load: Annotated[Annotated[Amount, v.PLAIN] | Annotated[str, v.TEXT], v.TEXT_OR_PLAIN] | None = None
    """Instead of `inflow`, the whole source's amount a year; or the column of `path` with each feature's."""
    path: Source = None
    """Points or polygons."""
    layer: str | None = None
    """Which layer, in a file that has several."""
    where: str | None = None
    """An SQL condition that picks features."""
    crs: v.Crs | None = None
    """The CRS, for a file that has none."""
    pattern: str | None = None
    """Instead of `path`, a layer. It multiplies `inflow`, or shares out `load`."""
    series: str | None = None
    """A series that multiplies the source."""
    first_year: v.Year | None = None
    """The first year in which it flows."""
    last_year: v.Year | None = None
    """The last year in which it flows."""
    months: v.Months | None = None
    """The months of each year in which it flows, from 1 to 12. The default is all."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.inflow is None) == (self.load is None):
            raise ValueError("should have either `inflow` (per km² and year) or `load` (a year in all)")
        if self.path is not None and self.pattern is not None:
            raise ValueError("should have either `path` or `pattern`, and not both")
        if self.path is None and (isinstance(self.load, str) or self.layer or self.where or self.crs):
            raise ValueError(
                "should have a `path` to go with `layer`, `where`, `crs` or a column of loads. A layer of "
                "[layers] is named by `pattern`"
            )
        v.require_years_in_order(self.first_year, self.last_year)
        return self


class ContaminantSettings(Table):
    """A contaminant in the water, which groups take up and pass on; see [contaminants](contaminants.md).
    Amounts are in one unit of your choice."""

    name: str = "Contaminant"
    """Shown in the report."""
    units: str = ""
    """The unit of amounts, such as `"g"`, for the report. Nothing is converted."""
    initial: Amount = 0.0
    """The water's amount per km² at the start."""
    initial_pattern: str | None = None
    """A layer that multiplies it, scaled to a mean of 1."""
    decay: Amount = 0.0
    """The rate (1/year) at which it breaks down in the water."""
    outflow: Amount = 0.0
    """The rate (1/year) at which it leaves every cell's water in other ways, such as burial."""
    dispersal: Amount | None = None
    """How fast the water mixes, in km/year as for a group. The default is the first detritus group's."""
    sources: dict[str, SourceSettings] = {}
    enabled: bool = True
    """False switches an inherited contaminant off."""


class GroupContaminantSettings(Table):
    """How the group takes up and loses the [contaminant](contaminants.md)."""

    initial: Amount = 0.0
    """The group's amount per km² at the start, as a mean of the map."""
    uptake: Amount = 0.0
    """From the water, in km²/t/year: the group gains this × its biomass × the water's amount."""
    unassimilated: Share = 0.0
    """The share of the contaminant in its food that goes to the water instead."""
    excretion: Amount = 0.0
    """The rate (1/year) at which it gives its contaminant back to the water."""
    decay: Amount = 0.0
    """The rate (1/year) at which the contaminant breaks down in it."""
    immigrants: Amount = 0.0
    """The amount per tonne of the food web's immigrants."""
