"""What a food web counts biomass in. It changes labels, and never numbers."""

import re

WET_WEIGHT = "wet weight"

# What 1 of EwE's unit comes to on a km². Its units are g/m² for dry weight and carbon, mg/m² for nutrients,
# and J/m² and kcal/m² for energy.
_ON_A_KM2 = {
    WET_WEIGHT: "t",
    "dry weight": "t dry weight",
    "carbon": "t carbon",
    "nitrogen": "kg nitrogen",
    "phosphorus": "kg phosphorus",
    "joules": "MJ",
    "kilocalories": "Gcal",
}
_SPELLINGS = {name.replace(" ", ""): name for name in _ON_A_KM2} | {
    "calorie": "kilocalories",  # these three are EcoBase's
    "phosporous": "phosphorus",
    "notset": WET_WEIGHT,
    "phosphorous": "phosphorus",
    "t/km²": WET_WEIGHT,
    "t/km2": WET_WEIGHT,
    "": WET_WEIGHT,
}
_PER_AREA = re.compile(r"(.+?)\s*(?:(?:/|\bper )\s*(k?)m\^?[2²]|[ .·](k?)m\^?[-⁻][2²])")


def currency_named(text: str | None) -> str:
    """A known currency by its usual name. Any other text is a unit of density, such as "mmol N/m²"."""
    text = " ".join(str(text or "").split())
    return _SPELLINGS.get(re.sub(r"[ _-]", "", text.casefold()), text)


def in_currency(units: str, currency: str) -> str:
    """Units of wet weight, such as "t/km²/year" or "t", as those of this currency."""
    if currency in _ON_A_KM2:
        amount, density = _ON_A_KM2[currency], f"{_ON_A_KM2[currency]}/km²"
    elif parts := _PER_AREA.fullmatch(currency):
        amount, density = parts[1] if parts[2] or parts[3] else f"million {parts[1]}", currency
    else:
        amount, density = f"{currency} × km²", currency
    return re.sub(r"^t(/km²)?(?=/|$)", lambda found: density if found[1] else amount, units)
