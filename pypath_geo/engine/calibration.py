"""Setting the dynamic parameters so that the rates reproduce the Ecopath flows."""

import numpy as np

from pypath_geo.engine.effects import mediation_tables
from pypath_geo.engine.habitat import Habitat
from pypath_geo.engine.inputs import Kind, Model
from pypath_geo.engine.state import MONTH
from pypath_geo.engine.tables import CATCH, FLOW, GROUP, LINK, Tables
from pypath_geo.numerics.arrays import Floats, Records

FAST_TURNOVER = 24  # 1/year; groups above it do not adjust their feeding time
LOW_MAX_CONSUMPTION = 100  # below it, handling time is strong enough to need iterating


def calibrate(model: Model, habitat: Habitat) -> Tables:
    web = model.web
    eaten = web.diet * (web.biomass * web.qb * (web.kind == Kind.CONSUMER))
    groups = _groups(model, habitat, eaten)
    links = _links(model, habitat, eaten)
    groups["first_link"] = np.searchsorted(links["predator"], np.arange(len(groups)))
    groups["end_link"] = np.searchsorted(links["predator"], np.arange(len(groups)), side="right")
    catches, flows = _catches(model), _flows(model)
    fishing = np.bincount(catches["group"], catches["kill"], len(groups)).astype(float)
    _fit_detritus_export(model, groups, catches, flows, fishing)

    turnover = groups["base_predation"] + groups["other_mortality"] + groups["other_loss"] + fishing
    groups["fast"] = turnover > FAST_TURNOVER
    for ages in model.age_structures:
        groups["structured"][ages.groups], groups["fast"][ages.groups] = True, False
    _set_feeding_time(model, groups)
    groups["movement_step"] = np.minimum(MONTH / model.steps_per_month, 2 / np.maximum(turnover, 1e-9))
    return Tables(
        groups,
        links,
        catches,
        flows,
        *mediation_tables(model, groups, links),
        free_nutrients=model.free_nutrients * total_nutrients(model),
    )


def total_nutrients(model: Model) -> float:
    return float(model.web.biomass.sum() / max(1 - model.free_nutrients, 1e-12))


def _setting(model: Model, name: str) -> Floats:
    return np.array([getattr(group, name) for group in model.groups], dtype=float)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)


def handling_at_rest(model: Model) -> Floats:
    most = np.maximum(_setting(model, "max_consumption"), 1 + 1e-6)
    return most / (most - 1)


def _groups(model: Model, habitat: Habitat, eaten: Floats) -> Records:
    web = model.web
    qb = web.qb * (web.kind == Kind.CONSUMER)
    groups = np.zeros(len(model.groups), GROUP)
    for name in (
        "max_production",
        "switching_power",
        "max_catchability",
        "bad_habitat_vulnerability",
        "feeding_time_mortality",
        "predator_effect",
        "max_feeding_time",
    ):
        groups[name] = _setting(model, name)
    for name in ("biomass", "pb", "unassimilated", "immigration", "other_mortality", "detritus_import"):
        groups[name] = getattr(web, name)
    groups["qb"] = qb
    groups["producer"] = web.kind == Kind.PRODUCER
    groups["detritus"] = web.kind == Kind.DETRITUS
    groups["local_biomass"] = web.biomass * habitat.concentration
    groups["efficiency"] = _ratio(web.pb, qb)
    groups["imported_food"] = qb * (1 - web.diet.sum(axis=0)).round(14)
    groups["imported_faeces"] = groups["imported_food"] * web.unassimilated
    groups["other_loss"] = web.emigration / web.biomass
    groups["base_predation"] = eaten.sum(axis=1) / web.biomass
    groups["base_energy"] = _ratio(web.energy @ eaten, eaten.sum(axis=0))
    groups["uses_energy"] = (web.energy != 1).any() & (groups["base_energy"] > 0)
    compensating = (1 - _setting(model, "additive_predation")) * groups["base_predation"]
    groups["compensated_mortality"] = compensating * (web.other_mortality > 0)
    groups["handling_time"] = _ratio(1 - 1 / handling_at_rest(model), eaten.sum(axis=0) / web.biomass)
    groups["handling_passes"] = np.where(_setting(model, "max_consumption") < LOW_MAX_CONSUMPTION, 3, 1)
    groups["production_forcing"] = groups["mortality_forcing"] = 1
    if model.space:
        groups["has_habitat"] = [group.capacity is not None for group in model.groups]
        groups["has_mortality"] = [group.mortality is not None for group in model.groups]
    if model.variable_efficiency:
        groups["growth_k"] = _growth_k(model, groups["efficiency"])
    return groups


