"""Faults of an .asc file that GDAL would pass over."""

import re
from pathlib import Path

from pypath_geo.errors import InputError

_HEADER = re.compile(rb"\s*(ncols|nrows|[xy]llc\w+|cellsize|d[xy]|nodata_value)\s", re.IGNORECASE)
_NUMERALS = b"0123456789+-.,eE \t\r\n\x1a"
_BLANKS = (b"nan", b"-nan", b"null")


def check_asc(file: str, pixels: int, name: str) -> None:
    """GDAL reads a word such as NA as 0, and shifts every row if the header miscounts the columns."""
    if not Path(file).is_file():
        return
    count = 0
    with Path(file).open(encoding="latin-1") as text:
        for number, line in enumerate((line.encode("latin-1") for line in text), 1):
            if not count and _HEADER.match(line):
                continue
            words = line.rstrip(b"\x1a").split()
            count += len(words)
            for word in words if line.translate(None, _NUMERALS) else []:
                if word.translate(None, _NUMERALS) and word.lower() not in _BLANKS:
                    raise InputError(
                        f'In {name}, line {number} holds "{word[:20].decode("latin-1")}", which is not '
                        "a number. Replace it with the header's NODATA_value."
                    )
    if count != pixels:
        raise InputError(
            f"{name} has {count:,} values, but its header says {pixels:,} (ncols times nrows). "
            "Correct the header, or save the file again with spaces between the values."
        )
