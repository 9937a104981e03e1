"""Tables from an Access file (Jet 4 and ACE), read straight from its pages.

The access-parser package takes each row to have the table's present columns. Access leaves old rows
as they are when a column is added or dropped, which EwE does at every upgrade, so here each row is read
by its own counts. Every chain of pages is bounded, so a damaged file cannot loop.
"""

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

PAGE = 4096
SIGNATURES = (b"\0\1\0\0Standard Jet DB", b"\0\1\0\0Standard ACE DB")

_DATA_PAGE, _DEFINITION_PAGE = 1, 2
_CATALOGUE = 2  # the page that defines MSysObjects
_DELETED, _MOVED, _OFFSET = 0x8000, 0x4000, 0x1FFF
_BOOLEAN, _SINGLE, _TEXT, _MEMO = 1, 6, 10, 12
_NUMBERS = {2: "<B", 3: "<h", 4: "<i", _SINGLE: "<f", 7: "<d", 19: "<q"}


class _Column(NamedTuple):
    name: str
    kind: int
    number: int
    fixed: bool
    place: int  # a byte offset if fixed, else a position among the columns of varying length
    size: int


class AccessFile:
    """Damage shows as ValueError, LookupError or struct.error."""

    def __init__(self, data: bytes) -> None:
        if data[0x14] == 0:
            raise ValueError("it is an Access 97 file, as EwE 5 wrote them")
        if len(data) % PAGE:
            raise ValueError("it ends in mid-page")
        self._data = data
        self._definitions = {
            entry["name"].lower(): entry["id"] & 0xFFFFFF
            for entry in self._table(_CATALOGUE, only={"name", "id", "type"})
            if entry["type"] == 1 and entry["name"]
        }
        self.names = set(self._definitions)

    def records(self, name: str) -> list[dict[str, Any]]:
        """Rows by lower-case column name. Nulls, dates and binary values are None."""
        return list(self._table(self._definitions[name]))

    def _table(self, number: int, only: set[str] | None = None) -> Iterator[dict[str, Any]]:
        definition = self._definition(number)
        columns = [column for column in _columns(definition) if only is None or column.name in only]
        for page_number in self._pages_in_use(self._follow(_long(definition, 55))):
            page = self._page(page_number)
            if page[0] != _DATA_PAGE or _long(page, 4) != number:
                if not any(page):
                    raise ValueError(f"page {page_number} is blank")
                continue
            for slot in range(_short(page, 12)):
                flags = _short(page, 14 + 2 * slot)
                if not flags & _DELETED:
                    row = _slot(page, slot)
                    row = self._follow(_long(row, 0)) if flags & _MOVED else row
                    yield {column.name: self._value(row, column) for column in columns}

    def _page(self, number: int) -> bytes:
        page = self._data[number * PAGE : (number + 1) * PAGE]
        if not page:
            raise ValueError(f"it ends before page {number}")
        return page

    def _follow(self, pointer: int) -> bytes:
        return _slot(self._page(pointer >> 8), pointer & 0xFF)

    def _definition(self, number: int) -> bytes:
        parts: dict[int, bytes] = {}
        while number:
            page = self._page(number)
            if page[0] != _DEFINITION_PAGE or number in parts:
                raise ValueError("a table's definition is encrypted or broken")
            parts[number] = page[8:] if parts else page
            number = _long(page, 4)
        return b"".join(parts.values())

    def _pages_in_use(self, usage: bytes) -> Iterator[int]:
        """A table's pages are the set bits of its usage map, which a large table keeps on further pages."""
        if usage[0] == 0:
            bitmaps = [(_long(usage, 1), usage[5:])]
        else:
            holders = struct.unpack_from(f"<{(len(usage) - 1) // 4}I", usage, 1)
            bitmaps = [(i * (PAGE - 4) * 8, self._page(n)[4:]) for i, n in enumerate(holders) if n]
        for first, bitmap in bitmaps:
            bits = np.unpackbits(np.frombuffer(bitmap, np.uint8), bitorder="little")
            yield from (first + np.flatnonzero(bits)).tolist()

    def _value(self, row: bytes, column: _Column) -> Any:
        count = _short(row, 0)
        mask = len(row) - (count + 7) // 8
        present = column.number < count and bool(row[mask + column.number // 8] >> column.number % 8 & 1)
        if column.kind == _BOOLEAN:
            return present
        if not present:
            return None
        if column.fixed:
            raw = row[2 + column.place : 2 + column.place + column.size]
        elif column.place < _short(row, mask - 2):
            entry = mask - 4 - 2 * column.place
            raw = row[_short(row, entry) : _short(row, entry - 2)]
        else:
            return None
        if column.kind in _NUMBERS:
            (value,) = struct.unpack(_NUMBERS[column.kind], raw)
            # The shortest decimal of a single is what the user typed: 0.1, not 0.10000000149.
            return float(str(np.float32(value))) if column.kind == _SINGLE else value
        if column.kind == _MEMO and raw:
            return decode_text(self._memo(raw))
        return decode_text(raw) if column.kind == _TEXT else None

    def _memo(self, field: bytes) -> bytes:
        header, pointer = struct.unpack_from("<II", field)
        if header & 0x80000000:
            return field[12:]
        if header & 0x40000000:
            return self._follow(pointer)
        length = header & 0x3FFFFFFF
        parts: dict[int, bytes] = {}
        left = length
        while left > 0:
            if not pointer or pointer in parts:
                raise ValueError("a long text is broken")
            part = self._follow(pointer)
            parts[pointer] = part[4:]
            left -= len(part) - 4
            pointer = _long(part, 0)
        return b"".join(parts.values())[:length]


def decode_text(raw: bytes) -> str:
    """UTF-16, or Access's packed form, where a zero byte switches between one and two bytes a letter."""
    if not raw.startswith(b"\xff\xfe"):
        return raw.decode("utf-16-le", errors="replace")
    parts, start, packed = [], 2, True
    while start < len(raw):
        if packed:
            end = raw.find(0, start)
            end = len(raw) if end < 0 else end
        else:
            end = next((i for i in range(start, len(raw), 2) if raw[i] == 0), len(raw))
        parts.append(raw[start:end].decode("latin-1" if packed else "utf-16-le", errors="replace"))
        start, packed = end + 1, not packed
    return "".join(parts)


def _columns(definition: bytes) -> Iterator[_Column]:
    count, first = _short(definition, 45), 63 + 12 * _long(definition, 51)
    name_at = first + 25 * count
    for start in range(first, first + 25 * count, 25):
        kind, number, position, flags, offset, size = struct.unpack_from("<B4xHH6xB5xHH", definition, start)
        name_end = name_at + 2 + _short(definition, name_at)
        name = definition[name_at + 2 : name_end].decode("utf-16-le").lower()
        name_at = name_end
        yield _Column(name, kind, number, bool(flags & 1), offset if flags & 1 else position, size)


def _slot(page: bytes, slot: int) -> bytes:
    """Rows fill a page from its end, so each stops where the one before it starts."""
    if page[0] != _DATA_PAGE or slot >= _short(page, 12):
        raise ValueError("a row is missing")
    end = _short(page, 12 + 2 * slot) & _OFFSET if slot else PAGE
    return page[_short(page, 14 + 2 * slot) & _OFFSET : end]


def _short(data: bytes, at: int) -> int:
    return data[at] | data[at + 1] << 8


def _long(data: bytes, at: int) -> int:
    return struct.unpack_from("<I", data, at)[0]
