"""Stored maps as a scenario's layers: columns of one table of the stored cells."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pypath_geo.formats.ewe.database import MISSING
from pypath_geo.formats.ewe.keys import key_name

# The grid's own columns, and those that a GeoPackage keeps for itself.
_RESERVED = ("cell", "area_km2", "row", "col", "fid", "geom", "geometry")


class Layers:
    def __init__(self) -> None:
        self._entries: dict[str, dict[str, Any]] = {}
        self._columns: dict[str, NDArray[np.float64]] = {}
        self._names: dict[object, str] = {}

    def add(self, title: str, values: NDArray[np.float64], key: object = None) -> str:
        """Name a map [cell], or twelve [month, cell]. One with the `key` of an earlier one is that one."""
        if key in self._names:
            return self._names[key]
        name = key_name(title, [*_RESERVED, *self._entries, *self._columns])
        months = np.atleast_2d(values)
        if all(np.array_equal(month, months[0], equal_nan=True) for month in months):
            self._columns[name] = months[0]
            self._entries[name] = {"column": name}
        else:
            columns = [key_name(f"{name[:56]}_{month:02}", self._columns) for month in range(1, 13)]
            self._columns.update(zip(columns, months, strict=True))
            self._entries[name] = {"column": columns}
        if np.isnan(months).any():
            # A response to -9999 has no effect, whereas a gap would take its neighbours' values.
            self._entries[name]["fill"] = MISSING
        if key is not None:
            self._names[key] = name
        return name

    def keep(self, title: str, values: NDArray[np.float64]) -> None:
        """A column that is no layer, so that a converted model still has the map."""
        self._columns[key_name(title, [*_RESERVED, *self._entries, *self._columns])] = values

    def has(self, key: object) -> bool:
        return key in self._names

    def entries(self, cells: gpd.GeoDataFrame) -> dict[str, dict[str, Any]]:
        """The [layers] table. Every `path` is the same table of polygons."""
        table = pd.concat([cells[["row", "col"]], pd.DataFrame(self._columns)], axis=1)
        maps = gpd.GeoDataFrame(table, geometry=cells.geometry)
        return {name: {"path": maps, **entry} for name, entry in self._entries.items()}
