"""How EwE imposes a biomass on a stanza, and how Ecosim applies its time series."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pypath_geo.engine.ewe.stanzas import EweMixing
from pypath_geo.engine.forcing.fishing import MOST_FISHING
from pypath_geo.engine.forcing.forcer import FISHING, Forcer
from pypath_geo.engine.forcing.modes import by_group
from pypath_geo.engine.forcing.recruits import ForcedRecruits
from pypath_geo.engine.inputs import Model
from pypath_geo.engine.populations import World
from pypath_geo.engine.state import LEAST_BIOMASS
from pypath_geo.numerics.arrays import Floats


class EweForcer(Forcer):
    """A stanza's imposed biomass leaves its numbers alone, so it snaps back when the forcing ends."""

    def begin_month(self, month: int) -> None:
        self._world.tables.groups["imposed"] = False
        super().begin_month(month)

    def begin_step(self, month: int) -> None:
        state = self._world.state
        for g in np.flatnonzero(self._world.tables.groups["imposed"]):
            state.search[g] = state.biomass[g]
        super().begin_step(month)

    def _impose(self, g: int, biomass: Floats) -> None:
        if isinstance(self._owners.get(g), EweMixing):
            self._world.tables.groups["imposed"][g] = True
            self._biomass[g] = np.maximum(biomass, LEAST_BIOMASS)
        else:
            super()._impose(g, biomass)


class EcosimForcer(EweForcer):
    """A driver sets biomass, or fishing mortality, at the month's start. The stock then drifts within it."""

    def __init__(
        self, world: World, owners: Mapping[int, Any], recruits: Mapping[int, ForcedRecruits]
    ) -> None:
        super().__init__(world, owners, recruits)
        self._drifting = _driven(world.model, "biomass")
        self._monthly = {g: self._fishing.pop(g) for g in _driven(world.model, *FISHING)}
        self._stocks: dict[int, Floats] = {}  # their biomass as the month begins, before any is imposed
        for g, fishing in self._monthly.items():
            fishing.most, world.tables.groups["driven"][g] = MOST_FISHING, True

    def begin_month(self, month: int) -> None:
        self._stocks = {g: self._biomass[g].copy() for g in self._monthly}
        super().begin_month(month)

    def begin_step(self, month: int) -> None:
        """Fishing is set in the first step, since fleets share it by this month's effort."""
        for g, biomass in self._stocks.items():
            self._monthly[g].update(month, biomass)
            self._world.tables.groups["steady_catch"][g] = False
        self._stocks = {}
        super().begin_step(month)

    def set_biomass(self, month: int) -> None:
        super().set_biomass(month)
        for g in self._drifting:
            self._world.tables.groups["steady_biomass"][g] = False


def _driven(model: Model, *variables: str) -> list[int]:
    """The groups in which drivers alone force these variables."""
    return [g for g, own in by_group(model, *variables).items() if all(one.driver for one in own)]
