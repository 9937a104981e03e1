"""The maps of a stored Ecospace scenario: from EwE's text to a value per water cell, and on to layers."""

import base64
import zlib
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pypath_geo.errors import InputError
from pypath_geo.formats.ewe.database import MISSING, Row
from pypath_geo.formats.ewe.keys import key_name

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

MOST_CELLS = 4_000_000
# More than the longest number that EwE writes, with its comma.
_MOST_BYTES_PER_CELL = 32
# These list every column of a row. All other maps list only the cells that have a depth.
_WHOLE_ROWS = ("DepthMap", "ExclusionMap", "PortMap")
# The grid's own columns, and those that a GeoPackage keeps for itself.
_RESERVED = ("cell", "area_km2", "row", "col", "map_rows", "map_cols", "fid", "geom", "geometry")


def map_shape(scenario: Row) -> tuple[int, int]:
    rows, columns = scenario.integer("Inrow"), scenario.integer("Incol")
    if min(rows, columns) < 1 or rows * columns > MOST_CELLS:
        raise InputError(
            f"{scenario.place}: the map has {rows:,} rows and {columns:,} columns. "
            f"It needs between 1 and {MOST_CELLS:,} cells; resize it in EwE."
        )
    return rows, columns


def map_text(values: NDArray[Any], listed: NDArray[np.bool_] | None = None) -> str:
    """A map [row, column] as EwE stores it, with only the `listed` cells if they are given."""
    rows = values if listed is None else (row[slots] for row, slots in zip(values, listed, strict=True))
    return "".join(",".join(map(repr, row.astype(float).tolist())) + ";" for row in rows)


def unpacked(row: Row, column: str, text: str, limit: int) -> str:
    """The text of this column, which EwE may have compressed. It may unpack to `limit` bytes."""
    if not text.startswith("gzip:"):
        return text
    unpacker = zlib.decompressobj(wbits=16 + zlib.MAX_WBITS)
    try:
        packed = base64.b64decode(text.removeprefix("gzip:"))
        plain = unpacker.decompress(packed, limit)
        text = plain.decode("utf-8-sig")
    except (ValueError, zlib.error):
        raise row.error(column, "is damaged") from None
    if packed and not unpacker.eof:
        raise row.error(column, "unpacks to more than it can hold" if len(plain) == limit else "is cut short")
    return text


