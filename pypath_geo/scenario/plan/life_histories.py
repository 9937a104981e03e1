"""The life histories that a group can be given. Built-in ones and users' own share one registry."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from pypath_geo.engine.inputs import Kind, Model
from pypath_geo.errors import InputError
from pypath_geo.ibm.records import Recording
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.keys.groups import GroupSettings
from pypath_geo.scenario.keys.life_histories import BUILT_IN, PLAIN_BIOMASS, life_history_module
from pypath_geo.scenario.keys.names import known_name
from pypath_geo.scenario.keys.settings import Settings
from pypath_geo.scenario.plan.layers import Layers
from pypath_geo.scenario.plan.populations import PacketPlan
from pypath_geo.scenario.plan.time_series import TimeSeries


@dataclass(frozen=True)
class GroupInputs:
    """What a life history is given, to plan the packets of one group."""

    model: Model
    group: int
    settings: GroupSettings
    seed: int
    recording: Recording
    layers: Layers
    series: TimeSeries
    problems: Problems
    for_running: bool  # true allows work that is too slow for a check, such as trial runs

    @property
    def name(self) -> str:
        return self.model.groups[self.group].name


# Checks the group's keys, and returns the model as the life history needs it.
Resolver: TypeAlias = Callable[[GroupInputs], tuple[Model, PacketPlan]]


def _resolve_built_in(name: str, inputs: GroupInputs) -> tuple[Model, PacketPlan]:
    return life_history_module(name, "plan").resolve(inputs)


LIFE_HISTORIES: dict[str, Resolver] = {name: partial(_resolve_built_in, name) for name in BUILT_IN}


def resolve_life_histories(
    model: Model,
    recording: Callable[[], Recording],
    for_running: bool,
    settings: Settings,
    layers: Layers,
    series: TimeSeries,
    problems: Problems,
) -> tuple[Model, list[PacketPlan]]:
    stanzas, found = {g for ages in model.age_structures for g in ages.groups}, []
    for g, name in enumerate(group.name for group in model.groups):
        given = settings.groups.get(name)
        if given is None or given.life_history == PLAIN_BIOMASS:
            continue
        with problems.at("groups", name, "life_history"):
            resolver = LIFE_HISTORIES[
                known_name(given.life_history, [PLAIN_BIOMASS, *BUILT_IN, *LIFE_HISTORIES], "life history")
            ]
            if model.web.kind[g] != Kind.CONSUMER or not model.web.qb[g]:
                raise InputError(
                    f"only a consumer can have a life history, and {name} is none. Remove this key."
                )
            if g in stanzas:
                raise InputError(
                    f'{name} is a stanza. For those, set mode = "ages" or "packets" under [stanzas] instead.'
                )
            if model.groups[g].advected and settings.currents.open_boundary is not None:
                problems.warn(
                    f"{name} drifts with the currents, but packets with a life history of their own do not "
                    "cross currents.open_boundary. They gather where the current leaves the map, and none "
                    "enter. Set advected = false for this group, or extend the grid."
                )
            inputs = GroupInputs(
                model, g, given, settings.seed, recording(), layers, series, problems, for_running
            )
            model, plan = resolver(inputs)
            found.append(plan)
    return model, found
