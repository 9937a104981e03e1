"""The annual cycle of Rossumøya's herbivores and carnivores, after H. E. Plesser's specification.

Every packet is one animal, with an age in years and a weight.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pypath_geo.ibm.packets import Packets
from pypath_geo.numerics.arrays import Floats, Ints
from pypath_geo.numerics.compiling import kernel
from pypath_geo.numerics.edges import Edges
from pypath_geo.numerics.random import stream, uniform


class Species(NamedTuple):
    """The names are the specification's."""

    w_birth: float
    sigma_birth: float
    beta: float
    eta: float
    a_half: float
    phi_age: float
    w_half: float
    phi_weight: float
    mu: float
    gamma: float
    zeta: float
    xi: float
    omega: float
    F: float
    DeltaPhiMax: float = np.inf


class Paths(NamedTuple):
    edges: Edges  # between cells of land
    chance: Floats  # that an animal which sets out takes each crossing; otherwise it stays


def animals(cell: Ints | list[int], age: Floats | list[int] | int, weight: Floats | list[float]) -> Packets:
    return Packets(cell, 1, age=age, weight=weight)


def live_a_year(
    herds: list[Packets], species: list[Species], fodder: Floats, paths: Paths, seed: int, year: int
) -> list[Packets]:
    """`herds` and `species` hold the herbivores, then the carnivores."""
    random = np.random.default_rng(stream(seed, year))
    herbivores, carnivores = (give_birth(*pair, random) for pair in zip(herds, species, strict=True))
    graze(herbivores, species[0], fodder, random)
    herbivores = hunt(carnivores, species[1], herbivores, species[0], stream(seed, year, 1))
    survivors = []
    for herd, kind in zip((herbivores, carnivores), species, strict=True):
        migrate(herd, kind, paths, random)
        herd["age"][:] += 1
        herd["weight"][:] *= 1 - kind.eta
        survivors.append(
            herd[(herd["weight"] > 0) & (random.random(len(herd)) >= kind.omega * (1 - fitness(herd, kind)))]
        )
    return survivors


def fitness(herd: Packets, kind: Species) -> Floats:
    with np.errstate(over="ignore"):
        frailty = 1 + np.exp(kind.phi_age * (herd["age"].astype(float) - kind.a_half))
        return np.asarray(
            (herd["weight"] > 0) / (frailty * (1 + np.exp(kind.phi_weight * (kind.w_half - herd["weight"]))))
        )


def give_birth(herd: Packets, kind: Species, random: Generator) -> Packets:
    """The herd with its newborn."""
    company = np.bincount(herd["cell"])[herd["cell"]]
    heavy = herd["weight"] >= kind.zeta * (kind.w_birth + kind.sigma_birth)
    parents = np.flatnonzero(heavy & (random.random(len(herd)) < kind.gamma * fitness(herd, kind) * company))
    variance = np.log1p((kind.sigma_birth / kind.w_birth) ** 2) if kind.w_birth else 0.0
    weight = kind.w_birth * random.lognormal(-variance / 2, np.sqrt(variance), len(parents))
    born = kind.xi * weight <= herd["weight"][parents]
    herd["weight"][parents[born]] -= kind.xi * weight[born]
    return herd + animals(herd["cell"][parents[born]], 0, weight[born])


def graze(herd: Packets, kind: Species, fodder: Floats, random: Generator) -> None:
    """In each cell the animals eat their fill in random order, until the fodder is gone."""
    _graze(random.permutation(len(herd)), herd["cell"], herd["weight"], fodder.copy(), kind)


@kernel
def _graze(order: Ints, cell: NDArray[np.int32], weight: Floats, fodder: Floats, kind: Species) -> None:
    for animal in order:
        eaten = min(kind.F, fodder[cell[animal]])
        fodder[cell[animal]] -= eaten
        weight[animal] += kind.beta * eaten


def hunt(hunters: Packets, kind: Species, prey: Packets, prey_kind: Species, key: np.uint64) -> Packets:
    """The prey that survive. In each cell the fittest hunter goes first, and tries the weakest prey first."""
    if not len(hunters) or not len(prey):
        return prey
    strength, prey_strength = fitness(hunters, kind), fitness(prey, prey_kind)
    order, prey_order = (
        np.argsort(hunters["cell"] - strength / 2),
        np.argsort(prey["cell"] + prey_strength / 2),
    )
    first_prey = np.r_[0, np.cumsum(np.bincount(prey["cell"], minlength=hunters["cell"].max() + 1))]
    meat = prey["weight"][prey_order]
    _hunt(
        order,
        hunters["cell"],
        hunters["age"],
        hunters["weight"],
        kind,
        first_prey,
        prey_strength[prey_order],
        meat,
        key,
    )
    survivors: Packets = prey[prey_order[meat >= 0]]
    return survivors


@kernel
def _hunt(
    order: Ints,
    cell: NDArray[np.int32],
    age: NDArray[np.float32],
    weight: Floats,
    kind: Species,
    first_prey: Ints,
    prey_strength: Floats,
    meat: Floats,
    key: np.uint64,
) -> None:
    """A prey's `meat` becomes -1 when it is killed."""
    tries = 0
    for hunter in order:
        appetite, frailty = kind.F, 1 + np.exp(kind.phi_age * (age[hunter] - kind.a_half))
        strength = (weight[hunter] > 0) / (
            frailty * (1 + np.exp(kind.phi_weight * (kind.w_half - weight[hunter])))
        )
        for prey in range(first_prey[cell[hunter]], first_prey[cell[hunter] + 1]):
            if appetite <= 0 or prey_strength[prey] >= strength:
                break
            tries += 1
            if uniform(key, tries) * kind.DeltaPhiMax < strength - prey_strength[prey] and meat[prey] >= 0:
                eaten = min(appetite, meat[prey])
                appetite, meat[prey] = appetite - eaten, -1.0
                weight[hunter] += kind.beta * eaten
                strength = 1 / (frailty * (1 + np.exp(kind.phi_weight * (kind.w_half - weight[hunter]))))


def migrate(herd: Packets, kind: Species, paths: Paths, random: Generator) -> None:
    movers = np.flatnonzero(random.random(len(herd)) < kind.mu * fitness(herd, kind))
    cell, reached = herd["cell"][movers], np.r_[0, np.cumsum(paths.chance)]
    way = (
        np.searchsorted(reached, reached[paths.edges.first[cell]] + random.random(len(movers)), side="right")
        - 1
    )
    crosses = way < paths.edges.first[cell + 1]
    herd["cell"][movers[crosses]] = paths.edges.target[way[crosses]]
