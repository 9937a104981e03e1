"""Every key of a scenario. docs/scenario.md is generated from this.

One file may state any part of a table, so what must hold between keys is checked after merging.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, model_validator

from pypath_geo.scenario.keys import values as v
from pypath_geo.scenario.keys.bioenergetic import BioenergeticSettings
from pypath_geo.scenario.keys.forcing import DriverSettings, ForcingSettings, RewiringSettings
from pypath_geo.scenario.keys.responses import Shapes
from pypath_geo.scenario.keys.values import Amount, AtLeastOne, Number, Positive, Share, Source, Table, Whole

MOST_YEARS = 2000
PLAIN_BIOMASS = "biomass"


class ModelSettings(Table):
    """The food web, and what holds for all of it."""

    path: Source = None
    """Required. A folder of Rpath or EwE CSV files, or an .xlsx, .ewemdb, .eweaccdb, .eiixml or EcoBase
    .xml file."""
    vulnerability: AtLeastOne = 2.0
    """Of every feeding link: how many times predation mortality can rise if the predator becomes abundant."""
    relative_production: str | None = None
    """A layer of primary productivity, scaled to a starting mean of 1."""
    upwelling: str | None = None
    """A layer of upwelling (km/year), which raises the nutrient supply."""
    ecosim: Whole | str | None = None
    """EwE files: start from this stored Ecosim scenario, by number from 1 or by name."""
    ecospace: Whole | str | None = None
    """Likewise for Ecospace. It brings its map, or moves its maps onto `[grid]` if that is given."""
    map_crs: v.Crs | None = None
    """The CRS of a stored map, such as `"EPSG:3035"`."""
    map_corner: tuple[Number, Number] | None = None
    """`[west, north]` of a stored map, in `map_crs`."""
    match_ewe: bool | None = None
    """On a grid, leave out what EwE's Ecospace leaves out. True with a stored scenario, else false."""
    free_nutrients: Annotated[Number, Field(gt=0, lt=1)] = 0.9999
    """The share of nutrients that is not bound in biomass at the start."""
    nutrient_forcing: str | None = None
    """A series that multiplies total nutrients."""
    min_feeding_time: Share = 0.01
    """The lower limit of relative feeding time, without a grid."""
    variable_efficiency: bool = False
    """Let growth efficiency change with mortality (EwE's variable P/Q)."""
    adjust_space: bool = True
    """Recalibrate feeding for how groups are concentrated in their habitats."""
    capacity_gradient: bool = True
    """Let capacity fall with distance from habitat, so that strays find their way back."""
    predict_effort: bool = True
    """Spread effort by profit. If false, every cell has the same fishing mortality and nothing is closed."""


class GridSettings(Table):
    """The cells. Without a grid the run is plain Ecosim."""

    path: Source = None
    """Polygons or a raster."""
    layer: str | None = None
    """Which layer, in a file that has several."""
    crs: v.Crs | None = None
    """The CRS, for a file that has none."""
    tolerance_m: Amount = 10.0
    """Gaps between polygons up to this width are closed."""
    mixing_length_km: Positive | None = None
    """Diffusivity is dispersal × this length / π. The default is the square root of the mean cell area;
    state it before comparing grids."""


class TimeSettings(Table):
    """When the run starts, and how long it lasts."""

    start: v.Year | None = None
    """The first year. The default is the EwE model's first year, or else 2000."""
    years: Annotated[Whole, Field(ge=1, le=MOST_YEARS)] = 20
    """The length of the run. A stored scenario brings its own."""
    spin_up_years: Annotated[Whole, Field(ge=0, le=MOST_YEARS)] = 0
    """Repeat the first year this many times before the run starts."""
    steps_per_month: Annotated[Whole, Field(ge=1, le=1000)] = 1
    """More steps are slower and more exact. With `[cohorts]` the default is 8."""


