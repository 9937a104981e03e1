"""How an animal's rates scale with its body mass, after the Madingley model (Harfoot and others, 2014).

Masses are grams, areas are hectares, rates are per day and temperatures are °C, unless a name says otherwise.
The functions take numbers or arrays, which broadcast. docs/allometry.md has the equations.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.special import expit

from pypath_geo.errors import InputError, suggestion

__all__ = [
    "Constants",
    "activity_window",
    "animal_count",
    "background_mortality",
    "biomass_normalisation",
    "capture_probability",
    "damuth_density",
    "dispersal_speed",
    "draw_prey_ratio",
    "food_sources",
    "grazing_search_rate",
    "hunting_search_rate",
    "lower_critical_temperature",
    "metabolic_rate",
    "optimal_temperature",
    "plant_handling_time",
    "potential_grazing",
    "potential_kills",
    "prey_handling_time",
    "raw_biomass_density",
    "senescence_mortality",
    "share_too_cold",
    "share_too_hot",
    "starvation_mortality",
    "territory_area",
    "territory_cells",
    "upper_critical_temperature",
]

Values: TypeAlias = Any  # a number, or an array of them

BOLTZMANN = 8.617333262e-5  # eV/K
HECTARES_PER_KM2 = 100
_FOODS = {
    "herbivore": {"plants"},
    "carnivore": {"vertebrates", "invertebrates"},
    "omnivore": {"plants", "vertebrates", "invertebrates"},
    "plants": {"plants"},
    "vertebrates": {"vertebrates"},
    "invertebrates": {"invertebrates"},
}


@dataclass(frozen=True, kw_only=True)
class Constants:
    """Every constant of the relations. Each coefficient is the value for an animal of one gram."""

    grazing_search: float = 1e-11
    plant_handling: float = 0.7
    plant_handling_exponent: float = 0.7
    hunting_search: float = 1e-6
    prey_handling: float = 0.5
    prey_handling_exponent: float = 0.7
    prey_ratio: float = 0.1
    prey_ratio_sd: float = 0.02
    least_prey_ratio: float = 0.01
    prey_window: float = 0.7
    foraging_share: float = 0.5
    grams_per_kj: float = 0.037
    activation_energy: float = 0.69  # eV
    body_kelvin: float = 310.0
    basal_metabolism: float = 4.19e10
    basal_exponent: float = 0.69
    endotherm_metabolism: float = 9.08e11
    endotherm_exponent: float = 0.7
    ectotherm_metabolism: float = 1.49e11
    ectotherm_exponent: float = 0.88
    tolerance_slope: float = 1.6
    tolerance_intercept: float = 6.61
    optimum_slope: float = 1.53
    optimum_intercept: float = 1.51
    background_mortality: float = 1e-3
    senescence_mortality: float = 3e-3
    starvation_mortality: float = 1.0
    starvation_midpoint: float = 0.6
    starvation_width: float = 0.05
    breeding_threshold: float = 1.5
    dispersal_speed: float = 0.0278  # km/month
    dispersal_exponent: float = 0.48
    dispersal_threshold: float = 0.8
    territory_intercept: float = -6.09
    territory_exponent: float = 1.13


_USUAL = Constants()


def grazing_search_rate(mass: Values, constants: Constants = _USUAL) -> Values:
    """How fast a herbivore searches, in ha²/(g day)."""
    return np.multiply(constants.grazing_search, mass)


def potential_grazing(search_rate: Values, plant_density: Values) -> Values:
    """The g/day that one herbivore would eat if handling took no time, among plants at this many g/ha."""
    return search_rate * np.square(plant_density, dtype=float)


def plant_handling_time(mass: Values, constants: Constants = _USUAL) -> Values:
    """The days that a herbivore takes to handle one gram of plants."""
    return constants.plant_handling * np.float_power(mass, -constants.plant_handling_exponent)


def draw_prey_ratio(
    rng: np.random.Generator, size: int | None = None, constants: Constants = _USUAL
) -> Values:
    """Random optimal ratios of prey mass to predator mass."""
    drawn = rng.normal(constants.prey_ratio, constants.prey_ratio_sd, size)
    return np.maximum(constants.least_prey_ratio, drawn)


def capture_probability(
    mass: Values, prey_mass: Values, prey_ratio: Values, constants: Constants = _USUAL
) -> Values:
    """The chance that an encounter ends in a kill: 1 for prey of `prey_ratio` times the predator's mass."""
    misfit = np.log(np.divide(prey_mass, np.multiply(mass, prey_ratio))) / constants.prey_window
    return np.exp(-(misfit**2))


