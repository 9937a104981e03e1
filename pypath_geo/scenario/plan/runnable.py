"""All that the runner needs, whether the study is a food web or allometric cohorts."""

from collections.abc import Mapping
from typing import Any, Protocol

import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from pypath_geo.engine.populations import Arrays, Frame
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.plan.context import Context
from pypath_geo.scenario.plan.size import Size


class Run(Protocol):
    """A run in progress, as `engine.simulation.Simulation` describes it."""

    month: int
    steps_per_month: int

    @property
    def mean_biomass(self) -> Floats: ...

    @property
    def mean_catch(self) -> Floats: ...

    def step(self) -> None: ...

    def take_frame(self) -> Frame: ...

    def take_rows(self) -> list[tuple[str, Arrays]]: ...

    def snapshot(self) -> Arrays: ...

    def restore(self, snapshot: Mapping[str, NDArray[Any]]) -> None: ...


class Runnable(Protocol):
    """A scenario that has been checked."""

    @property
    def context(self) -> Context: ...

    @property
    def size(self) -> Size: ...

    @property
    def mapped_groups(self) -> list[str]: ...

    @property
    def warnings(self) -> list[str]: ...

    def start(self, threads: int | None = None) -> Run: ...

    def group_tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The result's `groups` and `diet`."""
        ...

    def closure_table(self) -> GeoDataFrame | None: ...

    def facts(self) -> dict[str, str]:
        """Further rows of the result's `run` table."""
        ...
