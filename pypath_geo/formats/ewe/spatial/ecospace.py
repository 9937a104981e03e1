"""A stored Ecospace scenario, as scenario keys."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pypath_geo.formats.ewe.database import Row
from pypath_geo.formats.ewe.fishery import add_penalty
from pypath_geo.formats.ewe.keys import KeyBuilder, Parameter, StoredScenario
from pypath_geo.formats.ewe.shapes import Shapes
from pypath_geo.formats.ewe.spatial.cells import cell_length_km, map_edge, place_map, stored_grid
from pypath_geo.formats.ewe.spatial.contaminant import add_patterns
from pypath_geo.formats.ewe.spatial.external import Connection, External, Maps
from pypath_geo.formats.ewe.spatial.imposed_biomass import add_imposed_biomass
from pypath_geo.formats.ewe.spatial.maps import Basemap, Layers
from pypath_geo.formats.ewe.spatial.mpas import closures_of, read_mpas

_SWITCHES = {
    "adjust_space": "AdjustSpace",
    "capacity_gradient": "UseHabCapGradientCorrections",
    "predict_effort": "PredictEffort",
}
_GROUP = [
    Parameter("bad_habitat_vulnerability", "RelVulBad", 2),
    Parameter("fitness_movement", "KMoveFit", 0),
]
_PULL = Parameter("migration_pull", "BarrierAvoidanceWeight", 0, high=1)
_FOCUS = Parameter("migration_focus", "InMigAreaMovement", 0.1, high=1)
_FLEET = [Parameter("effort_power", "EffPower", 1), Parameter("effort_multiplier", "SEMult", 1)]
_USES_RESPONSES, _USES_HABITATS = 1, 2  # bits of CapacityCalType
_MORTALITY_TARGET = 125
_PLAIN_EQUATIONS, _IBM = 0, 1
_LEAST_MPA = 0.333  # a cell of an external map is inside from this value
_FIRST_MONTH_ONLY = "changes to maps that cannot change here (the first month's holds)"
_UNUSED_MAPS = "maps that nothing uses"


class Ecospace:
    """Each step adds the keys of one topic to `builder`, and the maps that they name to `layers`."""

    def __init__(
        self,
        builder: KeyBuilder,
        stored: StoredScenario,
        shapes: Shapes,
        map_crs: str | int | None,
        map_corner: Sequence[float] | None,
        map_landmark: Sequence[float] | None,
    ) -> None:
        self.builder, self.stored, self.shapes = builder, stored, shapes
        self.basemap = Basemap(stored.row)
        name, shape = builder.db.path.name, self.basemap.shape
        self.placement = place_map(name, stored.row, shape, map_crs, map_corner, map_landmark)
        self.grid = stored_grid(stored.row, self.basemap.water, self.placement)
        self.layers = Layers(self.grid.cells, builder.start)
        self.external = External(builder, stored, self.basemap, self.grid)
        # The first habitat is "All", and has no map.
        habitats = stored.rows("Habitat")
        self.anywhere = habitats[0].integer("HabitatID") if habitats else None
        self.habitats = {row.integer("HabitatID"): row for row in habitats[1:]}
        self.drivers = {row.integer("LayerID"): row for row in stored.rows("DriverLayer")}

    def add(self) -> None:
        builder, row, basemap, grid = self.builder, self.stored.row, self.basemap, self.grid
        builder.table("grid").update(path=grid, mixing_length_km=cell_length_km(row))
        regions = basemap.amounts(row, "RegionMap")
        for name, values in (("depth", basemap.read(row, "DepthMap", 1)), ("region", regions)):
            if values.any():
                grid.cells[self.layers.add(name, values)] = values
        self._add_run_settings()
        self._add_production()
        for group, group_row in self.stored.group_rows.items():
            self._add_capacity(group, group_row)
            self._add_responses(group, group_row)
            self._add_movement(group, group_row)
            add_imposed_biomass(builder, self.external, self.layers, group, group_row.integer("GroupID"))
        if self._add_currents():
            builder.table("currents")["open_boundary"] = map_edge(basemap.shape, self.placement)
        for fleet, fleet_row in self.stored.fleet_rows.items():
            self._add_fleet(fleet, fleet_row)
        self._add_zones()
        add_penalty(builder, self.stored)
        self._add_closures()
        if "contaminant" in builder.keys:
            self._add_contaminant()
        self._record_the_rest()
        builder.keys["layers"] = self.layers.entries()

    def _add_run_settings(self) -> None:
        builder, row = self.builder, self.stored.row
        builder.table("model").update(
            {key: False for key, column in _SWITCHES.items() if not row.flag(column, True)}
        )
        if row.flag("UseSpinup") and (years := row.integer("SpinupYears", 10)) > 0:
            builder.table("time")["spin_up_years"] = years
        months = 12 * row.number("TimeStep", 0)
        if 0 < months < 2 / 3:
            builder.table("time")["steps_per_month"] = round(1 / max(months, 0.001))
        elif months > 1.01:
            builder.skip("settings", f"the time step of {months:.3g} months (ours is at most one)")

        mode = row.integer("ModelType", 2) if builder.db.rows("StanzaLifeStage") else None
        if mode == _IBM:
            packets = round(
                self.basemap.water.size * min(max(row.number("NumPacketsMultiplier", 0.5), 0), 1e9)
            )
            builder.table("stanzas").update(mode="packets", packets=max(packets, 1))
            builder.skip("settings", "faster movement of packets in bad habitat (RelMoveBad)")
        elif mode == _PLAIN_EQUATIONS:
            builder.skip("settings", "the EwE5 mode of stanzas (they run in multi-stanza mode)")

    def _add_production(self) -> None:
        model, production = self.builder.table("model"), self.basemap.amounts(self.stored.row, "RelPPMap", 1)
        if connections := self.external.connections("RelPP"):
            # The stored map is scaled to a mean of 1, and from the first external one all are by its scale.
            mean, production = production.mean() or 1, self.external.maps(connections, production).clip(min=0)
            scale = np.full(len(production), 1 / mean)
            for month, _, value in sorted(
                (m, n, one.scale) for n, one in enumerate(connections) for m in one.files
            ):
                scale[month:] = value
            production, model["normalise_production"] = production * scale[:, None], False
        if connections or np.ptp(production) > 0:
            model["relative_production"] = self.layers.add("production", production)
        if (upwelling := self._flow(3, "UpwellingMap").clip(min=0)).any():
            model["upwelling"] = self.layers.add("upwelling", upwelling)

    def _add_capacity(self, group: str, row: Row) -> None:
        keys = self.builder.table("groups", group)
        stored = self.basemap.amounts(row, "CapacityMap", 1)
        capacity = self.external.driven("HabitatCapacityInput", row.integer("GroupID"), stored).clip(min=0)
        if np.ptp(capacity) > 0:
            keys["capacity"] = self.layers.add(f"{group} capacity", capacity)
        preferences = self._preferences("GroupHabitat", GroupID=row.integer("GroupID"))
        if preferences and row.integer("CapacityCalType", _USES_HABITATS) & _USES_HABITATS:
            liked = {key: value for key, value in preferences.items() if value} or preferences
            keys["habitats"] = {self._habitat(key): value for key, value in liked.items()}
        elif preferences:
            self.builder.skip("habitat preferences that the file switches off", group)

    def _add_responses(self, group: str, row: Row) -> None:
        disabled = {
            (link.integer("LayerID"), link.integer("Target") == _MORTALITY_TARGET)
            for link in self.stored.rows("DriverDisabled")
        }
        limits_capacity = row.integer("CapacityCalType", _USES_HABITATS) & _USES_RESPONSES
        for link in self.stored.rows("CapacityDrivers", GroupID=row.integer("GroupID")):
            shape, kills = link.integer("ShapeID"), link.integer("Target") == _MORTALITY_TARGET
            driver = link.integer("VarDBID") if link.integer("VarDBID") in self.drivers else 0
            steps = self.shapes.response(shape, neutral=0 if kills else 1)
            if steps and (driver, kills) not in disabled and (kills or limits_capacity):
                response = {
                    "layer": self._driver(driver),
                    **({"on": "mortality"} if kills else {}),
                    "steps": steps,
                }
                self.builder.table("groups", group).setdefault("responses", []).append(response)
            elif steps:
                self.builder.skip(
                    "responses that the file switches off", f"{self.shapes.title(shape)} of {group}"
                )

    def _add_movement(self, group: str, row: Row) -> None:
        builder = self.builder
        dispersal = Parameter("dispersal", "Mvel", 10 if builder.types[group] == 2 else 300)
        builder.copy(row, [dispersal, *_GROUP], "groups", group)
        if row.flag("IsAdvected"):
            builder.table("groups", group)["advected"] = True
        areas = self._monthly(self.stored.rows("GroupMigration", GroupID=row.integer("GroupID")), "Map").clip(
            min=0
        )
        if row.flag("IsMigratory") and areas.any():
            builder.table("groups", group)["migration"] = self.layers.add(f"{group} migration", areas)
            # EwE reads the focus only from an .eiixml file.
            builder.copy(row, [_PULL, _FOCUS] if builder.db.is_xml else [_PULL], "groups", group)
        elif row.flag("IsMigratory"):
            builder.skip("migration without monthly maps", group)
        elif areas.any():
            builder.skip(_UNUSED_MAPS, f"migration of {group}")

    def _add_currents(self) -> bool:
        """Whether anything is advected. The water is, if it holds a contaminant."""
        x, y = self._flow(1, "AdvectionXVelMap"), self._flow(2, "AdvectionYVelMap")
        advected = any(row.flag("IsAdvected") for row in self.stored.group_rows.values())
        advected |= "contaminant" in self.builder.keys
        if advected:
            # EwE's velocities are in cm/s, and its Y points south.
            for direction, velocity in (("east", x / 100), ("north", 0 - y / 100)):
                self.builder.table("currents")[direction] = self.layers.add(f"current {direction}", velocity)
        elif x.any() or y.any():
            self.builder.skip(_UNUSED_MAPS, "currents")
        return advected

    def _add_fleet(self, fleet: str, row: Row) -> None:
        self.builder.copy(row, _FLEET, "fleets", fleet)
        keys = self.builder.table("fleets", fleet)
        costs = self.external.driven("Sail", row.integer("FleetID"), self.basemap.read(row, "SailCostMap", 1))
        cost, *later = np.fmax(np.atleast_2d(costs), 1e-6)
        if any((month != cost).any() for month in later):
            self.builder.skip(_FIRST_MONTH_ONLY, f"sailing costs of {fleet}")
        limit = max(self.stored.row.number("EffortDistrThreshold", 10000), 1e-6)
        if self.stored.row.flag("UseEffortDistrThreshold") and cost.max() >= limit:
            keys["max_sailing_cost"] = limit
        if np.ptp(cost) > 0 or "max_sailing_cost" in keys:
            keys["sailing_cost"] = self.layers.add(f"{fleet} sailing cost", cost)
        if self.basemap.has_values(row, "PortMap"):
            self.builder.skip("ports (as in EwE, the stored sailing costs apply)", fleet)
        if grounds := self._preferences("HabitatFishery", FleetID=row.integer("FleetID")):
            keys["grounds"] = [self._habitat(key) for key in grounds]
            if any(self.external.connections("Habitat", key) for key in grounds):
                self.builder.skip(_FIRST_MONTH_ONLY, f"grounds of {fleet}")

    def _add_zones(self) -> None:
        """Each gets an equal share, whatever its size. Cells that are in none get one more share."""
        count = self.stored.row.integer("NumEffortZones", 1)
        if count <= 1:
            return
        zones = np.rint(self.basemap.amounts(self.stored.row, "EffortZoneMap", 1))
        if (zones > count).any():
            self.builder.skip("values out of range", f"effort zones above {count} (now 0)")
            zones[zones > count] = 0
        name = self.layers.add("effort zones", zones)
        for fleet in self.builder.fleets.values():
            shares = {int(zone): 1 / count for zone in np.unique(zones)}
            self.builder.table("fleets", fleet).update(effort_zones=[name], zone_shares=shares)

    def _add_closures(self) -> None:
        for name, mpa in read_mpas(self.builder, self.stored).items():
            inside = (self.basemap.amounts(mpa.row, "MPAMap") > 0).astype(float)
            cover = (self.external.driven("MPA", mpa.row.integer("MPAID"), inside) >= _LEAST_MPA).astype(
                float
            )
            if cover.any() and (closures := closures_of(self.builder, name, mpa)):
                area = {"cover": self.layers.add(name, cover)}
                self.builder.keys.setdefault("closures", []).extend(one | area for one in closures)
            else:
                self.builder.skip("MPAs that close nothing", name)

    def _add_contaminant(self) -> None:
        stored = self.basemap.amounts(self.stored.row, "RelCinMap", 1)
        connections = self.external.connections("ContaminantRelativeDistribution")
        driven = self.external.maps(
            connections, stored, lambda x, one: x.clip(min=0) / (one.relative_scale or 1)
        )
        add_patterns(self.builder, self.layers, stored, driven)

    def _record_the_rest(self) -> None:
        builder, stored, row = self.builder, self.stored, self.stored.row
        self.external.record_unused()
        for link in stored.rows("WeightLayer"):
            builder.skip("importance layers", link.text("Name"))

        columns = {"CellAreaMap": "cell areas", "RelCinMap": "contaminants", "Q10DriverMap": "Q10"}
        if "contaminant" in builder.keys:
            del columns["RelCinMap"]
        maps = [(title, row, column) for column, title in columns.items()]
        maps += [("wind", month, f"Wind{axis}VelMap") for month in stored.rows("Month") for axis in "XY"]
        maps += [
            (f"other mortality of {name}", link, "OtherMortMap") for name, link in stored.group_rows.items()
        ]
        for kind, rows in (("Habitat", self.habitats), ("Layer", self.drivers)):
            spare = (link for key, link in rows.items() if not self.layers.name_of((kind, key)))
            maps += [(link.text(f"{kind}Name"), link, f"{kind}Map") for link in spare]
        for title, link, column in maps:
            if np.ptp(np.nan_to_num(values := self.basemap.read(link, column))) > 0:
                builder.skip(_UNUSED_MAPS, title)
                if column in ("HabitatMap", "LayerMap"):
                    self.layers.keep(title, values)

    def _preferences(self, table: str, **owner: int) -> dict[int, float]:
        """By habitat; empty for "All", which EwE clears at every row for another habitat."""
        links = self.stored.rows(table, **owner)
        if links and links[-1].integer("HabitatID") == self.anywhere:
            return {}
        stored = {link.integer("HabitatID"): max(link.number("Preference", 1), 0) for link in links}
        return {key: stored[key] for key in self.habitats if key in stored}

    def _habitat(self, key: int) -> str:
        if name := self.layers.name_of(("Habitat", key)):
            return name
        row = self.habitats[key]
        cover = self.external.driven("Habitat", key, self.basemap.amounts(row, "HabitatMap")).clip(min=0)
        return self.layers.add(row.text("HabitatName"), cover, ("Habitat", key))

    def _driver(self, key: int) -> str:
        if name := "depth" if key not in self.drivers else self.layers.name_of(("Layer", key)):
            return name
        row = self.drivers[key]
        values = self.external.driven("Driver", key, self.basemap.read(row, "LayerMap"))
        return self.layers.add(row.text("LayerName"), values, ("Layer", key))

    def _flow(self, number: int, column: str) -> Maps:
        """The current along X (1) or Y (2), or upwelling (3)."""

        def unscaled(values: Maps, connection: Connection) -> Maps:
            return values / (connection.relative_scale or 1)

        stored = self._monthly(self.stored.rows("Month"), column)
        return self.external.maps(self.external.connections("AdvectionForcing", number), stored, unscaled)

    def _monthly(self, rows: list[Row], column: str) -> NDArray[np.float64]:
        """[month, cell], with 0 for no data."""
        values = np.zeros((12, self.basemap.water.sum()))
        for row in rows:
            if 1 <= row.integer("MonthID") <= 12:
                values[row.integer("MonthID") - 1] = np.nan_to_num(self.basemap.read(row, column))
        return values
