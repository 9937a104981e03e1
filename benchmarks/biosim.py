"""BioSim against an object per animal, on a 20 x 20 island of lowland: `python -m benchmarks.biosim`."""

import time

from benchmarks.plain_biosim import PlainIsland
from pypath_geo.biosim import BioSim

SIDE, SETTLING_YEARS, YEARS = 20, 20, 50
ISLAND = "\n".join(["W" * SIDE, *["W" + "L" * (SIDE - 2) + "W"] * (SIDE - 2), "W" * SIDE])
ANIMALS = [{"species": name, "age": 5, "weight": 20} for name in ["Herbivore"] * 100 + ["Carnivore"] * 10]
POPULATION = [{"loc": (row, column), "pop": ANIMALS} for row in range(2, SIDE) for column in range(2, SIDE)]


def seconds(simulation: BioSim | PlainIsland) -> float:
    simulation.simulate(SETTLING_YEARS)
    start = time.perf_counter()
    simulation.simulate(YEARS)
    taken = time.perf_counter() - start
    print(
        f"{type(simulation).__name__}: {YEARS} years in {taken:.2f} s, {simulation.num_animals_per_species}"
    )
    return taken


if __name__ == "__main__":
    ours, plain = (
        seconds(BioSim(ISLAND, POPULATION, 1, vis_years=0)),
        seconds(PlainIsland(ISLAND, POPULATION, 1)),
    )
    print(f"BioSim is {plain / ours:.0f} times as fast.")
