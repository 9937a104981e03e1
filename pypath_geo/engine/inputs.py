"""Everything that a run needs, as plain arrays. The engine trusts these; `scenario` checks them.

Units are tonnes, km and years. Groups, fleets and cells are numbered from 0. Month 0 is January of
the first year, and a monthly series has one value for every month of the run.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Literal, Protocol

from pypath_geo.numerics.arrays import Floats, Ints
from pypath_geo.numerics.edges import Borders, Edges


class Field(Protocol):
    """One value per cell, which may change by month."""

    @property
    def varies(self) -> bool: ...

    def __call__(self, month: int) -> Floats:
        """The engine never writes to the array, and skips work if it is the same object as last month."""
        ...


@dataclass(frozen=True)
class Constant:
    """A field that never changes."""

    values: Floats
    varies = False

    def __call__(self, month: int) -> Floats:
        return self.values


class Kind(IntEnum):
    CONSUMER = 0
    PRODUCER = 1
    DETRITUS = 2


@dataclass(frozen=True)
class Web:
    """The balanced Ecopath state, one entry per group, without NaN. Flows are t/km²/year."""

    kind: Ints  # a mixed producer that eats is a consumer
    biomass: Floats
    pb: Floats  # 0 for detritus
    qb: Floats
    other_mortality: Floats  # M0 = PB (1 - EE); 0 for detritus
    unassimilated: Floats
    diet: Floats  # [prey, predator]; what a consumer's column lacks of 1 is imported
    immigration: Floats
    emigration: Floats
    emigration_rate: Floats  # only what was entered as a rate, which is all that EwE's Ecospace reads
    accumulation: Floats  # for detritus, the balanced BA
    detritus_import: Floats
    detritus_passed_on: Floats  # a detritus group's surplus, which `fate` shares out
    fate: Floats  # [group, group]: share of the row's dead matter that goes to the column's detritus
    energy: Floats  # relative energy content
    growth_k: Floats  # von Bertalanffy K; 0 where unknown


@dataclass(frozen=True)
class Migration:
    preference: Field  # above 1e-10 inside the month's area
    pull: float = 0.0  # towards the area, from outside it
    focus: float = 0.1  # up the preference, inside it


@dataclass(frozen=True)
class Group:
    """How one group behaves. The names are those of the scenario file."""

    name: str
    feeding_time_rate: float = 0.0
    max_feeding_time: float = 2.0
    predator_effect: float = 0.0
    feeding_time_mortality: float = 1.0
    max_consumption: float = 1000.0
    max_production: float = 2.0
    switching_power: float = 0.0
    max_catchability: float = 1.0
    additive_predation: float = 1.0
    dispersal: float = 300.0
    bad_habitat_vulnerability: float = 2.0
    fitness_movement: float = 0.0
    advected: bool = False
    migration: Migration | None = None
    capacity: Field | None = None  # the product of input, habitats and responses, on any scale
    mortality: Field | None = None  # share killed each month by the environment
    initial: Floats | None = None  # relative starting density, on any scale


@dataclass(frozen=True)
class Costs:
    """A year's costs at Ecopath's effort, as shares of the value that the fleet then lands."""

    fixed: float
    variable: float  # sailing included


@dataclass(frozen=True)
class Investment:
    """How a fleet's effort and capacity answer to its profit. Rates are per year."""

    response: float = 3.0
    capacity_used: float = 0.5
    depreciation: float = 0.06
    growth: float = 0.0  # at the starting profit


@dataclass(frozen=True)
class Zones:
    """Parts of the map that effort never moves between."""

    of_cell: Ints
    shares: Floats | None = None  # of the fleet's effort, by zone. None keeps those of the starting map


