"""What observations are set against: a scenario, or a result."""

from typing import NamedTuple

from geopandas import GeoDataFrame


class Subject(NamedTuple):
    groups: list[str]
    fleets: list[str]
    cells: GeoDataFrame | None
    first_year: int
    last_year: int
    strict: bool  # whether observations outside its years or its map are refused, or only left out
