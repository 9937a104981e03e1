"""`Result`: what is stored, and the convenience methods that work from it.

Only this module of `results` may import `display`, and it does so on first use.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pypath_geo.errors import InputError
from pypath_geo.outputs import check_ending, check_not_input, whole_file
from pypath_geo.progress import Progress, quiet
from pypath_geo.results.reader import (
    ResultReader,
    When,
    periods_of,
    require_cells,
    variable_to_show,
)
from pypath_geo.results.store import Store
from pypath_geo.text import require_access

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NEAR_KM = 20.0


def open_result(path: str | Path) -> "Result":
    """Open a finished result GeoPackage. Tables are read when they are first used."""
    path = Path(path)
    require_access(path)
    if not path.is_file():
        if path.name and path.with_name(path.name + ".partial").exists():
            raise InputError(f"{path} is not finished. Wait for its run, or go on with it using --resume.")
        raise InputError(f"{path} is not a file. Name a .gpkg that `pypath-geo run` wrote.")
    return Result(Store(path.absolute()))


def as_result(source: "Result | str | Path") -> "Result":
    return source if isinstance(source, Result) else open_result(source)


class Result(ResultReader):
    """A finished run, from `pg.run` or `pg.open_result`. It holds no file open between calls."""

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

    def ports(self, when: When = None) -> pd.DataFrame:
        """Each fleet's catch, value, profit and jobs by home port, by default in every frame."""
        from pypath_geo.results.fleets import port_figures

        return port_figures(self, periods_of(self, when)).drop(columns="error")

    def discounted(self, rate: float | None = None) -> pd.DataFrame:
        """Each fleet's landed value and profit over the run, by default at `fishery.discount_rate`."""
        from pypath_geo.results.fleets import discounted_totals

        return discounted_totals(self, rate)

    def plot(
        self,
        variable: str | None = None,
        when: When | Sequence[When] = None,
        group: str | Sequence[str] | None = None,
        *,
        ax: "Axes | None" = None,
        crs: Any = None,
        vmin: float | None = None,
        vmax: float | None = None,
    ) -> "Figure":
        """A map with its legend, date and scale bar. Lists of times or groups give small multiples.

        It is drawn in `crs`. The default is an equal-area projection; or on `ax` the cells' own CRS, so that
        other layers can be drawn there too.
        """
        from pypath_geo.display.maps import plot

        return plot(self, variable or variable_to_show(self), when, group, ax, crs, (vmin, vmax))

    def plot_sizes(self, group: str | None = None, against: "Result | str | Path | None" = None) -> "Figure":
        """A size-structured group's biomass, numbers and lengths, beside those of another run."""
        from pypath_geo.display.size_structure import plot_sizes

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

        variable = variable or variable_to_show(self)
        return animate(self, Path(output), variable, group, fps, width, overwrite, progress)

    def export(
        self,
        output: str | Path,
        variable: str | None = None,
        when: When = None,
        group: str | Sequence[str] | None = None,
        *,
        pixel_km: float | None = None,
        layout: str | None = None,
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> list[Path]:
        """Write a .csv, .xlsx, .tif, .asc, .nc, .parquet or .shp. Returns the files written.

        With `layout="ecospace"`, `output` is a folder, which gets the files that Ecospace writes.
        """
        from pypath_geo.display.exports.export import export
        from pypath_geo.display.exports.selection import Selection

        groups = [group] if isinstance(group, str) else group or None
        selection = Selection(self, variable, when, groups, pixel_km, progress or quiet)
        return export(selection, Path(output), overwrite, layout)

    def to_file(self, path: str | Path, overwrite: bool = False) -> "Result":
        """Save it as a GeoPackage, and return the saved result."""
        check_ending(Path(path), [".gpkg"])
        check_not_input(Path(path), [self.path])
        with whole_file(path, overwrite) as draft:
            self._store.copy_to(draft)
        return open_result(path)

    def to_xarray(self, variables: str | Sequence[str] | None = None) -> Any:
        """These variables, or all, by time and by group or fleet. With a grid it is xugrid's UgridDataset."""
        from pypath_geo.display.exports.datasets import to_xarray

        return to_xarray(
            self, [variables] if isinstance(variables, str) else variables or list(self.variables.index)
        )

    def _repr_html_(self) -> str:
        from pypath_geo.display.notebook import summary_html

        return summary_html(self)
