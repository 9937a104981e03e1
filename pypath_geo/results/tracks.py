"""The table `tracks` of any population that follows some of its packets: points that last a month each."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)


def track_points(rows: pd.DataFrame, cells: GeoDataFrame, start_year: int) -> GeoDataFrame:
    """`rows` has a `month` of the run, a `track` and a `cell`.

    A packet has no position within its cell. Each track keeps a spot of its own there, so that the points
    of one cell do not hide each other.
    """
    visited, position = np.unique(rows["cell"], return_inverse=True)
    polygons = cells.geometry.to_numpy()[visited]
    centres = shapely.point_on_surface(polygons)
    room = shapely.distance(centres, shapely.boundary(polygons))[position]
    track = rows["track"].to_numpy()
    offset = 0.9 * room * np.sqrt(track * 2**0.5 % 1) * np.exp(1j * _GOLDEN_ANGLE * track)
    points = shapely.points(shapely.get_coordinates(centres)[position] + np.c_[offset.real, offset.imag])
    months = np.datetime64(f"{start_year:04}-01") + rows["month"].to_numpy().astype("timedelta64[M]")
    dates = {"start_date": months.astype("datetime64[ms]"), "end_date": (months + 1).astype("datetime64[ms]")}
    return GeoDataFrame(rows.drop(columns="month").assign(**dates), geometry=points, crs=cells.crs)
