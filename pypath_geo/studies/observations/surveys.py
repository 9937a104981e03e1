"""Biomass observed at points or over polygons."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy import sparse

from pypath_geo.errors import InputError, listing, suggestion, warn
from pypath_geo.formats.ewe.database import SUFFIXES
from pypath_geo.formats.labels import matches
from pypath_geo.formats.tables import TABLE_SUFFIXES, numbers, read_table, table_from_frame
from pypath_geo.geometry.vectors import raw_features, sound_features, source_name
from pypath_geo.layers.cover import in_one_crs, overlaps
from pypath_geo.studies.observations.subject import Subject
from pypath_geo.studies.schema import Survey

_POSITIONS = (
    ("longitude", "latitude"),
    ("decimalLongitude", "decimalLatitude"),
    ("lon", "lat"),
    ("long", "lat"),
    ("x", "y"),
)


def read_survey(survey: Survey, subject: Subject) -> tuple[pd.DataFrame, sparse.csr_array]:
    """The observations, and each one's [observation, cell] shares. Messages number the features from 1."""
    source = source_name(survey.path)
    if subject.cells is None:
        raise InputError("a survey needs a scenario with a grid. Without one, give it as a time series.")
    features = survey_features(survey)
    cells = attributes(features, source)
    table = numbers(cells[[]]).assign(
        value=column_numbers(cells, survey.column, required="Name the column of observations with `column`."),
        year=survey.year or column_numbers(cells, "year", required="Add it, or state `year` for the survey."),
        month=column_numbers(cells, "month"),
        weight=column_numbers(cells, "weight").fillna(1) * survey.weight,
        group=_groups(cells, survey, subject.groups),
    )
    if (blank := table["value"].isna()).any():
        warn(f"{source}: left out feature {listing(table.index[blank])}, without a value.")
        table, features = table[~blank], features[~blank]
    rules = {
        "year": table["year"].isin(range(10_000)),
        "month": table["month"].isin([*range(1, 13), np.nan]),
    }
    for column, valid in rules.items():
        if not valid.all():
            raise InputError(
                f"{source}: feature {listing(table.index[~valid])} has no valid {column}. Give one."
            )
    title = survey.name or (survey.path.stem if isinstance(survey.path, Path) else "Survey")
    table = table.assign(series=f"{title}: " + table["group"], kind="biomass", relative=survey.relative)
    inside, shares = cell_shares(features, subject.cells, source, subject.strict)
    return table[inside], shares


def is_survey(source: object) -> bool:
    """Whether it has positions, which a time series lacks."""
    if isinstance(source, GeoDataFrame):
        return True
    if isinstance(source, str | Path) and Path(source).suffix.lower() not in TABLE_SUFFIXES:
        return Path(source).suffix.lower() not in SUFFIXES
    table = source if isinstance(source, pd.DataFrame) else read_table(str(source))
    return _position_headings(table) is not None


def survey_features(survey: Survey) -> GeoDataFrame:
    source = source_name(survey.path)
    if isinstance(survey.path, Path) and survey.path.suffix.lower() in TABLE_SUFFIXES:
        raw = raw_features(_points(read_table(survey.path), survey), where=survey.where)
    elif isinstance(survey.path, pd.DataFrame) and not isinstance(survey.path, GeoDataFrame):
        raw = raw_features(_points(table_from_frame(survey.path, source), survey), where=survey.where)
    else:
        raw = raw_features(survey.path, survey.layer, survey.where)
    features, _ = sound_features(raw, source, survey.crs)
    return features


def _position_headings(table: pd.DataFrame) -> tuple[list[str], bool] | None:
    """Those of x and y, and whether they are longitude and latitude."""
    for names in _POSITIONS:
        if all(headings := matches(names, list(map(str, table.columns)))):
            return list(map(str, headings)), names[0] != "x"
    return None


