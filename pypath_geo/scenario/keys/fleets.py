"""The keys of [fleets], [fishery], [[harvest_rules]] and [[closures]]."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, model_validator

from pypath_geo.scenario.keys import values as v
from pypath_geo.scenario.keys.values import Amount, Number, Positive, Share, Source, Table, Whole

_ByYear = Annotated[
    Annotated[Amount, v.PLAIN] | Annotated[dict[v.Year, Amount], v.TABLE], v.BY_FORM, v.YEAR_SERIES
]
_Elasticity = Annotated[
    Annotated[Number, Field(ge=0, le=10), v.PLAIN] | Annotated[v.Names, Field(min_length=1), v.TEXT],
    Discriminator(lambda value: "<text>" if isinstance(value, str | list) else "<plain>"),
]


class FleetSettings(Table):
    """One fleet, by its name in the model. `[fleets."*"]` sets all fleets."""

    effort: Annotated[
        Annotated[Amount, v.PLAIN] | Annotated[dict[v.Year, Amount], v.TABLE] | Annotated[str, v.TEXT],
        v.BY_FORM,
        v.YEAR_SERIES,
    ] = 1.0
    """A multiple of Ecopath effort: one number, a year table such as `{ 2025 = 1.5 }`, or a series."""
    effort_multiplier: _ByYear = 1.0
    """Multiplies `effort`, so that a variant can scale a whole schedule: one number, or a year table."""
    effort_power: Amount = 1.0
    """Higher values concentrate effort in the most valuable cells."""
    price: dict[str, Amount] = {}
    """Value per tonne landed, by group. The default is the model's price, or else 1."""
    price_multiplier: _ByYear = 1.0
    """Multiplies all its prices, and unlike `price` leaves its costs alone: one number, or a year table."""
    sailing_cost: str | None = None
    """A layer of sailing cost, on any scale."""
    ports: Source = None
    """Instead of `sailing_cost`, points; the cost is then km by water from the nearest."""
    sailing_share: Share | None = None
    """Sailing's share of variable costs. The default is the model's, or else 0.5."""
    max_sailing_cost: Positive | None = None
    """The fleet stays out of cells that cost this much or more."""
    grounds: v.Names | None = None
    """A layer of the share of each cell that this gear can work, or several, summed up to 1."""
    observed_effort: str | None = None
    """A layer of effort per area, on any scale. The fleet starts with this pattern, and stocks, prices and
    closures then move it. For hours by pixel or point, give the layer `totals = true`."""
    effort_zones: v.Names | None = None
    """A layer of whole numbers, between whose zones effort never moves. Or several layers of cover, which are
    zones 1, 2 and so on: a cell is in the one that covers most of it, and what none covers is zone 0."""
    zone_shares: dict[Whole, Share] = {}
    """Each zone's share of the effort, such as `{ 1 = 0.7, 2 = 0.3 }`. The default is that of the start."""
    stay_with_port: bool = False
    """Instead of `effort_zones`, make a zone of the waters nearest to each of the `ports`."""
    leaving_share: Share = 0.0
    """The share of the effort that closures displace which leaves the fishery."""
    variable_cost: v.Ratio | None = None
    """The costs that follow effort, sailing included, as a share of the value landed in the Ecopath state.
    The default is the model's. A fleet without costs has no `fleet_profit`."""
    fixed_cost: v.Ratio | None = None
    """The costs that do not follow effort, as a share of the same value."""
    cost_multiplier: _ByYear = 1.0
    """Multiplies the variable costs, as when fuel gets dearer: one number, or a year table."""
    jobs_per_million: Amount = 0.0
    """Jobs for each million of value landed a year, which gives `fleet_jobs`."""
    price_elasticity: Annotated[
        dict[str, _Elasticity],
        BeforeValidator(lambda given: given if isinstance(given, dict) else {v.ALL: given}),
    ] = {}
    """By group, or one for all: the percentage by which the price falls when all fleets land 1% more of the
    group. Or the name of a mediation by `landings`, or several, whose multipliers are added."""
    effort_dynamics: bool = False
    """Effort answers to profit, with investment and exit. This replaces `effort`, but not
    `effort_multiplier`."""
    effort_response: Annotated[Number, Field(ge=0, le=20)] = 3.0
    """With `effort_dynamics`, how sharply effort answers to income."""
    capacity_used: Annotated[Share, Field(gt=0)] = 0.5
    """The share of the fleet's capacity that fishes at the start."""
    depreciation: Share = 0.06
    """The share of its capacity that wears out in a year."""
    capacity_growth: Annotated[Number, Field(ge=-1, le=10)] = 0.0
    """The yearly growth of its capacity at the starting profit. At 0 the fleet starts at rest."""


