"""The keys of [[forcing]] and [drivers]."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from pypath_geo.scenario.keys import values as v
from pypath_geo.scenario.keys.values import Number, Source, Table, Whole


def _form(value: Any) -> str:
    if isinstance(value, Mapping):
        return "<table>" if {"path", "column"} & set(map(v.plain, value)) else "<years>"
    return "<table>" if isinstance(value, Table) else "<text>" if isinstance(value, str) else "<plain>"


ForcedValues = Annotated[
    Annotated[Number, v.PLAIN]
    | Annotated[dict[v.Year, Number], Field(min_length=1), Tag("<years>")]
    | Annotated[v.Column, v.TABLE]
    | Annotated[str, v.TEXT],
    Discriminator(_form),
    v.YEAR_SERIES,
]


class ForcingSettings(Table):
    """Prescribes one variable of one group. [Forcing](forcing.md) gives the units and examples."""

    variable: Annotated[
        Literal["biomass", "primary_production", "recruitment", "fishing_mortality", "catch"], v.ANY_CASE
    ]
    """`biomass`, `primary_production`, `recruitment`, `fishing_mortality` or `catch`."""
    group: str
    """The group. For recruitment, a multi-stanza group or any of its stanzas."""
    mode: Annotated[Literal["replace", "add", "multiply", "rescale"], v.ANY_CASE]
    """`replace` sets the value in every cell. `rescale` sets it for the whole map, and keeps the model's
    pattern. `add` and `multiply` change the model's own value."""
    values: ForcedValues | None = None
    """One number, a year table such as `{ 2025 = 1.5 }`, a series, or a column of a CSV file that has a
    `year` column too. Nothing is forced before the first value, and the last one holds."""
    layer: str | None = None
    """A layer of values. If `values` is given too, they are multiplied."""
    interpolate: bool = False
    """Go in a straight line from each dated value or map to the next, rather than in steps."""
    first_year: v.Year | None = None
    """The first forced year."""
    last_year: v.Year | None = None
    """The last forced year."""
    months: v.Months | None = None
    """The forced months of each year, from 1 to 12. The default is all."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.values is None and self.layer is None:
            raise ValueError("should have `values`, a `layer`, or both")
        v.require_years_in_order(self.first_year, self.last_year)
        return self


class DriverSettings(Table):
    """EwE time series that drive the run: effort, and forced biomass, fishing mortality and catch.
    `drivers = "file"` is short for `{ path = "file" }`."""

    path: Source = None
    """A CSV file of time series, or an EwE model file. The default is the model's own file."""
    dataset: Whole | str | None = None
    """Which dataset, by name or by number from 1, if there are several."""
    last_year: v.Year | None = None
    """The last driven year. By default effort and fishing mortality keep their last values to the end."""
    enabled: bool = True
    """False switches inherited drivers off."""
