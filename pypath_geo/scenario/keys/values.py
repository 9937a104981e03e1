"""The kinds of value that scenario keys take."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    model_validator,
)

ALL = "*"


class Table(BaseModel):
    """A table of the scenario file. The text under each key is its entry in the reference."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _any_case(cls, keys: Any) -> Any:
        return plain_keys(keys) if isinstance(keys, Mapping) else keys


def plain(word: Any) -> Any:
    """Letter case and stray spaces never tell keys, choices or names apart."""
    return " ".join(word.casefold().split()) if isinstance(word, str) else word


def plain_keys(keys: Mapping[Any, Any]) -> dict[Any, Any]:
    folded = {plain(key): value for key, value in keys.items()}
    if len(folded) < len(keys):
        raise ValueError("should not have keys that differ only in letter case")
    return folded


def is_url(source: object) -> bool:
    return isinstance(source, str) and ("://" in source or source.startswith("/vsi"))


def _anchor(source: Any, info: ValidationInfo) -> Any:
    """Make a path absolute, from the folder of the file that holds it. URLs and objects pass."""
    if not isinstance(source, str | os.PathLike) or is_url(source):
        if isinstance(source, bool | int | float | dict):
            raise ValueError("should be a path, in quotes")
        return source
    if isinstance(source, str):
        if not source.strip() or not all(letter >= " " for letter in source):
            raise ValueError("should be a path, with / between its folders")
        if any(len(os.fsencode(part)) > 255 for part in re.split(r"[/\\]", source)):
            raise ValueError("should be a path, and is too long for one")
        source = os.path.expanduser(source.strip().replace("\\", "/"))  # noqa: PTH111 (never raises)
    return Path((info.context or {}).get("folder", Path.cwd()), source)


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _percent(value: Any) -> Any:
    found = re.fullmatch(r"\s*(\d+\.?\d*)\s*%\s*", value) if isinstance(value, str) else None
    return float(found[1]) / 100 if found else value


def _crs_text(value: Any) -> Any:
    """A pyproj or rasterio CRS, such as a GeoDataFrame's."""
    return value.to_string() if hasattr(value, "to_epsg") else value


def _undated(values: Any) -> Any:
    """The years that label a Series would be dropped, and its values read as months."""
    if isinstance(values, pd.Series) and not any(
        values.index.equals(pd.RangeIndex(first, first + len(values))) for first in (0, 1)
    ):
        raise ValueError(
            "should be plain numbers in order, but is a Series with labels. Use .to_numpy(), or for a year "
            "table give .to_dict() in place of the table that holds `values`"
        )
    return values


def as_list(value: Any) -> Any:
    is_one = isinstance(value, str | int | os.PathLike | Mapping | pd.DataFrame) or hasattr(
        value, "geom_type"
    )
    return [value] if is_one else value


def _year_table(value: Any) -> Any:
    """A Series by year, as the table that it stands for."""
    if not isinstance(value, pd.Series):
        return value
    years = getattr(value.index, "year", value.index)
    if years.has_duplicates or (isinstance(years, pd.RangeIndex) and years.start == 0):
        raise ValueError(
            "should have one value for each year, with the years as its index. For monthly values, name a "
            "series, as in series={'name': {'values': monthly.to_numpy()}}"
        )
    return dict(zip(years.tolist(), value.tolist(), strict=True))


def _form(value: Any) -> str:
    if isinstance(value, Mapping | BaseModel):
        return "<table>"
    return "<text>" if isinstance(value, str) else "<plain>"


# A union picks its member by the value's form, so that an error is reported once and not once per member.
TABLE, TEXT, PLAIN = Tag("<table>"), Tag("<text>"), Tag("<plain>")
BY_FORM = Discriminator(_form)
TEXT_OR_PLAIN = Discriminator(lambda value: _form(value).replace("table", "plain"))
TABLE_OR_PLAIN = Discriminator(lambda value: _form(value).replace("text", "plain"))

YEAR_SERIES = BeforeValidator(_year_table)
ANY_CASE = BeforeValidator(plain)
PATH_ALONE = BeforeValidator(lambda value: value if isinstance(value, Mapping | Table) else {"path": value})

Source = Annotated[Any, AfterValidator(_anchor)]
SwitchOrSource = Annotated[
    Any, AfterValidator(lambda value, info: value if isinstance(value, bool) else _anchor(value, info))
]
Crs = Annotated[str | int, BeforeValidator(_crs_text)]
Number = Annotated[float, Field(ge=-1e30, le=1e30), BeforeValidator(_not_a_switch)]
Whole = Annotated[int, BeforeValidator(_not_a_switch)]
Amount = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(ge=0, le=1), BeforeValidator(_percent)]
Ratio = Annotated[Number, Field(ge=0, le=10), BeforeValidator(_percent)]  # a share that may pass 1
AtLeastOne = Annotated[Number, Field(ge=1)]
Year = Annotated[Whole, Field(ge=1, le=7000)]
Names = Annotated[list[str], BeforeValidator(as_list)]
Months = Annotated[list[Annotated[Whole, Field(ge=1, le=12)]], BeforeValidator(as_list)]


def require_years_in_order(first_year: int | None, last_year: int | None) -> None:
    if first_year and last_year and first_year > last_year:
        raise ValueError("should not have its first_year after its last_year")


def _rising(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    if [x for x, _ in points] != sorted(x for x, _ in points):
        raise ValueError("should be [x, y] pairs in order of rising x")
    return points


Points = Annotated[list[tuple[Number, Amount]], Field(min_length=2), AfterValidator(_rising)]


class Column(Table):
    """Numbers kept in a CSV file."""

    path: Source
    """The CSV file."""
    column: str
    """The column's heading. Empty cells at its end are left out."""


Numbers = Annotated[
    Annotated[list[Number], Field(min_length=1), BeforeValidator(_undated), PLAIN] | Annotated[Column, TABLE],
    TABLE_OR_PLAIN,
]


def written(value: Any, folder: Path | None) -> str | int | float:
    """A single value, as a file can hold it."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Path):
        return _relative(value, folder)
    return value if isinstance(value, str | int | float) else f"<{type(value).__name__}>"


def _relative(path: Path, folder: Path | None) -> str:
    if folder is not None and path.is_absolute():
        # Links are followed first, or ".." would lead somewhere else. Another drive has no relative path.
        with suppress(ValueError):
            path = Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve()))
    return path.as_posix()
