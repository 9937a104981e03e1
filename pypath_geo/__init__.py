"""Ecospace food-web models and packet-based movement on irregular polygons."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pypath_geo.display.report.report import report
    from pypath_geo.errors import InputError, InputWarning
    from pypath_geo.foodweb.analysis import analyse
    from pypath_geo.foodweb.stanzas import StanzaSet
    from pypath_geo.foodweb.web import FoodWeb
    from pypath_geo.formats.models import read_model
    from pypath_geo.grid.grid import Grid
    from pypath_geo.life_histories.custom.plan import register_life_history
    from pypath_geo.results.comparison import compare
    from pypath_geo.results.result import Result, open_result
    from pypath_geo.runner import run
    from pypath_geo.scenario.scenario import Scenario
    from pypath_geo.studies.convergence.converge import converge
    from pypath_geo.studies.design.design import design
    from pypath_geo.studies.ensembles.ensemble import ensemble
    from pypath_geo.studies.fitting.fit import fit
    from pypath_geo.studies.preferences.preferences import preferences
    from pypath_geo.studies.sensitivity import sensitivity
    from pypath_geo.studies.skill.skill import skill
    from pypath_geo.studies.starting.new import new
    from pypath_geo.studies.what_if.study import WhatIf

__version__ = "0.2.0"

__all__ = [
    "FoodWeb",
    "Grid",
    "InputError",
    "InputWarning",
    "Result",
    "Scenario",
    "StanzaSet",
    "WhatIf",
    "analyse",
    "compare",
    "converge",
    "design",
    "ensemble",
    "fit",
    "new",
    "open_result",
    "preferences",
    "read_model",
    "register_life_history",
    "report",
    "run",
    "sensitivity",
    "skill",
]

# Names load on first use, so that `pypath-geo --help` imports nothing heavy.
_HOMES = {
    "Scenario": "scenario.scenario",
    "run": "runner",
    "WhatIf": "studies.what_if.study",
    "ensemble": "studies.ensembles.ensemble",
    "design": "studies.design.design",
    "skill": "studies.skill.skill",
    "preferences": "studies.preferences.preferences",
    "new": "studies.starting.new",
    "fit": "studies.fitting.fit",
    "sensitivity": "studies.sensitivity",
    "converge": "studies.convergence.converge",
    "register_life_history": "life_histories.custom.plan",
    "analyse": "foodweb.analysis",
    "Grid": "grid.grid",
    "FoodWeb": "foodweb.web",
    "StanzaSet": "foodweb.stanzas",
    "read_model": "formats.models",
    "InputError": "errors",
    "InputWarning": "errors",
    "Result": "results.result",
    "open_result": "results.result",
    "compare": "results.comparison",
    "report": "display.report.report",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
