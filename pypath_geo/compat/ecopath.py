"""The mass balance, with Rpath's names for its results."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pypath_geo.compat.params import RpathParams, web_of
from pypath_geo.errors import InputError, listing, warn
from pypath_geo.foodweb.web import FoodWeb, refuse_overuse
from pypath_geo.numerics.arrays import Floats
from pypath_geo.scenario.files.problems import noting_warnings

_COLUMNS = {
    "type": "type",
    "TL": "trophic_level",
    "Biomass": "biomass",
    "PB": "pb",
    "QB": "qb",
    "EE": "ee",
    "GE": "pq",
    "M0": "other_mortality",
    "BA": "accumulation",
    "Unassim": "unassimilated",
}


@dataclass(frozen=True, repr=False, eq=False)
class Rpath:
    """A solved model. Its arrays have the groups and then the fleets, and cannot be edited."""

    web: FoodWeb
    warnings: list[str]
    eco_name: str
    eco_area: float
    NUM_GROUPS: int
    NUM_LIVING: int
    NUM_DEAD: int
    NUM_GEARS: int
    Group: NDArray[np.object_]
    type: Floats
    TL: Floats
    Biomass: Floats
    PB: Floats
    QB: Floats
    EE: Floats
    GE: Floats
    M0: Floats
    BA: Floats
    Unassim: Floats
    DC: Floats  # [prey, living predator], with imports in the last row
    Landings: Floats  # [group, fleet]
    Discards: Floats

    def summary(self) -> pd.DataFrame:
        return pd.DataFrame({name: getattr(self, name) for name in ("Group", *_COLUMNS)})

    def __repr__(self) -> str:
        over = self.web.groups.index[self.web.overused()]
        status = f"Not balanced: EE is above 1 for {listing(over)}" if len(over) else "Balanced"
        counts = f"{self.NUM_LIVING} living, {self.NUM_DEAD} detritus, {self.NUM_GEARS} fishing"
        table = self.summary().iloc[:, :7].to_string(index=False, float_format="{:.4g}".format)
        title = self.eco_name or self.web.name
        return f"{title}\nStatus: {status}\nGroups: {self.NUM_GROUPS} ({counts})\n{table}"


def rpath(rpath_params: RpathParams, eco_name: str = "", eco_area: float = 1.0) -> Rpath:
    """Solve the mass balance. A model that does not balance is returned too, with a warning."""
    warned: list[str] = []
    with noting_warnings(warned):
        web = web_of(rpath_params).balance()
        try:
            refuse_overuse(web)
        except InputError as error:
            warn(str(error))
    groups, fleets = web.groups, list(web.fleets.index)
    living = groups["type"] < 2

    arrays = {
        name: np.r_[groups[column].fillna(0), np.full(len(fleets), 3.0 * (name == "type"))]
        for name, column in _COLUMNS.items()
    }
    catch = web.catch.to_numpy()
    arrays["TL"][len(groups) :] = 1 + groups["trophic_level"].to_numpy() @ catch / np.maximum(
        catch.sum(0), 1e-300
    )
    arrays["Group"] = np.array([*groups.index, *fleets], object)
    arrays["DC"] = np.vstack([web.diet, groups["diet_import"]])[:, living]
    for name, table in (("Landings", web.landings), ("Discards", web.discards)):
        arrays[name] = np.vstack([table, np.zeros((len(fleets), len(fleets)))])
    for array in arrays.values():
        array.flags.writeable = False
    counts = len(groups) + len(fleets), int(living.sum()), int((~living).sum()), len(fleets)
    return Rpath(web, warned, eco_name, eco_area, *counts, **arrays)
