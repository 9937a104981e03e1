"""Reading a result."""

import json
import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from pypath_geo.errors import InputError, suggestion
from pypath_geo.progress import Progress, quiet
from pypath_geo.results import geopackage, maps

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
NEAR_KM = 20.0

When = int | str | date | None


def open_result(path: str | Path) -> "Result":
    """Open a finished result GeoPackage. Tables are read when they are first used."""
    path = Path(path)
    if not path.is_file():
        if path.name and path.with_name(path.name + ".partial").exists():
            raise InputError(f"{path} is not finished. Wait for its run, or go on with it using --resume.")
        raise InputError(f"{path} is not a file. Name a .gpkg that `pypath-geo run` wrote.")
    return Result(path.absolute())


def as_result(source: "Result | str | Path") -> "Result":
    return source if isinstance(source, Result) else open_result(source)


def check_destination(output: Path, endings: Sequence[str], sources: Sequence["Result"]) -> None:
    """Refuse an output of the wrong kind, or one that would replace a result that it is made from."""
    if output.suffix.lower() not in endings:
        raise InputError(f"Cannot write {output}. End its name in {' or '.join(endings)}.")
    if output.exists() and any(result.path and result.path.samefile(output) for result in sources):
        raise InputError(f"{output} is one of the results being read. Choose another name for the output.")


