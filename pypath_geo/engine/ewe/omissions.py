"""The terms that EwE leaves out: nearly all of them in Ecospace alone."""

from dataclasses import replace

import numpy as np

from pypath_geo.engine.inputs import Effect, Kind, Mediation, Model, Space
from pypath_geo.engine.tables import Tables


def left_out(model: Model) -> list[str]:
    """Which of them this model has."""
    ignored = [effect for effect in model.effects if not _is_applied(effect, model)]
    mediated = {effect.on for effect in ignored if isinstance(effect.by, Mediation)}
    present = {
        "forcing and responses by time series": any(not isinstance(e.by, Mediation) for e in ignored),
        "mediation of other mortality": "other_mortality" in mediated,
        "mediation of detritus import": "production" in mediated,
    }
    if model.space:
        web, groups = model.web, model.groups
        detritus = web.kind == Kind.DETRITUS
        transfers = (web.fate * (1 - np.eye(len(groups))) * web.detritus_passed_on[:, None])[detritus]
        present |= {
            "nutrient forcing": model.nutrient_forcing is not None,
            "upwelling, since no group is advected": bool(model.space.upwelling) and not _has_drifters(model),
            "non-additive predation": any(group.additive_predation != 1 for group in groups),
            "density-dependent catchability": any(group.max_catchability != 1 for group in groups),
            "the predator effect on feeding time": any(
                g.predator_effect and g.feeding_time_rate for g in groups
            ),
            "the energy content of prey": bool((web.energy != 1).any()),
            "emigration entered as a flow": not np.allclose(
                web.emigration, web.emigration_rate * web.biomass
            ),
            "detritus import": bool(web.detritus_import.any()),
            "flows between detritus groups": bool((transfers > 0).any()),
            "faeces from imported food": bool(
                (web.qb * web.unassimilated * (1 - web.diet.sum(axis=0)) > 1e-9).any()
            ),
        }
    return [name for name, found in present.items() if found]


def without_settings(model: Model) -> Model:
    """The model without those that do not enter the calibration."""
    model = replace(model, effects=tuple(effect for effect in model.effects if _is_applied(effect, model)))
    if not model.space:
        return model
    return replace(
        model,
        web=replace(model.web, energy=np.ones_like(model.web.energy)),
        groups=tuple(
            replace(g, additive_predation=1, max_catchability=1, predator_effect=0) for g in model.groups
        ),
        space=model.space if _has_drifters(model) else _without_upwelling(model.space),
        nutrient_forcing=None,
    )


def drop_flows(model: Model, tables: Tables) -> None:
    """Take flows out after calibration: Ecospace keeps the detritus export that Ecosim fitted with them."""
    web, groups, flows = model.web, tables.groups, tables.flows
    groups["other_loss"] += web.emigration_rate - web.emigration / web.biomass
    groups["detritus_import"] = groups["imported_faeces"] = 0
    flows["share"][np.isin(flows["source"], np.flatnonzero(groups["detritus"]))] = 0


def _has_drifters(model: Model) -> bool:
    return any(group.advected for group in model.groups)


def _without_upwelling(space: Space) -> Space:
    return replace(space, upwelling=None) if space.upwelling else space


def _is_applied(effect: Effect, model: Model) -> bool:
    if not isinstance(effect.by, Mediation):
        return not model.space
    if model.space and effect.on == "other_mortality":
        return False
    # EwE works out only the mediations that it finds on a feeding link or a producer.
    return any(
        isinstance(other.by, Mediation) and _is_found(other, model) and _is_same_shape(effect.by, other.by)
        for other in (effect, *model.effects)
    )


def _is_found(effect: Effect, model: Model) -> bool:
    """A group's own rates are stored with its link to itself, which a cannibal has."""
    g, web = effect.group, model.web
    is_own_rate = effect.on in ("production", "other_mortality")
    return not is_own_rate or web.kind[g] == Kind.PRODUCER or web.diet[g, g] > 0


def _is_same_shape(one: Mediation, other: Mediation) -> bool:
    """On other mortality, a stored shape with zeros has those replaced, and so gets a name of its own."""
    if one.name == other.name and one.name:
        return True
    kept = other.values > 0
    return one is other or (
        not kept.all()
        and len(one.values) == len(kept)
        and np.array_equal(one.values[kept], other.values[kept])
        and np.array_equal(one.group_weights, other.group_weights)
    )
