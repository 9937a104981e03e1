"""Prices that answer to the landings of the whole map."""

import numpy as np

from pypath_geo.engine.inputs import Market, Model
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.arrays import Floats

LEAST_SUPPLY = 0.1  # of Ecopath's; with less, a constant elasticity would raise the price without limit


class Markets:
    """`prices` are [fleet, group], as multiples of the stated ones."""

    def __init__(self, model: Model, tables: Tables) -> None:
        self._markets = model.markets
        self._catches = tables.catches[: np.searchsorted(tables.catches["fleet"], len(model.fleets))]
        self._value = self._catches["value"].copy()
        self._landings = np.array([fleet.landings for fleet in model.fleets])
        self._unmoved = 1.0 * ~np.any([market.sellers for market in model.markets], axis=0)
        self.prices = np.ones_like(self._landings)

    def clear(self, relative_catch: Floats) -> None:
        self.prices[:] = self._unmoved
        for market in self._markets:
            usual = market.weights * self._landings
            self.prices += market.sellers * _price(market, (usual * relative_catch).sum() / usual.sum())
        self.publish()

    def publish(self) -> None:
        """Put the prices where the kernels read them."""
        self._catches["value"] = self._value * self.prices[self._catches["fleet"], self._catches["group"]]


def _price(market: Market, supply: float) -> float:
    if market.curve is None:
        return float(max(supply, LEAST_SUPPLY) ** -market.elasticity)
    position = int(np.clip(market.base * supply + 0.01, 1, len(market.curve)))
    return float(market.curve[position - 1] / market.curve[market.base - 1])
