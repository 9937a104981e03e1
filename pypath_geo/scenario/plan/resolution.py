"""From a scenario's keys to the engine's arrays."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from pypath_geo.engine.ewe.habits import warn_of_habits
from pypath_geo.engine.indicators.monitor import IndicatorPlan
from pypath_geo.engine.inputs import Kind, Model, Web
from pypath_geo.engine.populations import PopulationPlan
from pypath_geo.engine.simulation import Simulation
from pypath_geo.engine.step_error import step_error
from pypath_geo.errors import listing, warn
from pypath_geo.foodweb.currency import WET_WEIGHT, currency_named
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.edges import Edges
from pypath_geo.scenario.files.cache import Cache
from pypath_geo.scenario.files.loading import LoadedScenario, load
from pypath_geo.scenario.files.problems import Problems, noting_warnings, refuse
from pypath_geo.scenario.files.provenance import object_sum
from pypath_geo.scenario.files.reading import Stated
from pypath_geo.scenario.keys.fleets import FleetSettings
from pypath_geo.scenario.keys.groups import GroupSettings
from pypath_geo.scenario.plan.contaminant import with_contaminant
from pypath_geo.scenario.plan.driving.drivers import with_drivers
from pypath_geo.scenario.plan.driving.effects import resolve_effects
from pypath_geo.scenario.plan.driving.forcing import with_forcing
from pypath_geo.scenario.plan.fishing.access import home_ports, with_access
from pypath_geo.scenario.plan.fishing.closures import Closure, closure_table, resolve_closures
from pypath_geo.scenario.plan.fishing.fishery import fleet_terms, with_fishery
from pypath_geo.scenario.plan.fishing.fleets import resolve_fleet
from pypath_geo.scenario.plan.fishing.structures import with_structures
from pypath_geo.scenario.plan.groups import resolve_group, resolve_rewiring, vulnerabilities
from pypath_geo.scenario.plan.indicators import resolve_indicators
from pypath_geo.scenario.plan.layers import Layers
from pypath_geo.scenario.plan.life_histories import resolve_life_histories
from pypath_geo.scenario.plan.populations import PacketPlan, resolve_recording
from pypath_geo.scenario.plan.runnable import Runnable, mapped_groups
from pypath_geo.scenario.plan.size import require_room
from pypath_geo.scenario.plan.space import resolve_space
from pypath_geo.scenario.plan.stanzas import habits_of, resolve_age_structures, resolve_stanza_packets
from pypath_geo.scenario.plan.time_series import Calendar, TimeSeries
from pypath_geo.scenario.plan.unused_keys import warn_of_unused_keys
from pypath_geo.scenario.plausibility import warn_of_slips

MOST_STEP_ERROR = 0.02  # halving the step removes about half of its error, so this stands for 4%
_USUAL_GROUP, _USUAL_FLEET = GroupSettings(), FleetSettings()


@dataclass(frozen=True)
class Plan(Runnable):
    """A scenario of a food web that is ready to run."""

    web: FoodWeb  # balanced
    model: Model
    packet_plans: list[PacketPlan]
    closures: list[Closure]
    indicators: IndicatorPlan | None

    @property
    def populations(self) -> list[PopulationPlan]:
        return [plan for one in self.packet_plans for plan in one.plans]

    @property
    def edges(self) -> Edges | None:
        return self.model.space.edges if self.model.space else None

    @property
    def currency(self) -> str:
        return currency_named(self.settings.model.currency or self.web.currency)

    @property
    def has_chance(self) -> bool:
        return any(one.has_chance for one in self.packet_plans)

    def start(self, threads: int | None = None, seed: int | None = None) -> Simulation:
        plans = [plan if seed is None else replace(plan, seed=seed) for plan in self.populations]  # type: ignore[type-var]
        return Simulation(self.model, threads, plans, self.indicators)

    def check_step(self, steps_per_month: int) -> None:
        error = step_error(self.model, steps_per_month)
        if not error or error.change <= MOST_STEP_ERROR:
            return
        trial = (
            f"in a trial {error.trial}, halving it changed a yearly mean of {error.group} "
            f"by {error.change:.0%}"
        )
        if self.model.match_ewe:
            warn(
                f"EwE's time step, which this run takes, is coarse for this model: {trial}. EwE's own answer "
                "has that error too. For a converged one, set model.match_ewe = false, and raise "
                "time.steps_per_month as far as `pypath-geo converge --time` then says."
            )
        else:
            warn(
                f"The time step is too coarse: {trial}. Raise time.steps_per_month from {steps_per_month}. "
                "`pypath-geo converge --time` shows how far."
            )

    def ewe_habits(self) -> list[str]:
        return [str(habit) for habit in habits_of(self.model, self.populations)]

    def group_tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return self.web.groups, self.web.diet

    def run_table(self) -> dict[str, str]:
        rows = super().run_table() | {
            "currency": self.currency,
            "food_web": self.cache.call(object_sum, self.web),
        }
        if self.model.space is not None:
            rows["mixing_length_km"] = repr(self.model.space.mixing_length)
        if self.model.contaminant:
            about = self.settings.contaminant.model_dump(include={"name", "units"})
            rows["contaminant"] = json.dumps(about, ensure_ascii=False)
        if terms := fleet_terms(self.model):
            rows["fleet_terms"] = json.dumps(terms, ensure_ascii=False)
        if self.indicators and self.indicators.left_out:
            rows["indicators_left_out"] = " ".join(self.indicators.left_out)
        if self.size.packets:
            rows["packets"] = str(self.size.packets)
        if fitted := {name: factors for one in self.packet_plans for name, factors in one.fitted.items()}:
            rows["life_histories"] = json.dumps(fitted, ensure_ascii=False)
        return rows

    def port_table(self) -> pd.DataFrame | None:
        return None if self.grid is None else home_ports(self.settings.fleets, self.grid, self.cache)

    def closure_table(self) -> GeoDataFrame | None:
        return None if self.grid is None else closure_table(self.grid, self.closures, self.names)


def resolve(sources: Sequence[Stated], cache: Cache, for_running: bool = False) -> Plan:
    """Raises one InputError that lists every problem."""
    notes: list[str] = []
    with noting_warnings(notes):
        loaded, web, problems = load(sources, cache)
        settings, names, grid = loaded.settings, loaded.names, loaded.grid
        links = int(np.count_nonzero(web.diet))
        require_room(loaded, problems, links=links)
        calendar = Calendar.of(settings.time)
        series = TimeSeries(settings.series, calendar, cache)
        layers = Layers(settings.layers, grid, calendar, cache, problems)

        closures = []
        if grid is not None:
            closures = resolve_closures(settings.closures, grid, names, calendar, layers, cache, problems)
        model = _model(loaded, web, closures, layers, series, problems)
        # Regions are read only if there are packets to record.
        recording = partial(resolve_recording, settings.output, closures, grid, cache, problems)
        model, life_histories = resolve_life_histories(
            model, recording, for_running, settings, layers, series, problems
        )
        packet_plans = resolve_stanza_packets(
            settings.stanzas, model.age_structures, layers.cells, settings.seed, recording, names, problems
        )
        packet_plans += life_histories
        if (
            life_histories
            and (currency := currency_named(settings.model.currency or web.currency)) != WET_WEIGHT
        ):
            warn(
                f"The food web's currency is {currency}, but life histories take its numbers for tonnes of "
                "wet weight. Convert the model to wet weight, or the animals' numbers will be wrong."
            )
        populations = [plan for one in packet_plans for plan in one.plans]
        with problems.at("drivers"):
            model = with_drivers(model, populations, settings, names, calendar, cache, problems)
        model = with_forcing(model, settings.forcing, populations, names, layers, series, problems)
        model = with_fishery(model, settings, names, series, problems)
        model = replace(model, rewiring=resolve_rewiring(model, settings.groups, names))
        model = with_contaminant(model, populations, settings, layers, series, cache, problems)

        size = require_room(loaded, problems, packet_plans, links)
        mapped = mapped_groups(settings.output, names, problems)
        indicators = resolve_indicators(loaded, web, model, populations, problems)
        layers.open_unused()
        refuse(problems.found)
        warn_of_unused_keys(sources, model, packet_plans, settings, names, layers, series, problems)
        warn_of_slips(model, settings.fleets)
        if model.match_ewe:
            warn_of_habits(model, habits_of(model, populations))
        if any(closure.closed.any() for closure in closures):
            _warn_of_what_sways_closures(model, populations, settings.grid.mixing_length_km)
    return Plan(
        **vars(loaded),
        size=size,
        mapped_groups=mapped,
        warnings=notes,
        web=web,
        model=model,
        packet_plans=packet_plans,
        layers=layers,
        closures=closures,
        indicators=indicators,
    )


def _model(
    loaded: LoadedScenario,
    web: FoodWeb,
    closures: list[Closure],
    layers: Layers,
    series: TimeSeries,
    problems: Problems,
) -> Model:
    """The model without populations or forcing."""
    settings, names, grid, cache = loaded.settings, loaded.names, loaded.grid, loaded.cache
    arrays, match_ewe = cache.call(web_arrays, web), bool(settings.model.match_ewe)
    nutrients = None
    if settings.model.nutrient_forcing is not None:
        with problems.at("model", "nutrient_forcing"):
            nutrients = series.get(settings.model.nutrient_forcing)
    groups, fleets = [], []
    for name, kind in zip(names.groups, arrays.kind, strict=True):
        behaviour = settings.groups.get(name, _USUAL_GROUP)
        group = resolve_group(name, kind, behaviour, match_ewe, layers, series, problems)
        groups.append(with_structures(group, closures, series.calendar, problems))
    for position, name in enumerate(names.fleets):
        given = settings.fleets.get(name, _USUAL_FLEET)
        fleet = resolve_fleet(name, given, web, names, series, cache, problems)
        if grid is not None:
            own = [closure for closure in closures if position in closure.fleets]
            fleet = with_access(fleet, given, own, grid, series.calendar, layers, cache, problems)
        fleets.append(fleet)
    return Model(
        web=arrays,
        groups=tuple(groups),
        fleets=tuple(fleets),
        vulnerability=vulnerabilities(settings.model.vulnerability, settings.groups, names, problems),
        months=series.calendar.months,
        space=None if grid is None else resolve_space(grid, settings, layers, cache, problems),
        age_structures=resolve_age_structures(settings.stanzas, web, series, cache, problems),
        effects=resolve_effects(arrays, settings, names, series, problems),
        spin_up_months=12 * settings.time.spin_up_years,
        steps_per_month=settings.time.steps_per_month,
        free_nutrients=settings.model.free_nutrients,
        nutrient_forcing=nutrients,
        min_feeding_time=settings.model.min_feeding_time,
        variable_efficiency=settings.model.variable_efficiency,
        match_ewe=match_ewe,
    )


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


def _warn_of_what_sways_closures(
    model: Model, populations: Sequence[PopulationPlan], stated_length: float | None
) -> None:
    assert model.space
    local = {g for population in populations for g in population.groups}
    if mixed := [ages.name for ages in model.age_structures if ages.groups[0] not in local]:
        key = (
            "Add them to stanzas.groups"
            if len(mixed) < len(model.age_structures)
            else 'Set stanzas.mode = "ages"'
        )
        warn(
            f"A closure is run with {listing(mixed)} in mixing mode, which has one age structure for the "
            f"whole map. That can make a closure's effect several times too large, or reverse it. {key}."
        )
    if stated_length is None:
        length = f"{model.space.mixing_length:.3g}"
        warn(
            f"The mixing length is not stated, so it is the cells' size, {length} km. With `dispersal` it "
            "sets how quickly animals leave a closure, so smaller cells would give another answer. State "
            f"grid.mixing_length_km = {length}, or the cell size that the dispersal rates were meant for."
        )