@dataclass(frozen=True)
class Fleet:
    """One fleet. The first five arrays have one entry per group."""

    name: str
    landings: Floats
    discards: Floats
    discard_mortality: Floats
    discard_fate: Floats  # share of the discards that goes to each detritus group
    price: Floats
    effort: Floats  # monthly, as a multiple of Ecopath effort
    effort_power: float = 1.0
    sailing_share: float = 0.5
    sailing_cost: Floats | None = None  # per cell, on any scale
    grounds: Floats | None = None  # share of each cell that the gear can work
    open_share: Field | None = None  # share of each cell that is not closed
    in_reach: Floats | None = None  # 0 where `open_share` is 0 for the sailing cost, and not for a closure
    observed_effort: Floats | None = None  # the starting pattern, on any scale
    zones: Zones | None = None
    leaving_share: float = 0.0  # of the effort that closures displace
    costs: Costs | None = None
    price_multiplier: Floats | None = None  # monthly, and the same throughout a year
    cost_multiplier: Floats | None = None  # likewise, of the variable costs
    jobs_per_value: float = 0.0
    investment: Investment | None = None

    @property
    def value(self) -> float:
        """Of its landings in the Ecopath state."""
        return float((self.landings * self.price).sum())

    def multipliers(self, month: int) -> tuple[float, float]:
        """Of its prices and of its variable costs."""
        price, cost = (
            1.0 if one is None else one[month] for one in (self.price_multiplier, self.cost_multiplier)
        )
        return price, cost

    @property
    def catch(self) -> Floats:
        """What it kills of each group in the Ecopath state."""
        return self.landings + self.discards * self.discard_mortality


@dataclass(frozen=True)
class Market:
    """A multiplier of prices, by a weighted sum of landings. Those of one price are added."""

    weights: Floats  # [fleet, group]
    sellers: Floats  # [fleet, group]: 1 for the prices that it multiplies
    elasticity: float = 0.0
    curve: Floats | None = None  # instead, a lookup as in a Mediation
    base: int = 1


@dataclass(frozen=True)
class HarvestRule:
    group: int
    points: Floats  # [point, (biomass as a multiple of Ecopath's, what it sets)]
    sets: Literal["effort", "fishing_mortality"]
    fleets: Ints
    months: range  # in which it is in force
    interval: int = 12  # months between assessments
    max_effort: float = 10.0  # the most that a fishing mortality may multiply effort by


@dataclass(frozen=True)
class Penalty:
    """A cost of fishing that rises steeply as a group's fishing mortality passes its target."""

    target: Floats  # by group, 1/year; infinite where there is none
    power: float = 10.0
    first_month: int = 1  # from 1, counting spin-up
    port_weight: float = 0.3  # the attraction of staying in port, against that of the starting map
    relaxation: float = 0.9  # how much of last month's answer is kept


@dataclass(frozen=True)
class AgeStructure:
    """A multi-stanza group at its Ecopath state, by age in months. The last age is the plus group."""

    name: str
    groups: Ints  # one per stanza, youngest first
    first_ages: Ints  # one per stanza
    spawning_share: Floats  # one per stanza
    numbers: Floats  # per km², so that numbers x weights sums to each stanza's biomass
    weights: Floats  # as a share of the asymptotic weight
    search: Floats  # weight to the power 2/3
    growth_k: float
    accumulation_rate: float
    maturity_weight: float
    recruitment_power: float = 1.0
    fixed_fecundity: bool = False
    recruit_where_spawned: bool = True
    recruits_follow: int | None = None  # position of the age structure whose recruitment this one copies
    egg_production: Floats | None = None  # monthly multiplier
    hatchery: Floats | None = None  # monthly; replaces the effect of eggs on recruitment


@dataclass(frozen=True)
class Mediation:
    """A multiplier looked up by a weighted sum X of local biomass and effort.

    It is values[i] / values[base], where i = floor(base X / X0 + 0.01). Both count from 1.
    """

    values: Floats
    base: int
    group_weights: Floats
    fleet_weights: Floats
    name: str = ""


