"""How far our results are from EwE's and Rpath's, on the reference models. Prints a Markdown table.

An error is |ours - theirs| / max(theirs, 5% of the group's Ecopath biomass). A map's error is the
same with both summed over the cells.
"""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pypath_geo as pg

EWE_MODELS = {"anchovy_bay": 1, "baltic": 1, "western_baltic": 1, "tampa_bay": 3}  # Ecospace scenario
RPATH_RUNS = {"v2": (2, {2000: 2, 2015: 0}), "v5": (5, {2000: 1.5, 2015: 0.5})}
FLOOR = 0.05


def reference_folder() -> Path:
    return Path(os.environ["PYPATH_GEO_REFERENCE_DATA"])


def ewe_file(folder: Path) -> Path:
    return next(path for path in folder.iterdir() if path.is_file())


def _expected(folder: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(folder / "expected" / f"{name}.csv", encoding="utf-8")


def _errors(ours: Any, theirs: Any, floor: Any) -> np.ndarray:
    return np.asarray(abs(ours - theirs) / np.maximum(theirs, floor))


def _floor(folder: Path) -> np.ndarray:
    return FLOOR * _expected(folder, "balance")["biomass"].to_numpy()


def _monthly(result: pg.Result, variable: str) -> np.ndarray:
    """[month, group], from the start."""
    series = result.timeseries
    return series[variable].to_numpy().reshape(series["date"].nunique(), -1)


def _annual(result: pg.Result, variable: str) -> np.ndarray:
    months = _monthly(result, variable)[1:]
    return months.reshape(len(months) // 12, 12, -1).mean(axis=1)


def rpath_errors(folder: Path, run: str) -> dict[str, np.ndarray]:
    vulnerability, effort = RPATH_RUNS[run]
    biomass, catch = (_expected(folder, f"{name}_{run}").to_numpy()[:, 1:] for name in ("biomass", "catch"))
    model = {"path": folder, "vulnerability": vulnerability}
    result = pg.run(pg.Scenario(model=model, time={"years": len(catch)}, fleets={"*": {"effort": effort}}))
    return {
        "year-end biomass": _errors(_monthly(result, "biomass")[::12], biomass, _floor(folder)),
        "total catch": _errors(_annual(result, "catch").sum(axis=1), catch.sum(axis=1), 1e-12),
    }


def ecosim_errors(folder: Path, **changes: Any) -> dict[str, np.ndarray]:
    result = pg.run(pg.Scenario(model={"path": ewe_file(folder), "ecosim": 1}).variant(**changes))
    theirs = _expected(folder, "ecosim_biomass").to_numpy()[:, 1:]
    return {"annual means": _errors(_annual(result, "biomass"), theirs, _floor(folder))}


def ecospace_scenario(folder: Path) -> pg.Scenario:
    if folder.name not in EWE_MODELS:
        return pg.Scenario.from_file(folder / "scenario.toml")
    model = {"path": ewe_file(folder), "ecosim": 1, "ecospace": EWE_MODELS[folder.name]}
    return pg.Scenario(model=model, time={"years": 20}, output={"every": "month"})


def ecospace_errors(folder: Path, **changes: Any) -> dict[str, np.ndarray]:
    result = pg.run(ecospace_scenario(folder).variant(**changes))
    theirs = _expected(folder, "ecospace_biomass").to_numpy()[:, 1:]
    errors = {"annual means": _errors(_annual(result, "biomass"), theirs, _floor(folder))}
    for variable, floor in (("biomass", _floor(folder)), ("effort", FLOOR)):
        maps = _expected(folder, f"last_month_{variable}").set_index(["row", "col"])
        cells = result.map(variable).set_index([result.cells["row"], result.cells["col"]])
        cells = cells.loc[maps.index, maps.columns]
        errors[f"last {variable} maps"] = np.asarray(
            abs(cells - maps).mean() / np.maximum(maps.mean(), floor)
        )
    return errors


def _comparisons(data: Path) -> Iterator[tuple[str, str, dict[str, np.ndarray]]]:
    for name in ("anchovy_bay", "bering_sea"):
        for run in RPATH_RUNS:
            yield f"{name} {run}", "Rpath", rpath_errors(data / "rpath" / name, run)
    yield "anchovy_reserve", "EwE Ecospace", ecospace_errors(data / "anchovy_reserve")
    for name in EWE_MODELS:
        yield name, "EwE Ecosim", ecosim_errors(data / "ewe" / name)
        yield name, "EwE Ecospace", ecospace_errors(data / "ewe" / name)


def main() -> None:
    warnings.simplefilter("ignore", pg.InputWarning)
    print("| model | against | compared | median error | worst error |\n|---|---|---|---|---|")
    for model, peer, compared in _comparisons(reference_folder()):
        for what, errors in compared.items():
            print(f"| {model} | {peer} | {what} | {np.median(errors):.2%} | {errors.max():.2%} |", flush=True)


if __name__ == "__main__":
    main()
