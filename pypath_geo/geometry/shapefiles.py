"""Making up for a shapefile's missing, misnamed or unclear side files."""

import codecs
import re
import shutil
import struct
from pathlib import Path

from pyproj import CRS
from pyproj.exceptions import ProjError

from pypath_geo.errors import InputError, warn

PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def prepared_shapefile(path: Path, name: str, spare: Path, move: bool) -> tuple[Path, str | None]:
    """A .shp that GDAL can open, in `spare` if it needs mending or is to `move`, and its text's encoding."""
    parts = {
        file.suffix.lower(): file
        for file in sorted(path.parent.iterdir(), key=lambda file: file.stem == path.stem)
        if file.stem.lower() == path.stem.lower() and file.suffix.lower() in PARTS
    }
    if ".shp" not in parts:
        raise InputError(f"{name} is one part of a shapefile, and the .shp is missing. Put it beside it.")
    if ".dbf" not in parts:
        warn(f"{name} has no .dbf beside it, so its features have no columns.")
    if ".prj" in parts and not _holds_crs(parts[".prj"]):
        del parts[".prj"]
        alike = False
    else:
        alike = all(file.name == path.stem + suffix for suffix, file in parts.items())
    if ".shx" not in parts or not alike or move:
        # GDAL needs the index and like-named parts. Mend a copy, as the user's folder may be read-only.
        spare.mkdir()
        parts = {suffix: shutil.copyfile(file, spare / f"layer{suffix}") for suffix, file in parts.items()}
        if ".shx" not in parts:
            _write_index(parts[".shp"])
    encoding = _encoding(parts[".dbf"], parts.get(".cpg"), name) if ".dbf" in parts else None
    if int.from_bytes(_start(parts[".shp"], 28)[24:]) * 2 > parts[".shp"].stat().st_size:
        raise InputError(f"{name} is cut short: its last shapes are missing. Copy or download it again.")
    shapes = (parts[".shp"].with_suffix(".shx").stat().st_size - 100) // 8
    if ".dbf" in parts and (rows := int.from_bytes(_start(parts[".dbf"], 8)[4:], "little")) != shapes:
        raise InputError(
            f"{name} has {shapes:,} shapes but {rows:,} rows in its .dbf, so they cannot be matched. "
            "Restore the .dbf and .shx that were saved with it."
        )
    return parts[".shp"], encoding


def _holds_crs(prj: Path) -> bool:
    try:
        CRS.from_wkt(prj.read_bytes().decode("utf-8-sig", errors="replace"))
    except ProjError:
        return _start(prj, 10).lower() == b"projection"  # ArcInfo's older layout, which GDAL knows
    return True


def _code_page(cpg: Path) -> str | None:
    """ArcGIS writes 1252, ANSI 1252, OEM 866 or 88591; QGIS may write just "System"."""
    text = _start(cpg, 40).decode("ascii", errors="ignore").strip().upper()
    text = re.sub(r"^8859-?", "ISO-8859-", re.sub(r"^(ANSI|OEM) *", "", text))
    try:
        return codecs.lookup(f"cp{text}" if text.isdigit() else text).name
    except LookupError:
        return None


def _start(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def _write_index(shp: Path) -> None:
    """A .shx is the .shp's header, then each record's offset and length in 16-bit words."""
    data = shp.read_bytes()
    entries, offset = [], 100
    while offset + 8 <= len(data):
        (words,) = struct.unpack_from(">I", data, offset + 4)
        entries.append(struct.pack(">II", offset // 2, words))
        offset += 8 + 2 * words
    header = data[:24] + struct.pack(">I", 50 + 4 * len(entries)) + data[28:100]
    shp.with_suffix(".shx").write_bytes(header + b"".join(entries))


def _encoding(dbf: Path, cpg: Path | None, name: str) -> str | None:
    """The encoding of a .dbf's text, or None where GDAL can tell it from the file."""
    data = dbf.read_bytes()
    start = int.from_bytes(data[8:10], "little")
    text = b" ".join(data[at : at + 11].split(b"\0")[0] for at in range(32, start - 31, 32)) + data[start:]
    if text.isascii():
        return None
    if "\ufffd" not in text.decode("utf-8", errors="replace"):
        return "utf-8"
    if cpg and (declared := _code_page(cpg)) not in (None, "utf-8"):
        return declared
    if data[29] not in (0, 0x57):  # the header names a code page
        return None
    warn(
        f"{name} does not say rightly how its text is encoded, so it is read as Windows-1252. "
        "If names look wrong, put the code page, such as 1257, in a .cpg file beside it."
    )
    return "cp1252"