class LayerSettings(Table):
    """A value per cell, which may change through the run. Every numeric column of the grid is a layer
    already. `name = "file"` is short for `name = { path = "file" }`."""

    path: Source = None
    """A raster, NetCDF or vector file, a numbered series of files, or a URL. Without it, `column` is the
    grid's own."""
    variable: str | None = None
    """The NetCDF variable."""
    band: Annotated[Whole, Field(ge=1)] | None = None
    """One band of a raster, from 1. Twelve bands are otherwise the months of every year."""
    layer: str | None = None
    """Which layer, in a vector file that has several."""
    column: str | Annotated[list[str], Field(min_length=12, max_length=12)] | None = None
    """A vector column to average, or twelve for the months. Without it, the share of each cell covered."""
    where: str | None = None
    """An SQL condition that picks features, such as `"class = 'mud'"`."""
    crs: v.Crs | None = None
    """The CRS, for a file that has none."""
    scale: Number = 1.0
    """Multiplies the values: -1 turns elevation into depth."""
    offset: Number = 0.0
    """Added after scaling."""
    fill: Number | None = None
    """The value of cells without data. By default they take their neighbours' values."""
    start: Whole | str | None = None
    """The year, or `"2020-07"`, of the first band or file of a series."""
    every: Annotated[Literal["year", "month"], v.ANY_CASE] | None = None
    """The time between the bands or files of a series."""


class SeriesSettings(Table):
    """A value per month for the whole map. A year table such as `name = { 2025 = 1.5 }` is a series too:
    each value holds from its year on, and 1 holds before the first."""

    values: v.Numbers
    """One value a month from the start of the run. The last one holds to the end."""
    seasonal: bool = False
    """Repeat the values instead: twelve of them make every year the same."""


def _series_form(entry: Any) -> str:
    by_year = isinstance(entry, Mapping) and all(str(key).strip().isdigit() for key in entry)
    return "<plain>" if by_year else "<table>"


Series = Annotated[
    Annotated[SeriesSettings, v.TABLE] | Annotated[dict[v.Year, Number], v.PLAIN], Discriminator(_series_form)
]


class MediationSettings(Table):
    """A multiplier that depends on X, a weighted sum of local biomass and effort. It is 1 at X's Ecopath
    value, X0."""

    groups: dict[str, Number] = {}
    """The weight in X of each group's biomass."""
    fleets: dict[str, Number] = {}
    """The weight in X of each fleet's effort."""
    points: v.Points | None = None
    """The curve, as `[[X/X0, y], ...]`."""
    values: v.Numbers | None = None
    """Instead of `points`, EwE's lookup table, in equal steps of X."""
    base: Annotated[Whole, Field(ge=1)] = 400
    """The position of X0 in `values`, from 1."""


class EffectSettings(Table):
    """A series or mediation that multiplies one rate of one group."""

    by: str
    """The name of a series or a mediation."""
    on: Annotated[
        Literal[
            "search_rate",
            "vulnerability",
            "arena_area",
            "vulnerability_and_area",
            "production",
            "other_mortality",
        ],
        v.ANY_CASE,
    ]
    """The rate. `production` is a producer's growth or a detritus group's import."""
    group: str
    """The group; for a feeding link, the predator."""
    prey: str | None = None
    """The prey of a feeding link. The default is all prey."""


class CurrentSettings(Table):
    """Currents, which carry the groups that are `advected`."""

    east: str | None = None
    """A layer of eastward velocity (m/s)."""
    north: str | None = None
    """A layer of northward velocity (m/s)."""
    open_boundary: Source = None
    """Lines or polygons. The grid's outline there is open sea, which stays at the starting density."""


