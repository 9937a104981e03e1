"""Upgrades of an Ecospace scenario."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.formats.ewe.database import Row
from pypath_geo.formats.ewe.keys import KeyBuilder, StoredScenario
from pypath_geo.formats.ewe.spatial.maps import Basemap, map_shape, map_text

_RESPONSES, _HABITATS, _BOTH = 0, 1, 2  # CapacityCalType, until it became a set of bits
_KM_PER_DEGREE = 111.133  # this upgrade's own


def maps_from_cells(builder: KeyBuilder, space: StoredScenario) -> None:
    """Maps were tables with a row per cell. A cell lay wholly in one habitat, and in at most one MPA."""
    shape, cells = map_shape(space.row), space.rows("Basemap")
    if not cells:
        raise InputError(
            f'{builder.db.path}: the Ecospace scenario "{space.row.text("ScenarioName")}" has no cells in '
            "EcospaceScenarioBasemap, so it cannot be upgraded. Open it in EwE 6.6 or later and save it."
        )

    def values(rows: Sequence[Row], column: str, default: float = 0) -> NDArray[np.float64]:
        found = np.full(shape, float(default))
        for row in rows:
            down, across = row.integer("InRow") - 1, row.integer("InCol") - 1
            if 0 <= down < shape[0] and 0 <= across < shape[1]:
                found[down, across] = row.number(column, default)
        return found

    depth = values(cells, "Depth")
    wet = depth > 0
    space.row.update(
        DepthMap=map_text(depth),
        RelPPMap=map_text(values(cells, "RelPP", 1), wet),
        XVelMap=map_text(values(cells, "XVel"), wet),
        YVelMap=map_text(values(cells, "YVel"), wet),
    )
    for kind in ("Habitat", "MPA", "Region"):
        owners = values(cells, f"{kind}ID")
        for row in space.rows(kind):
            row.update(**{f"{kind}Map": map_text(owners == row.integer(f"{kind}ID"), wet)})
    for row in space.fleet_rows.values():
        own = space.rows("FleetMap", FleetID=row.integer("FleetID"))
        row.update(
            PortMap=map_text(values(own, "PortID") > 0), SailCostMap=map_text(values(own, "SailCost", 1), wet)
        )
    for row in space.group_rows.values():
        own = space.rows("GroupMap", GroupID=row.integer("GroupID"))
        row.update(CapacityMap=map_text(values(own, "Capacity", 1), wet))


def regions_from_rows(_: KeyBuilder, space: StoredScenario) -> None:
    """Each region had a map of its own. Where they overlap, the later wins."""
    basemap = Basemap(space.row)
    regions = np.zeros(basemap.water.sum())
    for number, row in enumerate(space.rows("Region"), 1):
        regions[basemap.amounts(row, "RegionMap") > 0] = number
    space.row.update(RegionMap=basemap.text(regions))


def responses_by_own_ids(builder: KeyBuilder, space: StoredScenario) -> None:
    """The table had a misspelt name, and Ecopath's group IDs."""
    for link in space.rows("CapacitDrivers"):
        if group := space.group_rows.get(builder.groups.get(link.integer("GroupID"), "")):
            driver = 0 if "depth" in link.text("VarName").lower() else link.integer("VarDBID")
            space.add(
                "CapacityDrivers",
                GroupID=group.integer("GroupID"),
                ShapeID=link.integer("ShapeID"),
                VarDBID=driver,
            )


def connections_from_adapters(_: KeyBuilder, space: StoredScenario) -> None:
    """A connection named its layer by position, and now does so by ID."""
    groups = dict(enumerate((row.integer("GroupID") for row in space.group_rows.values()), 1))
    ids = {
        "layerdriver": {row.integer("Sequence"): row.integer("LayerID") for row in space.rows("DriverLayer")},
        "layerhabitat": dict(enumerate(row.integer("HabitatID") for row in space.rows("Habitat"))),
        "layermpa": dict(enumerate((row.integer("MPAID") for row in space.rows("MPA")), 1)),
        "layersail": dict(enumerate((row.integer("FleetID") for row in space.fleet_rows.values()), 1)),
        "layerhabitatcapacityinput": groups,
        "layerbiomassforcing": groups,
        "layerbiomassrelativeforcing": groups,
    }
    for row in space.rows("DataAdapters"):
        variable, position = row.text("VarName"), row.integer("LayerIndex")
        space.add(
            "DataConnection",
            VarName=variable,
            LayerID=ids.get(variable.lower(), {position: position}).get(position, -1),
            DatasetGUID=row.text("Dataset"),
            Scale=row.text("Scale"),
            ScaleType=row.text("ScaleType"),
        )


