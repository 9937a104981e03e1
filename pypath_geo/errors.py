"""How the library tells users about their input."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the fix."""


class InputWarning(UserWarning):
    """Input that was repaired, guessed at or left unused."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def listing(names: Iterable[object], most: int = 12) -> str:
    """The first few names, and how many more there are."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or lists the known ones."""
    by_folded = {str(option).casefold(): option for option in known}
    nearest = get_close_matches(str(name).strip().casefold(), by_folded, n=1)
    if nearest:
        return f'Did you mean "{by_folded[nearest[0]]}"?'
    return f"Choose from: {listing(by_folded.values(), 30)}." if by_folded else "There are none."


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f'This needs {module}, which is not installed. Add it with: pip install "pypath-geo[{extra}]"'
        ) from error
