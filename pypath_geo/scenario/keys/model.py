"""The keys of [model] and [time]."""

from typing import Annotated

from pydantic import Field

from pypath_geo.scenario.keys import values as v
from pypath_geo.scenario.keys.values import AtLeastOne, Number, Share, Source, Table, Whole

MOST_YEARS = 2000
DEFAULT_START = 2000


class ModelSettings(Table):
    """The food web, and what holds for all of it."""

    path: Source = None
    """Required. A folder of Rpath or EwE CSV files, or an .xlsx, .ewemdb, .eweaccdb, .ewesqlite, .eiixml
    or EcoBase .xml file."""
    currency: str | None = None
    """What biomass is counted in, such as `"carbon"`; see [currencies](models.md#currencies). It changes only
    labels. The default is the model's, or else wet weight."""
    vulnerability: AtLeastOne = 2.0
    """Of every feeding link: how many times predation mortality can rise if the predator becomes abundant."""
    relative_production: str | None = None
    """A layer of primary productivity, scaled to a starting mean of 1."""
    normalise_production: bool = True
    """If false, that layer is taken as it is, so that 1 is the Ecopath level."""
    upwelling: str | None = None
    """A layer of upwelling (km/year), which raises the nutrient supply."""
    ecosim: Whole | str | None = None
    """EwE files: start from this stored Ecosim scenario, by number from 1 or by name."""
    ecospace: Whole | str | None = None
    """Likewise for Ecospace. It brings its map, or moves its maps onto `[grid]` if that is given."""
    ecotracer: Whole | str | None = None
    """Likewise for Ecotracer, which brings a [contaminant](contaminants.md). It needs one of those two."""
    map_crs: v.Crs | None = None
    """The CRS of a stored map, such as `"EPSG:3035"`."""
    map_corner: tuple[Number, Number] | None = None
    """`[west, north]` of a stored map, in `map_crs`."""
    map_landmark: tuple[Number, Number] | None = None
    """`[east, south]`, in cells from that corner, of a landmark whose place `map_corner` gives instead."""
    external_data: Source = None
    """EwE's XML file of the [external maps](ewe.md#external-maps) that drive the stored scenario."""
    external_folder: Source = None
    """The folder that holds those maps now, in place of the one that the XML file names."""
    mpa_schedule: v.SwitchOrSource = None
    """True applies the stored scenario's [MPA schedule](ewe.md#mpa-schedules). A path gives it as CSV."""
    match_ewe: bool | None = None
    """Take EwE's own time step and copy its habits. True with a stored scenario, else false."""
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
