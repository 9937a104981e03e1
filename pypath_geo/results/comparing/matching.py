"""Several results, brought onto the first one's cells and onto the times that they share."""

import json
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.foodweb.currency import WET_WEIGHT
from pypath_geo.results.comparing.differences import differences
from pypath_geo.results.maps import area_mean
from pypath_geo.results.noise import has_chance, mean_errors, noise_of, unknown_noise_note
from pypath_geo.results.overlay import area_shares, same_shapes
from pypath_geo.results.reader import columns_of, names_of, require_cells, values_of
from pypath_geo.results.result import Result
from pypath_geo.results.variables import describe

# A baseline under this share of the typical level is too small to take a percentage of.
NEAR_ZERO = 0.02


class Period(NamedTuple):
    start: date
    end: date
    frames: list[list[int]]  # of each result


def percent_change(base: np.ndarray, other: np.ndarray, typical: np.ndarray) -> np.ndarray:
    """NaN where the baseline is near zero."""
    sound = np.abs(base) > np.maximum(NEAR_ZERO * typical, 1e-300)
    return 100 * (other - base) / np.where(sound, np.abs(base), np.nan)


class Matched:
    """The first result is the baseline. Results that have too little in common are refused."""

    def __init__(self, results: Sequence[Result]) -> None:
        self.results = list(results)
        self.base = base = results[0]
        for result in results:
            if "baseline" in result.run:
                raise InputError(f"{result} is a comparison. Name the results of the runs themselves.")
        notes: list[str] = []
        for other in results[1:]:
            _check_related(base, other, notes)
        self.labels = _labels(results)
        self.periods = _shared_periods(results, notes)
        self._names = {variable: _shared_names(results, variable) for variable in base.variables.index}
        self.variables = [name for name, own in self._names.items() if own and not name.endswith("_noise")]
        _check_contaminants(results, notes)
        self.currency = _shared_currency(results, notes)
        self.noise = noise_of(results)
        if len(results) > 1:
            notes += [unknown_noise_note(result) for result in results if noise_of([result]) == "unknown"]
        self._moves = [None, *(_move(base, other, notes) for other in results[1:])]
        self.differences = {
            which: differences(base, results[which], [self.labels[0], self.labels[which]])
            for which in range(1, len(results))
        }
        notes[:0] = [
            found.warning([self.labels[0], self.labels[which]])
            for which, found in self.differences.items()
            if found.confounded
        ]
        for note in notes:
            warn(note)
        self.warnings = list(dict.fromkeys([*notes, *(text for one in results for text in one.warnings)]))
        shares = [np.minimum(move.sum(axis=1), 1) for move in self._moves if move is not None]
        self.same_cells = not shares
        # Totals are over the ground that every result covers. Without a grid they are per km².
        whole = np.ones(1) if base.cells is None else base.cells["area_km2"].to_numpy()
        self.area = whole * np.min(shares, axis=0) if shares else whole
        self._largest: dict[str, np.ndarray] = {}
        self._typical: dict[str, dict[str, float]] = {}
        self._totals: dict[tuple[int, str], pd.DataFrame] = {}

    def names(self, variable: str) -> list[str]:
        """The groups or fleets for which every result has this variable."""
        return self._names.get(variable, [])

    def year(self, year: int) -> Period:
        """All shared periods of one year, as one."""
        parts = [period for period in self.periods if period.start.year == year]
        frames = [[frame for part in parts for frame in part.frames[i]] for i in range(len(self.results))]
        return Period(parts[0].start, parts[-1].end, frames)

    def values(
        self, which: int, variable: str, period: Period, names: Sequence[str] | None = None
    ) -> np.ndarray:
        """[name, baseline cell]. From another grid, each is the mean over the part of the cell it covers."""
        values = values_of(self.results[which], variable, period.frames[which], names or self.names(variable))
        move = self._moves[which]
        if move is None:
            return values
        known = move @ ~np.isnan(values.T)
        return (move @ np.nan_to_num(values.T) / np.where(known > 1e-6, known, np.nan)).T

    def errors(
        self, which: int, variable: str, period: Period, names: Sequence[str] | None = None
    ) -> np.ndarray:
        """The standard errors of `values`, NaN if unknown. Averaging them errs on the high side."""
        result, names = self.results[which], names or self.names(variable)
        if f"{variable}_noise" in result.variables.index:
            return self.values(which, f"{variable}_noise", period, names)
        return np.full((len(names), 1), np.nan if has_chance(result) else 0.0)

    def typical(self, variable: str, names: Sequence[str]) -> np.ndarray:
        """[name, 1]: the highest map mean of any result and frame."""
        if variable not in self._typical:
            shared = self.names(variable)
            means = np.vstack([result.means(variable)[shared].to_numpy() for result in self.results])
            self._typical[variable] = dict(zip(shared, np.fmax.reduce(np.abs(means)), strict=True))
        return np.array([self._typical[variable][name] for name in names])[:, None]

    def largest(self, variable: str) -> np.ndarray:
        """[name]: the largest size of any value of any result."""
        if variable not in self._largest:
            tables = (columns_of(result, variable, self.names(variable)) for result in self.results)
            ends = [table[end].to_numpy() for table in tables for end in ("minimum", "maximum")]
            self._largest[variable] = np.abs(np.nan_to_num(ends)).max(axis=0)
        return self._largest[variable]

    def totals(self, which: int, variable: str) -> pd.DataFrame:
        """[period start, name]: sums over the map of a density, and means of anything else."""
        if (which, variable) not in self._totals:
            if self.same_cells or variable == "indicators":  # which are no means of cells
                means = self._by_period(which, variable, self.results[which].means(variable))
            else:
                means = [
                    area_mean(self.values(which, variable, period), self.area) for period in self.periods
                ]
            self._totals[which, variable] = self._as_totals(variable, means)
        return self._totals[which, variable]

    def total_errors(self, which: int, variable: str) -> pd.DataFrame:
        """The standard errors of `totals`, NaN if unknown."""
        result = self.results[which]
        errors = mean_errors(result, variable)
        if not self.same_cells and f"{variable}_noise" in result.variables.index:
            # Chance in the ground that is left out no longer cancels.
            covered = min(1, self.area.sum() / require_cells(result)["area_km2"].sum())
            errors = (errors + (1 - covered) * result.means(f"{variable}_noise")) / covered
        return self._as_totals(variable, self._by_period(which, variable, errors))

    def total_area(self, variable: str) -> float:
        """What a map mean is multiplied by in `totals`."""
        return float(self.area.sum()) if self._adds_up(variable) else 1.0

    def total_units(self, variable: str, name: str | None = None) -> str:
        meaning = describe(variable, self.currency, name)
        return meaning.total_units if self._adds_up(variable) else meaning.units

    def _by_period(self, which: int, variable: str, by_frame: pd.DataFrame) -> list[np.ndarray]:
        values = by_frame.to_numpy()[:, by_frame.columns.get_indexer(self.names(variable))]
        return [values[period.frames[which]].mean(axis=0) for period in self.periods]

    def _as_totals(self, variable: str, means: list[np.ndarray]) -> pd.DataFrame:
        starts = [period.start for period in self.periods]
        return pd.DataFrame(np.array(means) * self.total_area(variable), starts, self.names(variable))

    def _adds_up(self, variable: str) -> bool:
        return self.base.cells is not None and variable != "effort" and bool(describe(variable).total_units)


