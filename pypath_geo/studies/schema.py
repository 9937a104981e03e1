"""Every key of a study file."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pypath_geo.scenario.keys import values as v
from pypath_geo.scenario.keys.fleets import ClosureSettings
from pypath_geo.scenario.keys.values import Number, Positive, Share, Source, Table, Whole

MOST_RUNS = 1_000_000
Count = Annotated[Whole, Field(ge=1, le=MOST_RUNS)]
Seed = Annotated[Whole, Field(ge=0, lt=2**31)]
_LIST = BeforeValidator(lambda given: given if isinstance(given, list | tuple | range | set) else [given])


def _not_empty(bounds: tuple[float, float]) -> tuple[float, float]:
    if not bounds[0] < bounds[1]:
        raise ValueError("should be [lowest, highest] with room between them")
    return bounds


class Study(Table):
    scenario: Source


class ConvergeStudy(Study):
    space: bool = False
    time: bool = False
    seeds: Annotated[Count, Field(ge=2)] = 3
    tolerance: Annotated[Share, Field(gt=0)] | None = None
    effect_tolerance: Annotated[Share, Field(gt=0)] = 0.15
    refinements: Annotated[Whole, Field(ge=1, le=10)] | None = None
    map_tolerance: Annotated[Share, Field(gt=0)] = 0.1
    start: Annotated[Whole, Field(ge=1)] = 125
    most: Annotated[Whole, Field(ge=2)] = 16_000


class Setting(Table):
    key: Annotated[v.Names, Field(min_length=1)]
    name: str | None = None


class Range(Setting):
    bounds: Annotated[tuple[Number, Number], AfterValidator(_not_empty)]
    log: bool | None = None
    each: bool = False

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.log and self.bounds[0] <= 0:
            raise ValueError("should have bounds above 0, or log = false")
        return self


class Sweep(Setting):
    values: Annotated[list[Any], Field(min_length=1)]
    paired: bool = True


Ranges = Annotated[list[Range], Field(min_length=1), _LIST]


class TimeSeries(Table):
    path: Source = None
    dataset: Whole | str | None = None


class Survey(Table):
    path: Source
    layer: str | None = None
    crs: str | int | None = None
    where: str | None = None
    name: str | None = None
    group: str | None = None
    year: v.Year | None = None
    column: str = "value"
    relative: bool = True
    weight: Positive = 1.0


Objective = Literal["log_ratios", "log_likelihood", "rmse", "nrmse", "mape", "mae"]


class FitStudy(Study):
    parameters: Ranges
    time_series: Annotated[list[Annotated[TimeSeries, v.PATH_ALONE]], _LIST] = []
    surveys: Annotated[list[Annotated[Survey, v.PATH_ALONE]], _LIST] = []
    objective: Annotated[Objective, v.ANY_CASE] = "log_ratios"
    method: Annotated[Literal["bayes", "cma", "least_squares"], v.ANY_CASE] | None = None
    acquisition: Annotated[Literal["ei", "ucb", "pi"], v.ANY_CASE] = "ei"
    runs: Annotated[Count, Field(ge=2)] | None = None
    batch: Annotated[Whole, Field(ge=1, le=1000)] | None = None
    constraints: Annotated[list[Any], _LIST] = []
    held_out: Annotated[list[v.Year], _LIST] = []
    seed: Seed = 1


class Spreads(Table):
    biomass: Share = 0.0
    pb: Share = 0.0
    qb: Share = 0.0
    ee: Share = 0.0
    diet: Share = 0.0
    catch: Share = 0.0


def _spreads(given: Any) -> Any:
    return dict.fromkeys(("biomass", "pb", "qb"), given) if isinstance(given, int | float | str) else given


class Draws(Table):
    count: Count
    spread: Annotated[Spreads, BeforeValidator(_spreads)] = Spreads()
    pedigree: Source = None
    tries: Count = 500


Variable = Literal[
    "biomass", "catch", "effort", "fleet_catch", "fleet_value", "fleet_profit", "fleet_jobs", "indicators"
]
OfContaminant = Literal[
    "contaminant", "concentration", "contaminant_in_water", "contaminant_landed", "fleet_contaminant"
]


class EnsembleStudy(Study):
    name: str | None = None
    baseline: Source = None
    seeds: Count = 1
    sweeps: Annotated[list[Sweep], _LIST] = []
    closures: Annotated[list[ClosureSettings], _LIST] = []
    draws: Draws | None = None
    variables: Annotated[
        list[Annotated[Literal[Variable, OfContaminant], v.ANY_CASE]], Field(min_length=1), _LIST
    ] = [
        "biomass",
        "fleet_catch",
        "fleet_profit",
        "indicators",
    ]
    quantiles: Annotated[list[Annotated[Whole, Field(ge=1, le=99)]], Field(min_length=1), _LIST] = [5, 50, 95]
    decline: Annotated[Share, Field(lt=1)] = 0.01
    seed: Seed = 1


class SensitivityStudy(Study):
    parameters: Ranges
    method: Annotated[Literal["morris", "sobol"], v.ANY_CASE] = "morris"
    samples: Annotated[Count, Field(ge=2)] | None = None
    last_years: Count = 1
    seed: Seed = 1
