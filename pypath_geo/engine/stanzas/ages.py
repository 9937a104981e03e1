"""Growth, spawning and recruitment by monthly age, shared by all stanza modes."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from pypath_geo.engine.inputs import AgeStructure, Model
from pypath_geo.numerics.arrays import Floats, Records, record
from pypath_geo.numerics.compiling import kernel

# Next month's weight is retained x weight + fed x relative intake.
AGE = record("group stanza", "retained fed search spawning maturity fixed_weight")


def age_table(model: Model, ages: AgeStructure) -> Records:
    """One record per age. `search` is scaled so that a stanza's search area starts equal to its biomass."""
    oldest = len(ages.numbers) - 1
    stanza = np.searchsorted(ages.first_ages, np.arange(oldest + 1), side="right") - 1
    curve = (1 - np.exp(-ages.growth_k * np.arange(oldest + 1) / 12)) ** 3
    table = np.zeros(oldest + 1, AGE)
    table["stanza"], table["group"] = stanza, ages.groups[stanza]
    table["retained"] = max(1 - ages.growth_k / 4, 0)
    table["fed"][:-1] = np.r_[ages.weights[1:-1], curve[-1]] - table["retained"][:-1] * ages.weights[:-1]
    # At its Ecopath intake the plus group follows the curve's last step, which keeps its Ecopath weight.
    retained = (curve[-1] - curve[-2]) / max(curve[-2] - curve[-3], 1e-300)
    survival = np.exp(-(model.web.pb[ages.groups[-1]] + ages.accumulation_rate) / 12)
    table["retained"][-1] = retained
    table["fed"][-1] = (ages.weights[-1] * (1 - retained * survival) - (1 - survival) * curve[-1]) / survival

    area = np.add.reduceat(ages.numbers * ages.search, ages.first_ages)
    table["search"] = ages.search * (model.web.biomass[ages.groups] / area)[stanza]
    table["spawning"], table["maturity"] = ages.spawning_share[stanza], ages.maturity_weight
    table["fixed_weight"] = ages.weights if ages.fixed_fecundity else -1
    return table


def plus_group_years(model: Model, ages: AgeStructure) -> float:
    """The plus group's mean age in the Ecopath state."""
    survival = np.exp(-(model.web.pb[ages.groups[-1]] + ages.accumulation_rate) / 12)
    return float(len(ages.numbers) - 1 + survival / (1 - survival)) / 12


@kernel
def grown(age: Any, weight: float, relative_intake: float) -> float:
    return float(age.retained * weight + age.fed * relative_intake)


@kernel
def fecundity(age: Any, weight: float) -> float:
    """Eggs per animal, on the scale of weight."""
    return float(
        age.spawning * max((weight if age.fixed_weight < 0 else age.fixed_weight) - age.maturity, 0.0)
    )


class RecruitForcing(Protocol):
    def apply(self, month: int, relative: float, density: Floats | None = None) -> tuple[float, Floats]: ...


class Recruitment:
    """Turns each age structure's egg production into recruits, both per km² of the whole map."""

    def __init__(self, structures: Sequence[AgeStructure], forced: Mapping[int, RecruitForcing]) -> None:
        self.forced = forced
        self.base_eggs = np.array([_base_eggs(ages) for ages in structures])
        self._base = np.array([ages.numbers[0] * np.exp(ages.accumulation_rate / 12) for ages in structures])
        self._power = np.array([ages.recruitment_power for ages in structures]) * (self.base_eggs > 0)
        self._usual_eggs = np.maximum(self.base_eggs, 1e-300)
        steered = [
            (number, ages)
            for number, ages in enumerate(structures)
            if number in forced
            or any(by is not None for by in (ages.hatchery, ages.egg_production, ages.recruits_follow))
        ]
        self._steered = sorted(steered, key=lambda one: _leaders(structures, one[0]))
        self.eggs = self.base_eggs.copy()

    def recruits(self, month: int) -> Floats:
        return np.asarray(self._base * self.relative(month))

    def settle(self, number: int, month: int, density: Floats) -> tuple[float, Floats]:
        """One structure's recruits and their density on any scale, given the density without forcing."""
        relative = self.relative(month, unforced=number)[number]
        if number in self.forced:
            relative, density = self.forced[number].apply(month, relative, density)
        return self._base[number] * relative, density

    def relative(self, month: int, unforced: int | None = None) -> Floats:
        """Recruits as multiples of Ecopath's, with forcing on all but one structure."""
        relative = (self.eggs / self._usual_eggs) ** self._power
        for number, ages in self._steered:
            if ages.hatchery is not None:
                relative[number] = ages.hatchery[month]
            if ages.egg_production is not None:
                relative[number] *= ages.egg_production[month]
            if ages.recruits_follow is not None:
                relative[number] = relative[ages.recruits_follow]
            if number in self.forced and number != unforced:
                relative[number], _ = self.forced[number].apply(month, relative[number])
        return np.asarray(relative)


def _leaders(structures: Sequence[AgeStructure], number: int) -> int:
    """How many others a structure's recruitment follows, directly or through them."""
    chain = [number]
    while (leader := structures[chain[-1]].recruits_follow) is not None and leader not in chain:
        chain.append(leader)
    return len(chain) - 1


def _base_eggs(ages: AgeStructure) -> float:
    eggs = ages.numbers * np.maximum(ages.weights - ages.maturity_weight, 0)
    return float(np.add.reduceat(eggs, ages.first_ages) @ ages.spawning_share)
