"""What a user should know about a grid before running on it."""

from collections import Counter

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from scipy.sparse.csgraph import connected_components

from pypath_geo.errors import listing
from pypath_geo.geometry.tessellation import border_matrix


def piece_of_each_cell(cells: GeoDataFrame, borders: pd.DataFrame) -> np.ndarray:
    """Which body of connected water each cell is in, numbered from 0 for the largest."""
    _, piece = connected_components(border_matrix(borders, "length_km", len(cells)), directed=False)
    return np.argsort(np.argsort(-np.bincount(piece, cells["area_km2"]), kind="stable"))[piece]


def summary_of(cells: GeoDataFrame, borders: pd.DataFrame, repairs: Counter[str]) -> str:
    area, piece = cells["area_km2"].to_numpy(), piece_of_each_cell(cells, borders)
    cut_off = "none"
    if piece.any():
        apart = np.flatnonzero(piece)
        cut_off = f"{piece.max():,}, with {_km2(area[apart].sum())} km² in cell {listing(apart, 8)}"
    lines = [
        f"Cells: {len(cells):,}, with {len(borders):,} borders and {_km2(area.sum())} km²",
        f"Cell area: {_km2(area.min())} to {_km2(area.max())} km², median {_km2(np.median(area))}",
        f"Repairs: {'; '.join(f'{what}: {count:,}' for what, count in repairs.items() if count) or 'none'}",
        f"Cut-off pieces: {cut_off}",
    ]
    return "\n".join(lines)


def _km2(area: float) -> str:
    return f"{area:,.1f}" if area >= 10 else f"{area:.3g}"
