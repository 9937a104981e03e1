"""Faults of an .asc file that GDAL would pass over."""

import re
import zipfile
from pathlib import Path

from pypath_geo.errors import InputError

_HEADER = re.compile(r"\s*(ncols|nrows|[xy]llc\w+|cellsize|d[xy]|nodata_value)\s", re.IGNORECASE)
_VALUE = r"[-+]?+(?:\d++[.,]?+\d*+|[.,]\d++)(?:e[-+]?\d++)?+|-?nan|null"
_VALUES = re.compile(rf"\s*+(?:(?:{_VALUE})(?:\s++|$))*+", re.IGNORECASE | re.ASCII)
_WORD = re.compile(r"\S+", re.ASCII)  # as for GDAL, a no-break space parts nothing


def check_asc(address: str, pixels: int, name: str) -> None:
    """GDAL reads a word such as NA or - as 0, and shifts every row if the header miscounts the columns."""
    zipped = re.fullmatch(r"/vsizip/(.+?\.zip)/(.+)", address, re.IGNORECASE)
    if not Path(zipped[1] if zipped else address).is_file():
        return  # an address that only GDAL knows
    file = zipfile.Path(*zipped.groups()) if zipped else Path(address)
    count = 0
    with file.open(encoding="latin-1") as text:
        for number, line in enumerate((line.rstrip("\x1a") for line in text), 1):
            if not count and _HEADER.match(line):
                continue
            count += len(words := _WORD.findall(line))
            if not _VALUES.fullmatch(line):
                word = next(word for word in words if not _VALUES.fullmatch(word))
                raise InputError(
                    f'In {name}, line {number} holds "{word[:20]}", which is not a number. '
                    "Replace it with the header's NODATA_value."
                )
    if count != pixels:
        raise InputError(
            f"{name} has {count:,} values, but its header says {pixels:,} (ncols times nrows). "
            "Correct the header, or save the file again with spaces between the values."
        )
