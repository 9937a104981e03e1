"""Everything that a run of allometric cohorts needs. Inside, units are grams, hectares and days."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pypath_geo.allometry import Constants
from pypath_geo.engine.inputs import Field, Space
from pypath_geo.numerics.arrays import Floats

PLANTS = "Plants"
DAYS_PER_YEAR = 365.25
GRAMS_PER_HA = 1e4  # in 1 t/km²


class Groups(NamedTuple):
    """The functional groups, one entry each."""

    names: list[str]
    endotherm: NDArray[np.bool_]
    birth_mass: Floats
    adult_mass: Floats
    grazes: NDArray[np.bool_]
    hunts: NDArray[np.bool_]  # [predator, prey]
    plant_assimilation: Floats
    prey_assimilation: Floats
    min_temperature: Floats  # of activity; NaN where it follows from the climate
    max_temperature: Floats
    starting_biomass: Floats  # t/km²


@dataclass(frozen=True)
class Community:
    groups: Groups
    space: Space
    production: Field  # t/km²/year of edible plants
    temperature: Field
    daily_range: Field
    plant_turnover: float  # 1/year
    max_cohorts: int  # of one group in one cell
    steps_per_month: int
    spin_up_months: int
    seed: int
    constants: Constants


class Budget(NamedTuple):
    """Mass that has entered (production) or left the living plants and animals."""

    production: float = 0.0
    litter: float = 0.0
    unassimilated: float = 0.0
    metabolism: float = 0.0
    deaths: float = 0.0  # what predators did not eat
