"""Settling which CRS a set of coordinates is in."""

from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError

from pypath_geo.errors import InputError, warn
from pypath_geo.geometry.geodesy import distance_km, lonlat, unit_m

_HOW = 'state it with crs = "{0}" (--crs {0} on the command line)'


def settled_crs(declared: CRS | None, stated: Any, bounds: np.ndarray, name: str) -> CRS:
    """The CRS that the user states, else the one the file declares, if the coordinates can be in it."""
    declared = declared.to_2d() if declared is not None and _is_on_earth(declared) else None
    like_degrees = bool((np.abs(bounds) <= [720, 90.001, 720, 90.001]).all())
    extent = "x {:.6g} to {:.6g}, y {:.6g} to {:.6g}".format(*bounds[[0, 2, 1, 3]])
    crs = declared if stated is None else parsed_crs(stated, name)
    if crs is None:
        lack = f"{name} has no CRS" + (" (no usable .prj beside it)" if name.lower().endswith(".shp") else "")
        if like_degrees:
            hint = f"look like longitude and latitude; if so, {_HOW.format('EPSG:4326')}"
        else:
            hint = f"({extent}) are projected; find out how, and {_HOW.format('EPSG:...')}"
        raise InputError(f"{lack}. Its coordinates {hint}.")
    middle = (bounds[None, :2] + bounds[None, 2:]) / 2
    if not _can_hold(crs, bounds):
        raise InputError(
            f'The coordinates of {name} ({extent}) cannot be in "{crs.name}". Check that x and y are not '
            f"swapped, or find the right CRS and {_HOW.format('EPSG:...')}."
        )
    if declared is not None and declared != crs and _can_hold(declared, bounds):
        if declared.is_geographic and crs.is_projected:
            raise InputError(
                f'{name} is in longitude and latitude ("{declared.name}"), not "{crs.name}". Leave crs out: '
                "it says what the coordinates are, and does not reproject them."
            )
        if distance_km(lonlat(middle, declared), lonlat(middle, crs))[0] > 0.01:
            warn(f'{name} declares the CRS "{declared.name}", but is read as "{crs.name}", as stated.')
    # Frames made in code may well be a few metres across; files hardly ever are.
    if stated is None and crs.is_projected and like_degrees and Path(name).suffix:
        warn(
            f'{name} declares the CRS "{crs.name}", but its coordinates ({extent}) look like longitude and '
            f"latitude. If they are, {_HOW.format('EPSG:4326')}."
        )
    return crs


def parsed_crs(stated: Any, name: str) -> CRS:
    try:
        crs = CRS.from_user_input(stated).to_2d()
    except ProjError:
        crs = None
    if crs is None or not _is_on_earth(crs):
        raise InputError(f'The crs "{stated}" for {name} is not a known map CRS. Give one like "EPSG:4326".')
    return crs


def _is_on_earth(crs: CRS) -> bool:
    """GeoPackages mark a missing CRS with one named "Undefined ..."."""
    return (crs.is_geographic or crs.is_projected) and not crs.name.lower().startswith("undefined")


def _can_hold(crs: CRS, bounds: np.ndarray) -> bool:
    if not np.abs(bounds).max() * unit_m(crs) < 1e8:
        return False
    try:
        # The corners of a projected box may lie off the map though its contents do not.
        corners = bounds.reshape(2, 2)
        lonlat(corners if crs.is_geographic else corners.mean(axis=0, keepdims=True), crs)
    except (InputError, ProjError):
        return False
    return True
