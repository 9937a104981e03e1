"""The run's months, and a value for each of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pypath_geo.errors import InputError
from pypath_geo.formats.tables import read_table
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.cache import Cache
from pypath_geo.scenario.files.columns import column_numbers, dated_column
from pypath_geo.scenario.keys.layers import Series, SeriesSettings
from pypath_geo.scenario.keys.model import DEFAULT_START, TimeSettings
from pypath_geo.scenario.keys.names import known_name
from pypath_geo.scenario.keys.values import Column


@dataclass(frozen=True)
class Calendar:
    """The years of a run, without spin-up."""

    start: int
    years: int

    @classmethod
    def of(cls, time: TimeSettings) -> Self:
        return cls(time.start or DEFAULT_START, time.years)

    @property
    def months(self) -> int:
        return 12 * self.years

    @property
    def last_year(self) -> int:
        return self.start + self.years - 1

    def __str__(self) -> str:
        return f"{self.start} to {self.last_year}"

    def within(
        self, first_year: int | None, last_year: int | None, months: list[int] | None = None
    ) -> NDArray[np.bool_]:
        """Whether each month lies in these years, and is one of these months from 1. None is no limit."""
        years, month = np.divmod(12 * self.start + np.arange(self.months), 12)
        wanted = np.isin(month + 1, range(1, 13) if months is None else months)
        return wanted & (years >= (first_year or 0)) & (years <= (last_year or np.inf))

    def by_year(self, schedule: Mapping[int, float] | float) -> Floats:
        """Each value holds from its year on, and 1 holds before the first. A lone number always holds."""
        if not isinstance(schedule, Mapping):
            return np.full(self.months, schedule)
        values = np.ones(self.months)
        for year, value in sorted(schedule.items()):
            values[max(0, 12 * (year - self.start)) :] = value
        return values

    def by_date(self, dated: Mapping[int, float], interpolate: bool) -> Floats:
        """From values by 12 x year + month - 1. NaN before the first value. The last one holds."""
        when, values = np.transpose(sorted(dated.items()))
        months = 12 * self.start + np.arange(self.months)
        if interpolate:
            return np.asarray(np.interp(months, when, values, left=np.nan))
        return np.asarray(np.r_[np.nan, values][np.searchsorted(when, months, side="right")])

    def monthly(self, values: Floats, seasonal: bool) -> Floats:
        """From one value a month. They repeat if `seasonal`, and otherwise the last one holds."""
        month = np.arange(self.months)
        return values[month % len(values) if seasonal else np.minimum(month, len(values) - 1)]


class TimeSeries:
    """The entries of [series] by name, and numbers that are kept in files. `used` are the names asked for."""

    def __init__(self, entries: Mapping[str, Series], calendar: Calendar, cache: Cache) -> None:
        self.entries, self.calendar, self._cache = entries, calendar, cache
        self.used: set[str] = set()

    def get(self, name: str, least: float = 0.0) -> Floats:
        """A series' value in every month of the run."""
        name = known_name(name, self.entries, "series")
        self.used.add(name)
        given = self.entries[name]
        if isinstance(given, SeriesSettings):
            values = self.calendar.monthly(self.numbers(given.values), given.seasonal)
        else:
            values = self.calendar.by_year(given)
        if values.min() < least:
            raise InputError(f'the series "{name}" falls to {values.min():g}, but must be {least:g} or more.')
        return values

    def numbers(self, given: list[float] | Column) -> Floats:
        if isinstance(given, list):
            return np.array(given)
        if not isinstance(given.path, Path):
            raise InputError("path should name a CSV file on this computer.")
        return self._cache.call(column_numbers, self._cache.call(read_table, given.path), given.column)

    def dated_numbers(self, path: Path, column: str) -> dict[int, float]:
        return self._cache.call(dated_column, self._cache.call(read_table, path), column)
