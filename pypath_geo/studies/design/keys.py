"""Every key of a design file."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from pypath_geo.scenario.keys import values as v
from pypath_geo.scenario.keys.values import Amount, Number, Positive, Share, Source, Table, Whole
from pypath_geo.studies.schema import Count, Draws, Seed, Study

_AS_LIST = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])


class Polygons(Table):
    path: Source
    layer: str | None = None
    where: str | None = None
    crs: v.Crs | None = None


class Outcomes(Table):
    """A number for each outcome: by group, fleet or indicator, or for all fleets' landings together."""

    biomass: dict[str, Number] = {}
    catch: dict[str, Number] = {}
    fleet_catch: dict[str, Number] = {}
    fleet_value: dict[str, Number] = {}
    fleet_profit: dict[str, Number] = {}
    indicators: dict[str, Number] = {}
    total_value: Number | None = None


class DesignStudy(Study):
    name: str | None = None
    units: Annotated[Polygons, v.PATH_ALONE] | None = None
    unit_km: Positive | None = None
    area: Annotated[list[Annotated[Share, Field(gt=0)]], Field(min_length=1), _AS_LIST]
    fleets: v.Names | None = None
    months: v.Months | None = None
    first_year: v.Year | None = None
    locked_in: Annotated[Polygons, v.PATH_ALONE] | None = None
    locked_out: Annotated[Polygons, v.PATH_ALONE] | None = None
    compactness: Amount = 0.0
    last_years: Annotated[Whole, Field(ge=1)] = 5
    runs: Annotated[Count, Field(ge=10)] = 400
    maximise: Outcomes
    at_least: Outcomes = Outcomes()
    draws: Draws | None = None
    seed: Seed = 1

    @model_validator(mode="after")
    def _one_kind_of_unit(self) -> Self:
        if self.units and self.unit_km:
            raise ValueError("should have either `units` or `unit_km`, not both")
        return self
