"""Opening NetCDF files under any name.

On Windows the NetCDF library, alone or inside GDAL, takes only names that the computer's code page can spell.
"""

import ctypes
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pypath_geo.errors import InputError

MAX_COPY_BYTES = 2**30
ENCODING = "mbcs" if sys.platform == "win32" else None  # of names, where it is not the file system's own

_copies: list[TemporaryDirectory[str]] = []


def folder_for_copy() -> str:
    """A new one, which lasts until Python exits."""
    _copies.append(TemporaryDirectory(prefix="pypath-geo-", ignore_cleanup_errors=True))
    return _copies[-1].name


def readable_name(path: str | Path) -> str:
    """A name under which the library finds the file: its own, its short one, or else that of a copy."""
    if name := _spellable_name(path):
        return name
    status = Path(path).stat()
    if status.st_size > MAX_COPY_BYTES:
        raise _unspellable(path)
    return _copy(Path(path).absolute(), status.st_size, status.st_mtime_ns)


def open_netcdf(path: str | Path) -> Any:
    """A `netCDF4.Dataset` to read."""
    return _dataset_class()(readable_name(path), encoding=ENCODING)


@contextmanager
def new_netcdf(path: Path, format: Any = "NETCDF4") -> Iterator[Any]:
    """A `netCDF4.Dataset` to write."""
    if _is_spellable(str(path)):
        with _dataset_class()(path, "w", format=format, encoding=ENCODING) as file:
            yield file
        return
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        draft = _stand_in(path, folder)
        with new_netcdf(draft, format) as file:
            yield file
        shutil.copyfile(draft, path)  # a moved file would stay as private as the temporary folder


@cache
def _dataset_class() -> Any:
    import netCDF4

    class Dataset(netCDF4.Dataset):
        def filepath(self, encoding: str | None = None) -> str:
            """xarray asks for it without an encoding."""
            return super().filepath(encoding or ENCODING)

    return Dataset


def _is_spellable(name: str) -> bool:
    try:
        return ENCODING is None or name.encode(ENCODING).decode(ENCODING) == name
    except UnicodeError:
        return False


def _spellable_name(path: str | Path) -> str | None:
    if _is_spellable(str(path)):
        return str(path)
    short = _short_name(path)
    return short if short and _is_spellable(short) else None


def _short_name(path: str | Path) -> str:
    """Such as C:\\Users\\JRGEN~1. Many drives keep no short names, and then the long one comes back."""
    name = ctypes.create_unicode_buffer(2**15)
    if sys.platform == "win32":
        ctypes.windll.kernel32.GetShortPathNameW(str(Path(path).absolute()), name, len(name))
    return name.value


@cache
def _copy(path: Path, *edition: int) -> str:
    return str(shutil.copyfile(path, _stand_in(path, folder_for_copy())))


def _stand_in(path: Path, folder: str) -> Path:
    if name := _spellable_name(folder):
        return Path(name, "data.nc")
    raise _unspellable(path)


def _unspellable(path: str | Path) -> InputError:
    return InputError(
        f"On Windows, the NetCDF library cannot open {path}, because some of its letters are foreign to this "
        "computer's language. Use only the letters A to Z in the names of the file and its folders."
    )
