"""From the keys of a bioenergetic group to its plan, and to the food web that fits it."""

from dataclasses import replace
from functools import partial

import numpy as np

from pypath_geo.engine.inputs import Field, Kind, Model
from pypath_geo.errors import InputError, listing, suggestion
from pypath_geo.life_histories.bioenergetic.keys import Keys
from pypath_geo.life_histories.bioenergetic.model.climate import Climate
from pypath_geo.life_histories.bioenergetic.model.fish import Fish
from pypath_geo.life_histories.bioenergetic.model.fitting import level_on_the_map, rebalanced
from pypath_geo.life_histories.bioenergetic.model.population import BioenergeticPlan
from pypath_geo.life_histories.bioenergetic.model.steady import Stock, steady_state
from pypath_geo.life_histories.bioenergetic.model.swimming import Habits
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.problems import AlreadyReported
from pypath_geo.scenario.keys.names import Key, find_name
from pypath_geo.scenario.keys.values import ALL
from pypath_geo.scenario.plan.fields import derive, first_year, series_field
from pypath_geo.scenario.plan.layers import Layers
from pypath_geo.scenario.plan.life_histories import GroupInputs
from pypath_geo.scenario.plan.populations import PacketPlan
from pypath_geo.scenario.plan.time_series import Calendar, TimeSeries

BYTES_PER_PACKET = 250  # with the copies that a checkpoint makes
MOST_CLASSES = 1000
POOR_MATCH = 0.02
_RANGES = {
    "temperature": (-5, 50, "It is in °C; under [layers], offset = -273.15 converts kelvin."),
    "zooplankton_peak_day": (0, 366, "It is a day of the year."),
}


