"""Setting a result against time series and surveys."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError
from scipy import sparse

from pypath_geo.errors import InputError
from pypath_geo.outputs import check_ending, check_not_input, check_output
from pypath_geo.progress import Progress, quiet
from pypath_geo.results.reader import frames_at, held_open, values_of
from pypath_geo.results.result import Result, as_result
from pypath_geo.scenario.files.problems import noting_warnings, refuse
from pypath_geo.scenario.keys.messages import explained
from pypath_geo.studies.observations.subject import Subject
from pypath_geo.studies.observations.surveys import is_survey
from pypath_geo.studies.observations.table import joined, read_part
from pypath_geo.studies.schema import Survey, TimeSeries
from pypath_geo.studies.skill.scores import scaled, scores


def skill(
    result: Result | str | Path,
    observations: Any,
    output: str | Path | None = None,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
    **keys: Any,
) -> pd.DataFrame:
    """Measure how well a result matches observed time series and surveys.

    Args:
        result: A `Result`, or its file.
        observations: A file or a table, or a list of them. One with positions is a survey. To give one its
            own keys, pass it as a dict of its `path` and those keys.
        output: A web page (.html) to write, with the scores and plots.
        overwrite: Whether to replace an existing file.
        progress: A function that is called with the fraction done and a message.
        **keys: How to read the observations, such as `group`, `column` or `relative`. They are the keys of a
            fit's `time_series` and `surveys`, and each goes to all the observations that take it.

    Returns:
        A table of scores, such as `bias`, `rmse` and `correlation`. It has a row for each series over time,
            and another for each survey over space.
    """
    report, result = progress or quiet, as_result(result)
    if "baseline" in result.run or result.timeseries.empty:
        raise InputError(f"{result} is not the run of a food web. Name the result of `pypath-geo run`.")
    sources = observations if isinstance(observations, list | tuple) else [observations]
    entries = [_entry(source, keys) for source in sources]
    if unused := keys.keys() - {key for entry in entries for key in type(entry).model_fields}:
        raise InputError(f"None of the observations takes {', '.join(sorted(unused))}. Leave that out.")
    if output is not None:
        check_ending(Path(output), [".html", ".htm"])
        check_not_input(Path(output), [entry.path for entry in entries])
        check_output(Path(output), overwrite)
    report(0, "Reading the observations")
    notes: list[str] = []
    with noting_warnings(notes):
        table, places = _observed(result, entries)
    report(0.3, "Reading the result")
    table["model"] = _whole_map(result, table)
    if places is not None:
        _sample(result, table, places)
    table["model"] = table["model"].mask(table["relative"].astype(bool), scaled(table, ["series"]))
    found = scores(table)
    if output is not None:
        from pypath_geo.studies.skill.page import write_page

        report(0.6, "Drawing the page")
        write_page(result, table, places, found, notes, Path(output), overwrite)
    return found


def _entry(source: Any, keys: Mapping[str, Any]) -> TimeSeries | Survey:
    own = dict(source) if isinstance(source, Mapping) else {"path": source}
    if not isinstance(own.get("path"), str | Path | pd.DataFrame):
        raise InputError(f"Observations should be a file or a table, not {own.get('path')!r:.60}.")
    kind = Survey if is_survey(own["path"]) else TimeSeries
    try:
        shared = {key: value for key, value in keys.items() if key in kind.model_fields}
        return kind.model_validate(shared | own, context={"folder": Path.cwd()})
    except ValidationError as error:
        refuse(list(explained(error, kind).values()), "list of observations")
        raise


def _observed(
    result: Result, entries: Sequence[TimeSeries | Survey]
) -> tuple[pd.DataFrame, sparse.csr_array | None]:
    years = result.frames["start_date"].dt.year
    fleets = result.means("fleet_catch").columns.tolist() if "fleet_catch" in result.variables.index else []
    subject = Subject(list(result.groups.index), fleets, result.cells, years.min(), years.max(), strict=False)
    table, places = joined([read_part(entry, subject) for entry in entries])
    if table.empty:
        raise InputError(
            f"There is nothing to compare with. Give time series or surveys of biomass or catch from "
            f"{years.min()} to {years.max()}."
        )
    return table, places


def _whole_map(result: Result, table: pd.DataFrame) -> np.ndarray:
    """As in a fit, a month's value is that at its end, and a year's is the mean of its months."""
    series = result.timeseries.set_index(["date", "group_name"])[["biomass", "catch"]].unstack().iloc[1:]
    months = (series.index - pd.Timedelta(days=1)).to_period("M")
    by_month, by_year = series.set_axis(months), series.groupby(months.year).mean()

    def value(kind: str, group: str, year: int, month: float) -> float:
        row = (
            by_year.loc[year]
            if np.isnan(month)
            else by_month.loc[pd.Period(year=year, month=int(month), freq="M")]
        )
        return float(
            row["catch", group] / row["biomass", group] if kind == "fishing_mortality" else row[kind, group]
        )

    rows = table[["kind", "group", "year", "month", "place"]].itertuples(index=False)
    return np.array([np.nan if row.place >= 0 else value(*row[:4]) for row in rows])


def _sample(result: Result, table: pd.DataFrame, places: sparse.csr_array) -> None:
    """Fill in the model at the surveys' places: the month's map if there is one, and else the year's."""
    surveys = table[table["place"] >= 0]
    months = surveys["month"].fillna(0).astype(int) * (result.run["every"] == "month")
    with held_open([result]):
        for (group, year, month), rows in surveys.groupby(["group", "year", months]):
            frames = frames_at(result, f"{year}-{month}" if month else year)
            biomass = values_of(result, "biomass", frames, [group])[0]
            table.loc[rows.index, "model"] = places[rows["place"].to_numpy(int)] @ biomass