def _shared_names(results: Sequence[Result], variable: str) -> list[str]:
    if any(variable not in result.variables.index for result in results):
        return []
    first, *others = (names_of(result, variable) for result in results)
    return [name for name in first if all(name in other for other in others)]


def _check_contaminants(results: Sequence[Result], notes: list[str]) -> None:
    if len({"contaminant" in result.variables.index for result in results}) > 1:
        notes.append(
            "Not every run has a contaminant, so it is not compared. To see what a source adds, give the "
            "baseline the same contaminant without that source."
        )
    units = {json.loads(result.run.get("contaminant", "{}")).get("units") for result in results} - {None, ""}
    if len(units) > 1:
        notes.append(
            f"The contaminants are in different units ({listing(sorted(units))}), and nothing is converted, "
            "so their changes mean nothing. Give the runs the same contaminant.units."
        )


def _shared_currency(results: Sequence[Result], notes: list[str]) -> str:
    """Results of format 1 do not state theirs."""
    first, *others = dict.fromkeys(one.run["currency"] for one in results if "currency" in one.run) or [
        WET_WEIGHT
    ]
    if others:
        notes.append(
            f"The runs are in different currencies ({listing([first, *others])}), and nothing is converted. "
            "If that is only a label, give both the same model.currency."
        )
    return first


