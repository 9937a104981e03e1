"""Webs built backwards from a known balance, with any number of fleets and detritus groups, even none."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pypath_geo as pg


def known_web(seed):
    random = np.random.default_rng(seed)
    count, fleets, dead = random.integers(1, 9), seed % 3, seed // 3 % 3
    names = [f"G{n}" for n in range(count)]
    biomass, qb = 10 ** random.uniform(-3, 3, count), np.r_[0, random.uniform(2, 50, count - 1)]
    diet = np.triu(random.uniform(0.1, 1, (count, count)), 1)
    diet[:, 1:] /= diet.sum(axis=0)[1:]
    landings = biomass[:, None] * random.uniform(0.01, 0.1, (count, fleets))
    accumulation, ee = 0.01 * biomass, random.uniform(0.2, 0.99, count)
    pb = (diet @ (biomass * qb) + landings.sum(axis=1) + accumulation) / (biomass * ee)
    truth = pd.DataFrame({"biomass": biomass, "pb": pb, "ee": ee}, names)
    groups = truth.mask(np.eye(3, dtype=bool)[random.integers(3, size=count)])
    groups = groups.assign(type=np.arange(count) == 0, qb=qb, accumulation=accumulation)
    groups = pd.concat([groups, pd.DataFrame({"type": 2.0, "biomass": 1.0}, [f"D{n}" for n in range(dead)])])
    landings = pd.DataFrame(landings, names, [f"F{n}" for n in range(fleets)])
    return pg.FoodWeb(groups, pd.DataFrame(diet, names, names), landings=landings), truth


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(9))
def test_the_hidden_values_are_found_and_the_spine_keeps_the_catch(seed):
    web, truth = known_web(seed)
    tables = pg.analyse(web)
    np.testing.assert_allclose(tables["groups"].loc[truth.index, truth.columns], truth, rtol=1e-7)
    assert tables["spine"]["catch"]["all"].sum() == approx(web.landings.to_numpy().sum())
