"""A series of files: a folder of them, or a name with * in the place of the number or date."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from pypath_geo.errors import InputError, listing
from pypath_geo.layers.timeline import months_of_labels
from pypath_geo.text import require_access

NETCDF_SUFFIXES = {".nc", ".nc4", ".cdf"}
RASTER_SUFFIXES = {*".tif .tiff .asc .grd .img .vrt .grb .grb2 .grib .grib2".split(), *NETCDF_SUFFIXES}  # noqa: SIM905
_SIDE_FILES = (".aux.xml", ".prj", ".ovr", ".tfw", ".qml", ".qmd", ".msk")
_YEARS = range(1800, 2300)


def is_series(path: str | Path) -> bool:
    return "*" in str(path) and "://" not in str(path)


def as_pattern(path: str | Path) -> str | Path:
    """A folder of rasters, as the pattern of those of its commonest kind. Any other path stays as it is."""
    if "://" in str(path) or not Path(path).is_dir():
        return path
    kinds = Counter(file.suffix.lower() for file in Path(path).iterdir())
    rasters = [kind for kind, _ in kinds.most_common() if kind in RASTER_SUFFIXES]
    return Path(path, f"*{rasters[0]}") if rasters and ".shp" not in kinds else path


def series_files(pattern: str | Path) -> dict[Path, str]:
    """The files that match, in order of date or number, each with the part of its path that varies."""
    require_access(Path(str(pattern).partition("*")[0] + "*"))
    labels = {Path(): ""}
    for part in Path(pattern).parts:
        if "*" not in part:
            labels = {path / part: label for path, label in labels.items() if (path / part).exists()}
            continue
        before, *between, after = map(re.escape, re.split(r"\*+", part))
        matcher = re.compile(f"{before}({'.*'.join(['', *between, ''])}){after}", re.IGNORECASE)
        labels = {
            file: f"{label}/{found[1]}".removeprefix("/")
            for folder, label in labels.items()
            for file in (folder.iterdir() if folder.is_dir() else ())
            if (found := matcher.fullmatch(file.name))
            and not file.name.lower().endswith(_SIDE_FILES)
            and not file.name.startswith(".")
        }
    if not labels:
        raise InputError(f"No file matches {pattern}. Check the folder and the name.")
    months = _months_of_names(list(labels.values())) or [0] * len(labels)
    order = {
        file: (month, _numbers(label), label)
        for (file, label), month in zip(labels.items(), months, strict=True)
    }
    return {file: labels[file] for file in sorted(labels, key=order.__getitem__)}


def months_of_files(
    own: Sequence[list[int] | None],
    counts: Sequence[int],
    labels: list[str],
    name: str,
    in_time: bool = False,
) -> list[int] | None:
    """The month of each map of these files: their own, or else from their names.

    `counts` are their maps, and `in_time` says that those of one file follow each other in time.
    """
    months = [month for each in own for month in each or []]
    if len(labels) == 1:
        return own[0]
    if len(months) == sum(counts) and len({tuple(each or []) for each in own}) > 1:
        return months
    named = series_months(labels, name)
    if named is None or len(named) == sum(counts):
        return named
    if set(counts) == {12} and all(month % 12 == 0 for month in named):
        return [january + month for january in named for month in range(12)]
    if in_time and all(later == month + 1 for month, later in pairwise(named)):  # days, in a file a month
        return [month for month, count in zip(named, counts, strict=True) for _ in range(count)]
    raise InputError(f'The files of {name} have several bands each, without dates. Choose one with "band".')


def _months_of_names(labels: list[str]) -> list[int] | None:
    """By dates in the usual order, or else by the one number that is a year and the one that is a month."""
    if months := months_of_labels(labels):
        return months
    rows = [_numbers(label) for label in labels]
    columns = list(dict.fromkeys(zip(*rows, strict=True))) if len(set(map(len, rows))) == 1 else []
    years = [column for column in columns if set(column) <= set(_YEARS)]
    others = [column for column in columns if column not in years and len(set(column)) > 1]
    if len(years) != 1 or len(others) != 1 or not set(others[0]) <= set(range(1, 13)):
        return None
    return [12 * year + month - 1 for year, month in zip(years[0], others[0], strict=True)]


def series_months(labels: list[str], name: str) -> list[int] | None:
    """The month of each file if the names hold dates. Otherwise their numbers must run without a gap."""
    if len(labels) == 1 or _months_of_names(labels):
        return _months_of_names(labels)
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
