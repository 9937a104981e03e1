"""An Ecopath model, as entered or balanced. Biomass is in t/km², flows in t/km²/year, rates per year."""

from collections.abc import Sequence
from copy import deepcopy
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError, listing, suggestion
from pypath_geo.foodweb.balance import solve
from pypath_geo.foodweb.checks import check_names, check_values, possible_fates, whole_diets
from pypath_geo.foodweb.stanzas import StanzaSet, check_stanzas

# What can be entered for a group, and what stands in for a blank. NaN is left for the balance to find.
GROUP_INPUTS = {
    "type": np.nan,  # 0 consumer, 1 producer, between them mixed, 2 detritus
    "biomass": np.nan,  # over the whole model area
    "pb": np.nan,  # for a stanza, its total mortality Z
    "qb": np.nan,
    "ee": np.nan,
    "pq": np.nan,
    "other_mortality_share": np.nan,  # 1 - EE
    "unassimilated": 0.2,  # 0 for producers and detritus
    "accumulation": 0.0,
    "accumulation_rate": 0.0,  # used where `accumulation` is 0
    "immigration": 0.0,
    "emigration": 0.0,
    "emigration_rate": 0.0,  # used where `emigration` is 0
    "diet_import": 0.0,
    "detritus_import": 0.0,
    "energy": 1.0,
    "growth_k": 0.0,
}
FLEET_INPUTS = {"sailing_share": 0.5}
# Published models are rounded to an EE of 1, and EwE stores them in single precision.
HIGHEST_EE = 1.0005


