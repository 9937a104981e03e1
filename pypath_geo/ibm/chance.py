"""Random numbers that depend only on a stream and a packet's number, never on threads or call order."""

import numpy as np

from pypath_geo.engine.inputs import Floats, Ints
from pypath_geo.engine.lanes import kernel

_GOLDEN = 0x9E3779B97F4A7C15
_WORD = 2**64


def stream(*names: int) -> np.uint64:
    """A key for one use of chance, from whole numbers such as the seed, the month and the group."""
    key = np.uint64(len(names))
    for name in names:
        key = np.uint64(bits(key, np.uint64(int(name) % _WORD)))
    return key


def generator(key: np.uint64) -> np.random.Generator:
    """For draws outside kernels."""
    return np.random.default_rng(int(key))


@kernel
def bits(key: np.uint64, index: np.uint64 | int) -> np.uint64:
    """64 random bits, by the SplitMix64 generator of Steele, Lea and Flood."""
    z = key + (np.uint64(index) + np.uint64(1)) * np.uint64(_GOLDEN)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def uniform(key: np.uint64, index: int) -> float:
    """A number in [0, 1)."""
    return float(np.int64(bits(key, index) >> np.uint64(11))) * 2.0**-53


def systematic_cells(amounts: Floats, count: int, key: np.uint64) -> Ints:
    """Cells for `count` equal packets. Each cell gets its share of them, rounded up or down at random."""
    reached = np.cumsum(amounts)
    marks = np.floor(reached / reached[-1] * count + uniform(key, 0)).astype(np.int64)
    return np.repeat(np.arange(len(amounts)), np.diff(np.minimum(marks, count), prepend=0))
