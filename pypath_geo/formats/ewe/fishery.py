"""A stored scenario's price elasticity, effort dynamics and penalty on F, as scenario keys."""

from pypath_geo.formats.ewe.database import Row
from pypath_geo.formats.ewe.keys import KeyBuilder, Parameter, StoredScenario
from pypath_geo.formats.ewe.shapes import Shapes

_DYNAMICS = [
    Parameter("effort_response", "Epower", 3, high=20),
    Parameter("capacity_used", "PCapBase", 0.5, low=0.001, high=1),
]
_RATES = [
    Parameter("depreciation", "CapDepreciate", 0.06, high=1),
    Parameter("capacity_growth", "CapBaseGrowth", 0.2, low=-1, high=10, our_default=0),
]
_PENALTY = [
    Parameter("penalty_power", "PenaltyPower", 10, low=1, high=50),
    Parameter("port_weight", "NoFishWeight", 0.3),
    Parameter("penalty_relaxation", "EffortRelaxationWeight", 0.9, high=0.999),
]
_NO_TARGET = 1000.0


def add_economics(builder: KeyBuilder, ecosim: StoredScenario, shapes: Shapes) -> None:
    """The file does not store whether effort dynamics are on, so only their parameters are added."""
    for fleet, row in ecosim.fleet_rows.items():
        builder.copy(row, _DYNAMICS, "fleets", fleet)
        for rate in _RATES:
            unset = builder.db.is_xml and row.number(rate.column, 0) == 0
            builder.copy(Row(row.place, {}) if unset else row, [rate], "fleets", fleet)

    curves: dict[tuple[str, str], list[int]] = {}
    for row in ecosim.rows("LandingsShape"):
        if (sale := _sale(ecosim, row)) and shapes.is_lookup(row.integer("ShapeID")):
            curves.setdefault(sale, []).append(row.integer("ShapeID"))
    for (fleet, group), own in curves.items():
        # A price's multipliers are added, so a flat one counts where there are several.
        named = (shapes.mediation(one, keep_flat=len(own) > 1, landings=_weights(ecosim, one)) for one in own)
        if names := [name for name in named if name]:
            builder.table("fleets", fleet, "price_elasticity")[group] = names


def add_penalty(builder: KeyBuilder, ecospace: StoredScenario) -> None:
    if not ecospace.row.flag("UsePenaltySearch"):
        return
    builder.copy(ecospace.row, _PENALTY, "fishery")
    targets = {group: row.number("FTarget", _NO_TARGET) for group, row in ecospace.group_rows.items()}
    builder.table("fishery").update(
        target_f={group: f for group, f in targets.items() if 0 < f < _NO_TARGET} or {"*": _NO_TARGET},
        penalty_first_month=max(ecospace.row.integer("FirstPenaltyMonth", 60), 1),
    )
    for group in (group for group, f in targets.items() if f <= 0):
        builder.skip("values out of range", f"FTarget {targets[group]:g} of {group} (now none)")


def _sale(ecosim: StoredScenario, row: Row) -> tuple[str, str] | None:
    fleet, group = ecosim.fleets.get(row.integer("FleetID")), ecosim.groups.get(row.integer("GroupID"))
    return (fleet, group) if fleet and group else None


def _weights(ecosim: StoredScenario, shape: int) -> dict[str, dict[str, float]]:
    """By fleet and group."""
    weights: dict[str, dict[str, float]] = {}
    for row in ecosim.rows("ShapeMedWeightsLandings", ShapeID=shape):
        if (sale := _sale(ecosim, row)) and (weight := row.number("MedWeights", 0)) > 0:
            weights.setdefault(sale[0], {})[sale[1]] = weight
    return weights
