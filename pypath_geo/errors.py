"""How the library tells users about their input."""

import sys
import warnings
from collections import deque
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType

_MOST_CHOICES = 30
_NOT_THE_USERS = {"pypath_geo", "contextlib", "functools"}
_PACKAGES = {"bayes_opt": "bayesian-optimization", "imageio_ffmpeg": "imageio-ffmpeg"}  # by their modules
_given: deque[tuple[str, str, int]] = deque(maxlen=1000)


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the fix."""


class InputWarning(UserWarning):
    """Input that was repaired, guessed at or left unused."""


def warn(message: str) -> None:
    """The warning is put down to the line of the user's script that led to it.

    As is usual, each line gives it once, unless a filter says otherwise. Python's own record of that is
    cleared whenever any library changes a filter for a moment, which happens many times in every run.
    """
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _NOT_THE_USERS:
        frame, level = frame.f_back, level + 1
    patterns = [
        text for _, text, kind, module, _ in warnings.filters if issubclass(InputWarning, kind) and not module
    ]
    if not any(text is None or text.match(message) for text in patterns):
        if (key := (message, frame.f_code.co_filename, frame.f_lineno)) in _given:
            return
        _given.append(key)
    warnings.warn(message, InputWarning, stacklevel=level)


def listing(names: Iterable[object], most: int = 12, between: str = ", ") -> str:
    """The first few names, and how many more there are."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return between.join(texts[:most]) + more


def joined(items: Sequence[str], most: int | None = None) -> str:
    """a, b and c. Past `most` of them, the rest are counted."""
    if most is not None and len(items) > most:
        return listing(items, most)
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or lists the known ones."""
    by_folded = {str(option).casefold(): option for option in known}
    wanted = str(name).strip().casefold()
    nearest = get_close_matches(wanted, by_folded, n=1)
    if not nearest and len(by_folded) > _MOST_CHOICES:
        nearest = [option for option in by_folded if wanted in option.split()][:4]
    if nearest:
        return "Did you mean " + " or ".join(f'"{by_folded[option]}"' for option in nearest) + "?"
    return f"Choose from: {listing(by_folded.values(), _MOST_CHOICES)}." if by_folded else "There are none."


def import_extra(module: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        top = module.partition(".")[0]
        package = _PACKAGES.get(top, top)
        raise InputError(
            f"This needs {package}, which is not installed for {sys.executable}. "
            f"Add it with that Python: python -m pip install {package}"
        ) from error
