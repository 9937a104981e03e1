"""Upgrades of an Ecosim or Ecotracer scenario, and of the shapes."""

import numpy as np

from pypath_geo.formats.ewe.database import Database
from pypath_geo.formats.ewe.keys import KeyBuilder, StoredScenario
from pypath_geo.formats.ewe.shapes import LOOKUP_POINTS, SHAPE_TABLES

_NORMAL = 6
_INDIFFERENT = 1000  # the standard deviation of a group without a preference
# The scenario's column for the driver, then the group's for its optimum, with the default, and its two SDs.
_TOLERANCES = [
    ("SalinityForcingShapeID", "SalOpt", 35, "SdSalLeft", "SdSalRight"),
    ("TemperatureForcingShapeID", "TempOpt", 10, "TempLeft", "TempRight"),
]


def least_feeding_time(_: KeyBuilder, ecosim: StoredScenario) -> None:
    ecosim.row.update(ForagingTimeLowerLimit=0.1)


def redraw_normal_shapes(db: Database) -> None:
    """The two standard deviations were kept in YZero and YEnd."""
    for table in ("Time", "EggProd", "Mediation"):
        for row in db.rows(f"EcosimShape{table}", FunctionType=_NORMAL):
            left, right = abs(row.number("YZero", 0)), abs(row.number("YEnd", 0))
            if left + right > 0:
                row.update(zScale=_normal(left, right))


def responses_from_tolerances(builder: KeyBuilder, ecosim: StoredScenario) -> None:
    """A group's optimum salinity and temperature become foraging responses."""
    db = builder.db
    shape = max(
        (row.integer("ShapeID") for t in SHAPE_TABLES for row in db.rows(f"EcosimShape{t}")), default=0
    )
    for driver_column, optimum_column, usual, *spreads in _TOLERANCES:
        if (driver := ecosim.row.integer(driver_column)) <= 0:
            continue
        for group, row in ecosim.group_rows.items():
            left, right = (abs(row.number(column, _INDIFFERENT)) for column in spreads)
            if left == right == _INDIFFERENT or left + right == 0:
                continue
            shape, optimum, reach = shape + 1, row.number(optimum_column, usual), 2.5 * (left + right)
            db.add(
                "EcosimShapeMediation",
                ShapeID=shape,
                Title=f"{optimum_column} of {group}",
                zScale=_normal(left, right),
                XAxisMin=optimum - reach,
                XAxisMax=optimum + reach,
            )
            ecosim.add("CapacityDrivers", GroupID=row.integer("GroupID"), DriverID=driver, ResponseID=shape)


def unassimilated_contaminant(_: KeyBuilder, ecotracer: StoredScenario) -> None:
    for row in ecotracer.group_rows.values():
        row.update(CassimProp=row.number("Cexcretionrate", 0.1), CmetabolismRate=1)


def drop_catchabilities(builder: KeyBuilder, ecosim: StoredScenario) -> None:
    if ecosim.rows("FleetGroupCatchability"):
        builder.skip_old("catchabilities by fleet and group")


def _normal(left: float, right: float) -> str:
    """A curve with a peak of 1 in the middle of an axis that is five times both deviations long."""
    x = np.linspace(-2.5, 2.5, LOOKUP_POINTS)
    spread = np.where(x < 0, left, right) / (left + right) + 1e-9
    return " ".join(f"{y:.7g}" for y in np.exp(-0.5 * (x / spread) ** 2))
