"""Taking the surface, the sea bed, a depth or a mean over depths from a column of levels.

Depths are in metres below the sea surface at rest, so they are the same in every month.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pypath_geo.errors import InputError
from pypath_geo.layers.ocean.datasets import numbers
from pypath_geo.numerics.arrays import Floats

Level = str | float | tuple[float, float]
# Gives another variable as [..., point], or None if it lies elsewhere.
AtPoints = Callable[[xr.DataArray], Floats | None]

_VERTICAL = re.compile(r"dep|^z|lev|lay|^s_|sig|^k$|^n$|st_ocean", re.IGNORECASE)
_FOLLOWS_TERRAIN = re.compile(r"^s_(rho|w)$|^sig|ocean_s(igma)?[_/]", re.IGNORECASE)
_METRES = {
    "m": 1,
    "meter": 1,
    "metre": 1,
    "cm": 0.01,
    "centimeter": 0.01,
    "km": 1000,
    "dbar": 1,
    "decibar": 1,
}
_SEA_BED = ("h", "bathymetry", "mesh2d_bldepth", "depth")


@dataclass(frozen=True)
class Levels:
    """Those of a variable that are read, and how they become one value."""

    dimension: str
    read: slice
    upwards: bool  # whether the deepest comes first
    level: Level
    depths: Floats  # [level, point or 1], from the top
    edges: Floats  # the same, with one more: the layers' tops, and the last one's bottom

    def __call__(self, values: Floats) -> Floats:
        """From [level, point], as it is stored."""
        values = values[::-1] if self.upwards else values
        known, points = np.isfinite(values), np.arange(values.shape[1])
        deepest = len(values) - 1 - known[::-1].argmax(axis=0)
        if isinstance(self.level, str):
            return np.asarray(values[known.argmax(axis=0) if self.level == "surface" else deepest, points])
        depths, edges = (
            np.broadcast_to(each, (len(each), len(points))) for each in (self.depths, self.edges)
        )
        if isinstance(self.level, tuple):
            thickness = np.diff(np.clip(edges, *self.level), axis=0) * known
            total = thickness.sum(axis=0)
            return np.asarray(
                (np.nan_to_num(values) * thickness).sum(axis=0) / np.where(total > 0, total, np.nan)
            )
        below = np.minimum((depths < self.level).sum(axis=0), deepest)
        above = np.maximum(below - 1, 0)
        top, bottom = depths[above, points], depths[below, points]
        share = np.clip((self.level - top) / np.maximum(bottom - top, 1e-9), 0, 1)
        between = values[above, points] + share * (values[below, points] - values[above, points])
        return np.where(self.level <= edges[deepest + 1, points], between, np.nan)


def checked_level(level: Any, name: str) -> Level:
    """Also from the text of a command line, such as "0,100"."""
    if isinstance(level, str) and level.strip().lower() in ("surface", "bottom"):
        return level.strip().lower()
    try:
        depths = [float(each) for each in (level.split(",") if isinstance(level, str) else np.ravel(level))]
    except (TypeError, ValueError):
        depths = []
    if (
        len(depths) not in (1, 2)
        or not 0 <= depths[0] < np.inf
        or (len(depths) > 1 and not depths[0] < depths[1])
    ):
        raise InputError(
            f'{name}: level = {level!r} is not understood. Give "surface", "bottom", a depth in metres '
            "such as 50, or a range such as [0, 100]."
        )
    return (depths[0], depths[1]) if len(depths) > 1 else depths[0]


def vertical_dimension(dataset: xr.Dataset, names: list[str]) -> str | None:
    marked = dataset.cf.axes.get("Z", []) + dataset.cf.coordinates.get("vertical", [])
    found = [name for name in names if any(dataset[key].dims[:1] == (name,) for key in marked)]
    return next(iter(found or filter(_VERTICAL.search, names)), None)


def read_levels(dataset: xr.Dataset, dim: str, level: Level, at_points: AtPoints, name: str) -> Levels:
    along = [
        dataset[key]
        for key, each in dataset.variables.items()
        if dim in each.dims and _is_vertical(each, key, dim)
    ]
    own = min(along, key=lambda each: (each.name != dim, each.ndim), default=None)
    follows = bool(
        _FOLLOWS_TERRAIN.search(dim)
        or (own is not None and _FOLLOWS_TERRAIN.search(str(own.attrs.get("standard_name"))))
    )
    if follows and isinstance(level, str):
        # ROMS and CROCO count from the sea bed. Every level is in the water.
        upwards = dim.startswith("s_") or (own is not None and _falls(abs(numbers(own))))
        read = slice(-1, None) if upwards == (level == "surface") else slice(1)
        return Levels(dim, read, False, level, np.zeros((1, 1)), np.zeros((2, 1)))
    depths, floor = _terrain(dataset, dim, own, at_points) if follows else (_fixed(own, dim, at_points), None)
    if depths is None:
        raise InputError(
            f'{name} does not say how deep the levels of "{dim}" lie. Name the model\'s grid file with '
            f'"grid_file", or choose one level by its value, as in where = "{dim} = 1".'
        )
    upwards = _falls(depths)
    depths = depths[::-1] if upwards else depths
    edges = np.vstack([0 * depths[:1], (depths[1:] + depths[:-1]) / 2, 2 * depths[-1:]])
    edges[-1] = 2 * depths[-1] - edges[-2] if floor is None else floor
    if own is not None and not follows and own.ndim == 1 and (bounds := own.attrs.get("bounds")) in dataset:
        stated = np.sort(abs(numbers(dataset[bounds])) * _metres(own), axis=None)
        edges = np.r_[stated[::2], stated[-1]][:, None]
    read = slice(None)
    if not follows and depths.shape[1] == 1 and level != "bottom":  # deeper levels need not be read
        reach = 0 if isinstance(level, str) else np.max(level)
        count = min(len(depths), int((depths < reach).sum()) + 1)
        read, depths, edges = (
            slice(-count, None) if upwards else slice(count),
            depths[:count],
            edges[: count + 1],
        )
    return Levels(dim, read, upwards, level, depths, edges)


def _is_vertical(array: xr.Variable, key: object, dim: str) -> bool:
    described = str(array.attrs.get("standard_name")) in ("depth", "altitude") or "positive" in array.attrs
    return key == dim or described or str(array.attrs.get("standard_name")).startswith("ocean_s")


def _falls(depths: Floats) -> bool:
    return bool(np.nanmean(depths[0]) > np.nanmean(depths[-1]))


def _metres(array: xr.DataArray) -> float:
    return _METRES.get(str(array.attrs.get("units", "m")).lower().removesuffix("s") or "m", np.nan)


def _fixed(own: xr.DataArray | None, dim: str, at_points: AtPoints) -> Floats | None:
    """From depths or heights, which may be given for each point."""
    if own is None or np.isnan(_metres(own)) or ("units" not in own.attrs and "dep" not in dim.lower()):
        return None
    values = numbers(own)[:, None] if own.ndim == 1 else _by_level(own, dim, at_points)
    if values is None:
        return None
    return np.asarray(values * _metres(own) * (-1 if np.nanmean(values) < 0 else 1))


def _by_level(array: xr.DataArray, dim: str, at_points: AtPoints) -> Floats | None:
    first = array.isel({each: 0 for each in array.dims if "time" in str(each).lower()})
    return at_points(first.transpose(dim, ...))


def _terrain(
    dataset: xr.Dataset, dim: str, own: xr.DataArray | None, at_points: AtPoints
) -> tuple[Floats | None, Floats | None]:
    """The levels' depths, and the sea bed's, by the CF conventions' formulas for a sea at rest."""
    terms = dict(
        re.findall(r"(\w+):\s*(\w+)", "" if own is None else str(own.attrs.get("formula_terms", "")))
    )

    def term(*names: str | None) -> Floats | None:
        """CROCO keeps some as attributes of the file."""
        for name in names:
            if name in dataset.variables or name in dataset.attrs:
                return (
                    numbers(dataset[name])
                    if name in dataset.variables
                    else np.array(dataset.attrs[name], float)
                )
        return None

    beds = (at_points(dataset[key]) for key in (terms.get("depth"), *_SEA_BED) if key in dataset.variables)
    h = next((each for each in beds if each is not None and each.ndim == 1), None)
    kind = "" if own is None else str(own.attrs.get("standard_name"))
    if h is None:
        return None, None
    if own is not None and ("sigma" in kind or dim.lower().startswith("sig")):
        sigma = numbers(own)[:, None] if own.ndim == 1 else _by_level(own, dim, at_points)
        return None if sigma is None else abs(sigma) * h, h
    ending = "w" if dim == "s_w" else "r"
    s = term(f"sc_{ending}") if own is None or numbers(own).max() > 0 else numbers(own)
    c, hc = term(terms.get("C"), f"Cs_{ending}", f"Cs_{dim[2:]}"), term(terms.get("depth_c"), "hc")
    a, b = term(terms.get("a")), term(terms.get("b"))
    if c is None and s is not None and a is not None and b is not None:
        c = (1 - b) * np.sinh(a * s) / np.sinh(a) + b * (np.tanh(a * (s + 0.5)) / (2 * np.tanh(a / 2)) - 0.5)
    if s is None or c is None or hc is None:
        return None, None
    version, s, c = term("Vtransform"), s[:, None], c[:, None]
    is_second = (
        kind.endswith("g2") or dataset.attrs.get("VertCoordType") == "NEW"
        if version is None
        else version == 2
    )
    return -(h * (hc * s + h * c) / (hc + h) if is_second else hc * s + (h - hc) * c), h
