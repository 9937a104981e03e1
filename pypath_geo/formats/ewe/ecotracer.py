"""A stored Ecotracer scenario, as scenario keys."""

import numpy as np
from numpy.typing import NDArray

from pypath_geo.formats.ewe.database import Row
from pypath_geo.formats.ewe.keys import KeyBuilder, Parameter, StoredScenario
from pypath_geo.formats.ewe.maps import Layers

_WATER = [
    Parameter("initial", "Czero", 0),
    Parameter("decay", "Cdecay", 0),
    Parameter("outflow", "Coutflow", 0),
]
_INFLOW = Parameter("inflow", "Cinflow", 0)
_GROUP = [
    Parameter("initial", "Czero", 0),
    Parameter("uptake", "Cenv", 0),
    Parameter("unassimilated", "CassimProp", 0.1, high=1, our_default=0),  # despite the column's name
    Parameter("excretion", "CmetabolismRate", 1, our_default=0),
    Parameter("decay", "Cdecay", 0),
    Parameter("immigrants", "Cimmig", 0),
]


def add_ecotracer(builder: KeyBuilder, ecotracer: StoredScenario) -> None:
    row = ecotracer.row
    builder.table("contaminant")["name"] = row.text("ScenarioName") or "Contaminant"
    builder.copy(row, _WATER, "contaminant")
    builder.copy(row, [_INFLOW], "contaminant", "sources", "inflow")
    if row.integer("ConForcingShapeID") > 0:
        builder.skip("settings", "the forcing of Ecotracer's inflow (EwE too does not load it)")
    for group in builder.types:
        own = ecotracer.group_rows.get(group) or Row(row.place, {})
        builder.copy(own, _GROUP, "groups", group, "contaminant")


def add_patterns(
    builder: KeyBuilder, layers: Layers, stored: NDArray[np.float64], driven: NDArray[np.float64]
) -> None:
    """Ecospace's relative inflow: its stored map, and the maps by month that external data make of it."""
    keys = builder.table("contaminant")
    name = None
    if "sources" in keys and (driven != 1).any():
        keys["sources"]["inflow"]["pattern"] = name = layers.add("contaminant inflow", driven)
    if "initial" in keys and np.ptp(stored) > 0:
        keys["initial_pattern"] = (driven is stored and name) or layers.add("contaminant start", stored)
