"""An EwE model file as tables, whichever of its three formats it is in."""

import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from defusedxml import DefusedXmlException
from numpy.typing import NDArray

from pypath_geo.errors import InputError, warn
from pypath_geo.formats.ewe.access import SIGNATURES, AccessFile
from pypath_geo.formats.ewe.eiixml import XmlFile
from pypath_geo.formats.ewe.sqlite import SIGNATURE as SQLITE_SIGNATURE
from pypath_geo.formats.ewe.sqlite import SqliteFile
from pypath_geo.text import read_bytes

_ACCESS_SUFFIXES, _SQLITE_SUFFIXES = (".ewemdb", ".eweaccdb", ".mdb", ".accdb"), (".ewesqlite", ".sqlite")
SUFFIXES = (*_ACCESS_SUFFIXES, *_SQLITE_SUFFIXES, ".eiixml")
LARGEST_DATABASE = 2**31  # the most that Access can hold
MISSING = -9999.0
_REPAIR = "Copy the file again, or open it in EwE 6.6 or later and save it."


@dataclass(frozen=True)
class Row:
    """One record. A null, an absent column and EwE's -9999 all give the default."""

    place: str  # the file, table and row, for messages
    values: dict[str, Any]

    def error(self, column: str, problem: str) -> InputError:
        return InputError(f"{self.place}: {column} {problem}. {_REPAIR}")

    def text(self, column: str) -> str:
        value = self.values.get(column.lower())
        return "" if value is None else str(value).strip()

    def number(self, column: str, default: float = math.nan) -> float:
        text = self.text(column).lower()
        if text in ("true", "false"):
            return float(text == "true")
        try:
            value = float(text.replace("∞", "inf") or MISSING)
        except ValueError:
            raise self.error(column, f'is "{text[:40]}", not a number') from None
        return value if math.isfinite(value) and value != MISSING else default

    def numbers(self, column: str) -> NDArray[np.float64]:
        """A list with spaces between its values. Some were saved with decimal commas."""
        try:
            values = np.array(self.text(column).replace(",", ".").split(), dtype=float)
        except ValueError:
            raise self.error(column, "holds something other than numbers") from None
        return np.where(np.isfinite(values), values, MISSING)

    def integer(self, column: str, default: int = 0) -> int:
        value = self.number(column, default)
        if abs(value) > 2**31:
            raise self.error(column, f"is {value:g}, which is too large")
        return round(value)

    def flag(self, column: str, default: bool = False) -> bool:
        return self.number(column, default) != 0

    def update(self, **values: object) -> None:
        """Change the row in memory, as an upgrade does."""
        self.values.update({column.lower(): value for column, value in values.items()})


class Source(Protocol):
    """Tables by lower-case name, as records by lower-case column name."""

    names: set[str]

    def records(self, name: str) -> list[dict[str, Any]]: ...


class Database:
    """Each table is decoded when it is first asked for. Names match in any case."""

    def __init__(self, path: Path, source: Source) -> None:
        self.path = path
        self.is_xml = isinstance(source, XmlFile)
        self._source = source
        self._tables: dict[str, list[Row]] = {}

    def rows(self, table: str, **wanted: int) -> list[Row]:
        """The rows that hold the wanted IDs, in the order of `Sequence`. An absent table has none."""
        return [
            row
            for row in self._table(table)
            if all(row.integer(column) == value for column, value in wanted.items())
        ]

    def add(self, table: str, **values: object) -> None:
        """Add a row in memory, as an upgrade does."""
        self._table(table).append(row := Row(f"{self.path}, a row of {table}", {}))
        row.update(**values)

    def _table(self, table: str) -> list[Row]:
        name = table.lower()
        if name not in self._tables:
            with _reading(self.path):
                records = self._source.records(name) if name in self._source.names else []
            rows = [Row(f"{self.path}, row {n} of {table}", values) for n, values in enumerate(records, 1)]
            self._tables[name] = sorted(rows, key=lambda row: row.number("Sequence", 0))
        return self._tables[name]


def open_database(path: str | Path) -> Database:
    """Read an Access, SQLite or .eiixml file into memory. Its content decides the format."""
    path = Path(path)
    data = read_bytes(path, LARGEST_DATABASE)
    source = _source(path, data)
    if source and "database specifications" in source.names and "ecopathgroup" not in source.names:
        raise InputError(f"{path} is a model of EwE 5. Import it into EwE 6, and use the file that it saves.")
    if source is None or "ecopathgroup" not in source.names:
        raise InputError(
            f"{path} is not an EwE 6 model: {'it has no table EcopathGroup' if data else 'it is empty'}. "
            "Use an .ewemdb, .eweaccdb, .ewesqlite or .eiixml file that EwE 6 saved."
        )
    with suppress(OSError):  # the folder may not be ours to list
        _check_siblings(path, source)
    return Database(path, source)


def _source(path: Path, data: bytes) -> Source | None:
    with _reading(path):
        if data.startswith(SIGNATURES):
            return AccessFile(data)
        if data.startswith(SQLITE_SIGNATURE):
            return SqliteFile(data)
        return XmlFile(data) if data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<") else None


def _check_siblings(path: Path, source: Source) -> None:
    """Once EwE has copied an Access file to SQLite, it opens and edits the copy, whichever is asked for."""
    log = path.with_name(f"{path.name}-wal")
    if isinstance(source, SqliteFile) and log.is_file() and log.stat().st_size:
        raise InputError(
            f"{path} is open in EwE, or was not closed, so its latest changes are still in {log.name}. "
            "Close the model in EwE, opening it first if need be."
        )
    for other in sorted(
        file for file in path.parent.iterdir() if file.stem.casefold() == path.stem.casefold()
    ):
        suffix = other.suffix.lower()
        if isinstance(source, AccessFile) and suffix in _SQLITE_SUFFIXES and _is_model(other):
            warn(
                f"{path} may be out of date: {other.name} lies beside it, and EwE opens and saves that file "
                "in its place. Use that one, unless you mean the model as it was before."
            )
        elif (
            isinstance(source, SqliteFile)
            and suffix in _ACCESS_SUFFIXES
            and other.stat().st_mtime > path.stat().st_mtime
        ):
            warn(f"{path} is read, but {other.name} beside it was changed later. Check which is up to date.")


def _is_model(path: Path) -> bool:
    """EwE's value chain keeps an SQLite file too."""
    with suppress(InputError):
        source = _source(path, read_bytes(path, LARGEST_DATABASE))
        return source is not None and "ecopathgroup" in source.names
    return False


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except DefusedXmlException as error:
        raise InputError(
            f"{path} declares XML entities, which EwE never writes and which are not read. {_REPAIR}"
        ) from error
    except (ValueError, SyntaxError) as error:
        raise InputError(
            f"Cannot read {path}, which may be cut short or damaged: {error}. {_REPAIR}"
        ) from error
    except (LookupError, struct.error) as error:
        raise InputError(f"Cannot read {path}, which is cut short or damaged. {_REPAIR}") from error
