"""Multi-stanza groups: their age structures, and which of them go as ages or packets."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pypath_geo.engine.ewe.habits import Habit, habits
from pypath_geo.engine.inputs import AgeStructure, Model
from pypath_geo.engine.populations import PopulationPlan
from pypath_geo.errors import InputError
from pypath_geo.foodweb.stanzas import age_structure
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.ibm.records import Recording
from pypath_geo.ibm.stanzas.age_maps import age_map_bytes
from pypath_geo.ibm.stanzas.cohorts import packet_total
from pypath_geo.ibm.stanzas.population import StanzaPlan, default_packets
from pypath_geo.scenario.files.cache import Cache
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.keys.names import Names, known_name
from pypath_geo.scenario.keys.stanzas import StanzaSettings
from pypath_geo.scenario.plan.populations import PacketPlan
from pypath_geo.scenario.plan.time_series import TimeSeries

BYTES_PER_PACKET = 70  # measured, with the copies that a checkpoint makes


def resolve_age_structures(
    given: StanzaSettings, web: FoodWeb, series: TimeSeries, cache: Cache, problems: Problems
) -> tuple[AgeStructure, ...]:
    structures = {ages.name: ages for ages in cache.call(_age_structures, web)}
    for key in ("egg_production", "hatchery"):
        for name, by in getattr(given, key).items():
            with problems.at("stanzas", key, name):
                name = known_name(name, structures, "multi-stanza group")
                structures[name] = replace(structures[name], **{key: series.get(by)})  # type: ignore[arg-type]
    return tuple(structures.values())


def _age_structures(web: FoodWeb) -> list[AgeStructure]:
    names = [stanzas.name for stanzas in web.stanzas]
    return [
        AgeStructure(
            stanzas.name,
            web.groups.index.get_indexer(list(stanzas.groups)).astype(np.int64),
            np.array(stanzas.first_ages, np.int64),
            np.array(stanzas.spawning_share, float),
            *age_structure(web.groups, stanzas),
            growth_k=stanzas.growth_k,
            accumulation_rate=stanzas.accumulation_rate,
            maturity_weight=stanzas.maturity_weight,
            recruitment_power=stanzas.recruitment_power,
            fixed_fecundity=stanzas.fixed_fecundity,
            recruit_where_spawned=stanzas.recruit_where_spawned,
            recruits_follow=None if stanzas.recruits_follow is None else names.index(stanzas.recruits_follow),
        )
        for stanzas in web.stanzas
    ]


def resolve_stanza_packets(
    given: StanzaSettings,
    structures: Sequence[AgeStructure],
    cells: int,
    seed: int,
    recording: Callable[[], Recording],
    names: Names,
    problems: Problems,
) -> list[PacketPlan]:
    chosen = _chosen(given, structures, names, problems)
    if given.mode == "mixing" or not chosen:
        return []
    own = [structures[position] for position in chosen]
    count = None if given.mode == "ages" else given.packets or default_packets(own, cells)
    plan = StanzaPlan(
        tuple(chosen), tuple(g for ages in own for g in ages.groups.tolist()), count, seed, recording()
    )
    if count is None:
        memory = sum(age_map_bytes(ages, cells) for ages in own)
        return [PacketPlan([plan], 0, memory, ("stanzas", "mode"), stocks=len(own), has_chance=False)]
    total = sum(packet_total(ages, count, cells) for ages in own)
    key = ("stanzas", "packets")
    return [PacketPlan([plan], total, total * BYTES_PER_PACKET, key, stocks=len(own), has_chance=cells > 1)]


def habits_of(model: Model, populations: Sequence[PopulationPlan]) -> list[Habit]:
    """Those of EwE's that touch the model, which depends on the mode of its stanzas."""
    return habits(
        model, populations, any(isinstance(one, StanzaPlan) and one.per_cohort for one in populations)
    )


def _chosen(
    given: StanzaSettings, structures: Sequence[AgeStructure], names: Names, problems: Problems
) -> list[int]:
    """A multi-stanza group is chosen by its own name, or by that of any of its stanzas."""
    if given.mode != "mixing" and not structures:
        with problems.at("stanzas", "mode"):
            raise InputError(
                f'{given.mode} need a multi-stanza group, and the model has none. Set mode = "mixing".'
            )
    if given.groups is None:
        return list(range(len(structures)))
    positions = {names.groups[g]: at for at, ages in enumerate(structures) for g in ages.groups}
    positions |= {ages.name: at for at, ages in enumerate(structures)}
    chosen = set()
    for name in given.groups:
        with problems.at("stanzas", "groups"):
            chosen.add(positions[known_name(name, positions, "multi-stanza group")])
    return sorted(chosen)
