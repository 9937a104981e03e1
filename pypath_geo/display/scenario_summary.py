"""What `describe` adds for a scenario: all that a form needs in order to start from it."""

from pathlib import Path
from typing import Any

import numpy as np

from pypath_geo.errors import InputError
from pypath_geo.scenario.files.cache import Cache
from pypath_geo.scenario.files.loading import LoadedScenario, load
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.files.reading import read_file, stated_keys
from pypath_geo.scenario.plan.fields import first_year
from pypath_geo.scenario.plan.layers import Layers
from pypath_geo.scenario.plan.time_series import Calendar, TimeSeries


def describe_scenario(path: Path, with_ranges: bool) -> tuple[Path, dict[str, Any]]:
    """Its model, and its merged keys and its layers. Other problems are left for the run to report."""
    sources = read_file(path)
    if any("cohorts" in source.keys for source in sources):
        raise InputError(f"This needs a food web, and {path} is a study of [cohorts].")
    loaded, _, problems = load(sources, Cache())
    settings, calendar = loaded.settings, Calendar.of(loaded.settings.time)
    keys, series = stated_keys(settings), TimeSeries(settings.series, calendar, loaded.cache)
    for name, group in settings.groups.items():
        for position, response in enumerate(group.responses):
            if response.steps is not None:
                with problems.at("groups", name):
                    values = series.numbers(response.steps.values).tolist()
                    keys["groups"][name]["responses"][position]["steps"]["values"] = values
    return settings.model.path, {"keys": keys, "layers": _layers(loaded, problems, with_ranges)}


def _layers(loaded: LoadedScenario, problems: Problems, with_ranges: bool) -> dict[str, list[float] | None]:
    settings = loaded.settings
    layers = Layers(settings.layers, loaded.grid, Calendar.of(settings.time), loaded.cache, problems)
    ranges: dict[str, list[float] | None] = dict.fromkeys([*layers.entries, *layers.columns])
    for name in ranges if with_ranges and loaded.grid is not None else ():
        with problems.at("layers", name):
            values = first_year(layers.get(name))
            ranges[name] = [float(np.min(values)), float(np.max(values))]
    return ranges