def _labels(results: Sequence[Result]) -> list[str]:
    """Scenario names, or file names where those do not tell the results apart."""
    names = [result.name for result in results]
    stems = [result.path.stem if result.path else result.name for result in results]
    for labels in names, stems:
        if all(labels) and len(set(labels)) == len(labels):
            return labels
    return [f"{name or 'Run'} ({number})" for number, name in enumerate(names, 1)]


def _check_related(base: Result, other: Result, notes: list[str]) -> None:
    if (base.cells is None) != (other.cells is None):
        raise InputError(
            f"Only one of {base} and {other} has a grid. Compare two with grids, or two without."
        )
    ours, theirs = (
        set(result.groups.index) or set(result.table("variable_columns")["name"]) for result in (base, other)
    )
    shared = ours & theirs
    if 2 * len(shared) <= min(len(ours), len(theirs)):
        raise InputError(
            f"{base} and {other} are of different food webs: they share {len(shared)} of their {len(ours)} "
            f"and {len(theirs)} groups. Compare runs of the same model."
        )
    if ours != theirs:
        notes.append(
            f"Left out, as only one of {base} and {other} has them: {listing(sorted(ours ^ theirs))}."
        )


def _shared_periods(results: Sequence[Result], notes: list[str]) -> list[Period]:
    """The longest frames, where every result covers them."""
    spans = [result.frames[["start_date", "end_date"]].to_numpy("datetime64[D]") for result in results]
    for result, span in zip(results, spans, strict=True):
        if not len(span):
            raise InputError(f"{result} has no frames. Run it for at least a year.")
    periods = []
    for start, end in max(spans, key=lambda span: (span[0, 1] - span[0, 0]).astype(int) // 300):
        inside = [np.flatnonzero((span[:, 0] >= start) & (span[:, 1] <= end)) for span in spans]
        if all(np.diff(span[rows]).sum() == end - start for span, rows in zip(spans, inside, strict=True)):
            periods.append(Period(start.item(), end.item(), [rows.tolist() for rows in inside]))
    years = [f"{span[0, 0].item().year} to {span[-1, 0].item().year}" for span in spans]
    described = "; ".join(f"{result}: {text}" for result, text in zip(results, years, strict=True))
    if not periods:
        raise InputError(f"The results have no year in common ({described}). Run them over the same years.")
    if len(set(years)) > 1:
        notes.append(f"Only the years that the results share are compared ({described}).")
    return periods


def _move(base: Result, other: Result, notes: list[str]) -> sparse.csr_array | None:
    """The share of each baseline cell under each of the other's cells; None if they are the same cells."""
    ours, theirs = base.cells, other.cells
    if ours is None or theirs is None or same_shapes(ours, theirs):
        return None
    move = area_shares(ours, theirs).T.tocsr()
    shared = move.sum(axis=1) @ ours["area_km2"].to_numpy()
    smaller, larger = sorted(cells["area_km2"].sum() for cells in (ours, theirs))
    if shared < 0.01 * smaller:
        raise InputError(f"The maps of {base} and {other} do not overlap. Compare runs of the same sea.")
    if shared < 0.95 * larger:
        notes.append(
            f"The maps of {base} and {other} differ. Totals are for the {shared:,.0f} km² that both cover."
        )
    return move
