"""The keys of the bioenergetic life history. Their defaults are the Baltic smelt preset."""

from collections.abc import Sized
from typing import Annotated, Any

from pydantic import Discriminator, Field

from pypath_geo.scenario.keys import values as v
from pypath_geo.scenario.keys.values import Amount, Number, Positive, Share, Table, Whole


def _form(value: Any) -> str:
    return "<text>" if isinstance(value, str) else "<table>" if isinstance(value, Sized) else "<plain>"


Celsius = Annotated[Number, Field(ge=-5, le=50)]
Power = Annotated[Number, Field(gt=0, le=2)]
Inner = Annotated[Share, Field(gt=0, lt=1)]
Energy = Annotated[Number, Field(ge=0.01, le=50)]
Handling = Annotated[Number, Field(ge=1e-6, le=1e6)]
Shift = Annotated[Number, Field(ge=-366, le=366)]
Condition = Annotated[
    Annotated[Number, v.PLAIN]
    | Annotated[str, v.TEXT]
    | Annotated[list[Number], Field(min_length=12, max_length=12), v.TABLE],
    Discriminator(_form),
]
Change = Annotated[Annotated[Shift, v.PLAIN] | Annotated[dict[v.Year, Shift], v.TABLE], v.TABLE_OR_PLAIN]


class Keys(Table):
    """For `life_history = "bioenergetic"`; see [life histories](life-histories.md). The defaults are Baltic
    smelt. W is body weight in grams."""

    temperature: Condition = "temperature"
    """In °C: a layer, a series, a number, or twelve numbers for the months."""
    warming: Change = 0.0
    """°C added to it: a number, or a year table such as `{ 2030 = 2 }`. It is left out of the scaling at the
    start."""
    zooplankton_peak_day: Condition = 120.0
    """The day of the year on which eggs have the best chance. It takes the forms of `temperature`."""
    peak_shift: Change = 0.0
    """Days added to that, in the way of `warming`."""
    feeding_level: Annotated[Number, Field(ge=0.001, le=0.99)] | None = None
    """The share of the maximum ration that is eaten at the Ecopath state. By default it is fitted."""
    larval_factor: Positive | None = None
    """Multiplies `larval_survival`. By default it is fitted."""

    max_ration: Positive = 0.1
    """The most that a fish of 1 g eats, in g/day."""
    max_ration_exponent: Power = 0.7
    """The power of W by which that rises."""
    respiration: Amount = 0.0033
    """Of a fish of 1 g at the reference temperature, in g O₂/g/day."""
    respiration_exponent: Annotated[Number, Field(gt=-1, le=1)] = -0.227
    """The power of W by which respiration per gram changes."""
    q10: Annotated[Number, Field(ge=0.1, le=10)] = 2.1
    """How many times respiration rises over 10 °C."""
    reference_temperature: Celsius = 10.0
    """In °C."""
    oxygen_energy: Energy = 13.56
    """In kJ per g O₂."""
    unassimilated: Share = 0.27
    """The share of the food that is lost as faeces. It replaces the food web's."""
    digestion_cost: Share = 0.172
    """The share of the food's energy that digestion takes (SDA)."""
    prey_energy: Annotated[
        Annotated[Energy, v.PLAIN] | Annotated[dict[str, Energy], v.TABLE], v.TABLE_OR_PLAIN
    ] = 4.0
    """In kJ/g: one number, or a table by prey, in which `"*"` stands for the rest and for imported food."""
    handling_time: Annotated[
        Annotated[Handling, v.PLAIN] | Annotated[dict[str, Handling], v.TABLE], v.TABLE_OR_PLAIN
    ] = 1.0
    """Per gram, on any scale, in the same forms. The diet leans to more energy per handling time."""
    tissue_energy: Energy = 5.0
    """Of body and reserve, in kJ/g."""
    reserve_share: Share = 0.3
    """The share of any surplus that adults save for spawning."""
    starvation: Inner = 0.5
    """A fish dies when it falls to this share of its highest weight."""

    length_factor: Positive = 5.5
    """The length of a fish of 1 g, in cm."""
    length_exponent: Annotated[Number, Field(ge=0.1, le=1)] = 0.333
    """The power of W by which length rises."""
    length_class: Annotated[Number, Field(ge=0.01)] = 1.0
    """The width of a class in `size_structure`, in cm."""
    growth_k: Positive = 0.3
    """Von Bertalanffy K (1/year) of the starting sizes, to which the feeding level is fitted."""
    growth_k_sd: Amount = 0.05
    """Its standard deviation among the starting packets."""
    asymptotic_length: Annotated[Number, Field(gt=0, le=2000)] = 25.0
    """Likewise L∞, in cm."""
    asymptotic_length_sd: Amount = 3.0
    """Its standard deviation."""
    max_age: Annotated[Whole, Field(ge=1, le=200)] = 10
    """Fish die at this age, in whole years."""
    predation_length: Positive = 10.0
    """The length that predators like best, in cm."""
    predation_width: Annotated[Number, Field(ge=0.01)] = 0.5
    """The standard deviation of their liking, over the natural logarithm of length."""

    maturity_age: Amount = 2.0
    """In years."""
    female_share: Annotated[Share, Field(gt=0)] = 0.5
    """Of the recruits."""
    spawning_months: Annotated[v.Months, Field(min_length=1)] = [3, 4, 5, 6]
    """The season, in which each adult spawns at most once."""
    spawning_temperature: Celsius = 4.0
    """Spawning waits for this many °C."""
    spawning_reserve: Amount = 0.5
    """And for this many grams of reserve."""
    fecundity: Positive = 200.0
    """The eggs of a female of 1 g."""
    fecundity_exponent: Power = 1.2
    """The power of W by which they rise."""
    larval_survival: Annotated[Share, Field(gt=0)] = 0.01
    """The share of the eggs of the peak day that become recruits, before `larval_factor`."""
    match_window: Positive = 15.0
    """The standard deviation of that survival around the peak day, in days."""
    larval_days: Annotated[Number, Field(ge=0, le=300)] = 30.0
    """From spawning to recruitment. It is rounded to whole months."""
    recruit_weight: Positive = 0.5
    """In grams."""

    habitat_weight: Amount = 0.4
    """The weight of habitat capacity in a cell's score."""
    food_weight: Amount = 0.4
    """The weight of the ration there, relative to the Ecopath state."""
    predator_weight: Amount = 0.2
    """The weight of 1 / (1 + predation), also relative."""
    speed: Share = 0.3
    """Movement is slowed by an inertia of 1 + (1 - speed)."""
    spawning_grounds: str | None = None
    """A layer. Adults migrate to the cells where it is at least half its highest value. Without it they
    stay."""
    migration_months: v.Months = [3, 4, 5]
    """When they migrate."""
    migration_temperature: Celsius = 4.0
    """They wait for this many °C."""
    migration_speed: Amount = 300.0
    """In km/year."""
