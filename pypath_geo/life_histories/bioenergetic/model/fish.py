"""One fish: its parameters, and the equations that hold for it. Units are grams, cm, kJ, days and °C.

The functions take numbers or arrays, in Python and in kernels alike.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload, register_jitable

DAYS = 365.25 / 12  # in a month
TONNES = 1e-6  # in a gram
# Size-selective predators may take this share of a packet in a month. Beyond it they take any size.
MOST_SELECTED = 0.5


class Fish(NamedTuple):
    """The names are those of the scenario file."""

    max_ration: float
    max_ration_exponent: float
    respiration: float
    respiration_exponent: float
    q10: float
    reference_temperature: float
    oxygen_energy: float
    unassimilated: float
    digestion_cost: float
    tissue_energy: float
    reserve_share: float
    starvation: float
    length_factor: float
    length_exponent: float
    predation_length: float
    predation_width: float
    maturity_age: float
    max_age: float
    female_share: float
    spawning_reserve: float
    spawning_temperature: float
    fecundity: float
    fecundity_exponent: float
    larval_survival: float
    match_window: float
    larval_days: float
    recruit_weight: float
    growth_k: float
    growth_k_sd: float
    asymptotic_length: float
    asymptotic_length_sd: float

    @property
    def larval_months(self) -> int:
        """Recruits enter at the end of the month that is this many after their spawning."""
        return round(self.larval_days / DAYS)

    @property
    def recruit_age(self) -> float:
        """In years. Spawning counts as the middle of its month."""
        return (self.larval_months + 0.5) / 12

    @property
    def usable(self) -> float:
        """The share of the food's energy that is left after faeces and digestion."""
        return 1 - self.unassimilated - self.digestion_cost

    def respired(self, temperature: Any) -> Any:
        """kJ a month, per unit of `upkeep`."""
        warmth = self.q10 ** ((temperature - self.reference_temperature) / 10)
        return self.respiration * warmth * self.oxygen_energy * DAYS

    def recruit_pace(self, energy: Any, respired: Any) -> Any:
        """`expected_pace` of a recruit, from a month's kJ per unit of appetite and of upkeep."""
        appetite, upkeep = needs(self, np.log(self.recruit_weight), 0.0)
        gain = (self.usable * energy * appetite - respired * upkeep) / self.tissue_energy
        return expected_pace(self, self.recruit_weight, 0.0, gain, False)

    def weight_at(self, age: Any, k_deviation: Any = 0.0, length_deviation: Any = 0.0) -> Any:
        """On the von Bertalanffy curve of a fish whose K and L∞ are this many sd from the mean."""
        k = np.maximum(self.growth_k + k_deviation * self.growth_k_sd, 0)
        limit = np.maximum(self.asymptotic_length + length_deviation * self.asymptotic_length_sd, 0)
        weight = (limit * -np.expm1(-k * age) / self.length_factor) ** (1 / self.length_exponent)
        return np.maximum(weight, self.recruit_weight)


def _exp(x: Any) -> Any:
    return np.exp(x)


@overload(_exp, jit_options={"fastmath": {"contract"}})
def _inline_exp(x: Any) -> Any:
    """In kernels, calls to the library would take most of the time. This is right to 1e-11 from -20 to 20."""

    def power_of_series(x: Any) -> Any:
        x = max(x, -250.0) * (1 / 256)
        y = 1 + x * (
            1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040))))))
        )
        for _ in range(8):
            y *= y
        return y

    return power_of_series


@register_jitable
def needs(fish: Fish, log_weight: Any, pace: Any) -> tuple[Any, Any]:
    """Appetite and upkeep: the powers of weight to which ration and respiration are proportional.

    They are taken at the middle of the coming month, by its `expected_pace`.
    """
    middle = log_weight + pace / 2
    return _exp(fish.max_ration_exponent * middle), _exp((1 + fish.respiration_exponent) * middle)


@register_jitable
def length(fish: Fish, log_weight: Any) -> Any:
    return fish.length_factor * _exp(fish.length_exponent * log_weight)


@register_jitable
def exposure(fish: Fish, log_weight: Any) -> Any:
    """How much predators like this size, from 0 to 1."""
    misfit = fish.length_exponent * log_weight + np.log(fish.length_factor / fish.predation_length)
    return _exp(-0.5 * misfit * misfit * (1 / fish.predation_width**2))


@register_jitable
def allocated(fish: Fish, weight: Any, reserve: Any, gain: Any, adult: Any) -> tuple[Any, Any]:
    """Weight and reserve after a gain. Adults save part of a surplus; a deficit drains that first."""
    saved = np.maximum(gain, 0.0) * fish.reserve_share * adult - np.minimum(np.maximum(-gain, 0.0), reserve)
    return weight + (gain - saved), reserve + saved


@register_jitable
def expected_pace(fish: Fish, weight: Any, reserve: Any, gain: Any, adult: Any) -> Any:
    """The relative growth of the body that this gain would bring, from -2 to 2."""
    grown = allocated(fish, weight, reserve, gain, adult)[0]
    return 2 * (grown - weight) / (np.abs(grown) + weight)


def shared_losses(mortality: Any, predation: Any, exposed_share: Any) -> tuple[Any, Any]:
    """Split a month's losses (shares of biomass) into one that is the same for all, and one per exposure."""
    selective = np.minimum(predation / exposed_share, np.maximum(MOST_SELECTED - mortality, 0))
    return mortality - selective * exposed_share, selective
