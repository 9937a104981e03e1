"""An Ecopath model, as entered or balanced. Biomass is in t/km², flows in t/km²/year, rates per year."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import partial
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pypath_geo.errors import InputError, listing, suggestion
from pypath_geo.foodweb.balance import solve
from pypath_geo.foodweb.checks import check_names, check_values, possible_fates, whole_diets
from pypath_geo.foodweb.currency import WET_WEIGHT, currency_named
from pypath_geo.foodweb.rest import warn_of_drift
from pypath_geo.foodweb.stanzas import StanzaSet, check_stanzas
from pypath_geo.foodweb.tables import WebTables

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
# Costs are shares of the value of the fleet's landings, and NaN where they are unknown.
FLEET_INPUTS = {"sailing_share": 0.5, "variable_cost": np.nan, "fixed_cost": np.nan}
# Published models are rounded to an EE of 1, and EwE stores them in single precision.
HIGHEST_EE = 1.0005


class FoodWeb(WebTables):
    """An Ecopath model: groups, diets and fisheries, as tables labelled by group and fleet name.

    Get one from `read_model`, or build it from DataFrames. Each table becomes an attribute of the same name.
    Tables may leave out rows, columns or cells, which take their defaults. Biomass is in t/km², and flows are
    in t/km²/year.

    Args:
        groups: A row for each group. It needs the column `type`: 0 for a consumer, 1 for a producer and 2 for
            detritus. `biomass`, `pb`, `qb` and `ee` may have blanks for the balance to fill. docs/models.md
            lists the other columns.
        diet: The share of each prey (row) in the diet of each predator (column).
        fate: The share of each group's (row) dead matter that goes to each detritus group (column).
        fleets: A row for each fleet, with its `sailing_share`, `variable_cost` and `fixed_cost`.
        landings: What is landed of each group (row) by each fleet (column).
        discards: What is discarded, by group and fleet.
        discard_mortality: The share of the discards that die, by group and fleet.
        discard_fate: The share of each fleet's (column) discards that goes to each detritus group (row).
        prices: The price of landings, by group and fleet.
        stanzas: A `StanzaSet` for each multi-stanza group.
        name: The model's name.
        first_year: The year that the model describes.
        source: The file that error messages name.
        diet_tolerance: A diet whose sum is further than this from 1 is refused, as is a fate whose sum is
            that far above 1.
        currency: What biomass is counted in. It is used for labels.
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
        currency: str = WET_WEIGHT,
    ) -> None:
        self.name = name
        self.first_year = first_year
        self.source = source or name
        self.currency = currency_named(currency)
        self.stanzas = tuple(stanzas)
        if fleets is None:
            named = [fleet for table in (landings, discards) if table is not None for fleet in table.columns]
            fleets = pd.DataFrame(index=list(dict.fromkeys(named)))
        tables = {
            "groups": groups,
            "fleets": fleets,
            "diet": diet,
            "fate": fate,
            "landings": landings,
            "discards": discards,
            "discard_mortality": discard_mortality,
            "discard_fate": discard_fate,
            "prices": prices,
        }
        self._arrange(tables)
        # The groups before and after the balance, which tell entered values from estimates.
        self._balanced_from: tuple[pd.DataFrame, pd.DataFrame] | None = None
        self._check(diet_tolerance)

    def balance(self) -> "FoodWeb":
        """Solve the Ecopath equations, and return a copy in which every unknown is filled in.

        An ecotrophic efficiency (EE) above 1 is kept, for `require_balanced` to report.
        """
        web = self.as_entered()
        web._check(diet_tolerance=0.01)
        entered, web.groups = web.groups, solve(web)
        web._balanced_from = (entered, web.groups.copy())
        return web

    def as_entered(self) -> "FoodWeb":
        """Return a copy without the values that `balance` estimated.

        A value that has been edited since the balance counts as entered, and is kept.
        """
        web, tables = copy(self), dict(vars(self))
        if self._balanced_from is None:
            web._arrange(tables)
            return web
        entered, solved = self._balanced_from
        added = solved.columns.difference(entered.columns)
        web._arrange(tables | {"groups": self.groups.drop(columns=added, errors="ignore")})
        web.groups = entered.reindex_like(web.groups).where(
            web.groups == solved.reindex_like(web.groups), web.groups
        )
        web._balanced_from = None
        return web

    def require_balanced(self) -> None:
        """Raise an `InputError` if any living group has an EE above 1: more is used than it produces.

        Also warn of groups whose biomass will drift in a run without forcing.
        """
        refuse_overuse(self.balance())

    def overused(self) -> pd.Series:
        """Return a Series that says, for each group, whether it is living and has an EE above 1."""
        return (self.groups["type"] < 2) & (self.groups["ee"] > HIGHEST_EE)

    def __repr__(self) -> str:
        return f"<FoodWeb {self.name!r}: {self._summary()}>"

    def _repr_html_(self) -> str:
        shown = self.groups.filter(["type", "trophic_level", "biomass", "pb", "qb", "ee"])
        table = shown.to_html(na_rep="", float_format="{:.4g}".format)
        return f"<p><strong>{escape(self.name)}</strong>: {self._summary()}</p>{table}"

    def _summary(self) -> str:
        state = "as entered" if self._balanced_from is None else "solved"
        return f"{len(self.groups)} groups, {len(self.fleets)} fleets, {state}"

    def _arrange(self, given: Mapping[str, Any]) -> None:
        """Take these tables in the order of `groups` and `fleets`, so that arithmetic can go by position."""
        check_names(self.source, given["groups"].index, given["fleets"].index)
        names = pd.Index(given["groups"].index, name="group")
        gears = pd.Index(given["fleets"].index, name="fleet")
        table = partial(self._table, given)

        self.groups = table("groups", names, pd.Index(GROUP_INPUTS), list(GROUP_INPUTS.values()))
        kinds = self.groups["type"].to_numpy()
        for column in ("unassimilated", "diet_import"):
            self.groups[column] = np.where(kinds >= 1, 0.0, self.groups[column])
        self.fleets = table("fleets", gears, pd.Index(FLEET_INPUTS), list(FLEET_INPUTS.values()))
        detritus = names[kinds == 2]
        self.diet = table("diet", names.rename("prey"), names.rename("predator"), 0.0)
        self.diet.iloc[:, kinds >= 1] = 0.0
        self.fate = table("fate", names, detritus.rename("detritus"), 0.0)
        if given["fate"] is None:
            self.fate.iloc[kinds != 2, :1] = 1.0
        self.landings = table("landings", names, gears, 0.0)
        self.discards = table("discards", names, gears, 0.0)
        self.discard_mortality = table("discard_mortality", names, gears, 1.0)
        self.discard_fate = table("discard_fate", detritus, gears, 0.0)
        self.prices = table("prices", names, gears, 1.0)

    def _check(self, diet_tolerance: float) -> None:
        check_values(self)
        check_stanzas(self.groups, self.stanzas, self.source)
        self.diet, self.groups["diet_import"] = whole_diets(self, diet_tolerance)
        self.fate = possible_fates(self.source, self.fate, diet_tolerance)
        self.discard_fate = possible_fates(self.source, self.discard_fate.T, diet_tolerance).T

    def _table(
        self, tables: Mapping[str, Any], title: str, rows: pd.Index, columns: pd.Index, default: ArrayLike
    ) -> pd.DataFrame:
        """A copy of one table on these axes, with defaults in its gaps."""
        given = pd.DataFrame() if tables[title] is None else tables[title]
        for labels, known in ((given.index, rows), (given.columns, columns)):
            if labels.equals(known):
                continue
            for label in labels[~labels.isin(known)]:
                fix = suggestion(label, known)
                if known.name:
                    home = "fleets" if known.name == "fleet" else "groups"
                    fix += f" A name here needs its row in the table `{home}`."
                raise InputError(f'{self.source}: unknown "{label}" in {title}. {fix}')
            for label in labels[labels.duplicated()]:
                raise InputError(f'{self.source}: "{label}" appears twice in {title}. Keep one.')
        try:
            values = given.reindex(index=rows, columns=columns).to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.source}: {title} must hold only numbers ({error}).") from error
        return pd.DataFrame(np.where(np.isnan(values), default, values), rows, columns)


def refuse_overuse(solved: FoodWeb) -> None:
    """`require_balanced`, for a web that has just been solved."""
    over = solved.groups["ee"][solved.overused()]
    if len(over):
        names = listing((f"{name} (EE {ee:.4g})" for name, ee in over.items()), 40)
        raise InputError(
            f"{solved.source} is not balanced: EE is above 1 for {names}. More of each is eaten or caught "
            "than it produces. Raise its biomass or P/B, or lower its catch or its share in diets."
        )
    warn_of_drift(solved)
