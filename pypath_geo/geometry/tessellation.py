"""Cells and the borders between them: all that layers and measures need of a Grid."""

from typing import Protocol

import pandas as pd
from geopandas import GeoDataFrame
from scipy.sparse import csr_array


class Tessellation(Protocol):
    cells: GeoDataFrame  # with `area_km2`
    borders: pd.DataFrame  # a row for each pair of neighbours: `a` < `b`, `length_km`, `distance_km`

    def __len__(self) -> int: ...


def border_matrix(borders: pd.DataFrame, column: str, count: int) -> csr_array:
    """One column of the borders as a symmetric [cell, cell] matrix."""
    upper = csr_array((borders[column].to_numpy(float), (borders["a"], borders["b"])), shape=(count, count))
    return upper + upper.T