class ResponseSettings(Shapes):
    """How a group responds to one layer or series, by one shape."""

    layer: str | None = None
    """The layer that gives x."""
    series: str | None = None
    """Instead of a layer, the series that gives x."""
    on: Annotated[Literal["capacity", "foraging", "mortality"], v.ANY_CASE] | None = None
    """What y is: a multiplier of `capacity` (the default for a layer); a multiplier of `foraging`, meaning
    search rate or a producer's growth (series only, and their default); or `mortality`, the share killed
    each month."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.layer is None) == (self.series is None):
            raise ValueError("should name either a layer or a series")
        if len(self.curves()) != 1:
            raise ValueError(f"should have exactly one shape: {', '.join(Shapes.model_fields)}")
        if self.layer is not None and self.on == "foraging":
            raise ValueError('should have on = "capacity", which is how a layer acts on foraging')
        return self

    @property
    def target(self) -> str:
        return self.on or ("foraging" if self.layer is None else "capacity")


class GroupSettings(Table):
    """One group, by its name in the model. `[groups."*"]` sets all groups."""

    prey_vulnerability: (
        Annotated[
            Annotated[AtLeastOne, v.PLAIN] | Annotated[dict[str, AtLeastOne], v.TABLE], v.TABLE_OR_PLAIN
        ]
        | None
    ) = None
    """The vulnerability of this group's prey to it: one number, or a table by prey, in which `"*"` stands for
    the rest."""
    feeding_time_rate: Share = 0.0
    """How fast feeding time adjusts to keep intake steady."""
    max_feeding_time: Positive = 2.0
    """The upper limit of relative feeding time."""
    predator_effect: Share = 0.0
    """How far feeding is cut back when the risk of predation rises."""
    feeding_time_mortality: Share = 1.0
    """The share of other mortality that changes with feeding time."""
    max_consumption: Annotated[Number, Field(gt=1)] = 1000.0
    """The highest Q/B, as a multiple of Ecopath's; it sets handling time."""
    max_production: AtLeastOne = 2.0
    """A producer's highest P/B, as a multiple of Ecopath's."""
    switching_power: Annotated[Number, Field(ge=0, le=10)] = 0.0
    """How strongly the group turns to abundant prey; usually 0 to 2."""
    rewiring: RewiringSettings | None = None
    """Instead of `switching_power`, preferences that are updated now and then."""
    max_catchability: AtLeastOne = 1.0
    """Catchability at very low biomass, as a multiple of Ecopath's."""
    additive_predation: Share = 1.0
    """The share of predation that adds to other mortality rather than replacing it."""
    dispersal: Amount | None = None
    """In km/year. The default is 300, and 10 for detritus."""
    capacity: str | None = None
    """A layer of habitat capacity on any scale, multiplied by `habitats` and by every response."""
    habitats: dict[str, Amount] = {}
    """Preference by habitat, each a layer of the share of the cell that it covers."""
    responses: Annotated[list[ResponseSettings], BeforeValidator(v.as_list)] = []
    """Responses to the environment."""
    initial: str | None = None
    """A layer of relative starting density. The default is capacity."""
    bad_habitat_vulnerability: Amount = 2.0
    """Multiplies predators' search rate for this group where its capacity is under 0.1."""
    fitness_movement: Amount = 0.0
    """How much faster the group leaves cells where it does badly."""
    advected: bool = False
    """Whether `[currents]` carry the group."""
    migration: str | None = None
    """A monthly layer that is positive where the group is in that month."""
    migration_pull: Share = 0.0
    """The pull towards that area, from outside it."""
    migration_focus: Share = 0.1
    """The pull towards higher values, inside it."""
    life_history: Annotated[str, v.ANY_CASE] = PLAIN_BIOMASS
    """`"bioenergetic"`, or one of your own, runs the group as packets; see
    [life histories](life-histories.md)."""
    packets: Annotated[Whole, Field(ge=1)] | None = None
    """With a life history: the group's packets in all. The default fits the grid."""
    bioenergetic: BioenergeticSettings = BioenergeticSettings()


class FleetSettings(Table):
    """One fleet, by its name in the model. `[fleets."*"]` sets all fleets."""

    effort: Annotated[
        Annotated[Amount, v.PLAIN] | Annotated[dict[v.Year, Amount], v.TABLE] | Annotated[str, v.TEXT],
        v.BY_FORM,
    ] = 1.0
    """A multiple of Ecopath effort: one number, a year table such as `{ 2025 = 1.5 }`, or a series."""
    effort_multiplier: Amount = 1.0
    """Multiplies `effort`, so that a variant can scale a whole schedule."""
    effort_power: Amount = 1.0
    """Higher values concentrate effort in the most valuable cells."""
    price: dict[str, Amount] = {}
    """Value per tonne landed, by group. The default is the model's price, or else 1."""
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


