"""GRIB through GDAL, where every variable, level and time is a band of one raster."""

import numpy as np
from numpy.typing import NDArray
from rasterio.io import DatasetReader

from pypath_geo.errors import InputError, listing
from pypath_geo.layers.rasters.netcdf import Dimension


def bands_of(dataset: DatasetReader, variable: str | None, name: str) -> NDArray[np.bool_]:
    """A variable is named by its element, such as TMP, or by that and its level, such as TMP 2-HTGL."""
    tags = [dataset.tags(band) for band in dataset.indexes]
    kinds = np.array([f"{each.get('GRIB_ELEMENT')} {each.get('GRIB_SHORT_NAME')}" for each in tags])
    wanted = (variable or "").lower().split()
    chosen = np.array([kind.lower().split()[: len(wanted)] == wanted for kind in kinds])
    if variable and len(set(kinds[chosen])) != 1:
        raise InputError(
            f'{name} has no one variable "{variable}". Choose from: {listing(dict.fromkeys(kinds), 30)}.'
        )
    return chosen


def dimensions(dataset: DatasetReader) -> tuple[Dimension, ...]:
    """Each band's valid time, and a number for its variable."""
    tags = [dataset.tags(band) for band in dataset.indexes]
    times = np.array([float(each.get("GRIB_VALID_TIME", "0").split()[0]) for each in tags])
    kinds = np.unique(
        [(each.get("GRIB_ELEMENT", ""), each.get("GRIB_SHORT_NAME", "")) for each in tags],
        axis=0,
        return_inverse=True,
    )[1]
    return (
        Dimension("time", times, {"units": "seconds since 1970-01-01"}),
        Dimension("variable", kinds.ravel().astype(float) + 1, {"units": "variables"}),
    )
