"""What a scenario has loaded, kept so that later runs and variants need not load it again."""

from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar

from pypath_geo.errors import warn
from pypath_geo.scenario.files.problems import noting_warnings

T = TypeVar("T")


class _Same:
    """A key that matches one very object. It keeps the object alive, and survives pickling with it."""

    def __init__(self, thing: object) -> None:
        self.thing = thing

    def __hash__(self) -> int:
        return id(self.thing)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.thing is self.thing


def _key(value: Any) -> Hashable:
    if isinstance(value, dict):
        return tuple((name, _key(item)) for name, item in value.items())
    if isinstance(value, list | tuple):
        return tuple(_key(item) for item in value)
    return value if isinstance(value, str | int | float | Path | None) else _Same(value)


class Cache:
    """The results of slow calls, by their arguments."""

    def __init__(self, earlier: "Cache | None" = None) -> None:
        self._results: dict[Hashable, tuple[Any, list[str]]] = dict(earlier._results) if earlier else {}

    def call(self, function: Callable[..., T], *arguments: Any, **options: Any) -> T:
        """`function(*arguments, **options)`, worked out once. Its warnings are given every time."""
        key = (function.__module__, function.__qualname__, _key(arguments), _key(options))
        if key in self._results:
            for note in self._results[key][1]:
                warn(note)
        else:
            notes: list[str] = []
            with noting_warnings(notes):
                self._results[key] = function(*arguments, **options), notes
        return self._results[key][0]
