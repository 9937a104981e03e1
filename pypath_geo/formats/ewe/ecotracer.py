"""A stored Ecotracer scenario, as scenario keys."""

from pypath_geo.formats.ewe.database import Row
from pypath_geo.formats.ewe.keys import KeyBuilder, Parameter, StoredScenario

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
