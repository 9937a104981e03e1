"""EwE's list of external datasets: an XML file, kept apart from the model, that dates files of maps."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path, PureWindowsPath
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring

from pypath_geo.errors import InputError
from pypath_geo.text import read_bytes

NEVER = 12 * 10_000
_DATES = (
    r"(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)",
    r"(?P<day>\d\d?)[-/.](?P<month>\d\d?)[-/.](?P<year>\d{4})",
)


def month_of(day: date) -> int:
    return 12 * day.year + day.month - 1


def parse_date(text: str, place: str) -> date | None:
    """None for a blank, and for the first and last possible days, which stand for no date."""
    if not text.strip():
        return None
    for found in filter(None, (re.match(pattern, text.strip(), re.ASCII) for pattern in _DATES)):
        try:
            day = date(**{part: int(number) for part, number in found.groupdict().items()})
        except ValueError:
            break
        return None if day in (date.min, date.max) else day
    raise InputError(f'{place}: "{text[:40]}" is no date. Write it as 1995-07-01.')


@dataclass(frozen=True)
class Dataset:
    name: str
    by_position: bool  # whether its rows and columns are the model's, whatever the files say of their place
    files: list[tuple[date | None, PureWindowsPath]]
    seasons_end: int | None  # the month from which a seasonal dataset no longer repeats


class Datasets:
    """Datasets by their GUID. Each is read only when it is asked for."""

    def __init__(self, path: Path, folder: Path | None) -> None:
        self.path, self._folder = path, folder
        data = read_bytes(path)
        try:
            root = fromstring(data.lstrip())
        except (ValueError, SyntaxError, LookupError) as error:
            raise InputError(f"Cannot read {path} as XML: {error}. Save it again from EwE.") from error
        self._elements = {_plain(element.get("GUID", "")): element for element in root.iter("Dataset")}
        if not self._elements:
            raise InputError(f"{path} lists no datasets. Name EwE's file of them, such as ewe_datasets.xml.")
        self._origins: dict[Path, PureWindowsPath] = {}
        self._listings: dict[Path, dict[str, Path]] = {}

    def get(self, guid: str) -> Dataset | None:
        element = self._elements.get(_plain(guid))
        settings = None if element is None else element.find("Configuration")
        if element is None or settings is None:
            return None
        name = (settings.findtext("Name") or guid).strip()
        place, seasonal, end = f'{self.path}, dataset "{name}"', settings.find("Seasonal"), None
        if seasonal is not None and (seasonal.text or "").strip().lower() == "true":
            last = _date(seasonal, "EndDate", place)
            end = month_of(last) + (last.day > 1) if last else NEVER
        by_position = bool(re.search("c(ASCIIFiles|AAASFile)DataSet", element.get("Type", "")))
        return Dataset(name, by_position, list(_files(settings, place)), end)

    def find(self, stored: PureWindowsPath) -> Path:
        """Where a file is on this computer. The end of its stored path may lie under another folder."""
        root = self._folder or self.path.parent
        parts = stored.parts[bool(stored.anchor) :]
        here = self.path.parent / stored.as_posix()
        if self._folder is None and self._is_file(here):
            return here
        for first in range(len(parts)):
            if (found := self._under(root, parts[first:])) is None:
                continue
            if self._origins.setdefault(found, stored) != stored:
                raise InputError(
                    f"{found} could stand for both {stored} and {self._origins[found]}. Set "
                    "model.external_folder to a folder that holds both, in the subfolders that they had."
                )
            return found
        raise InputError(
            f"{self.path.name} names the map {stored}, which is not under {root}. Set model.external_folder "
            "(--external-folder) to the folder that holds the maps now, or to one above it."
        )

    def _under(self, folder: Path, parts: tuple[str, ...]) -> Path | None:
        """As on Windows, letter case does not matter."""
        for part in parts:
            if folder not in self._listings:
                try:
                    self._listings[folder] = {file.name.casefold(): file for file in folder.iterdir()}
                except OSError:
                    return None
            if (inside := self._listings[folder].get(part.casefold())) is None:
                return None
            folder = inside
        return folder

    @staticmethod
    def _is_file(path: Path) -> bool:
        try:
            return path.is_file()
        except OSError:
            return False


def _files(settings: Element, place: str) -> Iterator[tuple[date | None, PureWindowsPath]]:
    folder = (settings.findtext("Source") or "").strip()
    for file in settings.iterfind("Files/File"):
        name = (file.get("Name") or file.text or "").strip()
        if (day := _date(file, "Date", place)) is None:
            raise InputError(f'{place}: the file "{name}" has no date. Give it one in EwE.')
        yield day, PureWindowsPath(folder, name)
    for file in settings.iterfind("File"):
        name = (file.get("Source") or file.text or "").strip()
        yield _date(file, "Date", place), PureWindowsPath(name or folder)


def _date(element: Element, attribute: str, place: str) -> date | None:
    return parse_date(element.get("DateRef") or element.get(attribute, ""), place)


def _plain(guid: str) -> str:
    return guid.strip("{} ").lower()
