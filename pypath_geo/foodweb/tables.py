"""The tables of a food web: all that its checks and its balance need of a FoodWeb."""

import pandas as pd

from pypath_geo.foodweb.stanzas import StanzaSet


class WebTables:
    """Every table follows the order of `groups` and `fleets`, so arithmetic can go by position."""

    source: str
    stanzas: tuple[StanzaSet, ...]
    groups: pd.DataFrame
    fleets: pd.DataFrame
    diet: pd.DataFrame
    fate: pd.DataFrame
    landings: pd.DataFrame
    discards: pd.DataFrame
    discard_mortality: pd.DataFrame
    discard_fate: pd.DataFrame
    prices: pd.DataFrame

    @property
    def catch(self) -> pd.DataFrame:
        """Landings plus dead discards in t/km²/year, by group (row) and fleet (column)."""
        return self.landings + self.discards * self.discard_mortality
