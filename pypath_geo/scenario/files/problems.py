"""Gathering what is wrong with a scenario, so that the user hears all of it at once."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pypath_geo.errors import InputError, InputWarning, warn

MOST_SHOWN = 50


class AlreadyReported(InputError):
    """Work cannot go on because of a problem that has been noted."""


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
