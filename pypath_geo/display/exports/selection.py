"""What an export is asked to hold."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError, suggestion
from pypath_geo.progress import Progress
from pypath_geo.results.reader import When, columns_of, default_variable, frames_at, periods_of, values_of
from pypath_geo.results.result import Result


@dataclass(frozen=True)
class Selection:
    result: Result
    variable: str | None  # or the name of a table; None leaves it to the format
    when: When
    groups: Sequence[str] | None
    pixel_km: float | None
    progress: Progress

    def __post_init__(self) -> None:
        known = dict.fromkeys([*self.result.variables.index, *self.result.tables])
        if self.variable is not None and self.variable not in known:
            hint = suggestion(self.variable, known)
            raise InputError(f'{self.result} has no variable or table "{self.variable}". {hint}')

    def variables(self) -> list[str]:
        """For a format that holds several: the one asked for, or all that have the groups asked for."""
        result = self.result
        if self.variable is not None:
            return [self.variable]
        wanted = set(self.groups or [])
        fitting = [name for name in result.variables.index if wanted <= set(columns_of(result, name).index)]
        return fitting or [default_variable(result)]

    def columns(self, variable: str) -> pd.DataFrame:
        return columns_of(self.result, variable, self.groups)

    def times(self, every_frame: bool) -> list[list[int]]:
        """The frames to average for each map."""
        return periods_of(self.result, self.when) if every_frame else [frames_at(self.result, self.when)]

    def values(self, variable: str, frames: Sequence[int]) -> np.ndarray:
        return values_of(self.result, variable, frames, self.groups)

    def dates(self, frames: Sequence[int]) -> tuple[pd.Timestamp, pd.Timestamp]:
        return self.result.frames["start_date"].iloc[frames[0]], self.result.frames["end_date"].iloc[
            frames[-1]
        ]

    def maps(self, variable: str, every_frame: bool) -> Iterator[pd.DataFrame]:
        """One table for each time, with a row per cell; without a grid, with one row."""
        times, cells = self.times(every_frame), self.result.cells
        names = self.columns(variable)["column_name"].tolist()
        for done, frames in enumerate(times):
            self.progress(done / len(times), f"Exporting {variable}")
            start, end = self.dates(frames)
            keys = pd.DataFrame(index=[0]) if cells is None else cells[["cell", "area_km2"]]
            values = pd.DataFrame(self.values(variable, frames).T, columns=names)
            yield pd.concat([keys.assign(start_date=start, end_date=end), values], axis=1)

    def table(self, name: str) -> pd.DataFrame:
        """A stored table without its geometry, cut down to the groups and the time asked for."""
        table = pd.DataFrame(self.result.table(name).drop(columns="geometry", errors="ignore"))
        for column in table.columns.intersection(["group_name", "name"]) if self.groups else []:
            for group in set(self.groups or []) - set(table[column]):
                raise InputError(f'The table {name} has no "{group}". {suggestion(group, table[column])}')
            table = table[table[column].isin(self.groups)]
        for column in table.columns.intersection(["date", "start_date"]) if self.when is not None else []:
            start, end = self.dates(frames_at(self.result, self.when))
            table = table[table[column].between(start, end, inclusive="left")]
        return table


def plain_names(names: Sequence[str], longest: int, reserved: Sequence[str] = ()) -> list[str]:
    """Distinct names of ASCII letters, digits and _, as file systems and older formats need."""
    taken, chosen = {name.lower() for name in reserved}, []
    for name in names:
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        stem = re.sub(r"[^A-Za-z0-9]+", "_", letters).strip("_")
        stem = stem if stem[:1].isalpha() else f"g{stem}"
        short, number = stem[:longest], 1
        while short.lower() in taken:
            number += 1
            short = f"{stem[: longest - len(str(number)) - 1]}_{number}"
        taken.add(short.lower())
        chosen.append(short)
    return chosen
