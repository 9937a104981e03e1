"""An Ecosim scenario that a script changes in place, and the scenario keys that it stands for."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pypath_geo.compat.ecopath import Rpath
from pypath_geo.compat.params import RpathParams
from pypath_geo.errors import InputError, suggestion, warn
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.problems import noting_warnings
from pypath_geo.scenario.keys.names import find_name
from pypath_geo.scenario.scenario import Scenario, plan_of

Name = str | int
_PARAMETERS = ("ForcedEffort", "ForcedFRate", "ForcedCatch")


@dataclass(slots=True)
class RsimFishing:
    """As in Rpath, column 0 of each array is "Outside", and is not used."""

    ForcedEffort: Floats  # [month, fleet]: multiples of Ecopath effort
    ForcedFRate: Floats  # [year, group]: 1/year, on top of what the fleets take
    ForcedCatch: Floats  # [year, group]: t/km²/year, likewise
    group_effort: Floats  # [month, group]: multiplies the fleets' effort, on that group alone


@dataclass(slots=True, repr=False)
class RsimScenario:
    _base: Scenario
    web: FoodWeb
    years: range
    fishing: RsimFishing
    _base_effort: Floats
    warnings: list[str]  # those given so far, which each run would otherwise repeat
    _vulnerability: dict[str, dict[str, float]] = field(default_factory=dict)  # by predator and prey
    ecospace: Any = None

    def to_scenario(self) -> Scenario:
        """The same study, with its changes so far, for `pypath_geo.run`."""
        fishing, series = self.fishing, {}
        groups, fleets, forcing = self.web.groups.index, {}, []
        for name, effort, usual in zip(
            self.web.fleets.index, fishing.ForcedEffort.T[1:], self._base_effort.T[1:], strict=True
        ):
            if (effort != usual).any():
                series[f"ForcedEffort of {name}"] = effort
                fleets[name] = {"effort": f"ForcedEffort of {name}", "effort_multiplier": 1}
        for title, variable, mode, table in (
            ("group_effort", "fishing_mortality", "multiply", fishing.group_effort),
            ("ForcedFRate", "fishing_mortality", "add", fishing.ForcedFRate.repeat(12, axis=0)),
            ("ForcedCatch", "catch", "add", fishing.ForcedCatch.repeat(12, axis=0)),
        ):
            for name, values in zip(groups, table.T[1:], strict=True):
                if (values != (mode == "multiply")).any():
                    series[label := f"{title} of {name}"] = values
                    forcing.append({"variable": variable, "mode": mode, "group": name, "values": label})
        return self._base.variant(
            series={name: {"values": values.tolist()} for name, values in series.items()},
            fleets=fleets,
            forcing=forcing,
            groups={name: {"prey_vulnerability": prey} for name, prey in self._vulnerability.items()},
        )

    def __repr__(self) -> str:
        return f"<RsimScenario of {self.web.name!r}, years {self.years[0]} to {self.years[-1]}>"


def rsim_scenario(
    rpath: Rpath,
    rpath_params: RpathParams | None = None,
    years: Iterable[int] = range(1, 101),
    vulnerability: float = 2.0,
) -> RsimScenario:
    """A scenario at the Ecopath state. `rpath_params` is not needed, as the solved model holds it all."""
    if not isinstance(rpath, Rpath):
        raise InputError(f"Give rsim_scenario the model that rpath() returns, not a {type(rpath).__name__}.")
    base = Scenario(model={"path": rpath.web, "vulnerability": vulnerability}, time=time_keys(years))
    return scenario_of(base, rpath.warnings)


def time_keys(years: Iterable[int]) -> dict[str, int]:
    span = list(years) if isinstance(years, Iterable) else []
    if not span or span != list(range(int(span[0]), int(span[0]) + len(span))) or span[0] < 1:
        raise InputError("years should count up in steps of one, from 1 or later, as range(1, 51) does.")
    return {"start": int(span[0]), "years": len(span)}


def scenario_of(base: Scenario, warned: Iterable[str] = ()) -> RsimScenario:
    with noting_warnings(warnings := list(warned)):
        plan = plan_of(base)
    months, columns = plan.model.months, len(plan.model.groups) + 1
    effort = np.column_stack([np.ones(months), *(fleet.effort for fleet in plan.model.fleets)])
    rate, catch = np.zeros((2, months // 12, columns))
    fishing = RsimFishing(effort, rate, catch, np.ones((months, columns)))
    years = range(plan.calendar.start, plan.calendar.last_year + 1)
    return RsimScenario(base, plan.web, years, fishing, effort.copy(), warnings)


def adjust_fishing(
    scenario: RsimScenario,
    parameter: str = "ForcedEffort",
    group: Name | Iterable[Name] | None = None,
    sim_year: int | Iterable[int] | None = None,
    value: ArrayLike | None = None,
    sim_month: int | Iterable[int] | None = None,
    *,
    years: int | Iterable[int] | None = None,
) -> RsimScenario:
    """Set effort, or an added fishing mortality or catch, in some years (by default all).

    Effort is that of a fleet, or of all fleets on one group. `value` is one number, or one for each year
    or month chosen. `years` is another name for `sim_year`.
    """
    if parameter not in _PARAMETERS:
        raise InputError(f'"{parameter}" is no fishing parameter. {suggestion(parameter, _PARAMETERS)}')
    if group is None or value is None or (years is not None and sim_year is not None):
        raise InputError("adjust_fishing needs a group and a value, and either years or sim_year.")
    rows = _positions(years if sim_year is None else sim_year, scenario.years, "year")
    count = len(rows)
    if parameter == "ForcedEffort":
        rows = np.add.outer(12 * rows, _positions(sim_month, range(1, 13), "month")).ravel()
    elif sim_month is not None:
        raise InputError(f"{parameter} is yearly. Leave out sim_month.")
    values = _amounts(value)
    if values.size not in (1, count, len(rows)):
        raise InputError(f"value has {values.size} numbers for {count} years. Give one, or one for each.")
    # Every name is checked before anything is changed.
    columns = [_column(scenario, parameter, name) for name in _listed(group)]
    for column in columns:
        column[rows] = values.repeat(len(rows) // values.size)
    return scenario


def set_vulnerability(
    scenario: RsimScenario,
    predator: Name | None = None,
    prey: Name | None = None,
    value: float | None = None,
    *,
    pred: Name | None = None,
) -> RsimScenario:
    """Set the vulnerability of one feeding link. `pred` is another name for `predator`."""
    eater = pred if predator is None else predator
    if eater is None or prey is None or value is None:
        raise InputError("set_vulnerability needs a predator, a prey and a value.")
    names = list(scenario.web.groups.index)
    eater, eaten = (names[_position(name, names, "group")] for name in (eater, prey))
    if not scenario.web.diet[eater][eaten] > 0:
        menu = suggestion(eaten, scenario.web.diet.index[scenario.web.diet[eater] > 0])
        raise InputError(f"{eater} does not eat {eaten}, so there is no vulnerability to set. {menu}")
    if (values := _amounts(value)).size != 1 or values[0] < 1:
        raise InputError(f"A vulnerability is one number of 1 or more, not {value}.")
    scenario._vulnerability.setdefault(eater, {})[eaten] = float(values[0])
    return scenario


def _column(scenario: RsimScenario, parameter: str, name: Name) -> Floats:
    """A view of the values that this name stands for."""
    groups, fleets = list(scenario.web.groups.index), list(scenario.web.fleets.index)
    if parameter != "ForcedEffort":
        table: Floats = getattr(scenario.fishing, parameter)
        return table[:, 1 + _position(name, groups, "group")]
    if isinstance(name, str) and (fleet := find_name(name, fleets)):
        return scenario.fishing.ForcedEffort[:, 1 + fleets.index(fleet)]
    position = _position(name, groups + fleets, "group or fleet")
    if position >= len(groups):
        return scenario.fishing.ForcedEffort[:, 1 + position - len(groups)]
    if scenario.web.catch.iloc[position].any():
        return scenario.fishing.group_effort[:, 1 + position]
    warn(
        f"No fleet catches {groups[position]}, so effort has no effect on it. Enter its landings in the "
        'model, or set parameter="ForcedFRate".'
    )
    return np.ones(len(scenario.fishing.group_effort))


def _position(name: Name, known: list[str], kind: str) -> int:
    """A number counts from 1, as the columns of the output do."""
    if isinstance(name, int | np.integer) and 1 <= name <= len(known):
        return int(name) - 1
    if found := find_name(str(name), known):
        return known.index(found)
    raise InputError(f'There is no {kind} "{name}". {suggestion(name, known)}')


def _positions(chosen: int | Iterable[int] | None, known: range, kind: str) -> Any:
    wanted = list(known) if chosen is None else _listed(chosen)
    if not wanted or any(one not in known for one in wanted):
        raise InputError(f"Choose {kind}s from {known[0]} to {known[-1]}, not {chosen}.")
    return np.array(wanted, int) - known[0]


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _amounts(value: ArrayLike) -> Floats:
    try:
        values = np.array(value, float).ravel()
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"value should hold numbers of 0 or more, not {value!r:.60}.")
    return values