def hunting_search_rate(mass: Values, capture: Values, constants: Constants = _USUAL) -> Values:
    """How fast a predator finds and kills prey of this capture probability, in ha²/(animal day)."""
    return constants.hunting_search * np.multiply(mass, capture)


def potential_kills(search_rate: Values, prey_density: Values, similar_density: Values) -> Values:
    """The animals a day that one predator would kill if handling took no time.

    Both densities are animals/ha: of this prey, and of all prey in its mass bin.
    """
    return np.multiply(search_rate, prey_density) * similar_density


def prey_handling_time(mass: Values, prey_mass: Values, constants: Constants = _USUAL) -> Values:
    """The days that a predator takes to handle one prey animal."""
    return constants.prey_handling * np.float_power(mass, -constants.prey_handling_exponent) * prey_mass


def food_sources(diet: str, vertebrate: Sequence[bool]) -> tuple[bool, Values]:
    """Whether this diet has plants in it, and which of some groups, vertebrate or not, are its prey.

    A diet is herbivore, carnivore or omnivore, or a list of foods such as "plants + invertebrates".
    """
    foods: set[str] = set()
    for word in re.findall(r"[^\s+,;|&/_]+", diet.casefold()) or [""]:
        if word not in _FOODS:
            raise InputError(f'"{diet}" is not a diet. {suggestion(word, _FOODS)}')
        foods |= _FOODS[word]
    return "plants" in foods, np.where(vertebrate, "vertebrates" in foods, "invertebrates" in foods)


def metabolic_rate(
    mass: Values, temperature: Values, endotherm: Values, activity: Values = 1, constants: Constants = _USUAL
) -> Values:
    """The g/day that one animal burns: at the field rate for the share `activity`, and else the basal."""
    c = constants
    kelvin = np.where(endotherm, c.body_kelvin, np.add(temperature, 273.15))
    field = np.where(endotherm, c.endotherm_metabolism, c.ectotherm_metabolism) * np.float_power(
        mass, np.where(endotherm, c.endotherm_exponent, c.ectotherm_exponent)
    )
    basal = c.basal_metabolism * np.float_power(mass, c.basal_exponent)
    warmth = np.exp(-c.activation_energy / (BOLTZMANN * kelvin))
    return c.grams_per_kj * warmth * (basal + np.multiply(activity, field - basal))


def optimal_temperature(annual_mean: Values, annual_sd: Values, constants: Constants = _USUAL) -> Values:
    """Where an ectotherm does best, from the mean and standard deviation of the monthly temperatures."""
    return np.multiply(constants.optimum_slope, annual_sd) + constants.optimum_intercept + annual_mean


def upper_critical_temperature(
    annual_mean: Values, annual_sd: Values, constants: Constants = _USUAL
) -> Values:
    """The temperature above which an ectotherm of this climate rests."""
    return np.multiply(constants.tolerance_slope, annual_sd) + constants.tolerance_intercept + annual_mean


def lower_critical_temperature(upper: Values, optimal: Values) -> Values:
    """The temperature below which an ectotherm rests."""
    return optimal - np.subtract(upper, optimal) / 3


def share_too_hot(temperature: Values, daily_range: Values, upper: Values) -> Values:
    """The share of a day above `upper`, if the day is a sine wave around this mean temperature."""
    margin = 2.0 * np.subtract(upper, temperature)
    with np.errstate(divide="ignore", invalid="ignore"):
        height = np.where(margin >= np.asarray(daily_range), 1, np.maximum(margin / daily_range, -1))
    return np.arccos(height) / np.pi


def share_too_cold(temperature: Values, daily_range: Values, lower: Values) -> Values:
    """The share of a day below `lower`."""
    return share_too_hot(np.negative(temperature), daily_range, np.negative(lower))


def activity_window(
    temperature: Values, daily_range: Values, lower: Values, upper: Values, endotherm: Values = False
) -> Values:
    """The share of the time that lies between the critical temperatures. For an endotherm it is 1."""
    resting = share_too_hot(temperature, daily_range, upper) + share_too_cold(temperature, daily_range, lower)
    return np.where(endotherm, 1.0, np.clip(1 - resting, 0, 1))[()]


