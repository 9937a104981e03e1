"""Values that can be run but are probably slips, and what a blow-up is most likely due to."""

from collections.abc import Iterator, Mapping

import numpy as np

from pypath_geo.engine.inputs import Kind, Model
from pypath_geo.errors import listing, warn
from pypath_geo.scenario.keys.fleets import FleetSettings
from pypath_geo.scenario.keys.names import find_name
from pypath_geo.scenario.keys.values import ALL

MOST_EFFORT = 1000  # times Ecopath's
MOST_DISPERSAL = 1e6  # km/year, or 32 m/s
MOST_GROWTH_K = 100  # times P/B
MOST_PRICE_RATIO = 50
HIGH_VULNERABILITY = 100


def warn_of_slips(model: Model, fleets: Mapping[str, FleetSettings]) -> None:
    for slip in _slips(model):
        warn(slip)
    _warn_of_blank_prices(model, fleets)


def likely_cause(model: Model, group: str) -> str:
    """Sentences that say why this group may have run away, and what to change."""
    if slips := list(_slips(model)):
        return " ".join(slips)
    g, web = [one.name for one in model.groups].index(group), model.web
    prey = np.flatnonzero(web.diet[:, g])
    causes = []
    forced = {one.group for one in model.forcings} | {one.group for one in model.effects}
    if names := [model.groups[i].name for i in dict.fromkeys([g, *prey]) if i in forced]:
        causes.append(f"the forcing or effects on {listing(names, 4)}")
    if model.nutrient_forcing is not None:
        causes.append("model.nutrient_forcing")
    if model.space and model.space.relative_production:
        causes.append("the layer of model.relative_production there")
    if model.space and model.space.currents:
        causes.append("currents that pile it up there")
    if model.variable_efficiency and web.kind[g] == Kind.CONSUMER:
        causes.append("model.variable_efficiency")
    if web.accumulation[g] > 0:
        causes.append("its biomass accumulation in the Ecopath model")
    if (most := model.vulnerability[prey, g].max(initial=0)) >= HIGH_VULNERABILITY:
        causes.append(f"the vulnerability of its prey, which reaches {most:.3g}")
    if not causes:
        return "The time step is the likely cause, so raise time.steps_per_month."
    return f"The likely cause is {', or '.join(causes)}. If that is as meant, raise time.steps_per_month."


def _slips(model: Model) -> Iterator[str]:
    web = model.web
    huge = (web.kind == Kind.CONSUMER) & (web.growth_k > MOST_GROWTH_K * np.maximum(web.pb, 1))
    if model.variable_efficiency and huge.any():
        told = listing((f"{model.groups[g].name} (K = {web.growth_k[g]:g})" for g in np.flatnonzero(huge)), 6)
        yield (
            f"model.variable_efficiency (EwE's variable P/Q) is on, with an impossible von Bertalanffy K "
            f"for {told}. EwE can derive that from its code for a missing value. Growth then makes up for "
            "any mortality, so fishing has no effect. Set variable_efficiency = false, or correct growth_k."
        )
    if busy := [
        f"{one.name} ({one.effort.max():g})" for one in model.fleets if one.effort.max() > MOST_EFFORT
    ]:
        yield (
            f"The effort of {listing(busy, 6)} is over {MOST_EFFORT:,} times Ecopath's. It is a multiple, "
            "in which 1 is the Ecopath level, so divide days or hours at sea by those of the model's year."
        )
    fast = [f"{one.name} ({one.dispersal:g})" for one in model.groups if one.dispersal > MOST_DISPERSAL]
    if model.space and fast:
        yield f"The dispersal of {listing(fast, 6)} is faster than any animal swims. Give it in km/year."


def _warn_of_blank_prices(model: Model, fleets: Mapping[str, FleetSettings]) -> None:
    """A blank price is 1, which is harmless only if the others are near that."""
    priced, blank = [], []
    for fleet in model.fleets:
        stated = fleets[fleet.name].price if fleet.name in fleets else {}
        for g in np.flatnonzero((fleet.landings > 0) & (fleet.price > 0)):
            group = model.groups[g].name
            if fleet.price[g] != 1:
                priced.append(fleet.price[g])
            elif ALL not in stated and not find_name(group, stated):
                blank.append(f"{group} in {fleet.name}")
    if blank and priced and not 1 / MOST_PRICE_RATIO < (usual := np.median(priced)) < MOST_PRICE_RATIO:
        warn(
            f"The price of {listing(blank, 8)} is 1, which is what a blank becomes, while other prices are "
            f"about {usual:,.4g}. Prices steer effort and value the catch, so set the fleet's `price`."
        )
