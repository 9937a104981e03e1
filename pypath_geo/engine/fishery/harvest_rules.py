"""Harvest control rules: effort or fishing mortality as a function of a group's biomass."""

import numpy as np

from pypath_geo.engine.fishery.yields import relative_catch
from pypath_geo.engine.inputs import Model
from pypath_geo.engine.state import State
from pypath_geo.engine.tables import Tables
from pypath_geo.numerics.arrays import Floats


class Managers:
    """`advice` is what each rule last gave, and NaN while it is not in force."""

    def __init__(self, model: Model, state: State, tables: Tables) -> None:
        self._model, self._state, self._tables = model, state, tables
        # A rule on fishing mortality has to know what the others leave.
        self._rules = sorted(model.harvest_rules, key=lambda rule: rule.sets != "effort")
        self._catch = np.array([fleet.catch for fleet in model.fleets])
        self.advice = np.full(len(self._rules), np.nan)

    def assess(self, month: int) -> None:
        for number, rule in enumerate(self._rules):
            if month not in rule.months:
                self.advice[number] = np.nan
            elif month % rule.interval == 0:
                relative = self._biomass(rule.group) / self._model.web.biomass[rule.group]
                self.advice[number] = np.interp(relative, *rule.points.T)

    def limits(self) -> Floats:
        """What multiplies each fleet's effort as it now stands. Of a fleet's rules, the strictest holds."""
        limits, catch = np.full(len(self._catch), np.nan), None
        for rule, advice in zip(self._rules, self.advice, strict=True):
            if rule.sets == "fishing_mortality" and not np.isnan(advice):
                if catch is None:
                    catch = self._catch * relative_catch(
                        self._model, self._state, self._tables, self._state.effort
                    )
                own = catch[rule.fleets, rule.group].sum()
                others = np.delete(catch[:, rule.group] * np.nan_to_num(limits, nan=1), rule.fleets).sum()
                allowed = max(advice * self._biomass(rule.group) - others, 0)
                advice = min(allowed / own, rule.max_effort) if own > 0 else np.nan
            limits[rule.fleets] = np.fmin(limits[rule.fleets], advice)
        return np.nan_to_num(limits, nan=1)

    def _biomass(self, group: int) -> float:
        return float((self._state.biomass[group] * self._state.share[0]).sum())
