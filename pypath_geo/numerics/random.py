"""Random numbers that depend only on a stream and a packet's number, never on threads or call order."""

import numpy as np
from numpy.typing import NDArray

from pypath_geo.numerics.arrays import Floats, Ints
from pypath_geo.numerics.compiling import compiled, kernel

GOLDEN = 0x9E3779B97F4A7C15  # 2**64 over the golden ratio
_WORD = 2**64


def stream(*names: int) -> np.uint64:
    """A key for one use of chance, from whole numbers such as the seed, the month and the group."""
    return np.uint64(_key(np.array([int(name) % _WORD for name in names], np.uint64)))


@kernel
def _key(names: NDArray[np.uint64]) -> np.uint64:
    key = np.uint64(len(names))
    for name in names:
        key = bits(key, name)
    return key


def generator(key: np.uint64) -> np.random.Generator:
    """For draws outside kernels."""
    return np.random.default_rng(int(key))


@kernel
def bits(key: np.uint64, index: np.uint64 | int) -> np.uint64:
    """64 random bits, by the SplitMix64 generator of Steele, Lea and Flood."""
    z = key + (np.uint64(index) + np.uint64(1)) * np.uint64(GOLDEN)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def uniform(key: np.uint64, index: int) -> float:
    """A number in [0, 1)."""
    return float(np.int64(bits(key, index) >> np.uint64(11))) * 2.0**-53


@compiled
def systematic_cells(amounts: Floats, count: int, key: np.uint64) -> Ints:
    """Cells for `count` equal packets. Each cell gets its share of them, rounded up or down at random."""
    whole, offset = 0.0, uniform(key, 0)
    for amount in amounts:
        whole += amount
    cells, cell, reached = np.empty(count, np.int64), 0, amounts[0]
    for packet in range(count):
        while reached / whole * count + offset < packet + 1 and cell < len(amounts) - 1:
            cell += 1
            reached += amounts[cell]
        cells[packet] = cell
    return cells