class Result:
    """A finished run, from `pg.run` or `pg.open_result`. It holds no file open between calls."""

    def __init__(self, source: Path | sqlite3.Connection) -> None:
        self._source = source
        self.path = source if isinstance(source, Path) else None
        self.run: dict[str, str] = {}
        with self._reading() as db:
            if geopackage.has_table(db, "run"):
                self.run = dict(db.execute("SELECT key, value FROM run"))
        version = str(self.run.get("format_version"))
        if not version.isdecimal():
            raise InputError(f"{self.path} is not a result. Name a .gpkg that `pypath-geo run` wrote.")
        if int(version) > FORMAT_VERSION:
            raise InputError(
                f"{self.path} has result format {version}, which is newer than this pypath-geo reads "
                f"(format_version {FORMAT_VERSION}). Upgrade pypath-geo."
            )
        if self.run.get("complete") != "true":
            raise InputError(f"{self.path} is not finished. Run it again, or go on with it using --resume.")
        self.name = self.run.get("name", "")
        self.warnings: list[str] = json.loads(self.run.get("warnings", "[]"))

    def __str__(self) -> str:
        return self.path.name if self.path else f'The result "{self.name}"'

    def __repr__(self) -> str:
        cells = "no grid" if self.cells is None else f"{len(self.cells):,} cells"
        return f"<Result {self.name!r}: {len(self.groups)} groups, {cells}, {len(self.frames)} frames>"

    def _repr_html_(self) -> str:
        from pypath_geo.results.page.rendering import render

        names = {variable: self.columns(variable).index for variable in self.variables.index}
        return render("notebook.html", result=self, names=names)

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self._source, Path):
            return Result, (self._source,)
        return _from_bytes, (self._source.serialize(),)

    @cached_property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        with self._reading() as db:
            return [name for (name,) in db.execute("SELECT table_name FROM gpkg_contents ORDER BY rowid")]

    def table(self, name: str) -> pd.DataFrame:
        """Any table of the file, as it is stored."""
        if name not in self.tables:
            raise InputError(f'{self} has no table "{name}". {suggestion(name, self.tables)}')
        with self._reading() as db:
            return geopackage.read(db, name)

    @cached_property
    def cells(self) -> GeoDataFrame | None:
        """The grid's cells; None for a run without a grid."""
        return self.table("cells") if "cells" in self.tables else None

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

    @property
    def default_variable(self) -> str:
        """Biomass, or in a result without it the first variable."""
        return (
            "biomass"
            if self.variables.empty or "biomass" in self.variables.index
            else self.variables.index[0]
        )

    def map(self, variable: str | None = None, when: When = None) -> GeoDataFrame:
        """The cells, with a column per group or fleet: a year's mean (2039), a month ("2039-07"),
        or by default the last frame."""
        cells, variable = self.require_cells(), variable or self.default_variable
        columns = self.columns(variable)["column_name"].tolist()
        values = pd.DataFrame(self.values(variable, self.frames_at(when)).T, columns=columns)
        own = cells.drop(columns=["geometry", *columns], errors="ignore")
        table = pd.concat([own, values], axis=1)
        return GeoDataFrame(table, geometry=cells.geometry)

    def means(self, variable: str | None = None) -> pd.DataFrame:
        """Area-weighted map means, with a row per frame (by start date) and a column per group or fleet."""
        variable = variable or self.default_variable
        names = self.columns(variable).index
        table = self._frame_means[variable].reindex(index=self.frames.index, columns=names)
        return table.set_index(self.frames["start_date"])

    def regions(self, polygons: Any, name: str | None = None, when: When = None) -> pd.DataFrame:
        """Totals and indicators for each region of a polygon file or GeoDataFrame, by default every frame.

        `name` is the column that names the regions.
        """
        from pypath_geo.results.overlay import named_regions
        from pypath_geo.results.regions import regional_figures

        layers = {"": named_regions(polygons, name, self.require_cells())}
        return regional_figures(self, layers, self.periods(when)).drop(columns="layer")

    def zones(self, near_km: float = NEAR_KM, when: When = None) -> pd.DataFrame:
        """The same figures inside, near and outside each closure."""
        from pypath_geo.results.regions import ZONE_COLUMNS, closure_zones, regional_figures

        layers = closure_zones([self], near_km)
        return regional_figures(self, layers, self.periods(when)).rename(columns=ZONE_COLUMNS)

    def plot(
        self,
        variable: str | None = None,
        when: When | Sequence[When] = None,
        group: str | Sequence[str] | None = None,
        *,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """A map with its legend, date and scale bar. Lists of times or groups give small multiples."""
        from pypath_geo.results.figures import plot

        return plot(self, variable or self.default_variable, when, group, ax)

    def plot_sizes(self, group: str | None = None, against: "Result | str | Path | None" = None) -> "Figure":
        """A bioenergetic group's biomass, numbers and lengths, beside those of another run."""
        from pypath_geo.results.sizes import plot_sizes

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
        from pypath_geo.results.animation import animate

        variable = variable or self.default_variable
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
        from pypath_geo.results.exports.export import export
        from pypath_geo.results.exports.selection import Selection

        groups = [group] if isinstance(group, str) else group or None
        selection = Selection(self, variable, when, groups, pixel_km, progress or quiet)
        return export(selection, Path(output), overwrite)

    def require_cells(self) -> GeoDataFrame:
        """The cells, or an error that says that there are none."""
        if self.cells is None:
            raise InputError(f"{self} was run without a grid, so it has no maps. Use its timeseries.")
        return self.cells

    def columns(self, variable: str, names: Sequence[str] | None = None) -> pd.DataFrame:
        """The rows of `variable_columns` for some or all groups or fleets, indexed by name."""
        if variable not in self.variables.index:
            raise InputError(
                f'{self} has no variable "{variable}". {suggestion(variable, self.variables.index)}'
            )
        columns = self._variable_columns[variable]
        if names is None or list(names) == columns.index.tolist():
            return columns
        for name in names:
            if name not in columns.index:
                raise InputError(f'{self} has no {variable} of "{name}". {suggestion(name, columns.index)}')
        return columns.loc[list(names)]

    def frames_at(self, when: When) -> list[int]:
        """The frames that make up a year or a month, or the one that holds a date."""
        if self.frames.empty:
            raise InputError(f"{self} has no frames.")
        if when is None:
            return [len(self.frames) - 1]
        starts, ends = (
            self.frames[column].to_numpy("datetime64[D]") for column in ("start_date", "end_date")
        )
        parts = re.fullmatch(r"(\d{1,4})(?:-(0?[1-9]|1[0-2])(-\d\d.*)?)?", str(when).strip())
        if parts is None:
            raise InputError(f'"{when}" is not a time. Give a year such as 2039, or a month as "2039-07".')
        first = np.datetime64(f"{int(parts[1]):04}-{int(parts[2] or 1):02}")
        last = first + np.timedelta64(1 if parts[2] else 12, "M")
        touched = (starts < last) & (ends > first)
        if not touched.any():
            span = f"{starts[0].astype('datetime64[M]')} to {(ends[-1] - 1).astype('datetime64[M]')}"
            raise InputError(f"{self} has no frame for {when}. It runs from {span}.")
        if not parts[3] and (starts[touched][0] < first or ends[touched][-1] > last):
            raise InputError(
                f"{self} holds yearly frames, so it has no map of {when}. "
                f'Ask for {parts[1]}, or run with output.every = "month".'
            )
        return np.flatnonzero(touched).tolist()

    def periods(self, when: When) -> list[list[int]]:
        """The frames of one time together, or by default each frame alone."""
        return [[frame] for frame in self.frames.index] if when is None else [self.frames_at(when)]

    def values(self, variable: str, frames: Sequence[int], names: Sequence[str] | None = None) -> np.ndarray:
        """[column, cell] means over frames, leaving out NaN. Without a grid there is one cell."""
        columns = self.columns(variable, names)
        if self.cells is None:
            return self.means(variable)[columns.index].iloc[list(frames)].mean().to_numpy()[:, None]
        stored = columns["column_name"].tolist()
        total, known = np.zeros((2, len(stored), len(self.cells)))
        with self._reading() as db:
            for frame in frames:
                values = maps.read_values(db, variable, stored, frame, len(self.cells))
                if len(frames) == 1:
                    return values
                present = ~np.isnan(values)
                total += np.where(present, values, 0)
                known += present
        return np.divide(total, known, out=np.full_like(total, np.nan), where=known > 0)

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        if not isinstance(self._source, Path):
            yield self._source
            return
        if not self._source.is_file():
            raise InputError(f"{self._source} has been moved or deleted. Open the result again.")
        try:
            with closing(sqlite3.connect(self._source)) as db:
                db.execute("PRAGMA query_only = ON")
                if self.run and self.run != dict(db.execute("SELECT key, value FROM run")):
                    raise InputError(f"{self._source} was replaced after it was opened. Open it again.")
                yield db
        except (sqlite3.DatabaseError, pd.errors.DatabaseError) as error:
            raise InputError(
                f"Cannot read {self._source} as a result: {error.__cause__ or error}. "
                "Name a .gpkg that `pypath-geo run` wrote, or run it again if the file is damaged."
            ) from error

    @cached_property
    def _frame_means(self) -> pd.DataFrame:
        return self.table("frame_means").pivot(index="frame", columns=["variable", "name"], values="mean")

    @cached_property
    def _variable_columns(self) -> dict[str, pd.DataFrame]:
        return dict(iter(self.table("variable_columns").set_index("name").groupby("variable")))


def _from_bytes(image: bytes) -> Result:
    db = sqlite3.connect(":memory:", check_same_thread=False)
    db.deserialize(image)
    return Result(db)