def _growth_k(model: Model, efficiency: Floats) -> Floats:
    """K for variable growth efficiency. EwE derives it where it is unset, or still its default of 0.3."""
    web = model.web
    unset = (web.growth_k <= 0) | np.isclose(web.growth_k, 0.3)
    for ages in model.age_structures:
        unset[ages.groups] = False
    derived = web.pb / 3 * (_ratio(np.array(0.6), efficiency) - 1)
    return np.maximum(np.where(unset, derived, web.growth_k), 0) * (efficiency > 0)


def _links(model: Model, habitat: Habitat, eaten: Floats) -> Records:
    web = model.web
    predator, prey = np.nonzero(eaten.T > 0)
    flow = eaten[prey, predator]
    excess = np.clip(model.vulnerability[prey, predator], 1, 1e8) - 1 + 1e-10
    exchange = (1 + excess) * flow / web.biomass[prey]
    search = 2 * exchange / (excess * web.biomass[predator])
    links = np.zeros(len(flow), LINK)
    links["prey"], links["predator"], links["energy"] = prey, predator, web.energy[prey]
    liking = search * web.biomass[prey] ** _setting(model, "switching_power")[predator]
    links["switching_share"] = liking / np.bincount(predator, liking)[predator]

    if model.space:
        # Predators and prey crowd into their habitats, and overlap only in part.
        crowding = habitat.concentration
        exchange *= np.maximum(1, crowding[predator] / crowding[prey])
        search = 2 * exchange / (excess * crowding[predator] * web.biomass[predator])
        overlap = web.biomass[prey] * web.biomass[predator] * habitat.overlap()[prey, predator]
        searching = web.biomass[predator] * habitat.peak_density[predator]
        ewe_units = _search_per_biomass(model)[predator]
        for _ in range(5):
            search, before = flow * (2 * exchange + search * searching) / (exchange * overlap), search
            if (abs(search - before) / ewe_units).sum() < 0.01 * len(links):
                break
    links["search"] = search * handling_at_rest(model)[predator]
    links["exchange"] = links["opening"] = exchange
    return links


def _search_per_biomass(model: Model) -> Floats:
    """EwE's search area per biomass, in whose units it decides when to stop refining the search rates."""
    ratio = np.ones(len(model.groups))
    for ages in model.age_structures:
        area = np.add.reduceat(ages.numbers * ages.search, ages.first_ages)
        ratio[ages.groups] = area / model.web.biomass[ages.groups]
    return ratio


def _catches(model: Model) -> Records:
    rows = []
    for number, fleet in enumerate(model.fleets):
        dead = fleet.discards * fleet.discard_mortality
        rates = np.array([fleet.catch, dead, fleet.landings * fleet.price]) / model.web.biomass
        rows += [(*rates[:, group], number, group) for group in np.flatnonzero(rates[0] > 0)]
    return np.array(rows, CATCH)


def _flows(model: Model) -> Records:
    web = model.web
    detritus = web.kind == Kind.DETRITUS
    fate = web.fate * detritus
    if detritus.sum() == 1:
        fate[:, detritus] = 1
    fate[detritus] *= (np.maximum(web.detritus_passed_on, 0) / web.biomass)[detritus, None]
    np.fill_diagonal(fate, 0)
    fate = np.vstack([fate, *(fleet.discard_fate * detritus for fleet in model.fleets)])
    return np.array([(fate[pair], *pair) for pair in zip(*np.nonzero(fate), strict=True)], FLOW)


def _fit_detritus_export(
    model: Model, groups: Records, catches: Records, flows: Records, fishing: Floats
) -> None:
    """Export whatever the Ecopath state leaves over, beyond its accumulation."""
    web = model.web
    waste = groups["other_mortality"] + groups["qb"] * groups["unassimilated"]
    discards = np.bincount(
        catches["fleet"], catches["discard"] * web.biomass[catches["group"]], len(model.fleets)
    )
    dead = np.concatenate([web.biomass * np.where(groups["detritus"], 1, waste), discards])
    inflow = np.bincount(flows["target"], dead[flows["source"]] * flows["share"], len(groups))
    surplus = (inflow + web.detritus_import + web.immigration - web.accumulation) / web.biomass
    export = surplus - groups["base_predation"] - groups["other_loss"] - fishing
    groups["other_loss"] += np.maximum(export, 1e-20) * groups["detritus"]


def _set_feeding_time(model: Model, groups: Records) -> None:
    """Ecospace adjusts at one fixed rate, where Ecosim uses the group's own."""
    rate = _setting(model, "feeding_time_rate") * (~groups["fast"] & (groups["qb"] > 0))
    if model.space:
        groups["feeding_time_rate"], groups["min_feeding_time"] = (
            model.space.feeding_time_rate * (rate > 0),
            0.1,
        )
    else:
        groups["feeding_time_rate"] = rate
        groups["min_feeding_time"] = groups["feeding_time_offset"] = model.min_feeding_time
