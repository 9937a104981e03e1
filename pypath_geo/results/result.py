"""Reading a result."""

import json
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from pypath_geo.errors import InputError, suggestion
from pypath_geo.progress import Progress, quiet
from pypath_geo.results.lookup import (
    When,
    columns_of,
    default_variable,
    frames_at,
    periods_of,
    require_cells,
    values_of,
)
from pypath_geo.results.maps import fits_cells
from pypath_geo.results.store import Store

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NEAR_KM = 20.0


def open_result(path: str | Path) -> "Result":
    """Open a finished result GeoPackage. Tables are read when they are first used."""
    path = Path(path)
    if not path.is_file():
        if path.name and path.with_name(path.name + ".partial").exists():
            raise InputError(f"{path} is not finished. Wait for its run, or go on with it using --resume.")
        raise InputError(f"{path} is not a file. Name a .gpkg that `pypath-geo run` wrote.")
    return Result(Store(path.absolute()))


def as_result(source: "Result | str | Path") -> "Result":
    return source if isinstance(source, Result) else open_result(source)


class Result:
    """A finished run, from `pg.run` or `pg.open_result`. It holds no file open between calls."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.path, self.run = store.path, store.run
        self.name = self.run.get("name", "")
        self.warnings: list[str] = json.loads(self.run.get("warnings", "[]"))

    def __str__(self) -> str:
        return self.path.name if self.path else f'The result "{self.name}"'

    def __repr__(self) -> str:
        cells = "no grid" if self.cells is None else f"{len(self.cells):,} cells"
        return f"<Result {self.name!r}: {len(self.groups)} groups, {cells}, {len(self.frames)} frames>"

    def _repr_html_(self) -> str:
        from pypath_geo.display.page.rendering import render

        names = {variable: columns_of(self, variable).index for variable in self.variables.index}
        return render("notebook.html", result=self, names=names)

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (self._store,)

    @cached_property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        with self._store.reading() as db:
            return [name for (name,) in db.execute("SELECT table_name FROM gpkg_contents ORDER BY rowid")]

    def table(self, name: str) -> pd.DataFrame:
        """Any table of the file, as it is stored."""
        if name not in self.tables:
            raise InputError(f'{self} has no table "{name}". {suggestion(name, self.tables)}')
        return self._store.table(name)

    @cached_property
    def cells(self) -> GeoDataFrame | None:
        """The grid's cells; None for a run without a grid."""
        if "cells" not in self.tables:
            return None
        cells = self.table("cells")
        with self._store.reading() as db:
            sound = fits_cells(db, len(cells)) and np.array_equal(cells.get("cell"), np.arange(len(cells)))
        if not sound:
            raise InputError(
                f"The layer `cells` of {self} has been edited, and no longer matches its maps. "
                "Run it again, and edit a copy of the layer instead."
            )
        return cells

    @cached_property
    def closures(self) -> GeoDataFrame | None:
        """The closure polygons; None for a run without a grid."""
        return self.table("closures") if "closures" in self.tables else None

    @cached_property
    def timeseries(self) -> pd.DataFrame:
        """Monthly map means: `date`, `group_name`, `biomass` (t/km²) and `catch` (t/km²/year)."""
        return self.table("timeseries")

    @cached_property
    def groups(self) -> pd.DataFrame:
        """The balanced food web, indexed by group."""
        return self.table("groups").set_index("group_name")

    @cached_property
    def diet(self) -> pd.DataFrame:
        """The share of each prey (row) in each predator's (column) diet."""
        shares = self.table("diet").pivot(index="prey", columns="predator", values="share")
        return shares.reindex(index=self.groups.index, columns=self.groups.index).fillna(0.0)

    @cached_property
    def frames(self) -> pd.DataFrame:
        """`start_date` and `end_date` of each frame."""
        return self.table("frames").set_index("frame")

    @cached_property
    def variables(self) -> pd.DataFrame:
        """`title`, `units`, `per` and `scale` of each variable."""
        return self.table("variables").set_index("variable")

    def map(self, variable: str | None = None, when: When = None) -> GeoDataFrame:
        """The cells, with a column per group or fleet: a year's mean (2039), a month ("2039-07"),
        or by default the last frame."""
        cells, variable = require_cells(self), variable or default_variable(self)
        columns = columns_of(self, variable)["column_name"].tolist()
        values = pd.DataFrame(values_of(self, variable, frames_at(self, when)).T, columns=columns)
        own = cells.drop(columns=["geometry", *columns], errors="ignore")
        table = pd.concat([own, values], axis=1)
        return GeoDataFrame(table, geometry=cells.geometry)

    def means(self, variable: str | None = None) -> pd.DataFrame:
        """Area-weighted map means, with a row per frame (by start date) and a column per group or fleet."""
        variable = variable or default_variable(self)
        names = columns_of(self, variable).index
        table = self._frame_means[variable].reindex(index=self.frames.index, columns=names)
        return table.set_index(self.frames["start_date"])

    def regions(self, polygons: Any, name: str | None = None, when: When = None) -> pd.DataFrame:
        """Totals and indicators for each region of a polygon file or GeoDataFrame, by default every frame.

        `name` is the column that names the regions.
        """
        from pypath_geo.results.overlay import named_regions
        from pypath_geo.results.regions import regional_figures

        layers = {"": named_regions(polygons, name, require_cells(self))}
        return regional_figures(self, layers, periods_of(self, when)).drop(columns="layer")

    def zones(self, near_km: float = NEAR_KM, when: When = None) -> pd.DataFrame:
        """The same figures inside, near and outside each closure."""
        from pypath_geo.results.regions import ZONE_COLUMNS, closure_zones, regional_figures

        layers = closure_zones([self], near_km)
        return regional_figures(self, layers, periods_of(self, when)).rename(columns=ZONE_COLUMNS)

    def plot(
        self,
        variable: str | None = None,
        when: When | Sequence[When] = None,
        group: str | Sequence[str] | None = None,
        *,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """A map with its legend, date and scale bar. Lists of times or groups give small multiples."""
        from pypath_geo.display.figures import plot

        return plot(self, variable or default_variable(self), when, group, ax)

    def plot_sizes(self, group: str | None = None, against: "Result | str | Path | None" = None) -> "Figure":
        """A bioenergetic group's biomass, numbers and lengths, beside those of another run."""
        from pypath_geo.display.sizes import plot_sizes

        return plot_sizes(self, group, None if against is None else as_result(against))

    def animate(
        self,
        output: str | Path,
        variable: str | None = None,
        group: str | None = None,
        *,
        fps: float = 4,
        width: int = 900,
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> Path:
        """Write every frame of one group or fleet as a .gif or .mp4, `width` pixels wide."""
        from pypath_geo.display.animation import animate

        variable = variable or default_variable(self)
        return animate(self, Path(output), variable, group, fps, width, overwrite, progress)

    def export(
        self,
        output: str | Path,
        variable: str | None = None,
        when: When = None,
        group: str | Sequence[str] | None = None,
        *,
        pixel_km: float | None = None,
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> list[Path]:
        """Write a .csv, .xlsx, .tif, .asc, .nc, .parquet or .shp. Returns the files written."""
        from pypath_geo.display.exports.export import export
        from pypath_geo.display.exports.selection import Selection

        groups = [group] if isinstance(group, str) else group or None
        selection = Selection(self, variable, when, groups, pixel_km, progress or quiet)
        return export(selection, Path(output), overwrite)

    @cached_property
    def _frame_means(self) -> pd.DataFrame:
        return self.table("frame_means").pivot(index="frame", columns=["variable", "name"], values="mean")
