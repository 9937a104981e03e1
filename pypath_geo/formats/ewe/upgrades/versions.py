"""Which upgrades a file needs."""

from collections.abc import Callable

from pypath_geo.errors import warn
from pypath_geo.formats.ewe.database import Database
from pypath_geo.formats.ewe.keys import KeyBuilder, StoredScenario
from pypath_geo.formats.ewe.upgrades import ecosim, ecospace

NEWEST_KNOWN = 6.702

# Each is applied to files below its number. The other upgrades only add what the readers have defaults for.
_UPGRADES: list[tuple[float, str, Callable[[KeyBuilder, StoredScenario], None]]] = [
    (6.120001, "Ecospace", ecospace.maps_from_cells),
    (6.120006, "Ecospace", ecospace.regions_from_rows),
    (6.400002, "Ecospace", ecospace.responses_by_own_ids),
    (6.500004, "Ecospace", ecospace.connections_from_adapters),
    (6.500007, "Ecospace", ecospace.tapering_cells),
    (6.500008, "Ecospace", ecospace.cell_length_from_degrees),
    (6.500009, "Ecospace", ecospace.capacity_type_by_group),
    (6.500011, "Ecosim", ecosim.least_feeding_time),
    (6.500014, "Ecospace", ecospace.drop_habitat_changes),
    (6.500020, "Ecospace", ecospace.migration_from_positions),
    (6.500027, "Ecosim", ecosim.responses_from_tolerances),
    (6.501001, "Ecotracer", ecosim.unassimilated_contaminant),
    (6.501002, "Ecospace", ecospace.monthly_currents),
    (6.600004, "Ecospace", ecospace.capacity_type_as_bits),
    (6.600007, "Ecospace", ecospace.doubt_exempt_fleets),
    (6.700011, "Ecosim", ecosim.drop_catchabilities),
    (6.700012, "Ecospace", ecospace.drop_connection_years),
]
_NORMAL_SHAPES = 6.500024


def version_of(db: Database) -> float:
    """The number of the file's last upgrade. A file that lists none is taken to be up to date."""
    versions = []
    for row in db.rows("UpdateLog"):
        # Some were saved with a decimal comma, or lost the mark altogether, as in 67019.
        for number in row.numbers("Version"):
            if number > 0:
                versions.append(round(float(f"{number:.8e}".partition("e")[0]), 6))
    return max(versions, default=NEWEST_KNOWN)


def upgrade(builder: KeyBuilder, scenarios: dict[str, StoredScenario]) -> None:
    """Bring the chosen "Ecosim" and "Ecospace" scenarios, and the shapes that they share, up to date."""
    version = version_of(builder.db)
    if version > NEWEST_KNOWN:
        warn(
            f"{builder.db.path.name} has version {version} of EwE's format, and the newest known here is "
            f"{NEWEST_KNOWN}. Settings that were added since are not applied, so compare a run with EwE's."
        )
    if version < _NORMAL_SHAPES:
        ecosim.redraw_normal_shapes(builder.db)
    for number, kind, step in _UPGRADES:
        if version < number and kind in scenarios:
            step(builder, scenarios[kind])
