"""Forced recruitment: how many recruits there are, and where they settle."""

from dataclasses import dataclass

import numpy as np

from pypath_geo.engine.forcing.modes import applied, by_group, in_force, mean
from pypath_geo.engine.habitat import Habitat
from pypath_geo.engine.inputs import Forcing, Model
from pypath_geo.engine.state import State
from pypath_geo.numerics.arrays import Floats


@dataclass(frozen=True)
class ForcedRecruits:
    forcings: list[Forcing]
    adults: Floats  # a view of the last stanza's biomass
    share: Floats

    def apply(self, month: int, relative: float, density: Floats | None = None) -> tuple[float, Floats]:
        """Recruits as a multiple of Ecopath's, and their density with a mean of 1.

        Without forcing they would settle as `density`, which is by default where the adults are.
        """
        density = self.adults if density is None else density
        pattern = density / mean(density, self.share)
        recruits = relative * pattern
        for forcing, value in in_force(self.forcings, month):
            recruits = applied(forcing.mode, value, recruits, self.share, pattern)
        total = mean(recruits, self.share)
        return total, recruits / total if total > 0 else pattern

    def displacement(self, month: int, relative: float) -> Floats:
        """What turns the adults' distribution into the recruits'."""
        return np.asarray(self.apply(month, relative)[1] * mean(self.adults, self.share) / self.adults)


def forced_recruits(model: Model, state: State, habitat: Habitat) -> dict[int, ForcedRecruits]:
    """By position among the age structures."""
    forcings = by_group(model, "recruitment")
    return {
        number: ForcedRecruits(
            forcings[ages.groups[0]], state.biomass[ages.groups[-1], : habitat.cells], habitat.share
        )
        for number, ages in enumerate(model.age_structures)
        if ages.groups[0] in forcings
    }
