"""A numbered series of files, named with * in the place of the number or date."""

import re
from itertools import pairwise
from pathlib import Path

from pypath_geo.errors import InputError, listing
from pypath_geo.layers.timeline import months_of_labels
from pypath_geo.text import require_access

_SIDE_FILES = (".aux.xml", ".prj", ".ovr", ".tfw", ".qml", ".qmd", ".msk")


def is_series(path: str | Path) -> bool:
    return "*" in Path(path).name and "://" not in str(path)


def series_files(pattern: str | Path) -> dict[Path, str]:
    """The files that match, in the order of their numbers, each with the part of its name that varies."""
    pattern = Path(pattern)
    before, *between, after = map(re.escape, re.split(r"\*+", pattern.name))
    matcher = re.compile(f"{before}({'.*'.join(['', *between, ''])}){after}", re.IGNORECASE)
    require_access(pattern)
    files = pattern.parent.iterdir() if pattern.parent.is_dir() else iter(())
    labels = {
        file: found[1]
        for file in files
        if (found := matcher.fullmatch(file.name))
        and not file.name.lower().endswith(_SIDE_FILES)
        and not file.name.startswith(".")
    }
    if not labels:
        raise InputError(f"No file matches {pattern}. Check the folder and the name.")
    return dict(sorted(labels.items(), key=lambda item: (_numbers(item[1]), item[1])))


def series_months(labels: list[str], name: str) -> list[int] | None:
    """The month of each file if the names hold dates. Otherwise their numbers must run without a gap."""
    if len(labels) == 1 or months_of_labels(labels):
        return months_of_labels(labels)
    rows = [_numbers(label) for label in labels]
    varying = [column for column in zip(*rows, strict=False) if len(set(column)) > 1]
    if len(varying) != 1 or len(set(varying[0])) != len(labels):
        raise InputError(
            f"The files of {name} are not in a clear order: {listing(labels, 5)}. Put * where one "
            "running number or a date such as 2003-07 stands, and match only one file for each."
        )
    numbers = varying[0]
    gaps = [this for this, following in pairwise(numbers) if following != this + 1]
    if gaps:
        raise InputError(
            f"{name} has no file after number {listing(gaps)}, so later ones would come too early. "
            "Add the missing files, or name the files by date, such as 2003-07."
        )
    return None


def _numbers(label: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", label)]
