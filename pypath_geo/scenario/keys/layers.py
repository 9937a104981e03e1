"""The keys of [layers] and [series]: the named inputs that other keys refer to."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field

from pypath_geo.scenario.keys import values as v
from pypath_geo.scenario.keys.values import Number, Source, Table, Whole


class LayerSettings(Table):
    """A value per cell, which may change through the run. Every numeric column of the grid is a layer
    already. `name = "file"` is short for `name = { path = "file" }`."""

    path: Source = None
    """A raster, NetCDF or vector file, a folder of rasters, a series of files named with `*`, or a URL.
    Without it, `column` is the grid's own."""
    source: Annotated[Literal["etopo", "woa_temperature", "woa_salinity"], v.ANY_CASE] | None = None
    """Instead of `path`, a public data set, which is fetched on first use and kept."""
    variable: str | None = None
    """The NetCDF variable."""
    level: str | float | list[float] | None = None
    """Of an ocean model's levels: `"surface"`, `"bottom"`, a depth in metres, or `[0, 100]` for the mean."""
    grid_file: Source = None
    """The ocean model's grid file, if its output lacks the coordinates, the depths or the land mask."""
    band: Annotated[Whole, Field(ge=1)] | None = None
    """One band of a raster, from 1. Twelve bands are otherwise the months of every year."""
    layer: str | None = None
    """Which layer, in a vector file that has several."""
    column: str | Annotated[list[str], Field(min_length=12)] | None = None
    """A vector column to average, twelve for the months, or more with `start` and `every`. Without it, the
    share of each cell covered."""
    where: str | None = None
    """An SQL condition that picks features, such as `"class = 'mud'"`."""
    crs: v.Crs | None = None
    """The CRS, for a file that has none."""
    totals: bool = False
    """Each pixel, point or polygon holds a total, such as hours of fishing, and no data means none. The layer
    is then their sum per km². Features without a `column` are counted."""
    scale: Number = 1.0
    """Multiplies the values: -1 turns elevation into depth."""
    offset: Number = 0.0
    """Added after scaling."""
    fill: Number | None = None
    """The value of cells without data. By default they take their neighbours' values."""
    start: Whole | str | None = None
    """The year, or `"2020-07"`, of the first band or file of a series."""
    every: Annotated[Literal["year", "month"], v.ANY_CASE] | None = None
    """The time between the bands or files of a series."""
    change_on: str | None = None
    """Another layer. This one then gives that one's monthly means, plus its own change from its monthly means
    of `reference_years`."""
    reference_years: tuple[v.Year, v.Year] | None = None
    """With `change_on`, the first and the last year that the other layer stands for."""
    change: Annotated[Literal["difference", "ratio"], v.ANY_CASE] = "difference"
    """With `"ratio"`, the change multiplies instead. Use it for what cannot be negative."""


class SeriesSettings(Table):
    """A value per month for the whole map. A year table such as `name = { 2025 = 1.5 }` is a series too:
    each value holds from its year on, and 1 holds before the first."""

    values: v.Numbers
    """One value a month from the start of the run. The last one holds to the end."""
    seasonal: bool = False
    """Repeat the values instead: twelve of them make every year the same."""


def _series_form(entry: Any) -> str:
    by_year = isinstance(entry, Mapping) and all(str(key).strip().isdigit() for key in entry)
    return "<plain>" if by_year else "<table>"


Series = Annotated[
    Annotated[SeriesSettings, v.TABLE] | Annotated[dict[v.Year, Number], v.PLAIN],
    Discriminator(_series_form),
    v.YEAR_SERIES,
]