def resolve(inputs: GroupInputs) -> tuple[Model, PacketPlan]:
    model, g, name, layers, problems = inputs.model, inputs.group, inputs.name, inputs.layers, inputs.problems
    given: Keys = dict(inputs.settings)["bioenergetic"]
    at, known = partial(problems.at, "groups", name, "bioenergetic"), len(problems.found)
    fields, by_prey, grounds = {}, {}, None
    for key in _RANGES:
        with at(key):
            fields[key] = derive(
                partial(_in_range, *_RANGES[key]), _condition(getattr(given, key), layers, inputs.series)
            )
            first_year(fields[key])
    for key in ("prey_energy", "handling_time"):
        with at(key):
            by_prey[key] = _by_prey(given, key, model, g)
    if given.spawning_grounds is not None and layers.grid is not None:
        with at("spawning_grounds"):
            layer = np.max(first_year(layers.positive_somewhere(given.spawning_grounds)), axis=0)
            grounds = layer >= layer.max() / 2
    for key, conflict in _conflicts(given).items():
        with at(key):
            raise InputError(conflict)
    if len(problems.found) > known or len(fields) + len(by_prey) < 4:
        raise AlreadyReported

    fish = Fish(*(float(getattr(given, key)) for key in Fish._fields))
    changes = (_change(change, inputs.series.calendar) for change in (given.warming, given.peak_shift))
    season = tuple(sorted({month - 1 for month in given.spawning_months}))
    climate = Climate(
        fields["temperature"], fields["zooplankton_peak_day"], next(changes), next(changes), season
    )
    # The last entry of each is for imported food.
    energy, diet = by_prey["prey_energy"], np.r_[model.web.diet[:, g], 1 - model.web.diet[:, g].sum()]
    diet *= energy / by_prey["handling_time"]
    diet /= diet.sum()
    stock = _stock(model, g, diet @ energy)
    with at():
        steady = steady_state(fish, climate, stock)
    if len(problems.found) > known:
        raise AlreadyReported

    cohorts, cells = given.max_age * len(season), len(stock.spread)
    usual = 100 if layers.grid is None else max(500, min(cells, 2_000_000 // cohorts))
    per_cohort = 2 * max(1, (inputs.settings.packets or usual * cohorts) // (2 * cohorts))
    habits = {key: getattr(given, key) for key in Habits.__dataclass_fields__}
    habits.update(migration_months=tuple(m - 1 for m in given.migration_months), spawning_grounds=grounds)
    plan = BioenergeticPlan(
        group=g,
        fish=fish,
        climate=climate,
        habits=Habits(**habits),
        steady=replace(steady, larval_factor=given.larval_factor or steady.larval_factor),
        diet=diet[:-1],
        prey_energy=energy[:-1],
        import_energy=energy[-1],
        per_cohort=per_cohort,
        length_class=given.length_class,
        seed=inputs.seed,
        recording=inputs.recording,
    )
    with at():
        model, fitted = _fitted(inputs, plan, given.feeding_level)
    unused = _unused_keys(name, given, layers.grid is not None)
    count, count_key = cohorts * per_cohort, ("groups", name, "packets")
    return model, PacketPlan([plan], count, count * BYTES_PER_PACKET, count_key, 1, {name: fitted}, unused)


def _unused_keys(name: str, given: Keys, has_grid: bool) -> dict[Key, str]:
    unused: dict[Key, str] = {
        ("groups", name, "max_consumption"): "a bioenergetic group has its `max_ration`"
    }
    for key in Keys.model_fields:
        if not has_grid and key in Habits.__dataclass_fields__:
            unused["groups", name, "bioenergetic", key] = "there is no grid"
        elif key.startswith("migration_") and given.spawning_grounds is None:
            unused["groups", name, "bioenergetic", key] = "the group has no `spawning_grounds`"
    return unused


def _fitted(
    inputs: GroupInputs, plan: BioenergeticPlan, level: float | None
) -> tuple[Model, dict[str, float]]:
    model, name, problems = inputs.model, inputs.name, inputs.problems
    steady, stated_qb = plan.steady, model.web.qb[plan.group]
    if level is None and model.space is not None and inputs.for_running and not problems.found:
        level, held = level_on_the_map(model, plan)
        if not 0.8 < held < 1.2:
            problems.warn(
                f"on this map the best feeding level found holds {name} at {held:.0%} of its Ecopath "
                "biomass. Check its habitat, temperature and spawning_grounds, or set feeding_level."
            )
    if steady.match < POOR_MATCH:
        problems.warn(
            f"spawning is so far from zooplankton_peak_day that only {steady.match:.2g} of the larvae "
            "match it. The fit makes up for that, but small shifts will have a large effect. Check the "
            "temperature, spawning_months and the peak day."
        )
    level = level or steady.feeding_level
    model, excess = rebalanced(model, plan, level)
    qb = model.web.qb[plan.group]
    if not 0.5 < qb / stated_qb < 2:
        problems.warn(
            f"these fish have a Q/B of {qb:.3g}, and the food web gives {name} {stated_qb:.3g}. The run uses "
            "the first. Check that the parameters suit the group: the defaults are for smelt."
        )
    if short := [model.groups[prey].name for prey in np.flatnonzero(excess > 1e-9)]:
        problems.warn(
            f"at a Q/B of {qb:.3g}, {name} eats more of {listing(short)} than the food web has to spare, so "
            "the run does not start in balance. Lower feeding_level, or rebalance the food web."
        )
    return model, {
        "feeding_level": level,
        "larval_factor": steady.larval_factor,
        "match": steady.match,
        "qb": qb,
    }


def _conflicts(given: Keys) -> dict[str, str]:
    """Keys that are each possible, but not together."""
    rules = {
        "digestion_cost": (
            given.digestion_cost + given.unassimilated < 1,
            "together with unassimilated it should be under 1, or food gives no energy.",
        ),
        "maturity_age": (given.maturity_age < given.max_age, f"should be under max_age ({given.max_age})."),
        "recruit_weight": (
            given.length_factor * given.recruit_weight**given.length_exponent < given.asymptotic_length,
            "recruits would be longer than asymptotic_length. Check length_factor and length_exponent too.",
        ),
        "length_class": (
            2 * given.asymptotic_length <= MOST_CLASSES * given.length_class,
            f"makes more than {MOST_CLASSES:,} classes. Widen it.",
        ),
    }
    return {key: conflict for key, (holds, conflict) in rules.items() if not holds}


def _condition(given: str | float | list[float], layers: Layers, series: TimeSeries) -> Field:
    if not isinstance(given, str):
        return series_field(series.calendar.monthly(np.atleast_1d(given), seasonal=True), layers.cells)
    try:
        return layers.or_series(given, series)
    except AlreadyReported:
        raise
    except InputError as error:
        raise InputError(f"{error} This key also takes a number, or twelve for the months.") from error


def _in_range(low: float, high: float, hint: str, values: Floats) -> Floats:
    if values.min() < low or values.max() > high:
        worst = values.min() if values.min() < low else values.max()
        raise InputError(f"a value of {worst:.4g} lies outside {low} to {high}. {hint}")
    return values


def _change(given: float | dict[int, float], calendar: Calendar) -> Floats:
    schedule = given if isinstance(given, dict) else {0: given}
    return calendar.by_year({0: 0.0} | schedule)


def _by_prey(settings: Keys, key: str, model: Model, g: int) -> Floats:
    """A value for each group, and one more for imported food."""
    given = getattr(settings, key)
    table = given if isinstance(given, dict) else {ALL: given}
    values = np.full(len(model.groups) + 1, table.get(ALL, Keys.model_fields[key].default))
    prey = {model.groups[one].name: one for one in np.flatnonzero(model.web.diet[:, g] > 0)}
    for name in sorted(table.keys() - {ALL}):
        if (found := find_name(name, prey)) is None:
            raise InputError(f'the group has no prey "{name}". {suggestion(name, prey)}')
        values[prey[found]] = table[name]
    return values


def _stock(model: Model, g: int, food_energy: float) -> Stock:
    web, group = model.web, model.groups[g]
    predation = web.diet[g] @ (web.biomass * web.qb * (web.kind == Kind.CONSUMER)) / web.biomass[g]
    caught = sum(fleet.catch[g] for fleet in model.fleets)
    mortality = predation + web.other_mortality[g] + (caught + web.emigration[g]) / web.biomass[g]
    spread = np.ones(1)
    if model.space:
        spread = model.space.area * (group.capacity(0) + 1e-100 if group.capacity else 1)
    return Stock(web.biomass[g], mortality, predation, food_energy, spread / spread.sum())