class FisherySettings(Table):
    """What holds for all fleets."""

    discount_rate: Share = 0.04
    """The yearly rate for discounted totals."""
    target_f: dict[str, Positive] = {}
    """By group, a fishing mortality. As F nears it, a penalty makes fleets avoid the group or stay home."""
    penalty_power: Annotated[Number, Field(ge=1, le=50)] = 10.0
    """How steeply the penalty rises with F."""
    penalty_first_month: Annotated[Whole, Field(ge=1)] = 1
    """The first month with the penalty, from 1 and counting spin-up."""
    port_weight: Amount = 0.3
    """With `target_f`, the attraction of staying in port, as a multiple of the starting map's."""
    penalty_relaxation: Annotated[Share, Field(lt=1)] = 0.9
    """How much of last month's answer to the penalty is kept. Raise it if effort swings."""


class HarvestRuleSettings(Table):
    """Effort or fishing mortality as a function of a group's biomass over the whole map. Where a fleet has
    several rules, the strictest holds."""

    group: str
    """The group that is assessed."""
    points: v.Points
    """The rule, as `[[biomass, value], ...]`, with biomass as a multiple of Ecopath's. The end values hold
    beyond them."""
    sets: Annotated[Literal["effort", "fishing_mortality"], v.ANY_CASE] = "effort"
    """The value multiplies the fleets' effort, or is the group's fishing mortality, to which their effort is
    then scaled."""
    fleets: v.Names | None = None
    """The fleets that it binds. The default is those that catch the group."""
    every: Annotated[Literal["year", "month"], v.ANY_CASE] = "year"
    """How often the group is assessed. A year's assessment is on 1 January."""
    max_effort: Positive = 10.0
    """The most that a fishing mortality may multiply effort by. At 1 it can only cut effort."""
    first_year: v.Year | None = None
    """The first year of the rule."""
    last_year: v.Year | None = None
    """The last year of the rule."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        v.require_years_in_order(self.first_year, self.last_year)
        return self


class ClosureSettings(Table):
    """An area closed to fishing. Effort moves elsewhere, and overlapping closures count once. With
    `habitat` or `mortality` it is a [structure](structures.md), such as a wind farm or a reef.
    `closures = ["file"]` is short for `[{ path = "file" }]`."""

    name: str | None = None
    """The default is the file's name. A closure with the name of an inherited one changes that one."""
    path: Source = None
    """Polygons, which need not follow cell borders; or a raster that is 1 where it is closed. A shapely
    geometry is in `crs`, or else in the grid's."""
    layer: str | None = None
    """Which layer, in a file that has several."""
    where: str | None = None
    """An SQL condition that picks features."""
    crs: v.Crs | None = None
    """The CRS, for a file that has none."""
    cover: str | None = None
    """Instead of `path`, a layer of the share of each cell that is closed."""
    fleets: v.Names | None = None
    """The fleets that are kept out. The default, or `"*"`, is all, and `[]` is none."""
    months: v.Months | None = None
    """The closed months, from 1 to 12. The default is all."""
    first_year: v.Year | None = None
    """The first closed year."""
    last_year: v.Year | None = None
    """The last closed year."""
    habitat: dict[str, Amount] = {}
    """By group, what its habitat capacity is multiplied by inside, in all months of those years."""
    mortality: dict[str, Amount] = {}
    """By group, the mortality (1/year) that is added inside, in all months of those years."""
    enabled: bool = True
    """False switches the closure off."""
