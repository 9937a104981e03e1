"""The built-in life histories. Each is a folder of pypath_geo/life_histories/, found here by its name.

Its `keys.py` has the table `Keys`, and its `plan.py` has `resolve`, which is imported only when it is used.
"""

from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar

from pydantic import create_model

from pypath_geo.scenario.keys.values import Table

PLAIN_BIOMASS = "biomass"
BUILT_IN = ("bioenergetic",)  # what a group's `life_history` may name; each has a table of that name there
COHORTS = "allometric"  # runs in place of a food web, by the keys of [cohorts]

T = TypeVar("T", bound=Table)


def life_history_module(name: str, module: str) -> ModuleType:
    return import_module(f"pypath_geo.life_histories.{name}.{module}")


def with_life_history_tables(table: type[T]) -> type[T]:
    """The same table, with an inner one for each built-in life history."""
    inner = {name: life_history_module(name, "keys").Keys for name in BUILT_IN}
    fields: dict[str, Any] = {name: (keys, keys()) for name, keys in inner.items()}
    return create_model(
        table.__name__, __base__=table, __module__=table.__module__, __doc__=table.__doc__, **fields
    )
