"""Rossumøya with an object per animal, in plain Python: the baseline for speed, and a check on statistics."""

import math
import random

from pypath_geo.biosim.annual_cycle import Species
from pypath_geo.biosim.parameters import FODDER, SPECIES


class Animal:
    """Fitness is kept until age or weight changes, as a careful solution would."""

    def __init__(self, kind: Species, age: int, weight: float) -> None:
        self.kind, self.age, self.weight = kind, age, weight
        self.gain(0)

    def gain(self, weight: float) -> None:
        kind = self.kind
        self.weight += weight
        by_age = 1 + math.exp(kind.phi_age * (self.age - kind.a_half))
        by_weight = 1 + math.exp(-kind.phi_weight * (self.weight - kind.w_half))
        self.fitness = 1 / (by_age * by_weight) if self.weight > 0 else 0.0

    def offspring(self, company: int) -> "Animal | None":
        kind = self.kind
        if (
            self.weight < kind.zeta * (kind.w_birth + kind.sigma_birth)
            or random.random() >= kind.gamma * self.fitness * company
        ):
            return None
        square = kind.w_birth**2 + kind.sigma_birth**2
        weight = random.lognormvariate(
            math.log(kind.w_birth**2 / math.sqrt(square)), math.sqrt(math.log(square / kind.w_birth**2))
        )
        if kind.xi * weight > self.weight:
            return None
        self.gain(-kind.xi * weight)
        return Animal(kind, 0, weight)

    def hunt(self, prey: list["Animal"]) -> list["Animal"]:
        appetite, survivors = self.kind.F, []
        for position, animal in enumerate(prey):
            if appetite <= 0 or animal.fitness >= self.fitness:
                return survivors + prey[position:]
            if random.random() < (self.fitness - animal.fitness) / self.kind.DeltaPhiMax:
                eaten = min(appetite, animal.weight)
                appetite -= eaten
                self.gain(self.kind.beta * eaten)
            else:
                survivors.append(animal)
        return survivors

    def survives_winter(self) -> bool:
        self.age += 1
        self.gain(-self.kind.eta * self.weight)
        return self.weight > 0 and random.random() >= self.kind.omega * (1 - self.fitness)


class PlainIsland:
    def __init__(self, island_map: str, population: list[dict], seed: int) -> None:
        random.seed(seed)
        self.fodder = {
            (row, column): FODDER.get(letter, 0.0)
            for row, line in enumerate(island_map.splitlines(), 1)
            for column, letter in enumerate(line, 1)
            if letter != "W"
        }
        self.herds: dict[tuple[int, int], dict[str, list[Animal]]] = {
            place: {name: [] for name in SPECIES} for place in self.fodder
        }
        for place in population:
            for animal in place["pop"]:
                self.herds[place["loc"]][animal["species"]].append(
                    Animal(SPECIES[animal["species"]], animal["age"], animal["weight"])
                )

    @property
    def num_animals_per_species(self) -> dict[str, int]:
        return {name: sum(len(herds[name]) for herds in self.herds.values()) for name in SPECIES}

    def simulate(self, years: int) -> None:
        for _ in range(years):
            for place, herds in self.herds.items():
                for herd in herds.values():
                    herd += [young for animal in herd if (young := animal.offspring(len(herd)))]
                self._feed(herds, self.fodder[place])
            self._migrate_and_age()

    def _feed(self, herds: dict[str, list[Animal]], fodder: float) -> None:
        random.shuffle(herds["Herbivore"])
        for animal in herds["Herbivore"]:
            if fodder <= 0:
                break
            eaten = min(animal.kind.F, fodder)
            fodder -= eaten
            animal.gain(animal.kind.beta * eaten)
        herds["Herbivore"].sort(key=lambda animal: animal.fitness)
        for hunter in sorted(herds["Carnivore"], key=lambda animal: -animal.fitness):
            herds["Herbivore"] = hunter.hunt(herds["Herbivore"])

    def _migrate_and_age(self) -> None:
        before, self.herds = self.herds, {place: {name: [] for name in SPECIES} for place in self.fodder}
        for (row, column), herds in before.items():
            ways = [(row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)]
            for name, herd in herds.items():
                for animal in herd:
                    goal = random.choice(ways) if random.random() < animal.kind.mu * animal.fitness else None
                    if animal.survives_winter():
                        self.herds[goal if goal in self.herds else (row, column)][name].append(animal)
