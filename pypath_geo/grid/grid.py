"""The Grid: cells of any shape, and the borders between them."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd
from geopandas import GeoDataFrame

from pypath_geo.errors import InputError, warn
from pypath_geo.grid import storage
from pypath_geo.grid.borders import border_matrix
from pypath_geo.grid.cells import coverage_from, tables_of
from pypath_geo.grid.vectors import raw_features, source_name

if TYPE_CHECKING:
    from libpysal.graph import Graph
    from libpysal.weights import W


class Grid:
    """Cells and their borders, measured on the WGS84 ellipsoid.

    `cells` is a GeoDataFrame of `cell` (from 0), `area_km2` and the source's own columns. `borders` has a
    row for each pair of neighbours: `a` < `b`, `length_km`, and `distance_km` between their centres.
    """

    def __init__(self, cells: GeoDataFrame, borders: pd.DataFrame, repairs: Sequence[str] = ()) -> None:
        self.cells = cells
        self.borders = borders
        self._repairs = list(repairs)

    @classmethod
    def from_file(
        cls, path: str | Path, *, layer: str | None = None, crs: Any = None, tolerance_m: float = 10
    ) -> Self:
        """One cell for each polygon of a vector file. A saved grid is used as it stands."""
        frame = raw_features(path, layer)
        if storage.is_grid_file(path, layer):
            borders = storage.saved_borders(path, frame)
            if borders is not None:
                return cls(frame, borders)
            warn(f"The polygons of {path} were edited after it was saved, so they are measured again.")
            frame = frame.drop(columns="area_km2", errors="ignore")
        return cls(*tables_of(*coverage_from(frame, str(path), crs, tolerance_m), str(path)))

    @classmethod
    def from_frame(cls, frame: GeoDataFrame, *, crs: Any = None, tolerance_m: float = 10) -> Self:
        """One cell for each polygon, in order. Small overlaps, and gaps up to `tolerance_m`, are closed."""
        name = source_name(frame)
        return cls(*tables_of(*coverage_from(raw_features(frame), name, crs, tolerance_m), name))

    def to_file(self, path: str | Path, overwrite: bool = False) -> None:
        """Save the grid as a GeoPackage."""
        path = Path(path)
        if path.suffix.lower() != ".gpkg":
            raise InputError(f"Cannot write {path}: a grid is saved as a GeoPackage. End the name in .gpkg.")
        storage.write_grid(self.cells, self.borders, path, overwrite)

    @cached_property
    def graph(self) -> "Graph":
        """The neighbours as a libpysal Graph, weighted by km of shared border."""
        from libpysal.graph import Graph

        return Graph.from_sparse(border_matrix(self.borders, "length_km", len(self)))

    @cached_property
    def weights(self) -> "W":
        """The neighbours as a libpysal W, weighted by km of shared border."""
        return self.graph.to_W()

    def __len__(self) -> int:
        return len(self.cells)

    def __repr__(self) -> str:
        return f"<Grid of {len(self):,} cells, {self.cells['area_km2'].sum():,.1f} km²>"
