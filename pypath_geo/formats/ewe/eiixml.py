"""Tables from an .eiixml file, EwE's export of its database as XML."""

import re
from typing import Any

from defusedxml.ElementTree import fromstring

# Line breaks occur in bare fields and inner quotes never do, so this is not CSV.
_FIELD = re.compile(r'(?:"([^"]*)"(?=,|\Z)|([^,]*))(,?)')


class XmlFile:
    """Damage shows as ValueError (entities too, which are refused) or SyntaxError."""

    def __init__(self, data: bytes) -> None:
        root = fromstring(data)
        self._tables = {table.get("Name", "").lower(): table for table in root.iterfind("Table")}
        self.names = set(self._tables)

    def records(self, name: str) -> list[dict[str, Any]]:
        """Rows of text by lower-case column name. Nulls are None."""
        table = self._tables[name]
        columns = [column.partition(":")[0].strip().lower() for column in table.get("Columns", "").split(",")]
        records = []
        for number, row in enumerate(table.iterfind("Row"), 1):
            fields = _fields(row.text or "")
            if len(fields) != len(columns):
                raise ValueError(
                    f"row {number} of {table.get('Name')} has {len(fields)} values for {len(columns)} columns"
                )
            records.append(dict(zip(columns, fields, strict=True)))
        return records


def _fields(record: str) -> list[str | None]:
    fields = []
    for quoted, bare, comma in _FIELD.findall(record):
        fields.append(quoted or bare or None)
        if not comma:
            break
    return fields
