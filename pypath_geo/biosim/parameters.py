"""BioSim's parameters and populations: their defaults and their checks."""

from collections.abc import Collection, Iterable, Mapping
from math import isfinite
from numbers import Real
from typing import Any

from pypath_geo.biosim.annual_cycle import Species, animals
from pypath_geo.biosim.island import Island
from pypath_geo.errors import InputError, suggestion
from pypath_geo.ibm.packets import Packets

SPECIES = {
    "Herbivore": Species(8.0, 1.5, 0.9, 0.05, 40.0, 0.6, 10.0, 0.1, 0.25, 0.2, 3.5, 1.2, 0.4, 10.0),
    "Carnivore": Species(6.0, 1.0, 0.75, 0.125, 40.0, 0.3, 4.0, 0.4, 0.4, 0.8, 3.5, 1.1, 0.8, 50.0, 10.0),
}
FODDER = {"L": 800.0, "H": 300.0}


def known(name: Any, names: Collection[str], what: str) -> str:
    if not isinstance(name, str) or name not in names:
        raise InputError(f"{name!r} is not {what}. {suggestion(name, names)}")
    return name


def number(value: Any, what: str, *, positive: bool = False, whole: bool = False) -> float:
    """A finite number that is not negative."""
    sound = isinstance(value, Real) and not isinstance(value, bool) and isfinite(value) and float(value) >= 0
    if not sound or (positive and value == 0) or (whole and value != int(value)):
        kind, limit = "a whole number" if whole else "a number", "above 0" if positive else "of 0 or more"
        raise InputError(f"{what} should be {kind} {limit}, not {value!r}.")
    return float(value)


def table(given: Any, names: Collection[str], what: str, *, complete: bool = False) -> Mapping[str, Any]:
    """A dictionary with some, or all, of these keys."""
    if not isinstance(given, Mapping):
        raise InputError(f"Give {what} as a dictionary, not as {given!r}.")
    for name in given:
        known(name, names, f"a key of {what}")
    if complete and (missing := [name for name in names if name not in given]):
        raise InputError(f"Add {' and '.join(map(repr, missing))} to {what}: {given!r}.")
    return given


def changed_species(name: str, before: Species, changes: Any) -> Species:
    names = [field for field in Species._fields if name == "Carnivore" or field != "DeltaPhiMax"]
    values = {
        key: number(value, f"{name} parameter {key}", positive=key == "DeltaPhiMax")
        for key, value in table(changes, names, f"the {name} parameters").items()
    }
    if values.get("eta", 0) > 1:
        raise InputError(f"{name} parameter eta is a share of weight, so it should be at most 1.")
    return before._replace(**values)


def read_population(population: Any, island: Island) -> list[Packets]:
    """The herbivores, then the carnivores."""
    rows: dict[str, tuple[list[Any], ...]] = {name: ([], [], []) for name in SPECIES}
    for place in _items(population, "a population"):
        cell = island.cell_at(table(place, ("loc", "pop"), "each place", complete=True)["loc"])
        for animal in _items(place["pop"], "'pop'"):
            table(animal, ("species", "age", "weight"), "each animal", complete=True)
            cells, ages, weights = rows[known(animal["species"], SPECIES, "a species")]
            cells.append(cell)
            ages.append(number(animal["age"], f"An age at {place['loc']}", whole=True))
            weights.append(number(animal["weight"], f"A weight at {place['loc']}", positive=True))
    return [animals(*columns) for columns in rows.values()]


def _items(given: Any, what: str) -> Iterable[Any]:
    if not isinstance(given, Iterable) or isinstance(given, Mapping | str):
        raise InputError(f"Give {what} as a list of dictionaries, not as {given!r}.")
    return given