def background_mortality(mass: Values = 1, constants: Constants = _USUAL) -> Values:
    """Deaths per animal and day from causes that are not modelled; the same at every mass."""
    return constants.background_mortality * np.ones(np.shape(mass))


def senescence_mortality(
    days_to_maturity: Values, days_since_maturity: Values, constants: Constants = _USUAL
) -> Values:
    """Deaths per adult and day from old age."""
    ageing = np.minimum(np.divide(days_since_maturity, days_to_maturity), 700)  # exp overflows beyond
    return constants.senescence_mortality * np.exp(ageing)


def starvation_mortality(mass: Values, peak_mass: Values, constants: Constants = _USUAL) -> Values:
    """Deaths per animal and day, once it has fallen to `mass` from the most that it ever weighed."""
    shortfall = constants.starvation_midpoint - np.divide(mass, peak_mass)
    return constants.starvation_mortality * expit(shortfall / constants.starvation_width)


def damuth_density(mass: Values, coefficient: Values = 4.23, exponent: Values = -0.75) -> Values:
    """Animals/km² by Damuth's law. The coefficient is 4.23 for herbivores, 3 omnivores and 1 carnivores."""
    return coefficient * np.float_power(mass, exponent)


def raw_biomass_density(
    adult_mass: Values, law: str = "madingley", density: Values = np.nan, coefficient: Values = 4.23
) -> Values:
    """A group's g/km² before normalisation: from `density` (animals/km²), or by the law where it is NaN.

    `law` is "madingley", or "damuth" with its `coefficient`.
    """
    if law == "madingley":
        by_law = 3e5 * np.float_power(adult_mass, 0.6)
    elif law == "damuth":
        by_law = damuth_density(adult_mass, coefficient) * adult_mass
    else:
        raise InputError(f'There is no density law "{law}". {suggestion(law, ["madingley", "damuth"])}')
    return np.where(np.isnan(density), by_law, np.multiply(density, adult_mass))[()]


def biomass_normalisation(raw_densities: Values, total: float = 1.51e8) -> Values:
    """The factor that brings the groups' g/km², along the last axis, to this total (0.151 kg/m²)."""
    summed = np.sum(raw_densities, axis=-1)
    if not np.all(summed > 0):
        raise InputError("The groups' biomass densities sum to zero. Give at least one a density above 0.")
    return total / summed


def animal_count(biomass_density: Values, adult_mass: Values, area_km2: Values) -> Values:
    """The adults that make up this many g/km² over an area, rounded up."""
    if not np.all(np.greater(adult_mass, 0)):
        raise InputError("An adult mass should be above 0.")
    return np.ceil(np.multiply(biomass_density, area_km2, dtype=float) / adult_mass)


def dispersal_speed(mass: Values, constants: Constants = _USUAL) -> Values:
    """How far a dispersing animal gets, in km/month."""
    return constants.dispersal_speed * np.float_power(mass, constants.dispersal_exponent)


def territory_area(mass: Values, constants: Constants = _USUAL) -> Values:
    """The hectares that an animal ranges over."""
    return np.exp(constants.territory_intercept) * np.float_power(mass, constants.territory_exponent)


def territory_cells(neighbours: Any, cell_areas: Values, area: Values) -> csr_array:
    """[home cell, cell]: how much of each cell lies in a territory of this area, in the areas' own unit.

    `neighbours` is a sparse matrix that is non-zero where cells touch. A territory grows from its home ring
    by ring, and takes the same share of every cell in the last one. On too small an island it takes all.
    """
    touching, areas = csr_array(neighbours) != 0, np.asarray(cell_areas, float)
    ring = seen = eye_array(len(areas), format="csr", dtype=bool)
    lacking, taken = np.broadcast_to(area, areas.shape), csr_array(touching.shape)
    while ring.nnz:
        offered = ring @ areas
        share = np.divide(lacking, offered, out=np.zeros_like(areas), where=offered > 0).clip(0, 1)
        taken += diags_array(share) @ ring @ diags_array(areas)
        lacking = lacking - offered
        ring = (diags_array(lacking > 0, dtype=bool) @ ring @ touching) > seen
        seen = seen + ring
    return taken.sorted_indices()
