"""How far our results are from EwE's and Rpath's, on the reference models. Prints Markdown tables.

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
FEATURES = (
    "control",
    "advection",
    "upwelling",
    "fitness",
    "migration",
    "migration_in_current",
    "migrating_stanza",
    "seasonal_mpa",
    "mediation",
    "steep_mediation",
    "mediated_mortality",
    "plus_group",
    "mediation_ecosim",
    "driven_ecosim",
    "effort_zones",
    "price_elasticity",
    "fleet_dynamics",
)
TRACER_CASES = ("ecotracer_ecosim", "ecotracer")
UNSTORED = {"fleet_dynamics": {"fleets": {"*": {"effort_dynamics": True}}}}  # switches that EwE does not save
NO_PLUS_GROUP = "90+ Snook"  # EwE's packets have none, so in the `ibm` case this stanza falls at once
Errors = dict[str, np.ndarray]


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


def rpath_errors(folder: Path, run: str) -> Errors:
    vulnerability, effort = RPATH_RUNS[run]
    biomass, catch = (_expected(folder, f"{name}_{run}").to_numpy()[:, 1:] for name in ("biomass", "catch"))
    model = {"path": folder, "vulnerability": vulnerability}
    result = pg.run(pg.Scenario(model=model, time={"years": len(catch)}, fleets={"*": {"effort": effort}}))
    return {
        "year-end biomass": _errors(_monthly(result, "biomass")[::12], biomass, _floor(folder)),
        "total catch": _errors(_annual(result, "catch").sum(axis=1), catch.sum(axis=1), 1e-12),
    }


def ecosim_errors(folder: Path, **changes: Any) -> Errors:
    result = pg.run(pg.Scenario(model={"path": ewe_file(folder), "ecosim": 1}).variant(**changes))
    return _errors_in_means(result, folder, "ecosim")


def ecospace_scenario(folder: Path) -> pg.Scenario:
    if folder.name not in EWE_MODELS:
        scenario = pg.Scenario.from_file(folder / "scenario.toml")
        return scenario.variant(**UNSTORED[folder.name]) if folder.name in UNSTORED else scenario
    model = {"path": ewe_file(folder), "ecosim": 1, "ecospace": EWE_MODELS[folder.name]}
    return pg.Scenario(model=model, time={"years": 20}, output={"every": "month"})


def scenario_errors(folder: Path, **changes: Any) -> Errors:
    """Of a published model's Ecospace scenario, or the folder's scenario file. Maps are [month, column]."""
    result = pg.run(ecospace_scenario(folder).variant(**changes))
    if result.cells is None:
        return _errors_in_means(result, folder, "ecosim")
    errors = _errors_in_means(result, folder, "ecospace")
    for variable, floor in (("biomass", _floor(folder)), ("effort", FLOOR)):
        frames = {f"last_month_{variable}": -1, f"last_june_{variable}": -7}
        errors[f"{variable} maps"] = np.array(
            [
                _map_errors(result, variable, frame, _expected(folder, name), floor)
                for name, frame in frames.items()
                if (folder / "expected" / f"{name}.csv").exists()
            ]
        )
    return errors


def packet_errors(folder: Path, **changes: Any) -> Errors:
    """Without the stanza that is mostly plus group, or the first stanzas' maps, which are mostly chance."""
    errors = scenario_errors(folder, output={"noise": False}, **changes)
    web = pg.read_model(folder / "model.eiixml")
    kept = web.groups.index != NO_PLUS_GROUP
    mapped = kept & ~web.groups.index.isin([stanzas.groups[0] for stanzas in web.stanzas])
    return errors | {
        "annual means": errors["annual means"][:, kept],
        "biomass maps": errors["biomass maps"][:, mapped],
    }


def ages_errors(folder: Path, **changes: Any) -> Errors:
    """Against a plain solution of the equations of ages mode, with EwE's step."""
    result = pg.run(ecospace_scenario(folder).variant(stanzas={"mode": "ages"}, **changes))
    maps = _map_errors(result, "biomass", -1, _expected(folder, "ages_last_month_biomass"), _floor(folder))
    return _errors_in_means(result, folder, "ages") | {"biomass maps": maps}


def tracer_errors(folder: Path, **changes: Any) -> Errors:
    """Of the contaminant in the water and in each group, without a floor."""
    scenario = ecospace_scenario(folder).variant(model={"ecotracer": 1}).variant(**changes)
    result, variables = pg.run(scenario), ("contaminant_in_water", "contaminant")
    theirs = _expected(folder, "ecosim_tracer" if result.cells is None else "ecospace_tracer")
    means = np.hstack([result.means(variable) for variable in variables])
    annual = means.reshape(len(theirs), -1, means.shape[1]).mean(axis=1)
    errors = {"annual means": _errors(annual, theirs.to_numpy()[:, 1:], 0)}
    if result.cells is not None:
        maps = _expected(folder, "last_month_tracer").rename(columns={"Environment": "Water"})
        parts = maps[["row", "col", "Water"]], maps.drop(columns="Water")
        errors["contaminant maps"] = np.hstack(
            [_map_errors(result, name, -1, part, 0) for name, part in zip(variables, parts, strict=True)]
        )
    return errors


def _errors_in_means(result: pg.Result, folder: Path, peer: str) -> Errors:
    theirs = _expected(folder, f"{peer}_biomass").to_numpy()[:, 1:]
    errors = {"annual means": _errors(_annual(result, "biomass"), theirs, _floor(folder))}
    if (folder / "expected" / f"{peer}_catch.csv").exists():
        catch = _expected(folder, f"{peer}_catch").to_numpy()[:, 1:]
        fished = catch.any(axis=0)
        errors["annual catch"] = _errors(_annual(result, "catch")[:, fished], catch[:, fished], 1e-12)
    for variable, name in (("effort", "effort"), ("fleet_value", "landed_value")):
        if peer != "ages" and (folder / "expected" / f"{name}.csv").exists():
            ours, theirs = result.means(variable).to_numpy(), _expected(folder, name).to_numpy()[:, 1:]
            ours, theirs = (
                one.reshape(min(len(ours), len(theirs)), -1, one.shape[1]).mean(axis=1)
                for one in (ours, theirs)
            )
            errors[name.replace("_", " ")] = _errors(ours, theirs, 1e-12)
    return errors


def _map_errors(result: pg.Result, variable: str, frame: int, theirs: pd.DataFrame, floor: Any) -> np.ndarray:
    maps = theirs.set_index(["row", "col"])
    cells = result.map(variable, result.frames["start_date"].iloc[frame])
    cells = cells.set_index([result.cells["row"], result.cells["col"]]).loc[maps.index, maps.columns]
    return np.asarray(abs(cells - maps).mean() / np.maximum(maps.mean(), floor))


def _cases(data: Path) -> Iterator[tuple[str, Any, Path]]:
    features = data / "ewe_features"
    for name in EWE_MODELS:
        yield f"{name}, Ecospace", scenario_errors, data / "ewe" / name
        yield f"{name}, Ecosim", ecosim_errors, data / "ewe" / name
    yield "anchovy_reserve", scenario_errors, data / "anchovy_reserve"
    for name in FEATURES:
        yield name, scenario_errors, features / name
    yield "ibm", packet_errors, features / "ibm"
    yield "ibm, ages", ages_errors, features / "ibm"


def _print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def _median_and_worst(errors: np.ndarray) -> str:
    return f"{np.median(errors):.3%} / {errors.max():.3%}"


def main() -> None:
    warnings.simplefilter("ignore", pg.InputWarning)
    data, others = reference_folder(), ("biomass maps", "effort maps", "annual catch")
    _print_row(
        "case", "annual means", *(f"worst of {name}" for name in others), "annual means without `match_ewe`"
    )
    print("|---" + "|--:" * 5 + "|")
    for name, errors_of, folder in _cases(data):
        errors, plain = (errors_of(folder, model={"match_ewe": on}) for on in (True, False))
        worst = (f"{errors[what].max():.3%}" if what in errors else "" for what in others)
        _print_row(
            name, _median_and_worst(errors["annual means"]), *worst, _median_and_worst(plain["annual means"])
        )

    print(
        "\n| case | annual means | last month's maps | annual means without `match_ewe` |\n|---|--:|--:|--:|"
    )
    for name in TRACER_CASES:
        folder = data / "ewe_features" / name
        errors, plain = (tracer_errors(folder, model={"match_ewe": on}) for on in (True, False))
        shown = errors["annual means"], errors.get("contaminant maps"), plain["annual means"]
        _print_row(name, *("" if each is None else _median_and_worst(each) for each in shown))

    print("\n| case | year-end biomass | total catch |\n|---|--:|--:|")
    for name in ("anchovy_bay", "bering_sea"):
        for run in RPATH_RUNS:
            _print_row(
                f"{name} {run}", *map(_median_and_worst, rpath_errors(data / "rpath" / name, run).values())
            )


if __name__ == "__main__":
    main()