@dataclass(frozen=True)
class Effect:
    """A monthly series or a mediation that multiplies one rate of one group.

    `production` is a producer's growth or a detritus group's import. `mortality` is no multiplier:
    its series is the share killed each month.
    """

    on: Literal[
        "search_rate",
        "vulnerability",
        "arena_area",
        "vulnerability_and_area",
        "production",
        "other_mortality",
        "mortality",
    ]
    by: Floats | Mediation
    group: int  # for a feeding link, the predator
    prey: int | None = None  # None: all of its prey


@dataclass(frozen=True)
class Forcing:
    """A prescribed change to one variable of one group, by `values` times `layer`.

    Biomass is in t/km², but is added and multiplied per year. Production and catch are in t/km²/year.
    Recruitment belongs to a first stanza, and is a multiple of Ecopath's.
    """

    variable: Literal["biomass", "primary_production", "recruitment", "fishing_mortality", "catch"]
    mode: Literal["replace", "add", "multiply", "rescale"]
    group: int
    values: Floats  # monthly; NaN where the model is left alone
    layer: Field | None = None
    driver: bool = False  # whether it is one of EwE's time series


@dataclass(frozen=True)
class Rewiring:
    """A predator whose preferences follow the abundance of its prey."""

    group: int
    power: float  # 1 is no switching
    interval: int  # months
    min_share: float


@dataclass(frozen=True)
class Contaminant:
    """Amounts are per km², in any unit. The first six arrays have one entry per group."""

    initial: Floats  # the map's mean
    immigrants: Floats  # their amount per tonne
    uptake: Floats  # km²/t/year: times biomass, the share of the water's amount that is taken up a year
    unassimilated: Floats  # the share of what it eats that goes to the water
    excretion: Floats  # 1/year, to the water
    decay: Floats  # 1/year
    inflow: Field  # into the water, per year
    water_initial: float = 0.0
    water_pattern: Floats | None = None  # of that amount, on any scale
    water_decay: float = 0.0
    outflow: float = 0.0  # 1/year
    dispersal: float = 0.0  # of the water


@dataclass(frozen=True)
class OpenEdges:
    """Outer edges where advected groups meet a sea that stays at their starting density."""

    cell: Ints
    length: Floats
    normal: Floats  # [edge, (east, north)], outward


@dataclass(frozen=True)
class Currents:
    east: Field  # km/year
    north: Field
    open_edges: OpenEdges | None = None


@dataclass(frozen=True)
class Space:
    area: Floats
    borders: Borders
    mixing_length: float
    relative_production: Field | None = None  # on any scale; the engine divides by its starting mean
    upwelling: Field | None = None  # km/year
    currents: Currents | None = None
    normalise_production: bool = True  # false takes relative production as it is
    adjust_space: bool = True
    capacity_gradient: bool = True
    predict_effort: bool = True
    feeding_time_rate: float = 0.3  # Ecospace's, for every group that adjusts its feeding time
    lattice: Ints | None = None  # [cell, (row, column)] from the north-west, if this is a map of EwE's

    @cached_property
    def edges(self) -> Edges:
        return Edges(self.area, self.borders, self.mixing_length)


@dataclass(frozen=True)
class Model:
    """A whole run. Without `space` it is Ecosim, and anything given per cell is ignored."""

    web: Web
    groups: tuple[Group, ...]
    fleets: tuple[Fleet, ...]
    vulnerability: Floats  # [prey, predator]
    months: int
    space: Space | None = None
    age_structures: tuple[AgeStructure, ...] = ()
    effects: tuple[Effect, ...] = ()
    spin_up_months: int = 0
    steps_per_month: int = 1
    free_nutrients: float = 0.9999
    nutrient_forcing: Floats | None = None  # monthly multiplier
    min_feeding_time: float = 0.01
    variable_efficiency: bool = False
    match_ewe: bool = False
    forcings: tuple[Forcing, ...] = ()  # those of one variable apply in order
    rewiring: tuple[Rewiring, ...] = ()
    contaminant: Contaminant | None = None
    markets: tuple[Market, ...] = ()
    harvest_rules: tuple[HarvestRule, ...] = ()
    penalty: Penalty | None = None
