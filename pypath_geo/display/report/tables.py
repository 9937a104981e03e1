"""Regional figures, arranged for reading."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypath_geo.display.page.wording import in_words
from pypath_geo.display.report.outcome import without_room
from pypath_geo.results.noise import may_be_chance
from pypath_geo.results.overlay import ELSEWHERE
from pypath_geo.results.variables import describe

_BLOCKS = {
    "area": "",
    "biomass": "Biomass ({})",
    "numbers": "Numbers",
    "fleet_catch": "Catch ({})",
    "fleet_value": "Value of the catch (a year)",
    "fleet_profit": "Profit (a year)",
    "effort": "Share of the fleet's effort (%)",
    "contaminant_in_water": "Contaminant in the water ({})",
    "fleet_contaminant": "Contaminant landed ({})",
    "trophic_level_of_catch": "Indicators",
    "diversity": "Indicators",
}
_ROWS = {
    "area": "Area (km²)",
    "trophic_level_of_catch": "Mean trophic level of the catch",
    "diversity": "Diversity of biomass (Shannon)",
}
_MOST_COLUMNS = 5
_SLIVER = 1e-4  # of the map; what the regions miss by less is only a difference in coastlines


class Cell(NamedTuple):
    value: float = np.nan
    percent: float = np.nan
    chance: bool = False  # whether the change lies within the noise


class RegionTable(NamedTuple):
    regions: list[str]
    blocks: dict[str, list[tuple[str, list[Cell]]]]  # heading -> (row, cells)


def region_tables(figures: pd.DataFrame, groups: Sequence[str], currency: str) -> list[RegionTable]:
    """One layer's figures or changes, a few regions to a table so that each fits the page.

    Rows of nothing, such as an idle fleet's, are left out.
    """
    figures = figures.rename(columns={"other": "value"})
    if "percent" not in figures:
        figures = figures.assign(baseline=0.0, percent=np.nan, change=np.nan, noise=np.nan)
    figures = figures.assign(chance=may_be_chance(figures["change"], figures["noise"]))
    area = figures[figures["variable"] == "area"].set_index("region")["value"]
    if area.index[-1].startswith(ELSEWHERE) and area.iloc[-1] < _SLIVER * area.sum():
        figures = figures[figures["region"] != area.index[-1]]
    present = (figures[["baseline", "value"]].fillna(0) != 0).any(axis=1)
    figures = figures[present.groupby([figures["variable"], figures["name"]]).transform("any")]
    biomass = figures[(figures["variable"] == "biomass") & figures["name"].isin(groups)]
    sizes = biomass["percent"].abs().groupby(biomass["name"]).max().fillna(np.inf)
    figures = figures[
        (figures["variable"] != "biomass") | figures["name"].isin(sizes.index.drop(without_room(sizes)))
    ]
    regions = figures["region"].unique().tolist()
    tables = [
        RegionTable(regions[at : at + _MOST_COLUMNS], {}) for at in range(0, len(regions), _MOST_COLUMNS)
    ]
    rows: dict[str, dict[str, dict[str, Cell]]] = {variable: {} for variable in _BLOCKS}
    for row in figures[figures["variable"].isin(_BLOCKS)].itertuples():
        change = np.nan if row.variable in ("area", "effort") else row.percent
        rows[row.variable].setdefault(row.name, {})[row.region] = Cell(row.value, change, row.chance)
    for variable, heading in _BLOCKS.items():
        heading = heading.format(in_words(describe(variable, currency).total_units))
        for name, cells in rows[variable].items():
            if variable == "effort":
                whole = sum(cell.value for cell in cells.values()) or np.nan
                cells = {region: Cell(100 * cell.value / whole) for region, cell in cells.items()}
            for table in tables:
                shown = [cells.get(region, Cell()) for region in table.regions]
                table.blocks.setdefault(heading, []).append((_ROWS.get(variable, name), shown))
    return tables
