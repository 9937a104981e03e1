"""All that the runner needs, whether the study is a food web or allometric cohorts."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from pypath_geo.engine.populations import Arrays, Frame
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.edges import Edges
from pypath_geo.scenario.files.loading import LoadedScenario
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.files.provenance import provenance
from pypath_geo.scenario.keys.names import Names
from pypath_geo.scenario.keys.output import OutputSettings
from pypath_geo.scenario.plan.layers import Layers
from pypath_geo.scenario.plan.size import Size
from pypath_geo.scenario.plan.time_series import Calendar


class Run(Protocol):
    """A run in progress, as `engine.simulation.Simulation` describes it."""

    month: int
    steps_per_month: int
    wholes: dict[str, Floats]

    @property
    def mean_biomass(self) -> Floats: ...

    @property
    def mean_catch(self) -> Floats: ...

    def step(self) -> None: ...

    def take_frame(self) -> Frame: ...

    def take_rows(self) -> list[tuple[str, Arrays]]: ...

    def snapshot(self) -> Arrays: ...

    def restore(self, snapshot: Mapping[str, NDArray[Any]]) -> None: ...


@dataclass(frozen=True)
class Runnable(LoadedScenario, ABC):
    """A scenario that has been checked."""

    layers: Layers
    size: Size
    mapped_groups: list[str]
    warnings: list[str]

    @property
    def calendar(self) -> Calendar:
        return Calendar.of(self.settings.time)

    @property
    @abstractmethod
    def edges(self) -> Edges | None:
        """The grid's borders, if there is one."""

    @property
    def has_chance(self) -> bool:
        """Whether the seed matters."""
        return True

    @abstractmethod
    def start(self, threads: int | None = None, seed: int | None = None) -> Run:
        """The simulation, before its first month. `seed` replaces the scenario's."""

    @abstractmethod
    def group_tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The result's `groups` and `diet`."""

    def check_step(self, steps_per_month: int) -> None:
        """Warn if a cheap trial shows that the time step is too coarse."""
        return

    def ewe_habits(self) -> list[str]:
        """A sentence for each of EwE's habits that the run copies, and that touches its model."""
        return []

    def closure_table(self) -> GeoDataFrame | None:
        return None

    def port_table(self) -> pd.DataFrame | None:
        return None

    def run_table(self) -> dict[str, str]:
        """Rows of the result's `run` table."""
        return provenance(self) | ({"noise": "true"} if self.size.twin_bytes else {})


def mapped_groups(output: OutputSettings, names: Names, problems: Problems) -> list[str]:
    mapped = set()
    for name in output.groups or names.groups:
        with problems.at("output", "groups"):
            mapped.add(names.group(name))
    return [names.groups[g] for g in sorted(mapped)]
