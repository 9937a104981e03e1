"""Which indicators a run can have, and what they need to know of its groups."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pypath_geo.engine.forcing.forcer import FISHING
from pypath_geo.engine.indicators.community import Community, Groups, Lacking, Taxa
from pypath_geo.engine.indicators.definitions import INDICATORS
from pypath_geo.engine.indicators.monitor import IndicatorPlan
from pypath_geo.engine.inputs import Kind, Model
from pypath_geo.engine.populations import PopulationPlan
from pypath_geo.errors import joined, listing, warn
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.formats.ewe.database import SUFFIXES
from pypath_geo.formats.traits import NUMBERS, SHARES, WORDS, read_traits
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.loading import LoadedScenario
from pypath_geo.scenario.files.problems import Problems
from pypath_geo.scenario.keys.names import known_name
from pypath_geo.scenario.keys.values import ALL


def resolve_indicators(
    loaded: LoadedScenario,
    web: FoodWeb,
    model: Model,
    populations: Sequence[PopulationPlan],
    problems: Problems,
) -> IndicatorPlan | None:
    """None if none is asked for."""
    given, names = loaded.settings.indicators, loaded.names
    wanted = set(INDICATORS) if ALL in given.names else set()
    for name in filter(ALL.__ne__, given.names):
        with problems.at("indicators", "names"):
            wanted.add(known_name(name, INDICATORS, "indicator"))
    traits = None
    if wanted:
        with problems.at("indicators", "traits"):
            traits = loaded.cache.call(read_traits, _source_of_traits(loaded), names.groups)
    if traits is None:
        return None

    max_length = _max_lengths(traits, model, populations)
    sized = max_length > 0
    for name, group in loaded.settings.groups.items():
        sized[names.group(name)] |= group.life_history == "bioenergetic"
    groups = _groups(model, traits, sized)
    level = web.groups["trophic_level"].to_numpy(float)
    kept = _possible([name for name in INDICATORS if name in wanted], groups, level)
    _warn_of_groups_without_traits(kept, groups, level, traits, names.groups)
    own_production = np.clip(web.groups["type"].to_numpy(float), 0, 1)
    left_out = tuple(name for name in INDICATORS if name in wanted and name not in kept)
    return IndicatorPlan(kept, left_out, groups, given.large_fish_cm, level, own_production, max_length)


def _source_of_traits(loaded: LoadedScenario) -> object:
    """A study may put a drawn web in place of the EwE file's, which still has the traits."""
    if (stated := loaded.settings.indicators.traits) is not None:
        return stated
    paths = (source.keys.get("model", {}).get("path") for source in reversed(loaded.sources))
    file = next((path for path in paths if isinstance(path, Path)), None)
    return file if file and file.suffix.lower() in SUFFIXES else None


def _groups(model: Model, traits: pd.DataFrame, sized: np.ndarray) -> Groups:
    positions = {group.name: g for g, group in enumerate(model.groups)}
    values = {trait: traits[trait].to_numpy(str if trait in WORDS else float) for trait in (*WORDS, *NUMBERS)}
    members = np.array([positions[name] for name in traits["group"]], np.int64)
    biomass_share, catch_share = traits[SHARES].to_numpy(float).T
    none = np.zeros(len(positions))
    caught = sum((fleet.catch for fleet in model.fleets), none) > 0
    caught[[one.group for one in model.forcings if one.variable in FISHING]] = True
    return Groups(
        living=model.web.kind != Kind.DETRITUS,
        consumer=model.web.kind == Kind.CONSUMER,
        landed=sum((fleet.landings for fleet in model.fleets), none) > 0,
        caught=caught,
        sized=sized,
        taxa=Taxa(members, biomass_share, catch_share, values),
    )


def _max_lengths(traits: pd.DataFrame, model: Model, populations: Sequence[PopulationPlan]) -> Floats:
    """Of the stanzas that have ages in every cell. Each takes that of the oldest stanza that has one."""
    fish = traits[
        traits["organism"].isin(["fish", ""]) & (traits["max_length"] * traits["biomass_share"] > 0)
    ]
    stated = {
        name: np.average(own["max_length"], weights=own["biomass_share"])
        for name, own in fish.groupby("group")
    }
    lengths, local = np.full(len(model.groups), np.nan), {g for plan in populations for g in plan.groups}
    for ages in model.age_structures:
        for g in ages.groups:
            if g in local and model.groups[g].name in stated:
                lengths[ages.groups] = stated[model.groups[g].name]
    return lengths


def _lack(name: str, groups: Groups, level: Floats) -> str:
    """What an indicator lacks, found by trying it on one cell."""
    maps = dict.fromkeys(("biomass", "catch", "discards", "large_fish"), np.ones((len(level), 1)))
    try:
        INDICATORS[name].formula(Community(groups, np.ones(1), maps, level[:, None]))
    except Lacking as lack:
        return str(lack)
    return ""


def _possible(wanted: list[str], groups: Groups, level: Floats) -> tuple[str, ...]:
    by_lack: dict[str, list[str]] = {}
    for name in wanted:
        by_lack.setdefault(_lack(name, groups, level), []).append(name)
    kept = by_lack.pop("", [])
    if by_lack:
        reasons = " ".join(f"For want of {lack}: {joined(names)}." for lack, names in by_lack.items())
        fix = " Give the traits in a table, as indicators.traits." * ("trait" in reasons)
        warn(f"Some indicators are left out. {reasons}{fix}")
    return tuple(kept)


def _warn_of_groups_without_traits(
    kept: Sequence[str], groups: Groups, level: Floats, traits: pd.DataFrame, names: list[str]
) -> None:
    """Without its organism, a group is in no total by kind of animal, and in no mean of fish."""
    known = set(traits["group"][traits["organism"] != ""])
    missing = [name for name, eats in zip(names, groups.consumer, strict=True) if eats and name not in known]
    blank = {trait: np.zeros_like(values) for trait, values in groups.taxa.traits.items()}
    without = replace(groups, taxa=replace(groups.taxa, traits=blank))
    if missing and any(_lack(name, without, level) for name in kept):
        warn(
            f"The traits give no `organism` for {listing(missing)}. Indicators count a group only by the "
            "traits that it has, so totals by kind of animal may be too low. Add them to indicators.traits."
        )
