"""The balanced web and its age structures, as the engine takes them."""

from dataclasses import replace

import numpy as np

from pypath_geo.engine.inputs import AgeStructure, Kind, Web
from pypath_geo.foodweb.stanzas import age_structure
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.plan.context import Context


def web_arrays(web: FoodWeb) -> Web:
    """The arrays of a balanced web."""

    def column(name: str) -> Floats:
        return np.nan_to_num(web.groups[name].to_numpy(float))

    living = column("type") < 2
    eats = (column("type") == 0) | ((column("type") < 1) & (column("qb") > 0))
    kind = np.select([eats, living], [Kind.CONSUMER, Kind.PRODUCER], Kind.DETRITUS)
    same = (
        "biomass unassimilated immigration emigration emigration_rate accumulation detritus_import "
        "detritus_passed_on energy growth_k"
    )
    return Web(
        kind=kind.astype(np.int64),
        pb=column("pb") * living,
        qb=column("qb") * eats,
        other_mortality=np.maximum(column("other_mortality"), 0) * living,
        diet=np.array(web.diet, float, order="C") * eats,
        fate=np.array(web.fate.reindex(columns=web.groups.index, fill_value=0), float, order="C"),
        **{name: column(name) for name in same.split()},
    )


def resolve_age_structures(context: Context) -> tuple[AgeStructure, ...]:
    given = context.settings.stanzas
    structures = {ages.name: ages for ages in context.memory.call(_age_structures, context.web)}
    for key in ("egg_production", "hatchery"):
        for name, series in getattr(given, key).items():
            with context.at("stanzas", key, name):
                name = context.name(name, structures, "multi-stanza group")
                structures[name] = replace(structures[name], **{key: context.series(series)})  # type: ignore[arg-type]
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