class Basemap:
    """`water` is [row, column], from the north-west. Cells are numbered along its rows."""

    def __init__(self, scenario: Row) -> None:
        if "depthmap" not in scenario.values:
            raise scenario.error("DepthMap", "is absent, as in files of early versions of EwE 6")
        self.shape = map_shape(scenario)
        # Cells that the text leaves out are water, so a damaged size would make a vast sea.
        if 0 < 100 * len(self._unpacked(scenario, "DepthMap")) < self.shape[0] * self.shape[1]:
            raise scenario.error(
                "DepthMap", f"is far too short for {self.shape[0]:,} by {self.shape[1]:,} cells"
            )
        self._wet = np.ones(self.shape, bool)
        # Most maps of a file are the same few texts: all 0, or all 1.
        self._decoded: dict[tuple[str, float], NDArray[np.float64]] = {}
        self._wet = np.nan_to_num(self._decode(scenario, "DepthMap", 1)) > 0
        self.water = self._wet & (np.nan_to_num(self._decode(scenario, "ExclusionMap", 0)) == 0)
        if not self.water.any():
            raise InputError(
                f"{scenario.place}: the map has no water, as every cell is land or excluded. "
                "Choose another Ecospace scenario, or give it depths in EwE."
            )

    def read(self, row: Row, column: str, default: float = 0) -> NDArray[np.float64]:
        """A value per water cell. What the text leaves out is the default; EwE's -9999 is NaN."""
        if column in _WHOLE_ROWS:
            return self._decode(row, column, default)[self.water]
        key = row.text(column), default
        if key not in self._decoded:
            self._decoded[key] = self._decode(row, column, default)[self.water]
        return self._decoded[key]

    def amounts(self, row: Row, column: str, default: float = 0) -> NDArray[np.float64]:
        """Likewise, for a map in which no data and negative values count as 0."""
        return np.fmax(self.read(row, column, default), 0)

    def has_values(self, row: Row, column: str) -> bool:
        """Whether any cell, on land or in water, is other than 0."""
        return bool(np.nan_to_num(self._decode(row, column, 0)).any())

    def text(self, values: NDArray[np.float64]) -> str:
        """The reverse of `read`."""
        whole = np.zeros(self.shape)
        whole[self.water] = values
        return map_text(whole, self._wet)

    def _unpacked(self, row: Row, column: str) -> str:
        limit = _MOST_BYTES_PER_CELL * (self.shape[0] + 1) * (self.shape[1] + 1)
        return unpacked(row, column, row.text(column), limit)

    def _decode(self, row: Row, column: str, default: float) -> NDArray[np.float64]:
        values = np.full(self.shape, float(default))
        listed = np.ones(self.shape, bool) if column in _WHOLE_ROWS else self._wet
        lines = self._unpacked(row, column).split(";", self.shape[0])
        for line, cells, slots in zip(lines, values, listed, strict=False):
            places = np.flatnonzero(slots)
            tokens = line.split(",", len(places))[: len(places)]
            try:
                cells[places[: len(tokens)]] = [
                    float(token) if token.strip() else default for token in tokens
                ]
            except ValueError:
                raise row.error(column, "holds something other than numbers") from None
        return np.where(np.isfinite(values) & (values != MISSING), values, np.nan)


class Layers:
    """A scenario's layers, as columns of one table of the stored cells. A dated one has its own table."""

    def __init__(self, cells: "GeoDataFrame", start: int) -> None:
        self._cells, self._start = cells[["row", "col", "geometry"]], start
        self.cell_count = len(cells)
        self._entries: dict[str, dict[str, Any]] = {}
        self._columns: dict[str, NDArray[np.float64]] = {}
        self._names: dict[object, str] = {}

    def add(
        self, title: str, values: NDArray[np.float64], key: object = None, gaps_are_neutral: bool = True
    ) -> str:
        """Name a map [cell], or maps [month, cell] of every year or the whole run. `key` is for `name_of`."""
        name = key_name(title, [*_RESERVED, *self._entries, *self._columns])
        months = np.atleast_2d(values)
        if all(np.array_equal(month, months[0], equal_nan=True) for month in months):
            self._columns[name] = months[0]
            self._entries[name] = {"column": name}
        elif len(months) > 12:
            dates = [f"{self._start + month // 12}-{month % 12 + 1:02}" for month in range(len(months))]
            table = self._cells.join(pd.DataFrame(months.T, columns=dates))
            self._entries[name] = {"path": table, "column": dates, "start": self._start, "every": "month"}
        else:
            columns = [key_name(f"{name[:56]}_{month:02}", self._columns) for month in range(1, 13)]
            self._columns.update(zip(columns, months, strict=True))
            self._entries[name] = {"column": columns}
        if gaps_are_neutral and np.isnan(months).any():
            # A response to -9999 has no effect, whereas a gap would take its neighbours' values.
            self._entries[name]["fill"] = MISSING
        if key is not None:
            self._names[key] = name
        return name

    def keep(self, title: str, values: NDArray[np.float64]) -> None:
        """A column that is no layer, so that a converted model still has the map."""
        self._columns[key_name(title, [*_RESERVED, *self._entries, *self._columns])] = values

    def name_of(self, key: object) -> str | None:
        return self._names.get(key)

    def entries(self) -> dict[str, dict[str, Any]]:
        """The [layers] table."""
        maps = self._cells.join(pd.DataFrame(self._columns))
        return {name: {"path": maps, **entry} for name, entry in self._entries.items()}
