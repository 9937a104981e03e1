"""Seeded damage to a text file, and caps on time and memory, for the property tests of the readers."""

import re
import time
import tracemalloc
from contextlib import contextmanager, suppress

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pypath_geo import InputError

_TOKENS = [
    b"",
    b"0",
    b"1",
    b"2",
    b"3",
    b"-1",
    b"0.5",
    b"1e25",
    b"1e-300",
    b"1e999",
    b"NA",
    b'"',
    b",",
    b";",
    b"\n",
]
_TOKENS += [b"\0", b"\xff", "²".encode(), b"Cod", b"Mud", b"Import", b"Sum", b"Type", b"TRUE", b"<", b"&"]
_DAMAGE = st.tuples(
    st.sampled_from(["word"] * 6 + ["cut", "drop", "repeat", "byte"]), st.sampled_from(_TOKENS)
)


def with_damage(examples):
    """Run a test this many times, with a `damage` for `damaged`."""
    seeded = settings(
        max_examples=examples,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=[HealthCheck.function_scoped_fixture],
    )
    damage = st.tuples(st.lists(_DAMAGE, min_size=1, max_size=2), st.integers(0, 2**32))
    return lambda test: seeded(given(damage=damage)(test))


@contextmanager
def damaged(path, damage):
    """Damage a file, or a folder's table, for one block, which may end in an InputError."""
    harms, seed = damage
    random = np.random.default_rng(seed)
    files = sorted(path.glob("*.csv")) if path.is_dir() else [path]
    file = files[random.integers(len(files))]
    data = whole = file.read_bytes()
    for harm in harms:
        data = _harmed(data, *harm, random)
    file.write_bytes(data)
    try:
        with suppress(InputError):
            yield
    finally:
        file.write_bytes(whole)


def _harmed(data, kind, token, random):
    place, lines = random.integers(len(data) + 1), data.splitlines(keepends=True) or [b""]
    # A line is chosen first, or one long list of numbers would take nearly all the damage.
    number = random.integers(len(lines))
    line = lines[number]
    if kind == "word" and (words := list(re.finditer(rb"(?<![<\w/])[\w.-]+|(?<=,)(?=,)", line))):
        word = words[random.integers(len(words))]
        lines[number] = line[: word.start()] + token + line[word.end() :]
        return b"".join(lines)
    if kind in ("drop", "repeat"):
        lines[number] *= 2 if kind == "repeat" else 0
        return b"".join(lines)
    return data[:place] if kind == "cut" else data[:place] + token + data[place + 1 :]


@contextmanager
def capped(seconds=30, megabytes=200):
    """The block must stay within this processor time, and allocate no more than this at once."""
    start = time.thread_time()
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < 1e6 * megabytes
    finally:
        tracemalloc.stop()
    assert time.thread_time() - start < seconds
