"""The Ecosim terms that EwE's Ecospace leaves out, which `match_ewe` leaves out too."""

from dataclasses import replace

import numpy as np

from pypath_geo.engine.inputs import Kind, Mediation, Model
from pypath_geo.engine.tables import Tables


def ewe_differences(model: Model) -> list[str]:
    """Which of those terms this model has."""
    if not model.space:
        return []
    web, groups = model.web, model.groups
    detritus = web.kind == Kind.DETRITUS
    transfers = (web.fate * (1 - np.eye(len(groups))) * web.detritus_passed_on[:, None])[detritus]
    present = {
        "forcing and responses by time series": any(
            not isinstance(effect.by, Mediation) for effect in model.effects
        ),
        "nutrient forcing": model.nutrient_forcing is not None,
        "non-additive predation": any(group.additive_predation != 1 for group in groups),
        "density-dependent catchability": any(group.max_catchability != 1 for group in groups),
        "the predator effect on feeding time": any(g.predator_effect and g.feeding_time_rate for g in groups),
        "emigration entered as a flow": not np.allclose(web.emigration, web.emigration_rate * web.biomass),
        "detritus import": web.detritus_import.any(),
        "flows between detritus groups": (transfers > 0).any(),
        "faeces from imported food": (web.qb * web.unassimilated * (1 - web.diet.sum(axis=0)) > 1e-9).any(),
    }
    return [name for name, found in present.items() if found]


def without_settings(model: Model) -> Model:
    """The model without those terms that do not enter the calibration."""
    return replace(
        model,
        groups=tuple(
            replace(g, additive_predation=1, max_catchability=1, predator_effect=0) for g in model.groups
        ),
        effects=tuple(effect for effect in model.effects if isinstance(effect.by, Mediation)),
        nutrient_forcing=None,
    )


def drop_flows(model: Model, tables: Tables) -> None:
    """Take flows out after calibration: Ecospace keeps the detritus export that Ecosim fitted with them."""
    web, groups, flows = model.web, tables.groups, tables.flows
    groups["other_loss"] += web.emigration_rate - web.emigration / web.biomass
    groups["detritus_import"] = groups["imported_faeces"] = 0
    flows["share"][np.isin(flows["source"], np.flatnonzero(groups["detritus"]))] = 0