def tapering_cells(_: KeyBuilder, space: StoredScenario) -> None:
    space.row.update(AssumeSquareCells=False)


def cell_length_from_degrees(_: KeyBuilder, space: StoredScenario) -> None:
    if space.row.number("CellLength", 0) == 0:
        space.row.update(CellLength=space.row.number("CellSize", 0) * _KM_PER_DEGREE)


def capacity_type_by_group(_: KeyBuilder, space: StoredScenario) -> None:
    """The whole scenario had one code. EwE's own upgrade gives some groups the previous group's."""
    with_responses = _BOTH if space.row.integer("CapacityCalType") else _RESPONSES
    for row in space.group_rows.values():
        responds = space.rows("CapacityDrivers", GroupID=row.integer("GroupID"))
        row.update(CapacityCalType=with_responses if responds else _HABITATS)


def capacity_type_as_bits(builder: KeyBuilder, space: StoredScenario) -> None:
    """EwE's own upgrade passes over 0, and so switches those groups' responses off."""
    for row in space.group_rows.values():
        row.update(CapacityCalType=row.integer("CapacityCalType", _HABITATS) + 1)
    if responding := [
        group
        for group, row in space.group_rows.items()
        if row.integer("CapacityCalType") == _RESPONSES + 1
        and space.rows("CapacityDrivers", GroupID=row.integer("GroupID"))
    ]:
        warn(
            f"{builder.db.path.name} is from before EwE 6.6, and takes the capacity of {listing(responding)} "
            "from environmental responses. They are applied here. EwE 6.6 and later switch them off when "
            "they open the file, so switch them on there before comparing."
        )


def drop_habitat_changes(builder: KeyBuilder, space: StoredScenario) -> None:
    if space.rows("HabitatChange"):
        builder.skip_old("habitat changes through time")


def migration_from_positions(builder: KeyBuilder, space: StoredScenario) -> None:
    """A migrant had a preferred cell for each month."""
    basemap = Basemap(space.row)
    for group, row in space.group_rows.items():
        if not row.flag("IsMigratory"):
            continue
        places = (
            np.clip(np.r_[row.numbers(column), np.zeros(12)][:12], 1, size).astype(int) - 1
            for column, size in zip(("PrefRow", "PrefCol"), basemap.shape, strict=True)
        )
        for month, place in enumerate(zip(*places, strict=True), 1):
            area = np.zeros(basemap.shape)
            area[place] = 1
            text = basemap.text(area[basemap.water])
            space.add("GroupMigration", GroupID=row.integer("GroupID"), MonthID=month, Map=text)
        if row.number("MigConcRow", 0) or row.number("MigConcCol", 0):
            builder.skip_old(f"the concentration of migrating {group}")


def monthly_currents(_: KeyBuilder, space: StoredScenario) -> None:
    """One pair of maps served the whole year."""
    x, y = space.row.text("XVelMap"), space.row.text("YVelMap")
    for month in range(1, 13) if x and y else ():
        if not space.rows("Month", MonthID=month):
            space.add("Month", MonthID=month)
        for row in space.rows("Month", MonthID=month):
            row.update(AdvectionXVelMap=x, AdvectionYVelMap=y)


def doubt_exempt_fleets(builder: KeyBuilder, space: StoredScenario) -> None:
    renumbered = any(
        row.integer("FleetID") != row.integer("EcopathFleetID") for row in space.fleet_rows.values()
    )
    if renumbered and space.rows("MPAFishery"):
        warn(
            f"{builder.db.path.name} is from a version of EwE that could mix up which fleets may fish in an "
            "MPA. Check the `fleets` of each closure, which `pypath-geo convert` writes out."
        )


def drop_connection_years(builder: KeyBuilder, space: StoredScenario) -> None:
    for row in space.rows("DataConnection"):
        if any(1 < row.number(column, 0) < 9999 for column in ("StartYear", "EndYear")):
            builder.skip_old("the first and last years of external data")