def _points(table: pd.DataFrame, survey: Survey) -> GeoDataFrame:
    """A table's rows as points. Longitudes and latitudes are WGS 84 unless a CRS is stated."""
    source = table.attrs["source"]
    if table.empty:
        raise InputError(f"{source} has headings and no rows. Add the observations.")
    if (found := _position_headings(table)) is None:
        raise InputError(
            f'{source} has no positions. Add the columns "longitude" and "latitude", or "x" and "y".'
        )
    headings, in_degrees = found
    x, y = numbers(table[headings]).to_numpy().T
    if (unplaced := np.isnan(x + y)).any():
        raise InputError(f"{source}: row {listing(table.index[unplaced])} has no position. Add it.")
    typed = pd.DataFrame({heading: _typed(table[[heading]]) for heading in table.columns.unique()})
    crs = 4326 if in_degrees and survey.crs is None else None
    return GeoDataFrame(typed, geometry=shapely.points(x, y), crs=crs)


def _typed(column: pd.DataFrame) -> pd.Series:
    if column.shape[1] > 1:
        raise InputError(f'{column.attrs["source"]} has two "{column.columns[0]}" columns. Keep one.')
    try:
        return numbers(column).iloc[:, 0]
    except InputError:  # text; if it has to be numbers, that is said when it is used
        return column.iloc[:, 0]


def attributes(features: GeoDataFrame, source: str) -> pd.DataFrame:
    """The attributes as a table of text, since numbers are often stored as text."""
    cells = pd.DataFrame(features.drop(columns="geometry")).astype(object).rename(columns=str)
    cells = cells.map(lambda cell: "" if pd.isna(cell) else str(cell).strip())
    cells.attrs = {"source": source}
    return cells


def column_numbers(cells: pd.DataFrame, name: str, required: str = "") -> pd.Series:
    (heading,) = matches([name], list(cells.columns))
    if heading is None and required:
        raise InputError(
            f'{cells.attrs["source"]} has no column "{name}". {required} It has: {listing(cells)}.'
        )
    return pd.Series(np.nan, cells.index) if heading is None else numbers(cells[[heading]])[heading]


def _groups(cells: pd.DataFrame, survey: Survey, known: list[str]) -> list[str]:
    source, (heading,) = cells.attrs["source"], matches(["group"], list(cells.columns))
    if (survey.group is None) == (heading is None):
        raise InputError(f'{source} needs either a column "group", or `group` stated for the survey.')
    labels = [survey.group] * len(cells) if survey.group else cells[heading].tolist()
    names = matches(labels, known)
    if unknown := list(dict.fromkeys(label for label, name in zip(labels, names, strict=True) if not name)):
        quoted = listing(f'"{label}"' for label in unknown)
        raise InputError(f"{source}: the model has no group {quoted}. {suggestion(unknown[0], known)}")
    return [str(name) for name in names]


def cell_shares(
    features: GeoDataFrame, cells: GeoDataFrame, source: str, strict: bool
) -> tuple[np.ndarray, sparse.csr_array]:
    """Which features lie on the grid, and their [feature, cell] shares.

    A polygon is the mean of the cells under it by area. A point or tow is that of the cells it touches.
    """
    is_area = shapely.get_dimensions(features.geometry.values) == 2
    areas, others = np.flatnonzero(is_area), np.flatnonzero(~is_area)
    parts = []
    if len(areas):
        pairs = overlaps(cells, features.iloc[areas])
        parts.append((pairs["area_km2"], areas[pairs["other"]], pairs["cell"]))
    if len(others):
        (ours, theirs), _ = in_one_crs([cells, features.iloc[others]])
        feature, cell = shapely.STRtree(ours).query(theirs, predicate="intersects")
        parts.append((np.ones(len(cell)), others[feature], cell))
    if not parts:
        raise InputError(f"{source} holds no values. Check `column`.")
    size, row, column = map(np.concatenate, zip(*parts, strict=True))
    total = np.bincount(row, size, minlength=len(features))
    if not total.any() or (strict and not total.all()):
        raise InputError(
            f"{source}: feature {listing(features.index[total == 0])} lies outside the grid "
            f"({(total == 0).sum()} of {len(features)}). Check the positions and the CRS, or remove them."
        )
    if not total.all():
        warn(f"{source}: left out {(total == 0).sum():,} of {len(features):,} places, outside the grid.")
    shares = sparse.csr_array((size / total[row], (row, column)), shape=(len(features), len(cells)))
    return total > 0, shares[total > 0]
