"""Gathering what is wrong with a scenario, so that the user hears all of it at once."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pypath_geo.errors import InputError, InputWarning, warn
from pypath_geo.scenario.files.reading import Stated
from pypath_geo.scenario.keys.names import Key, key_text

MOST_SHOWN = 50


_LEFT_BEHIND = " A result does not hold its inputs, so to run it again you need its study's whole folder."


class AlreadyReported(InputError):
    """Work cannot go on because of a problem that has been noted."""


class Problems:
    """Work inside `with problems.at(key)`: an InputError there is noted against that key, and work goes on.

    `sources` are weakest first. Each message names the one that its key came from.
    """

    def __init__(self, sources: Sequence[Stated], found: Iterable[str] = ()) -> None:
        self.sources = sources
        self.found = list(found)
        self.key: Key = ()  # of the innermost `at`
        self._seen: set[object] = set()

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        outer, self.key = self.key, key
        try:
            yield
        except AlreadyReported:
            pass
        except (InputError, OSError) as error:
            # A problem under "*" would otherwise be listed for every group.
            problem = self.source(*key).origin, key[0], key[2:], str(error)
            if problem not in self._seen or key[0] not in {"groups", "fleets"}:
                is_left_behind = problem[0].lower().endswith(".gpkg") and "does not exist" in str(error)
                self.found.append(f"{self.label(*key)}: {error}{_LEFT_BEHIND * is_left_behind}")
            self._seen.add(problem)
        finally:
            self.key = outer

    def warn(self, message: str) -> None:
        """Warn about the current key, unless it is only part of a stored scenario."""
        if not self.source(*self.key).stored:
            warn(f"{self.label(*self.key)}: {message}")

    def source(self, *key: str | int) -> Stated:
        """The strongest source that states this key, or as much of it as any does."""
        return max(reversed(self.sources), key=lambda source: stated_depth(source.keys, key))

    def label(self, *key: str | int) -> str:
        return f"{self.source(*key).origin}: {key_text(key)}"


def stated_depth(keys: Any, key: Key) -> int:
    """How many parts of the key are found."""
    for depth, part in enumerate(key):
        if not isinstance(keys, dict) or part not in keys:
            return depth
        keys = keys[part]
    return len(key)


def refuse(problems: Sequence[str], subject: str = "scenario") -> None:
    """Raise one InputError for all these problems, if there are any."""
    found = list(dict.fromkeys(problems))
    if len(found) == 1:
        raise InputError(found[0])
    if found:
        lines = found[:MOST_SHOWN] + ["and more."] * (len(found) > MOST_SHOWN)
        raise InputError("\n- ".join([f"The {subject} has {len(found)} problems:", *lines]))


@contextmanager
def noting_warnings(notes: list[str]) -> Iterator[None]:
    """Add the block's input warnings to `notes`. Those that are new are passed on when the block ends."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            yield
    finally:
        for found in caught:
            if not issubclass(found.category, InputWarning):
                warnings.warn_explicit(found.message, found.category, found.filename, found.lineno)
            elif str(found.message) not in notes:
                notes.append(str(found.message))
                warn(str(found.message))
