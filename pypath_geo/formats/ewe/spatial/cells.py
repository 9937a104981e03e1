"""Where a stored map lies, and its cells as a grid with EwE's nominal areas and borders."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS
from pyproj.exceptions import CRSError

from pypath_geo.errors import InputError, warn
from pypath_geo.formats.ewe.database import Row
from pypath_geo.grid.grid import Grid

KM_PER_DEGREE = 111.12  # EwE's: 60 nautical miles
_LONGITUDE_LATITUDE = CRS.from_epsg(4326)


class Placement(NamedTuple):
    """The north-west corner and the side of a cell, in the units of the CRS."""

    crs: CRS
    west: float
    north: float
    side: float

    def lines(self, shape: tuple[int, ...]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The x of each line between columns, and the y of each line between rows."""
        x = self.west + self.side * np.arange(shape[1] + 1)
        y = self.north - self.side * np.arange(shape[0] + 1)
        return x, y.clip(-90, 90) if self.crs.is_geographic else y


def cell_length_km(scenario: Row) -> float:
    length = scenario.number("CellLength", 0)
    if not 1e-6 <= length <= 20_000:
        raise scenario.error("CellLength", f"is {length:g} km, which no map can have")
    return length


def place_map(
    file: str,
    scenario: Row,
    shape: tuple[int, int],
    map_crs: str | int | None,
    map_corner: Sequence[float] | None,
    map_landmark: Sequence[float] | None = None,
) -> Placement:
    """The user's CRS and corner, each in place of the file's. Failing both, 0°N 0°E with a warning."""
    length = cell_length_km(scenario)
    crs = _stored_crs(scenario) if map_crs is None else _given_crs(map_crs)
    # MinLat is in fact the top edge.
    west, north = map_corner or (scenario.number("MinLon", 0), scenario.number("MinLat", 0))
    side = (
        length / KM_PER_DEGREE
        if crs.is_geographic
        else 1000 * length / crs.axis_info[0].unit_conversion_factor
    )
    if map_landmark is not None:
        if map_corner is None:
            raise InputError("map_landmark needs the landmark's true place. Give that as map_corner.")
        west, north = west - side * map_landmark[0], north + side * map_landmark[1]
    placement = Placement(crs, west, north, side)
    name = f'{file}: the map of "{scenario.text("ScenarioName")}"'
    if map_corner is None and west == north == 0:
        why, fix = "has no coordinates", "map_crs and map_corner = [west, north]"
    elif _is_on_earth(placement, shape):
        return placement
    elif map_corner is not None or map_crs is not None:
        raise InputError(
            f"{name} does not fit on the globe with its corner at [{west:.10g}, {north:.10g}] in {crs.name}. "
            "Give map_corner as [west, north] in the units of map_crs."
        )
    elif crs.is_geographic and abs(north) > 90:
        why, fix = (
            f"has its corner at [{west:.10g}, {north:.10g}], in a CRS that the file does not name",
            "map_crs",
        )
    else:
        why, fix = (
            f"does not fit on the globe with its cells of {length:g} km",
            "map_crs and map_corner = [west, north]",
        )
    warn(f"{name} {why}, so it is drawn from 0°N 0°E. The results are the same. To place it, set {fix}.")
    return Placement(_LONGITUDE_LATITUDE, 0, 0, min(length / KM_PER_DEGREE, 80 / shape[0], 170 / shape[1]))


def _given_crs(map_crs: str | int) -> CRS:
    try:
        crs = CRS.from_user_input(map_crs)
    except CRSError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise InputError(f'map_crs "{map_crs}" is not the CRS of a map. Give a code such as "EPSG:3035".')
    return crs


def _stored_crs(scenario: Row) -> CRS:
    text = scenario.text("CoordinateSystemWKT")
    if '"' not in text:
        # The export to .eiixml deletes the quotes around names.
        text = re.sub(r"\[([A-Za-z_][^,\[\]]*)", r'["\1"', text)
    try:
        crs = CRS.from_wkt(text)
    except CRSError:
        return _LONGITUDE_LATITUDE
    if not (crs.is_geographic or crs.is_projected):
        return _LONGITUDE_LATITUDE
    return CRS.from_epsg(code) if (code := crs.to_epsg()) else crs


def _is_on_earth(placement: Placement, shape: tuple[int, int]) -> bool:
    crs, west, north, side = placement
    east, south = west + side * shape[1], north - side * shape[0]
    if crs.is_geographic:
        # A rounded cell length takes a map of the whole globe a little past its ends.
        spare = side / 2
        return -360 <= west <= 360 and east - west <= 360 + spare and -90 - spare <= south < north <= 90
    corners = gpd.GeoSeries.from_xy([west, east, west, east], [north, north, south, south], crs=crs)
    return bool(np.isfinite(corners.to_crs(_LONGITUDE_LATITUDE).get_coordinates().to_numpy()).all())


def stored_grid(scenario: Row, water: NDArray[np.bool_], placement: Placement) -> Grid:
    """Wherever it is drawn, each cell has the area and the borders that EwE computes with."""
    length = cell_length_km(scenario)
    rows, columns = np.nonzero(water)
    x, y = placement.lines(water.shape)
    cells = gpd.GeoDataFrame(
        {"cell": np.arange(len(rows)), "area_km2": length**2, "row": rows + 1, "col": columns + 1},
        geometry=shapely.box(x[columns], y[rows + 1], x[columns + 1], y[rows]),
        crs=placement.crs,
    )
    # The cells alone do not show how much land lies beyond them, which Ecospace's own grids include.
    cells = cells.assign(map_rows=water.shape[0], map_cols=water.shape[1])
    latitudes = scenario.number("MinLat", 0) - (rows + 0.5) * length / KM_PER_DEGREE
    narrows = not scenario.flag("AssumeSquareCells", True) and np.abs(latitudes).max() < 90
    widths = length * np.cos(np.radians(latitudes if narrows else 0 * latitudes))

    numbers = np.full((water.shape[0] + 1, water.shape[1] + 1), -1)
    numbers[rows, columns] = cells["cell"]
    borders = pd.concat(
        pd.DataFrame({"a": cells["cell"], "b": neighbours, "length_km": side, "distance_km": length})
        for neighbours, side in ((numbers[rows, columns + 1], length), (numbers[rows + 1, columns], widths))
    )
    return Grid(cells, borders[borders["b"] >= 0].sort_values(["a", "b"], ignore_index=True))


def map_edge(shape: tuple[int, int], placement: Placement) -> gpd.GeoDataFrame:
    """The four sides of the map, as lines with a vertex at every cell's corner."""
    x, y = placement.lines(shape)
    sides = [(x, y[0]), (x[-1], y), (x, y[-1]), (x[0], y)]
    lines = [shapely.LineString(np.column_stack(np.broadcast_arrays(*side))) for side in sides]
    return gpd.GeoDataFrame({"side": ["north", "east", "south", "west"]}, geometry=lines, crs=placement.crs)