class FoodWeb:
    """Groups, diets and fisheries, as tables labelled by group and fleet name.

    `groups` needs a `type` and takes any column of GROUP_INPUTS. Other tables may leave out rows, columns
    or cells, which take their defaults. `diet` is [prey, predator]; `fate` is [group, detritus group];
    `discard_fate` is [detritus group, fleet]; the other fishery tables are [group, fleet].

    Diets further than `diet_tolerance` from 1 are refused, as are fates that far above it.
    `source` is the file that messages name.
    """

    def __init__(
        self,
        groups: pd.DataFrame,
        diet: pd.DataFrame,
        *,
        fate: pd.DataFrame | None = None,
        fleets: pd.DataFrame | None = None,
        landings: pd.DataFrame | None = None,
        discards: pd.DataFrame | None = None,
        discard_mortality: pd.DataFrame | None = None,
        discard_fate: pd.DataFrame | None = None,
        prices: pd.DataFrame | None = None,
        stanzas: Sequence[StanzaSet] = (),
        name: str = "Food web",
        first_year: int | None = None,
        source: str | None = None,
        diet_tolerance: float = 0.01,
    ) -> None:
        self.name = name
        self.first_year = first_year
        self.source = source or name
        self.stanzas = tuple(stanzas)
        if fleets is None:
            named = [fleet for table in (landings, discards) if table is not None for fleet in table.columns]
            fleets = pd.DataFrame(index=list(dict.fromkeys(named)))
        check_names(self.source, groups.index, fleets.index)
        names, gears = pd.Index(groups.index, name="group"), pd.Index(fleets.index, name="fleet")

        self.groups = self._table("groups", groups, names, pd.Index(GROUP_INPUTS), GROUP_INPUTS)
        self.groups.loc[self.groups["type"] >= 1, ["unassimilated", "diet_import"]] = 0.0
        self.fleets = self._table("fleets", fleets, gears, pd.Index(FLEET_INPUTS), FLEET_INPUTS)
        detritus = names[self.groups["type"] == 2]
        if fate is None:
            fate = pd.DataFrame(1.0, names.drop(detritus), detritus[:1])
        self.diet = self._table("diet", diet, names.rename("prey"), names.rename("predator"), 0.0)
        self.diet.loc[:, (self.groups["type"] >= 1).to_numpy()] = 0.0
        self.fate = self._table("fate", fate, names, detritus.rename("detritus"), 0.0)
        self.landings = self._table("landings", landings, names, gears, 0.0)
        self.discards = self._table("discards", discards, names, gears, 0.0)
        self.discard_mortality = self._table("discard_mortality", discard_mortality, names, gears, 1.0)
        self.discard_fate = self._table("discard_fate", discard_fate, detritus, gears, 0.0)
        self.prices = self._table("prices", prices, names, gears, 1.0)
        # The groups before and after the balance, which tell entered values from estimates.
        self._balanced_from: tuple[pd.DataFrame, pd.DataFrame] | None = None
        self._check(diet_tolerance)

    def balance(self) -> "FoodWeb":
        """A copy with every unknown solved. An EE above 1 is kept, for `require_balanced` to report."""
        web = self.as_entered()
        web._check(diet_tolerance=0.01)
        entered, web.groups = web.groups, solve(web)
        web._balanced_from = (entered, web.groups.copy())
        return web

    def as_entered(self) -> "FoodWeb":
        """A copy without the balance's estimates. A value edited since the balance counts as entered."""
        web = deepcopy(self)
        if self._balanced_from is not None:
            entered, solved = (table.reindex_like(self.groups) for table in self._balanced_from)
            web.groups = entered.where(self.groups == solved, self.groups)[list(GROUP_INPUTS)]
            web._balanced_from = None
        return web

    def require_balanced(self) -> None:
        """Raise InputError if more of any living group is used than it produces."""
        web = self.balance()
        over = web.groups["ee"][web.overused()]
        if len(over):
            names = listing((f"{name} (EE {ee:.4g})" for name, ee in over.items()), 40)
            raise InputError(
                f"{self.source} is not balanced: EE is above 1 for {names}. More of each is eaten or caught "
                "than it produces. Raise its biomass or P/B, or lower its catch or its share in diets."
            )

    def overused(self) -> pd.Series:
        """For each group, whether it is living and has an EE above 1."""
        return (self.groups["type"] < 2) & (self.groups["ee"] > HIGHEST_EE)

    @property
    def catch(self) -> pd.DataFrame:
        """What each fleet kills of each group: landings and dead discards."""
        return self.landings + self.discards * self.discard_mortality

    def __repr__(self) -> str:
        return f"<FoodWeb {self.name!r}: {self._summary()}>"

    def _repr_html_(self) -> str:
        shown = self.groups.filter(["type", "trophic_level", "biomass", "pb", "qb", "ee"])
        table = shown.to_html(na_rep="", float_format="{:.4g}".format)
        return f"<p><strong>{escape(self.name)}</strong>: {self._summary()}</p>{table}"

    def _summary(self) -> str:
        state = "as entered" if self._balanced_from is None else "solved"
        return f"{len(self.groups)} groups, {len(self.fleets)} fleets, {state}"

    def _check(self, diet_tolerance: float) -> None:
        check_values(self)
        check_stanzas(self)
        self.diet, self.groups["diet_import"] = whole_diets(self, diet_tolerance)
        self.fate = possible_fates(self.source, self.fate, diet_tolerance)
        self.discard_fate = possible_fates(self.source, self.discard_fate.T, diet_tolerance).T

    def _table(
        self, title: str, given: pd.DataFrame | None, rows: pd.Index, columns: pd.Index, default: Any
    ) -> pd.DataFrame:
        """The given table on these axes, with defaults in its gaps."""
        given = pd.DataFrame() if given is None else given
        for labels, known in ((given.index, rows), (given.columns, columns)):
            for label in labels[~labels.isin(known)]:
                raise InputError(f'{self.source}: unknown "{label}" in {title}. {suggestion(label, known)}')
            for label in labels[labels.duplicated()]:
                raise InputError(f'{self.source}: "{label}" appears twice in {title}. Keep one.')
        try:
            values = given.reindex(index=rows, columns=columns).to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.source}: {title} must hold only numbers ({error}).") from error
        return pd.DataFrame(values, rows, columns).fillna(default)
