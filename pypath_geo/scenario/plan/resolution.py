"""From a scenario's keys to the engine's arrays."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
from geopandas import GeoDataFrame

from pypath_geo.engine.ewe import ewe_differences
from pypath_geo.engine.forcing.gains import as_effects
from pypath_geo.engine.inputs import Model
from pypath_geo.engine.populations import PopulationPlan
from pypath_geo.engine.simulation import Simulation
from pypath_geo.errors import warn
from pypath_geo.scenario.files.cache import Memory
from pypath_geo.scenario.files.loading import load
from pypath_geo.scenario.files.problems import noting_warnings, refuse
from pypath_geo.scenario.files.reading import Stated
from pypath_geo.scenario.plan.closures import Closure, closure_table, resolve_closures
from pypath_geo.scenario.plan.context import Context
from pypath_geo.scenario.plan.effects import resolve_effects
from pypath_geo.scenario.plan.fleets import resolve_fleet
from pypath_geo.scenario.plan.forcing import with_forcing
from pypath_geo.scenario.plan.groups import resolve_group, vulnerabilities
from pypath_geo.scenario.plan.life_histories import resolve_life_histories
from pypath_geo.scenario.plan.populations import Packed, resolve_packets
from pypath_geo.scenario.plan.size import Size, require_room
from pypath_geo.scenario.plan.space import resolve_space
from pypath_geo.scenario.plan.stanzas import resolve_age_structures, web_arrays
from pypath_geo.scenario.plan.unused_keys import warn_of_idle_keys


@dataclass(frozen=True)
class Plan:
    """A scenario that is ready to run. `context` has its settings, balanced web, grid and start year."""

    model: Model
    packed: list[Packed]
    size: Size
    context: Context
    closures: list[Closure]
    mapped_groups: list[str]
    warnings: list[str]

    @property
    def populations(self) -> list[PopulationPlan]:
        return [plan for one in self.packed for plan in one.plans]

    def start(self, threads: int | None = None) -> Simulation:
        """The simulation, before its first month."""
        return Simulation(self.model, threads, self.populations)

    def group_tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return self.context.web.groups, self.context.web.diet

    def facts(self) -> dict[str, str]:
        rows = {}
        if self.model.space is not None:
            rows["mixing_length_km"] = repr(self.model.space.mixing_length)
        if self.size.packets:
            rows["packets"] = str(self.size.packets)
        if fitted := {name: factors for one in self.packed for name, factors in one.fitted.items()}:
            rows["life_histories"] = json.dumps(fitted, ensure_ascii=False)
        return rows

    def closure_table(self) -> GeoDataFrame | None:
        grid = self.context.grid
        return None if grid is None else closure_table(self.context, grid, self.closures)


def resolve(sources: Sequence[Stated], memory: Memory, for_running: bool = False) -> Plan:
    """Raises one InputError that lists every problem."""
    notes: list[str] = []
    with noting_warnings(notes):
        context = load(sources, memory)
        context.for_running = for_running
        grid = context.grid
        if not context.group_names:
            refuse(context.problems)
        require_room(context)
        closures = [] if grid is None else resolve_closures(context, grid)
        model = _model(context, closures)
        model, packed = resolve_life_histories(context, model, closures)
        packed = resolve_packets(context, model.age_structures, closures) + packed
        model = with_forcing(context, model, [plan for one in packed for plan in one.plans])
        size = require_room(context, packed)
        mapped = mapped_groups(context)
        _open_unused_layers(context)
        refuse(context.problems)
        warn_of_idle_keys(context, model, sources)
        if model.match_ewe:
            _warn_of_ewes_ways(model)
    return Plan(model, packed, size, context, closures, mapped, notes)


def mapped_groups(context: Context) -> list[str]:
    mapped = set()
    for name in context.settings.output.groups or context.group_names:
        with context.at("output", "groups"):
            mapped.add(context.group(name))
    return [context.group_names[g] for g in sorted(mapped)]


def _model(context: Context, closures: list[Closure]) -> Model:
    settings = context.settings
    web = context.memory.call(web_arrays, context.web)
    nutrients = None
    if settings.model.nutrient_forcing is not None:
        with context.at("model", "nutrient_forcing"):
            nutrients = context.series(settings.model.nutrient_forcing)
    kinds = dict(zip(context.group_names, web.kind, strict=True))
    return Model(
        web=web,
        groups=tuple(resolve_group(context, name, kind) for name, kind in kinds.items()),
        fleets=tuple(resolve_fleet(context, name, closures) for name in context.fleet_names),
        vulnerability=vulnerabilities(context, web),
        months=context.months,
        space=None if context.grid is None else resolve_space(context, context.grid),
        age_structures=resolve_age_structures(context),
        effects=resolve_effects(context, web),
        spin_up_months=12 * settings.time.spin_up_years,
        steps_per_month=settings.time.steps_per_month,
        free_nutrients=settings.model.free_nutrients,
        nutrient_forcing=nutrients,
        min_feeding_time=settings.model.min_feeding_time,
        variable_efficiency=settings.model.variable_efficiency,
        match_ewe=bool(settings.model.match_ewe),
    )


def _warn_of_ewes_ways(model: Model) -> None:
    if differences := ewe_differences(model):
        warn(
            f"As in EwE's Ecospace, this run leaves out: {'; '.join(differences)}. "
            "Set model.match_ewe = false to apply them."
        )
    forced = any(effect.on == "production" for effect in as_effects(model).effects)
    if model.space is None and forced and model.free_nutrients < 0.5:
        warn(
            "This run takes EwE's own time step. With scarce nutrients and forced production, plankton can "
            "then swing from month to month, as in EwE. Set model.match_ewe = false for the converged answer."
        )


def _open_unused_layers(context: Context) -> None:
    """Their faults are reported now, and variants that do use them find them loaded."""
    used = set(context.used)
    for name in context.settings.layers if context.grid is not None else ():
        if ("layers", name) not in used and not context.source("layers", name).stored:
            with context.at("layers", name):
                context.layer(name)
    context.used = used