class ClosureSettings(Table):
    """An area closed to fishing. Effort moves elsewhere, and overlapping closures count once.
    `closures = ["file"]` is short for `[{ path = "file" }]`."""

    name: str | None = None
    """The default is the file's name. A closure with the name of an inherited one changes that one."""
    path: Source = None
    """Polygons. They need not follow cell borders."""
    layer: str | None = None
    """Which layer, in a file that has several."""
    where: str | None = None
    """An SQL condition that picks features."""
    crs: v.Crs | None = None
    """The CRS, for a file that has none."""
    cover: str | None = None
    """Instead of `path`, a layer of the share of each cell that is closed."""
    fleets: v.Names | None = None
    """The fleets that are kept out. The default, or `"*"`, is all."""
    months: v.Months | None = None
    """The closed months, from 1 to 12. The default is all."""
    first_year: v.Year | None = None
    """The first closed year."""
    last_year: v.Year | None = None
    """The last closed year."""
    enabled: bool = True
    """False switches the closure off."""


class StanzaSettings(Table):
    """Multi-stanza groups."""

    mode: Annotated[Literal["mixing", "packets"], v.ANY_CASE] = "mixing"
    """One age structure for the whole map, or packets of identical animals that move between cells."""
    packets: Annotated[Whole, Field(ge=1)] | None = None
    """Packets per monthly cohort. The default fits the grid."""
    groups: v.Names | None = None
    """The multi-stanza groups that go as packets. The default is all."""
    egg_production: dict[str, str] = {}
    """By multi-stanza group, a series that multiplies its eggs."""
    hatchery: dict[str, str] = {}
    """By multi-stanza group, a series of relative stocking that replaces the effect of eggs on recruits."""


LayerOrNumber = Annotated[Annotated[Number, v.PLAIN] | Annotated[str, v.TEXT], v.TEXT_OR_PLAIN]


class CohortSettings(Table):
    """Allometric cohorts, in place of `[model]`: see [allometry](allometry.md). They need a grid."""

    path: Source = None
    """Required. A CSV file of functional groups."""
    production: LayerOrNumber | None = None
    """Required. A layer or a number: the growth of edible plants, in t/km²/year of fresh mass."""
    temperature: LayerOrNumber | None = None
    """Required. A layer or a number: the month's mean temperature, in °C."""
    daily_range: LayerOrNumber = 10.0
    """A layer or a number: the day's highest temperature less its lowest, in °C."""
    plant_turnover: Annotated[Number, Field(ge=0.001, le=1000)] = 1.0
    """The rate at which uneaten plants become litter, per year."""
    density_law: Annotated[Literal["madingley", "damuth"], v.ANY_CASE] = "madingley"
    """How the starting biomass is shared among groups that state no density."""
    total_biomass: Annotated[Number, Field(gt=0, le=1e6)] | None = None
    """The starting t/km² of all animals. The default is 151, unless every group states its density."""
    max_cohorts: Annotated[Whole, Field(ge=3, le=1000)] = 18
    """The most cohorts of one group in one cell. Similar ones are merged."""
    constants: dict[str, Number] = {}
    """Changes to the constants of the relations, by name."""


class RegionSettings(Table):
    """Polygons that name parts of the map. `regions = "file"` is short for `{ path = "file" }`."""

    path: Source
    """The polygons."""
    column: str = "name"
    """The column of their names. Polygons of one name are one region."""
    layer: str | None = None
    """Which layer, in a file that has several."""
    crs: v.Crs | None = None
    """The CRS, for a file that has none."""


class OutputSettings(Table):
    """What the result holds."""

    every: Annotated[Literal["year", "month"], v.ANY_CASE] = "year"
    """The length of a map frame. `timeseries` is always monthly."""
    groups: Annotated[v.Names, Field(min_length=1)] | None = None
    """The groups to map. The default is all."""
    tracks: Annotated[Whole, Field(ge=0, le=100_000)] = 0
    """With packets: how many of each multi-stanza or bioenergetic group to follow in `tracks`."""
    regions: Annotated[RegionSettings, v.PATH_ALONE] | None = None
    """With packets: where to give age and size structure, besides the whole map and each closure."""


class Settings(Table):
    """Keys at the top of the file, before any table."""

    name: str | None = None
    """Shown in results and reports. The default is the file's name; it is not inherited."""
    extends: Source = None
    """Another scenario file to start from."""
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
    closures: Annotated[list[Annotated[ClosureSettings, v.PATH_ALONE]], BeforeValidator(v.as_list)] = []
    stanzas: StanzaSettings = StanzaSettings()
    output: OutputSettings = OutputSettings()
