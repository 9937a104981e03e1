"""Finding what a user's name means, and naming a key as it is written."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from pypath_geo.errors import InputError, suggestion
from pypath_geo.scenario.keys.values import plain

Key = tuple[str | int, ...]


def key_text(key: Key) -> str:
    """A key as it is written in a file. Positions in lists count from 1."""
    parts = [
        f"[{part + 1}]"
        if isinstance(part, int)
        else f".{part}"
        if f"_{part}".isidentifier()
        else f'."{part}"'
        for part in key
    ]
    return "".join(parts).removeprefix(".")


def find_name(name: str, known: Iterable[str]) -> str | None:
    """The known name that is meant, whatever its letter case and stray spaces."""
    known = list(known)
    if name in known:
        return name
    alike = [other for other in known if plain(other) == plain(name)]
    return alike[0] if len(alike) == 1 else None


def known_name(name: str, known: Collection[str], kind: str) -> str:
    """As `find_name`, but an unknown name is refused."""
    found = find_name(name, known)
    if found is None:
        raise InputError(f'there is no {kind} "{name}". {suggestion(name, known)}')
    return found


@dataclass(frozen=True)
class Names:
    """The model's groups and fleets, in order. The methods give the position of a name."""

    groups: list[str]
    fleets: list[str]

    def group(self, name: str) -> int:
        return self.groups.index(known_name(name, self.groups, "group"))

    def fleet(self, name: str) -> int:
        return self.fleets.index(known_name(name, self.fleets, "fleet"))
