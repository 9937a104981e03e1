"""All the tables of a scenario. docs/scenario.md is generated from them.

One file may state any part of a table, so what must hold between keys is checked after merging.
"""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from pypath_geo.scenario.keys import values as v
from pypath_geo.scenario.keys.contaminant import ContaminantSettings
from pypath_geo.scenario.keys.effects import EffectSettings, MediationSettings
from pypath_geo.scenario.keys.fleets import (
    ClosureSettings,
    FisherySettings,
    FleetSettings,
    HarvestRuleSettings,
)
from pypath_geo.scenario.keys.forcing import DriverSettings, ForcingSettings
from pypath_geo.scenario.keys.groups import GroupSettings
from pypath_geo.scenario.keys.layers import LayerSettings, Series
from pypath_geo.scenario.keys.life_histories import COHORTS, life_history_module
from pypath_geo.scenario.keys.model import ModelSettings, TimeSettings
from pypath_geo.scenario.keys.output import IndicatorSettings, OutputSettings
from pypath_geo.scenario.keys.space import CurrentSettings, GridSettings
from pypath_geo.scenario.keys.stanzas import StanzaSettings
from pypath_geo.scenario.keys.values import Source, Table, Whole

CohortSettings: Any = life_history_module(COHORTS, "keys").Keys


class Settings(Table):
    """Keys at the top of the file, before any table."""

    name: str | None = None
    """Shown in results and reports. The default is the file's name; it is not inherited."""
    extends: Source = None
    """Another scenario file to start from, or a result."""
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    """Fixes the random numbers of packets."""
    model: Annotated[ModelSettings, v.PATH_ALONE] = ModelSettings()
    cohorts: Annotated[CohortSettings, v.PATH_ALONE] = CohortSettings()
    grid: Annotated[GridSettings, v.PATH_ALONE] = GridSettings()
    time: TimeSettings = TimeSettings()
    layers: dict[str, Annotated[LayerSettings, v.PATH_ALONE]] = {}
    series: dict[str, Series] = {}
    mediation: dict[str, MediationSettings] = {}
    effects: list[EffectSettings] = []
    forcing: Annotated[list[ForcingSettings], BeforeValidator(v.as_list)] = []
    drivers: Annotated[DriverSettings, v.PATH_ALONE] = DriverSettings()
    currents: CurrentSettings = CurrentSettings()
    groups: dict[str, GroupSettings] = {}
    fleets: dict[str, FleetSettings] = {}
    fishery: FisherySettings = FisherySettings()
    harvest_rules: Annotated[list[HarvestRuleSettings], BeforeValidator(v.as_list)] = []
    closures: Annotated[list[Annotated[ClosureSettings, v.PATH_ALONE]], BeforeValidator(v.as_list)] = []
    stanzas: StanzaSettings = StanzaSettings()
    contaminant: ContaminantSettings = ContaminantSettings()
    indicators: IndicatorSettings = IndicatorSettings()
    output: OutputSettings = OutputSettings()
