"""The Grid: cells of any shape, and the borders between them.

Methods import what only they need, so that loading a saved grid starts quickly.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, Unpack

import pandas as pd
from geopandas import GeoDataFrame

from pypath_geo.errors import InputError, warn
from pypath_geo.geometry.tessellation import border_matrix
from pypath_geo.geometry.vectors import Source, raw_features, source_name
from pypath_geo.grid import storage
from pypath_geo.grid.cells import Tables, coverage_from, tables_of
from pypath_geo.progress import Progress, quiet

if TYPE_CHECKING:
    from libpysal.graph import Graph
    from libpysal.weights import W
    from matplotlib.axes import Axes

    from pypath_geo.grid.generators.area import AreaOptions


class Grid:
    """The cells of a map and the borders between them, measured on the WGS84 ellipsoid.

    Make one from your own polygons with `from_file` or `from_frame`, from a raster with `from_raster`, or by
    filling an area with `hexagons`, `squares`, `voronoi` or `adaptive`. Methods that change cells return a
    new grid.

    Attributes:
        cells: A GeoDataFrame with `cell` (numbered from 0), `area_km2` and the source's own columns.
        borders: A row for each pair of neighbouring cells `a` < `b`, with the `length_km` of their border and
            the `distance_km` between their centres.
    """

    def __init__(self, cells: GeoDataFrame, borders: pd.DataFrame) -> None:
        self.cells = cells
        self.borders = borders
        self._repairs: Counter[str] = Counter()
        self._generated = False

    @classmethod
    def _of(cls, tables: Tables) -> Self:
        grid = cls(tables.cells, tables.borders)
        grid._repairs, grid._generated = tables.repairs, tables.generated
        return grid

    @classmethod
    def from_file(
        cls,
        path: str | Path,
        *,
        layer: str | None = None,
        crs: Any = None,
        tolerance_m: float = 10,
        where: str | None = None,
    ) -> Self:
        """Return a grid with a cell for each polygon of a file, or for each water pixel of a raster.

        A grid that `to_file` saved is used as it stands.

        Args:
            path: The vector or raster file.
            layer: Which layer to read, in a file that has several.
            crs: The CRS of a file that states none. It does not reproject.
            tolerance_m: The widest gap between polygons to close, in metres.
            where: Which features to use (SQL), or which pixels are water, such as "value < -5".
        """
        saved = storage.is_grid_file(path, layer)
        if not saved and layer is None:
            from pypath_geo.layers.rasters.files import is_raster

            if is_raster(path):
                return cls.from_raster(path, crs=crs, where=where)
        frame = raw_features(path, layer, where)
        placed = frame.crs is not None and (crs is None or frame.crs.equals(crs, ignore_axis_order=True))
        if saved and placed and where is None:
            if (borders := storage.saved_borders(path, frame)) is not None:
                return cls(frame, borders)
            warn(f"The polygons of {path} were edited after it was saved, so they are measured again.")
        if saved:
            frame = frame.drop(columns=["cell", "area_km2"], errors="ignore")
        return cls._of(tables_of(*coverage_from(frame, str(path), crs, tolerance_m), str(path)))

    @classmethod
    def from_frame(cls, frame: GeoDataFrame, *, crs: Any = None, tolerance_m: float = 10) -> Self:
        """Return a grid with a cell for each polygon of a GeoDataFrame, in the same order.

        Small overlaps are removed, and gaps up to `tolerance_m` metres wide are closed. `crs` is for a frame
        that has none.
        """
        name = source_name(frame)
        return cls._of(tables_of(*coverage_from(raw_features(frame), name, crs, tolerance_m), name))

    @classmethod
    def from_raster(
        cls,
        path: str | Path,
        *,
        block: int = 1,
        zones: bool = False,
        depth_bands: Sequence[float] | None = None,
        where: str | None = None,
        bounds: tuple[float, float, float, float] | None = None,
        variable: str | None = None,
        band: int | None = None,
        crs: Any = None,
    ) -> Self:
        """Return a grid with a cell for each water pixel of a raster, or for each group of pixels.

        The file of an ocean model gives the water cells of its own grid or mesh.

        Args:
            path: The raster file.
            block: Make each cell of this many by this many pixels.
            zones: Make a cell of each patch of pixels that have the same value.
            depth_bands: Make a cell of each patch that lies between two of these depths.
            where: Which pixels are water, such as "value < -5".
            bounds: The west, south, east and north limits to crop to, in the raster's CRS.
            variable: Which variable to read, in a file that has several.
            band: Which band to read, in a file that has several.
            crs: The CRS of a file that states none.
        """
        from pypath_geo.grid.generators.raster_cells import raster_cells
        from pypath_geo.grid.generators.water import model_cells, read_pixels, within

        if (own := model_cells(path, variable, crs, where)) is not None:
            if block != 1 or zones or depth_bands or band:
                raise InputError(
                    f"{path} is an ocean model, whose cells are used as they are. For other cells, fill its "
                    "water with hexagons."
                )
            return cls.from_frame(own if bounds is None else within(own, bounds, str(path)))
        pixels = read_pixels(path, variable=variable, band=band, crs=crs, bounds=bounds)
        cells = raster_cells(pixels, str(path), where, block, zones, depth_bands)
        return cls._of(tables_of(cells, Counter(), str(path)))

    @classmethod
    def hexagons(
        cls, area: Source, km: float, *, progress: Progress | None = None, **options: Unpack["AreaOptions"]
    ) -> Self:
        """Return a grid of hexagons that fill an area, clipped to its outline.

        Args:
            area: Polygons, as a file or a GeoDataFrame; or a raster, whose water pixels are the area.
            km: The distance between the centres of neighbouring cells.
            progress: A function that is called with the fraction done and a message.
            **options: `land` is polygons to take out of the area. `layer`, `crs`, `where`, `tolerance_m`,
                `variable`, `band` and `bounds` say how to read the area, as in `from_file` and `from_raster`.
        """
        from pypath_geo.grid.generators import lattices, tiling

        return cls._of(tiling.on_lattice(lattices.HEXAGONS, area, km, options, progress or quiet))

    @classmethod
    def squares(
        cls, area: Source, km: float, *, progress: Progress | None = None, **options: Unpack["AreaOptions"]
    ) -> Self:
        """Return a grid of squares with sides of `km`. The other arguments are as for `hexagons`."""
        from pypath_geo.grid.generators import lattices, tiling

        return cls._of(tiling.on_lattice(lattices.SQUARES, area, km, options, progress or quiet))

    @classmethod
    def voronoi(
        cls,
        area: Source,
        points: int | Source,
        *,
        seed: int = 1,
        progress: Progress | None = None,
        **options: Unpack["AreaOptions"],
    ) -> Self:
        """Return a grid of Voronoi cells that fill an area.

        `points` is a number of cells to spread evenly, in a pattern that `seed` fixes. Or it is a file or
        GeoDataFrame of points, each of which gets a cell with the point's columns. The other arguments are as
        for `hexagons`.
        """
        from pypath_geo.grid.generators import tiling

        if isinstance(points, int | Real):
            return cls._of(tiling.from_count(area, float(points), seed, options, progress or quiet))
        return cls._of(tiling.from_points(area, points, options, progress or quiet))

    @classmethod
    def adaptive(
        cls,
        area: Source,
        min_km: float,
        max_km: float,
        *,
        coast: bool = True,
        around: Source | None = None,
        gradient: str | Path | None = None,
        seed: int = 1,
        progress: Progress | None = None,
        **options: Unpack["AreaOptions"],
    ) -> Self:
        """Return a grid of Voronoi cells whose spacing grows from `min_km` to `max_km`.

        Cells are finest at the coast (unless `coast` is false), at the features that `around` gives, and
        where the raster `gradient` is steepest. Another `seed` gives other cells. The other arguments are as
        for `hexagons`.
        """
        from pypath_geo.grid.generators import tiling

        sizes = (min_km, max_km)
        return cls._of(
            tiling.adaptive(area, sizes, coast, around, gradient, seed, options, progress or quiet)
        )

    def subtract(self, land: Source) -> Self:
        """Return a grid without the polygons of `land`, which is a file or a GeoDataFrame.

        A cell that land cuts in two becomes two cells.
        """
        from pypath_geo.grid.editing import without_land

        return self._of(without_land(self._tables, land))

    def cut(self, features: Source) -> Self:
        """Return a grid whose cells are split along lines, or along the edges of polygons such as closures.

        `features` is a file or a GeoDataFrame.
        """
        from pypath_geo.grid.editing import cut_along

        return self._of(cut_along(self._tables, features))

    def merge_slivers(self, min_km2: float) -> Self:
        """Return a grid in which each cell smaller than `min_km2` is merged into a neighbour.

        It joins the neighbour with which it shares the longest border.
        """
        from pypath_geo.grid.editing import without_slivers

        return self._of(without_slivers(self._tables, min_km2))

    def largest_piece(self) -> Self:
        """Return a grid of the largest body of connected water, without lakes and cut-off bays."""
        from pypath_geo.grid.editing import largest_piece

        return self._of(largest_piece(self._tables))

    def sample(self, source: Any, **options: Any) -> pd.Series | pd.DataFrame:
        """Return the area-weighted value of a raster or a vector layer in each cell, as a Series.

        `source` is the layer's file or data, and `options` are the keys of a scenario's layer, which
        docs/layers.md describes. A layer that changes over time gives a DataFrame with a column for each
        time. With `classes=True`, the columns are the share of the cell that each class covers.
        """
        from pypath_geo.grid.sampling import sample_layer

        return sample_layer(self, source, **options)

    def to_file(self, path: str | Path, overwrite: bool = False) -> None:
        """Save the grid as a GeoPackage (.gpkg), or only its neighbours as spatial weights (.gal or .gwt).

        An existing file is replaced only with `overwrite`.
        """
        path = Path(path)
        if path.suffix.lower() in storage.WEIGHTS_SUFFIXES:
            storage.write_weights(border_matrix(self.borders, "length_km", len(self)), path, overwrite)
        else:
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

    def summary(self) -> str:
        """Return four lines of text: on the cells, their areas, any repairs, and any cut-off water."""
        from pypath_geo.grid.summary import summary_of

        return summary_of(self.cells, self.borders, self._repairs)

    def plot(
        self, column: str | None = None, *, links: bool = True, ax: "Axes | None" = None, **style: Any
    ) -> "Axes":
        """Draw the cells, and return the matplotlib axes.

        Cells are coloured by `column` if one is named, and otherwise cut-off water is orange. `links` draws a
        line between each pair of neighbours. `ax` is axes to draw on, and `style` goes to geopandas.
        """
        from matplotlib import pyplot

        from pypath_geo.grid.plotting import draw

        return draw(self, ax or pyplot.subplots(figsize=(8, 8))[1], column, links, **style)

    @property
    def _tables(self) -> Tables:
        return Tables(self.cells, self.borders, self._repairs, self._generated)

    def __len__(self) -> int:
        return len(self.cells)

    def __repr__(self) -> str:
        return f"<Grid of {len(self):,} cells, {self.cells['area_km2'].sum():,.1f} km²>"

    def _repr_html_(self) -> str:
        from pypath_geo.grid.plotting import as_html

        return as_html(self, self.summary())
