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
    """Open the GeoPackage that a run, a comparison or a study wrote, and return it as a `Result`.

    A file that is unfinished, damaged or of a newer format raises an `InputError`.
    """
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
    """The maps and tables of a finished run, from `pg.run`, `pg.compare` or `pg.open_result`.

    Maps are stored in frames, each of which is a year or a month. In the methods, `variable` names a mapped
    quantity such as "biomass", "catch" or "effort"; `variables` lists them. `when` is a year (2039), a month
    ("2039-07", with monthly frames only) or a date. A result holds no file open between calls.

    Attributes:
        name: The scenario's name.
        path: The result's file, or None if it is in memory.
        warnings: The warnings that the run gave.
        run: Facts about the run, such as its seed and its settings, as a dict.
    """

    def regions(self, polygons: Any, name: str | None = None, when: When = None) -> pd.DataFrame:
        """Return a table of totals and indicators for each region, by default in every frame.

        `polygons` is a file or a GeoDataFrame of the regions, and `name` is the column that names them. The
        table's columns are `start_date`, `region`, `variable`, `name`, `value` and `units`.
        """
        from pypath_geo.results.overlay import named_regions
        from pypath_geo.results.regions import regional_figures

        layers = {"": named_regions(polygons, name, require_cells(self))}
        return regional_figures(self, layers, periods_of(self, when)).drop(columns="layer")

    def zones(self, near_km: float = NEAR_KM, when: When = None) -> pd.DataFrame:
        """Return a table like that of `regions`, for the zones inside, near and outside each closure.

        `near_km` is how far from a closure counts as near it.
        """
        from pypath_geo.results.regions import ZONE_COLUMNS, closure_zones, regional_figures

        layers = closure_zones([self], near_km)
        return regional_figures(self, layers, periods_of(self, when)).rename(columns=ZONE_COLUMNS)

    def ports(self, when: When = None) -> pd.DataFrame:
        """Return a table of each fleet's catch, value, profit and jobs by home port and by frame."""
        from pypath_geo.results.fleets import port_figures

        return port_figures(self, periods_of(self, when)).drop(columns="error")

    def discounted(self, rate: float | None = None) -> pd.DataFrame:
        """Return a table of each fleet's landed value and profit, discounted and summed over the run.

        `rate` is the yearly discount rate, such as 0.04. The default is the scenario's
        `fishery.discount_rate`.
        """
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
        """Draw a map with its legend, date and scale bar, and return the matplotlib figure.

        Args:
            variable: What to map. The default is biomass, or for a comparison the change in biomass.
            when: The time, by default the last frame. A list gives a panel for each.
            group: The group or fleet. A list gives a panel for each.
            ax: Axes on which to draw a single map.
            crs: The CRS to draw in. The default is an equal-area projection. On `ax` it is the cells' own
                CRS, so that other layers can be drawn there too.
            vmin: The lower end of the colour scale.
            vmax: The upper end of the colour scale.
        """
        from pypath_geo.display.maps import plot

        return plot(self, variable or variable_to_show(self), when, group, ax, crs, (vmin, vmax))

    def plot_sizes(self, group: str | None = None, against: "Result | str | Path | None" = None) -> "Figure":
        """Draw a bioenergetic group's biomass, numbers and lengths, and return the matplotlib figure.

        `group` is its name. `against` is another result, or its file, to draw beside this one.
        """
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
        """Write an animation of one group's or fleet's map through every frame, and return its path.

        Args:
            output: The .gif or .mp4 file to write.
            variable: What to map, as for `plot`.
            group: The group or fleet. The default is the first that varies.
            fps: The frames shown per second.
            width: The width in pixels.
            overwrite: Whether to replace an existing file.
            progress: A function that is called with the fraction done and a message.
        """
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
        """Write maps or tables in another format, and return the paths of the files.

        docs/reports.md says what each format holds by default.

        Args:
            output: The file, whose ending chooses the format: .csv, .xlsx, .tif, .asc, .nc, .parquet or .shp.
            variable: The variable to write. For a CSV file, it may also name a table.
            when: The time to write.
            group: The group or fleet to write, or a list of them.
            pixel_km: The side of a raster's pixels.
            layout: With "ecospace", `output` is a folder, which gets the files that Ecospace writes.
            overwrite: Whether to replace an existing file.
            progress: A function that is called with the fraction done and a message.
        """
        from pypath_geo.display.exports.export import export
        from pypath_geo.display.exports.selection import Selection

        groups = [group] if isinstance(group, str) else group or None
        selection = Selection(self, variable, when, groups, pixel_km, progress or quiet)
        return export(selection, Path(output), overwrite, layout)

    def to_file(self, path: str | Path, overwrite: bool = False) -> "Result":
        """Save the result as a GeoPackage at `path`, and return the saved result.

        An existing file is replaced only with `overwrite`.
        """
        check_ending(Path(path), [".gpkg"])
        check_not_input(Path(path), [self.path])
        with whole_file(path, overwrite) as draft:
            self._store.copy_to(draft)
        return open_result(path)

    def to_xarray(self, variables: str | Sequence[str] | None = None) -> Any:
        """Return the named variables, or all, as an xarray dataset by time and by group or fleet.

        With a grid, it is xugrid's `UgridDataset`.
        """
        from pypath_geo.display.exports.datasets import to_xarray

        return to_xarray(
            self, [variables] if isinstance(variables, str) else variables or list(self.variables.index)
        )

    def _repr_html_(self) -> str:
        from pypath_geo.display.notebook import summary_html

        return summary_html(self)
