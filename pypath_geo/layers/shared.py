"""Overlays that several layers of one grid can share, kept for as long as the grid is."""

from typing import Any
from weakref import WeakKeyDictionary

from pypath_geo.grid.grid import Grid

_overlays: WeakKeyDictionary[Grid, dict[bytes, Any]] = WeakKeyDictionary()


def overlays_of(grid: Grid) -> dict[bytes, Any]:
    return _overlays.setdefault(grid, {})
