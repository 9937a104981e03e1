"""Decoding text files as people and their programs save them."""

import codecs
import locale
import re
import sys
import unicodedata
from pathlib import Path

from pypath_geo.errors import InputError, warn

LARGEST_FILE = 256 * 2**20
_NO_SUCH_NAME = 123  # how Windows says that no file can have a name, such as one with *
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def require_access(path: str | Path) -> None:
    """Refuse a path that cannot even be looked for. One that merely does not exist passes."""
    try:
        Path(path).stat()
    except (FileNotFoundError, NotADirectoryError, ValueError):
        pass
    except OSError as error:
        if getattr(error, "winerror", None) == _NO_SUCH_NAME:
            return
        raise InputError(
            f"Cannot reach {path}: {error.strerror or error}. Check that you may open its folder."
        ) from error


def read_bytes(path: str | Path, most: int = LARGEST_FILE) -> bytes:
    """The whole of an input file, or an InputError that says why it cannot be had."""
    path = Path(path)
    try:
        if not path.is_file():
            raise InputError(
                f"{path} {'is not a file' if path.exists() else 'does not exist'}. Check the path."
            )
        if path.stat().st_size > most:
            raise InputError(f"{path} is over the limit of {most >> 20:,} MB. Is it the right file?")
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. If another program has it open, close it there."
        ) from error


def read_text(path: str | Path) -> str:
    """The file's text, with "\\n" line ends and composed accents, whatever its encoding."""
    return decode(read_bytes(path), str(path))


def decode(data: bytes, source: str) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    start = data[:400]
    if not marked and start.count(0) > len(start) / 4:
        marked = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError:
        text = "\0" if marked or 0 in data else _from_code_page(data, source)
    if "\0" in text:
        raise InputError(f"{source} is not a text file, or is damaged. Save it again as UTF-8 text.")
    text = re.sub(r"(?<!\r)\r+\n", "\n", text.lstrip("\ufeff").rstrip("\x1a")).replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def _from_code_page(data: bytes, source: str) -> str:
    """A file does not say its code page. On Windows it is most likely the user's own."""
    page = locale.getencoding() if sys.platform == "win32" else "cp1252"
    text = data.removeprefix(codecs.BOM_UTF8).decode(page, errors="replace")
    example = re.search(r"[A-Za-z/]{0,20}[^\x00-\x7f]\w{0,20}", text)
    warn(
        f'{source} is not UTF-8, so it was read as {page}. If "{example[0] if example else text[:20]}" '
        "looks wrong, save the file as UTF-8."
    )
    return text
