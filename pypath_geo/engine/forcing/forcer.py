"""Applying all forcing, month by month. It keeps nothing between months but rows of the state."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pypath_geo.engine.forcing.fishing import ForcedFishing
from pypath_geo.engine.forcing.gains import changes, set_gains
from pypath_geo.engine.forcing.modes import SETTING, applied, by_group, in_force
from pypath_geo.engine.forcing.recruits import ForcedRecruits
from pypath_geo.engine.inputs import Model
from pypath_geo.engine.populations import World
from pypath_geo.engine.state import FACTOR, LEAST_BIOMASS, MONTH, PRESSURE, UNFORCED
from pypath_geo.engine.tables import CATCH, Tables
from pypath_geo.numerics.arrays import Floats

FISHING = ("fishing_mortality", "catch")


def with_forced_rows(model: Model, tables: Tables) -> Tables:
    """Give each forced group its rows of the state, and a catch record if it is fished by no fleet."""
    forced, fleets = sorted({forcing.group for forcing in model.forcings}), len(model.fleets)
    tables.groups["forced_row"][forced] = np.arange(len(forced)) * (PRESSURE + fleets + 1)
    unfished = [(1, 0, 0, fleets, g) for g in by_group(model, *FISHING) if g not in tables.catches["group"]]
    catches = np.concatenate([tables.catches, np.array(unfished, CATCH)], dtype=CATCH)
    return tables._replace(catches=catches)


class Forcer:
    def __init__(
        self, world: World, owners: Mapping[int, Any], recruits: Mapping[int, ForcedRecruits]
    ) -> None:
        """`owners` hold the age-structured groups. One whose biomass is forced has `scale(group, factor)`."""
        model, groups = world.model, world.tables.groups
        self._world, self._owners, self._share = world, owners, world.habitat.share
        self._recruits = recruits
        self.on_scaling: Callable[[int, Floats], None] | None = None  # told a group, and a factor by cell
        self._biomass = world.state.biomass[:, : world.habitat.cells]
        self._forced_biomass = by_group(model, "biomass")
        self._fishing = {g: ForcedFishing(world, g, own) for g, own in by_group(model, *FISHING).items()}
        self._gains = {
            g: forcings
            for g, forcings in by_group(model, "biomass", "primary_production").items()
            if g not in owners
            and any(one.variable != "biomass" or one.mode not in SETTING for one in forcings)
        }
        for g in self._gains:
            groups["forced_gain"][g] = True
            self._rows(g)[UNFORCED] = groups["pb"][g] * self._biomass[g]

    def begin_month(self, month: int) -> None:
        self.set_biomass(month)
        recruitment = self._world.recruitment
        for number, forced in self._recruits.items():
            relative = recruitment.relative(month, unforced=number)[number]
            self._rows(forced.forcings[0].group)[FACTOR] = forced.displacement(month, relative)

    def begin_step(self, month: int) -> None:
        """Call once effort is allocated."""
        for g, forcings in self._gains.items():
            set_gains(self._rows(g), forcings, month, self._biomass[g], self._share)
        for g, fishing in self._fishing.items():
            fishing.update(month, self._biomass[g])

    def end_month(self, month: int) -> None:
        for g in self._forced_biomass.keys() & self._owners.keys():
            added, rate = changes(self._forced_biomass[g], month, self._biomass[g])
            if np.any(added) or np.any(rate):
                self._set(g, self._biomass[g] * np.exp(MONTH * rate) + MONTH * added)
        self.set_biomass(month)

    def set_biomass(self, month: int) -> None:
        """Impose the biomass that is replaced or rescaled."""
        for g, forcings in self._forced_biomass.items():
            steady = False
            for forcing, value in in_force(forcings, month):
                if forcing.mode in SETTING:
                    own, steady = self._biomass[g], True
                    self._impose(g, applied(forcing.mode, value, own, self._share, own))
            self._world.tables.groups["steady_biomass"][g] = steady

    def _impose(self, g: int, biomass: Floats) -> None:
        self._set(g, biomass)

    def _set(self, g: int, biomass: Floats) -> None:
        biomass = np.maximum(biomass, LEAST_BIOMASS)
        if self.on_scaling:
            self.on_scaling(g, biomass / self._biomass[g])
        if g in self._owners:
            factor = biomass / self._biomass[g]
            self._owners[g].scale(g, factor)
            self._world.state.search[g, : len(factor)] *= factor
        self._biomass[g] = biomass

    def _rows(self, g: int) -> Floats:
        first = self._world.tables.groups["forced_row"][g]
        return self._world.state.forced[first : first + PRESSURE, : len(self._share)]
