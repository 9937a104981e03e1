"""External maps that drive a stored scenario's layers, as a map for every month of the run."""

from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pypath_geo.errors import InputError, warn
from pypath_geo.formats.ewe.database import MISSING, Row
from pypath_geo.formats.ewe.keys import KeyBuilder, StoredScenario
from pypath_geo.formats.ewe.spatial.datasets import NEVER, Dataset, Datasets, month_of, parse_date
from pypath_geo.formats.ewe.spatial.maps import Basemap
from pypath_geo.grid.grid import Grid
from pypath_geo.text import read_text

Maps = NDArray[np.float64]
MOST_VALUES = 250_000_000  # of one layer, over all months
_MOST_EXTRA_YEARS = 200
_HEADER = ("ncols", "nrows", "xll", "yll", "cellsize", "dx", "dy", "nodata")


class Connection(NamedTuple):
    """A dataset as one layer uses it."""

    dataset: Dataset
    files: dict[int, Path]  # by month of the run
    scale: float
    relative: bool

    @property
    def relative_scale(self) -> float:
        return self.scale if self.relative else 1.0


class External:
    """Layers go by EwE's name for their kind, without its "Layer", and by their ID if there are several."""

    def __init__(self, builder: KeyBuilder, stored: StoredScenario, basemap: Basemap, grid: Grid) -> None:
        self._builder, self._basemap, self._grid = builder, basemap, grid
        study = builder.study
        self._datasets = Datasets(study.external_data, study.external_folder) if study.external_data else None
        disabled = {_layer(row) for row in stored.rows("DataConnectionDisabled")}
        self._names = {
            ("driver", r.integer("LayerID")): r.text("LayerName") for r in stored.rows("DriverLayer")
        }
        self._links: list[Row] = []
        for link in stored.rows("DataConnection"):
            if _layer(link) in disabled:
                builder.skip("external data that the file switches off", self._title(link))
            elif link.text("DatasetGUID").strip("{0-}") or link.text("DatasetTypeName"):
                self._links.append(link)
        self._connections: dict[int, Connection] = {}  # by position among the links
        if self._datasets and not self._links:
            warn(
                f"{self._datasets.path.name} has no effect: the scenario connects no layer to external data."
            )

    def connections(self, kind: str, key: int | None = None) -> list[Connection]:
        """Those of one layer that give it a map during the run, in the order in which they are applied."""
        found = []
        for position, link in enumerate(self._links):
            if self._datasets and _layer(link) == (kind.lower(), _layer(link)[1] if key is None else key):
                if position not in self._connections:
                    self._connections[position] = self._connect(self._datasets, link)
                found.append(self._connections[position])
        return [connection for connection in found if connection.files]

    def maps(
        self,
        connections: list[Connection],
        stored: Maps,
        adapt: Callable[[Maps, Connection], Maps] = lambda values, _: values,
    ) -> Maps:
        """[month, cell], or `stored` (one map, or twelve) if nothing drives it.

        A value holds until a map replaces it. Until the first one does, the stored value applies.
        """
        if not connections:
            return stored
        stored = np.atleast_2d(stored)
        months = max(12 * self._builder.years, *(12 * (max(one.files) // 12 + 1) for one in connections))
        if months * stored.shape[1] > MOST_VALUES:
            raise InputError(
                f'"{connections[0].dataset.name}" comes to {months:,} maps of {stored.shape[1]:,} cells, '
                "which is too much to hold. Shorten time.years, or give its files under [layers]."
            )
        maps, held = np.empty((months, stored.shape[1])), np.full(stored.shape[1], np.nan)
        read: dict[Path, Maps] = {}
        for month in range(months):
            for one in (one for one in connections if month in one.files):
                if (file := one.files[month]) not in read:
                    read[file] = self._read(file, one.dataset)
                held = np.where(np.isnan(read[file]), held, adapt(read[file], one))
            maps[month] = np.where(np.isnan(held), stored[month % len(stored)], held)
        return maps

    def driven(self, kind: str, key: int, stored: Maps) -> Maps:
        """`maps`, for a layer that takes the values as they are."""
        return self.maps(self.connections(kind, key), stored)

    def record_unused(self) -> None:
        why = (
            "that no part of the run uses" if self._datasets else "(set model.external_data to its XML file)"
        )
        for position, link in enumerate(self._links):
            if position not in self._connections:
                self._builder.skip(f"external data {why}", self._title(link))

    def _title(self, link: Row) -> str:
        return self._names.get(_layer(link)) or link.text("VarName")

    def _connect(self, datasets: Datasets, link: Row) -> Connection:
        builder, guid = self._builder, link.text("DatasetGUID")
        if (dataset := datasets.get(guid)) is None:
            raise InputError(
                f"{datasets.path} lacks the dataset {guid}, which drives {self._title(link)}. "
                "Name the XML file that was used with this model."
            )
        first = 12 * builder.start
        by_month: dict[int, PureWindowsPath] = {}
        for day, file in dataset.files:
            if day is None or day.day == 1:
                by_month.setdefault(month_of(day) if day else first, file)
            else:
                builder.skip(
                    "external maps that EwE passes over, as they are not dated the 1st", dataset.name
                )
        end = first + 12 * builder.years
        if builder.study.years is None:  # a converted study keeps the maps that a longer run would need
            end = min(max(end, max(by_month, default=0) + 1), end + 12 * _MOST_EXTRA_YEARS)
        window = [parse_date(link.text(f"CustomDate{side}"), link.place) for side in ("Start", "End")]
        months = range(first, end) if by_month else ()
        span = min(by_month, default=0), max(by_month, default=0)
        limits = [None if day is None else month_of(day) for day in window]
        wanted = {
            month: _dated(month, span, dataset.seasons_end, limits, builder.study.match_ewe)
            for month in months
        }
        files = {month - first: datasets.find(by_month[at]) for month, at in wanted.items() if at in by_month}
        if min(files, default=NEVER) >= 12 * builder.years:
            warn(
                f'No map of the dataset "{dataset.name}" falls in the run, which starts in {builder.start}, '
                f"so {self._title(link)} stays as it is stored. Check time.start against the dataset's dates."
            )
        return Connection(dataset, files, link.number("Scale", 1), link.flag("ScaleType", True))

    def _read(self, file: Path, dataset: Dataset) -> Maps:
        """A value per water cell, with NaN for no data."""
        if dataset.by_position or (file.suffix.lower() == ".asc" and _fits(file, self._basemap.shape)):
            return _ascii_grid(file, self._basemap.water)
        from pypath_geo.layers.layer import open_layer

        values = open_layer(self._grid, file, fill=MISSING).values(0)
        if (values == MISSING).all():
            raise InputError(
                f"{file} has no data where the stored map lies. Place that with model.map_crs and map_corner."
            )
        return np.where(values == MISSING, np.nan, values)


def _layer(link: Row) -> tuple[str, int]:
    return link.text("VarName").lower().removeprefix("layer"), link.integer("LayerID")


def _dated(
    month: int, span: tuple[int, int], seasons_end: int | None, limits: list[int | None], as_ewe: bool
) -> int | None:
    """The date of the map for this month. `limits` narrow the span, or widen it by repeating a year."""
    (first, last), (begin, end) = span, limits
    if month < (first if begin is None else begin) or (end is not None and month > end):
        return None
    if seasons_end is not None:
        return first + (month - first) % 12 if end is not None or month < seasons_end else None
    if month < first:
        return first + (month - first) % 12
    if month <= last or end is None:
        return month
    repeated = last - (last - month) % 12
    # After data that end in December, EwE takes February to December from the year before.
    slips = as_ewe and last % 12 == 11 and month % 12 > 0 and repeated - 12 >= first
    return repeated - 12 * slips


def _header_and_values(file: Path) -> tuple[dict[str, str], list[str]]:
    lines = [line for line in read_text(file).replace(",", ".").lower().splitlines() if line.strip()]
    count = next((n for n, line in enumerate(lines) if not line.lstrip().startswith(_HEADER)), len(lines))
    return {line.split()[0]: line.split()[-1] for line in lines[:count]}, lines[count:]


def _fits(file: Path, shape: tuple[int, int]) -> bool:
    """Whether it has the model's rows and columns, and no CRS to place it otherwise."""
    header = _header_and_values(file)[0]
    return (header.get("nrows"), header.get("ncols")) == tuple(map(str, shape)) and not (
        file.with_suffix(".prj").exists()
    )


def _ascii_grid(file: Path, water: NDArray[np.bool_]) -> Maps:
    """As in EwE, the header's values are ignored, and only -9999 and words are no data."""
    header, lines = _header_and_values(file)
    words = " ".join(lines).split()
    rows, columns = water.shape
    if len(words) != water.size or (len(lines) != rows and header.get("ncols") != str(columns)):
        raise InputError(
            f"{file} has {len(words):,} values in {len(lines):,} rows, but the model's map has {rows} "
            f"rows of {columns}. Give a grid of that size."
        )
    values = np.array([_number(words[at]) for at in np.flatnonzero(water).tolist()])
    if (code := _number(header.get("nodata_value", ""))) != MISSING and (values == code).any():
        warn(
            f"The grids in {file.parent} mark no data with {code:g}, which some water cells hold. As in EwE, "
            "that is taken for a value. Replace it with -9999."
        )
    return np.where(np.isfinite(values) & (values != MISSING), values, np.nan)


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan
