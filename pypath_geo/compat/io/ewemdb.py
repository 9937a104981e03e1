"""Models and scenarios from EwE's files."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pypath_geo.compat.ecosim import RsimScenario, scenario_of, time_keys
from pypath_geo.compat.params import RpathParams, params_of
from pypath_geo.formats.ewe.database import open_database
from pypath_geo.formats.models import read_model
from pypath_geo.scenario.scenario import Scenario


def read_ewemdb(filepath: str | Path) -> RpathParams:
    """The Ecopath inputs of an EwE file, or of any other model that `read_model` reads."""
    return params_of(read_model(filepath))


def ecosim_scenario_from_ewemdb(
    filepath: str | Path,
    scenario: int | str = 1,
    *,
    years: Iterable[int] | None = None,
    dataset: int | str | None = None,
) -> RsimScenario:
    """A stored Ecosim scenario: by name, by its ScenarioID, or failing that by number from 1.

    `dataset` chooses stored time series to drive it, as loading them in EwE does.
    """
    ids = sorted(row.integer("ScenarioID") for row in open_database(Path(filepath)).rows("EcosimScenario"))
    chosen = ids.index(scenario) + 1 if isinstance(scenario, int) and scenario in ids else scenario
    keys: dict[str, Any] = {"model": {"path": filepath, "ecosim": chosen}}
    if years is not None:
        keys["time"] = time_keys(years)
    if dataset is not None:
        keys["drivers"] = {"dataset": dataset}
    return scenario_of(Scenario(**keys))
