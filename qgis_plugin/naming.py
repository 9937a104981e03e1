"""Finding a name that is not taken."""

from __future__ import annotations

from itertools import count
from pathlib import Path
from typing import Iterator


def numbered(name: str, pattern: str = "{} {}") -> Iterator[str]:
    """The name, and then `pattern` filled with it and 2, 3 and so on."""
    yield name
    yield from (pattern.format(name, number) for number in count(2))


def free_path(folder: Path, stem: str, suffix: str = "") -> Path:
    """The first of stem, stem-2, stem-3 and so on that the folder does not hold."""
    paths = (folder / (name + suffix) for name in numbered(stem, "{}-{}"))
    return next(path for path in paths if not path.exists())
