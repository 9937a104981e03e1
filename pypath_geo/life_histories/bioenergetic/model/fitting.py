"""Fitting a bioenergetic group into its food web, and into its map."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pypath_geo.engine.inputs import Kind, Mediation, Model
from pypath_geo.engine.simulation import BlowUp, Simulation
from pypath_geo.ibm.records import Recording
from pypath_geo.life_histories.bioenergetic.model.population import BioenergeticPlan
from pypath_geo.life_histories.bioenergetic.model.steady import MOST_FEEDING
from pypath_geo.numerics.arrays import Floats

MOST_TRIALS = 4
TRIAL_YEARS, JUDGED_YEARS = 10, 3
CLOSE_ENOUGH = 0.03
USUAL_SLOPE = 2.5  # of log biomass against log feeding level


def rebalanced(model: Model, plan: BioenergeticPlan, feeding_level: float) -> tuple[Model, Floats]:
    """The web with the group's own Q/B and diet. As in Ecopath, the prey's other mortality gives way.

    Also returns how much more mortality (1/year) each prey gets than that could make room for.
    """
    web, g = model.web, plan.group
    qb, unassimilated, diet = web.qb.copy(), web.unassimilated.copy(), web.diet.copy()
    qb[g], unassimilated[g], diet[:, g] = (
        feeding_level * plan.steady.max_qb,
        plan.fish.unassimilated,
        plan.diet,
    )
    extra = web.biomass[g] * (qb[g] * diet[:, g] - web.qb[g] * web.diet[:, g]) / web.biomass
    extra *= web.kind != Kind.DETRITUS
    room = np.minimum(extra, np.maximum(web.other_mortality, 0))
    web = replace(
        web, qb=qb, unassimilated=unassimilated, diet=diet, other_mortality=web.other_mortality - room
    )
    groups = list(model.groups)
    # The engine's handling time then keeps the ration under the maximum.
    groups[g] = replace(groups[g], max_consumption=1 / feeding_level)
    return replace(model, web=web, groups=tuple(groups)), extra - room


def level_on_the_map(model: Model, plan: BioenergeticPlan) -> tuple[float, float]:
    """The feeding level that holds the Ecopath biomass best, and the multiple of that biomass it holds.

    On a map the fish graze down the places where they gather, which only trial runs can show.
    """
    tried: list[tuple[float, float]] = []  # logarithms
    level, slope = np.log(plan.steady.feeding_level), USUAL_SLOPE
    with suppress(BlowUp):  # the run itself will report it
        for _ in range(MOST_TRIALS):
            held = np.log(_trial(rebalanced(model, plan, np.exp(level))[0], plan))
            if tried:
                slope = np.clip((held - tried[-1][1]) / (level - tried[-1][0]), 1, 30)
            tried.append((level, held))
            following = min(level - np.clip(held / slope, -0.3, 0.3), np.log(MOST_FEEDING))
            if abs(held) < CLOSE_ENOUGH or following == level:
                break
            level = following
    level, held = np.exp(min(tried, key=lambda trial: abs(trial[1]), default=(level, 0.0)))
    return float(level), float(held)


def _trial(model: Model, plan: BioenergeticPlan) -> float:
    """The first year again and again, without what a scenario does to it, so that variants share a fit."""
    model = replace(
        model,
        spin_up_months=12 * TRIAL_YEARS,
        fleets=tuple(replace(fleet, effort=np.ones(model.months), open_share=None) for fleet in model.fleets),
        effects=tuple(effect for effect in model.effects if isinstance(effect.by, Mediation)),
        age_structures=tuple(
            replace(ages, egg_production=None, hatchery=None) for ages in model.age_structures
        ),
        nutrient_forcing=None,
        forcings=(),
    )
    assert model.space
    per_cohort = 2 * int(np.clip(len(model.space.area) // 8, 100, 5000))
    plan = replace(
        plan, climate=plan.climate.unchanged(), per_cohort=per_cohort, seed=0, recording=Recording()
    )
    simulation, biomass = Simulation(model, 1, [plan]), []
    for _ in range(12 * TRIAL_YEARS):
        simulation.step()
        biomass.append(simulation.mean_biomass[plan.group])
    return float(np.mean(biomass[-12 * JUDGED_YEARS :]) / model.web.biomass[plan.group])
