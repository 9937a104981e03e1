"""What the fleets earn: by home port, and discounted over the years."""

import json
from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError
from pypath_geo.numerics.arrays import Floats
from pypath_geo.results.noise import has_chance, mean_errors
from pypath_geo.results.reader import ResultReader, meaning_of, names_of, require_cells, values_of
from pypath_geo.scenario.keys.fleets import FisherySettings

BY_PORT = ("fleet_catch", "fleet_value", "fleet_profit", "fleet_jobs")
DISCOUNTED = ("fleet_value", "fleet_profit")


def discount_rate(result: ResultReader) -> float:
    stated = json.loads(result.run.get("scenario", "{}")).get("fishery", {})
    return float(stated.get("discount_rate", FisherySettings().discount_rate))


def discount_weights(spans: Sequence[Sequence[date]], rate: float) -> Floats:
    """For each start and end, the years that it counts for. The first calendar year counts in full."""
    first = spans[0][0].year
    return np.array(
        [
            (end.year - start.year + (end.month - start.month) / 12) / (1 + rate) ** (start.year - first)
            for start, end, *_ in spans
        ]
    )


def discounted_totals(result: ResultReader, rate: float | None) -> pd.DataFrame:
    rate = discount_rate(result) if rate is None else rate
    if not 0 <= rate <= 1:
        raise InputError(f"The discount rate should be from 0 to 1, such as 0.04 for 4%, not {rate:g}.")
    weights = discount_weights(
        result.frames[["start_date", "end_date"]].to_numpy("datetime64[D]").tolist(), rate
    )
    area = 1.0 if result.cells is None else result.cells["area_km2"].sum()
    rows = [
        (
            variable,
            name,
            area * weights @ means.to_numpy(),
            "value/km²" if result.cells is None else "value",
            rate,
        )
        for variable in _held(result, DISCOUNTED, "discounted")
        for name, means in result.means(variable).items()
    ]
    return pd.DataFrame(rows, columns=["variable", "name", "value", "units", "rate"])


class PortFigures:
    """Each port gets what its fleets take from the cells that are nearest to it by water."""

    def __init__(self, result: ResultReader) -> None:
        if "home_ports" not in result.tables:
            raise InputError(
                f'{result} has no home ports. Give the fleets `ports`; for a comparison, use table("ports").'
            )
        self._result, self._area = result, require_cells(result)["area_km2"].to_numpy()
        self._waters: dict[str, dict[str, np.ndarray]] = {}
        for fleet, port, cells in result.table("home_ports")[["fleet", "port", "cells"]].to_numpy():
            self._waters.setdefault(fleet, {})[port] = np.array(json.loads(cells))
        self._fleets = {
            variable: [fleet for fleet in names_of(result, variable) if fleet in self._waters]
            for variable in _held(result, BY_PORT, "ports")
        }
        self._whole_errors = {
            variable: mean_errors(result, variable) * self._area.sum()
            for variable in self._fleets
            if f"{variable}_noise" in result.variables.index
        }
        self._rows: list[tuple[object, ...]] = []

    def add(self, frames: Sequence[int]) -> None:
        result, start = self._result, self._result.frames["start_date"].iloc[frames[0]]
        for variable, fleets in self._fleets.items():
            if not fleets:
                continue
            units = meaning_of(result, variable).total_units
            totals = values_of(result, variable, frames, fleets) * self._area
            errors = np.full_like(totals, np.nan if has_chance(result) else 0.0)
            whole = np.zeros(len(fleets))
            if variable in self._whole_errors:
                errors = values_of(result, f"{variable}_noise", frames, fleets) * self._area
                whole = self._whole_errors[variable][fleets].iloc[list(frames)].mean().to_numpy()
            for fleet, total, error, of_all in zip(fleets, totals, errors, whole, strict=True):
                everywhere = error.sum()
                for port, cells in self._waters[fleet].items():
                    # It errs by no more than its cells together, nor than the whole map and the other cells.
                    own = error[cells].sum()
                    most = min(own, of_all + max(everywhere - own, 0))
                    self._rows.append((start, port, variable, fleet, total[cells].sum(), units, most))

    def table(self) -> pd.DataFrame:
        columns = ["start_date", "port", "variable", "name", "value", "units", "error"]
        return pd.DataFrame(self._rows, columns=columns).astype({"start_date": "datetime64[ms]"})


def port_figures(result: ResultReader, periods: Sequence[Sequence[int]]) -> pd.DataFrame:
    figures = PortFigures(result)
    for frames in periods:
        figures.add(frames)
    return figures.table()


def _held(result: ResultReader, variables: Sequence[str], table: str) -> list[str]:
    held = [variable for variable in variables if variable in result.variables.index]
    if not held:
        hint = f'Use its table("{table}").' if "baseline" in result.run else "Use a model that has fleets."
        raise InputError(f"{result} holds no landings of fleets. {hint}")
    return held
