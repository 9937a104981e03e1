"""A cohort's life: its start, growth, death, breeding and merging.

Besides `cell` and `number`, the packets have `group`, `weight` (g, including what an adult has put by for
breeding), `peak` (the highest body mass so far), `age` and `maturity` (years; the age at which it reached
adult mass, or 0), and `prey_ratio`.
"""

import numpy as np

from pypath_geo import allometry
from pypath_geo.ibm.packets import Packets
from pypath_geo.life_histories.allometric.model.inputs import DAYS_PER_YEAR, Community
from pypath_geo.numerics.arrays import Floats, Ints
from pypath_geo.numerics.random import generator, stream

_FOUNDING_STAGES = np.linspace(0, 1, 6)  # from birth to adult mass, on a log scale
_OLDEST = 4  # times to maturity, as an adult; few live longer, and those share a class
_SMALLEST_COHORT = 1e-9  # animals


def groups_of(cohorts: Packets) -> Ints:
    return np.rint(cohorts["group"]).astype(np.int64)


def founders(community: Community, production: Floats) -> Packets:
    """Equal biomass at each of a few sizes, spread over the cells like the production of plants."""
    groups, area = community.groups, community.space.area
    cell, group, stage = (
        axis.ravel() for axis in np.indices((len(area), len(groups.names), len(_FOUNDING_STAGES)))
    )
    adults = allometry.animal_count(1e6 * groups.starting_biomass, groups.adult_mass, area.sum())
    birth, adult, grown = groups.birth_mass[group], groups.adult_mass[group], _FOUNDING_STAGES[stage]
    weight = birth ** (1 - grown) * adult**grown
    share = (production * area / (production * area).sum())[cell] / len(_FOUNDING_STAGES)
    age = (weight**0.3 - birth**0.3) / 0.03 / DAYS_PER_YEAR  # at a typical gain of 0.1 M^0.7 g/day
    rng = generator(stream(community.seed))
    return Packets(
        cell,
        adults[group] * share * adult / weight,
        group=group,
        weight=weight,
        peak=weight,
        age=age,
        maturity=np.where(grown == 1, age, 0),
        prey_ratio=allometry.draw_prey_ratio(rng, len(cell), community.constants),
    )


def grow_older(community: Community, cohorts: Packets, days: float) -> None:
    """Age by a step, and mature at adult mass."""
    adult = community.groups.adult_mass[groups_of(cohorts)]
    cohorts["age"][:] += days / DAYS_PER_YEAR
    cohorts["peak"][:] = np.clip(cohorts["weight"], cohorts["peak"], adult)
    maturing = (cohorts["maturity"] == 0) & (cohorts["weight"] >= adult)
    cohorts["maturity"][maturing] = cohorts["age"][maturing]


def dying_share(community: Community, cohorts: Packets, days: float) -> Floats:
    """Of each cohort in a step, by all causes but predation. A group with less than one animal dies out."""
    constants, group, weight = community.constants, groups_of(cohorts), cohorts["weight"]
    rate = allometry.background_mortality(weight, constants)
    rate += allometry.starvation_mortality(np.minimum(weight, cohorts["peak"]), cohorts["peak"], constants)
    adults = np.flatnonzero(cohorts["maturity"])
    youth, age = (DAYS_PER_YEAR * cohorts[name][adults] for name in ("maturity", "age"))
    rate[adults] += allometry.senescence_mortality(youth, age - youth, constants)
    too_few = (cohorts["number"] < _SMALLEST_COHORT) | (np.bincount(group, cohorts["number"])[group] < 1)
    return np.where(too_few | (weight <= 0), 1, -np.expm1(-rate * days))


def breed(community: Community, cohorts: Packets, key: np.uint64) -> Packets:
    """Adults past the breeding threshold turn all their weight above adult mass into the young returned."""
    group = groups_of(cohorts)
    adult = community.groups.adult_mass[group]
    parents = np.flatnonzero(cohorts["weight"] > community.constants.breeding_threshold * adult)
    birth = community.groups.birth_mass[group[parents]]
    number = cohorts["number"][parents] * (cohorts["weight"] - adult)[parents] / birth
    cohorts["weight"][parents] = adult[parents]
    ratio = allometry.draw_prey_ratio(generator(key), len(parents), community.constants)
    home = cohorts["cell"][parents]
    return Packets(
        home, number, group=group[parents], weight=birth, peak=birth, age=0, maturity=0, prey_ratio=ratio
    )


def classes(community: Community, cohorts: Packets) -> Ints:
    """Each group has `max_cohorts` classes: the young are classed by size, and adults by ageing."""
    groups, count, group = community.groups, community.max_cohorts, groups_of(cohorts)
    young_classes = 2 * count // 3
    grown = np.log(cohorts["peak"] / groups.birth_mass[group])
    grown /= np.log(groups.adult_mass / groups.birth_mass)[group]
    stage = (grown * young_classes).clip(0, young_classes - 1)
    adults = np.flatnonzero(cohorts["maturity"])
    ageing = (cohorts["age"][adults] / cohorts["maturity"][adults] - 1) / _OLDEST
    stage[adults] = (young_classes + ageing * (count - young_classes)).clip(young_classes, count - 1)
    return group * count + stage.astype(np.int64)


def merged(community: Community, cohorts: Packets) -> Packets:
    """One cohort of each class in a cell."""
    per_cell = len(community.groups.names) * community.max_cohorts
    return cohorts.merged(cohorts["cell"].astype(np.int64) * per_cell + classes(community, cohorts))
