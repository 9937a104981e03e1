"""Packets in flat arrays, and the ways to merge and split them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pypath_geo.numerics.arrays import Ints

_TYPES: dict[str, Any] = {"cell": np.int32, "age": np.float32, "female": np.bool_, "had_chance": np.bool_}


class Packets:
    """Equal-length columns: `cell`, `number` of animals, and traits such as `weight` and `age`.

    `packets["weight"]` is a column. `packets[rows]` selects packets; a slice shares their memory.
    """

    def __init__(self, cell: ArrayLike, number: ArrayLike, **traits: ArrayLike) -> None:
        """A single value stands for every packet."""
        size = np.shape(cell)
        self.columns: dict[str, NDArray[Any]] = {}
        for name, values in {"cell": cell, "number": number, **traits}.items():
            column = np.asarray(values, _TYPES.get(name, np.float64))
            self.columns[name] = column if column.shape == size else np.full(size, column)

    def __len__(self) -> int:
        return len(self.columns["cell"])

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return self.columns[key]
        return Packets(**{name: column[key] for name, column in self.columns.items()})

    def __setitem__(self, rows: Any, other: "Packets") -> None:
        for name, column in self.columns.items():
            column[rows] = other[name]

    def __add__(self, other: "Packets") -> "Packets":
        return Packets(
            **{name: np.concatenate([column, other[name]]) for name, column in self.columns.items()}
        )

    def merged(self, labels: Ints) -> "Packets":
        """One packet for each label that has animals, with their mean traits. Totals are conserved.

        Labels are small whole numbers, and packets that share one must share a cell.
        """
        number = np.bincount(labels, self["number"])
        alive = np.flatnonzero(number > 0)
        cell = np.zeros(len(number), np.int32)
        cell[labels] = self["cell"]
        means = {
            name: np.bincount(labels, self["number"] * trait)[alive] / number[alive]
            for name, trait in self._traits()
        }
        return Packets(cell[alive], number[alive], **means)

    def split(self, parts: Ints) -> "Packets":
        """Each packet divided into its number of equal parts."""
        traits = {name: np.repeat(trait, parts) for name, trait in self._traits()}
        return Packets(np.repeat(self["cell"], parts), np.repeat(self["number"] / parts, parts), **traits)

    def _traits(self) -> Iterator[tuple[str, NDArray[Any]]]:
        return ((name, column) for name, column in self.columns.items() if name not in ("cell", "number"))
