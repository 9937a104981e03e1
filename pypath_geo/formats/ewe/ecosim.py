"""A stored Ecosim scenario, as scenario keys."""

from pypath_geo.formats.ewe.database import Row
from pypath_geo.formats.ewe.ecopath import names_by_id
from pypath_geo.formats.ewe.fishery import add_economics
from pypath_geo.formats.ewe.keys import KeyBuilder, Parameter, StoredScenario
from pypath_geo.formats.ewe.shapes import Shapes

_MODEL = [
    Parameter("free_nutrients", "NutBaseFreeProp", 0.9999, low=0.1, high=0.999999),
    Parameter("min_feeding_time", "ForagingTimeLowerLimit", 0.01, high=1),
]
_CONSUMER = [
    Parameter("feeding_time_rate", "FtimeAdjust", 0.5, high=1, our_default=0),
    Parameter("max_feeding_time", "FtimeMax", 2, low=0.01),
    Parameter("predator_effect", "RiskTime", 0, high=1),
    Parameter("feeding_time_mortality", "MoPred", 1, high=1),
    Parameter("max_consumption", "CmCo", 1000, low=1.0001),
    Parameter("switching_power", "SwitchPower", 0, high=10),
]
_PRODUCER = [Parameter("max_production", "Pbmaxs", 2, low=1)]
_LIVING = [
    Parameter("max_catchability", "QmQo", 1, low=1),
    Parameter("additive_predation", "AdditivePredMort", 1, high=1),
]
_LINK_RATES = {1: "search_rate", 2: "vulnerability", 3: "arena_area", 4: "vulnerability_and_area"}
_PRODUCTION, _OTHER_MORTALITY = (1, 6, 7), 8
_MORTALITY_TARGET = 126
_USUAL_VULNERABILITY = 2.0


def add_ecosim(builder: KeyBuilder, ecosim: StoredScenario, shapes: Shapes) -> None:
    builder.copy(ecosim.row, _MODEL, "model")
    if name := shapes.multiplier(ecosim.row.integer("NutForcingShapeID")):
        builder.table("model")["nutrient_forcing"] = name
    if ecosim.row.flag("UseVarPQ"):
        if builder.db.is_xml:
            builder.skip("settings", "variable P/Q (EwE too leaves it off in an .eiixml file)")
        else:
            builder.table("model")["variable_efficiency"] = True

    for group, row in ecosim.group_rows.items():
        kind = builder.types[group]
        for parameters, applies in ((_CONSUMER, kind < 1), (_PRODUCER, 0 < kind <= 1), (_LIVING, kind < 2)):
            builder.copy(row, parameters if applies else [], "groups", group)
    for fleet, row in ecosim.fleet_rows.items():
        if name := shapes.multiplier(row.integer("FishRateShapeID"), f"{fleet} effort"):
            builder.table("fleets", fleet)["effort"] = name

    links = _feeding_links(builder)
    _add_vulnerabilities(builder, ecosim, links)
    for row in ecosim.rows("PredPreyShape"):
        _add_effect(builder, ecosim, shapes, row, links)
    _add_responses(builder, ecosim, shapes)
    _add_recruitment(builder, shapes)
    add_economics(builder, ecosim, shapes)
    _record_the_rest(builder, ecosim, shapes)


def _feeding_links(builder: KeyBuilder) -> set[tuple[str | None, str | None]]:
    """Each (predator, prey)."""
    pairs = (
        _pair(row, builder.groups) for row in builder.db.rows("EcopathDietComp") if row.number("Diet") > 0
    )
    return {(predator, prey) for predator, prey in pairs if predator and prey and builder.types[predator] < 1}


def _pair(row: Row, groups: dict[int, str]) -> tuple[str | None, str | None]:
    return groups.get(row.integer("PredID")), groups.get(row.integer("PreyID"))


def _add_vulnerabilities(
    builder: KeyBuilder, ecosim: StoredScenario, links: set[tuple[str | None, str | None]]
) -> None:
    stored = {
        _pair(row, ecosim.groups): row.number("Vulnerability", _USUAL_VULNERABILITY)
        for row in ecosim.rows("ForcingMatrix")
    }
    for predator in builder.types:
        by_prey = {}
        for prey in (prey for prey in builder.types if (predator, prey) in links):
            value = by_prey[prey] = stored.get((predator, prey), _USUAL_VULNERABILITY)
            if value < 1:
                # A link that was added after the scenario was made holds 0.
                by_prey[prey] = 1.0 if value > 0 else _USUAL_VULNERABILITY
                told = f"vulnerability {value:g} of {prey} to {predator} (now {by_prey[prey]:g})"
                builder.skip("values out of range", told)
        unusual = {prey: value for prey, value in by_prey.items() if value != _USUAL_VULNERABILITY}
        if unusual:
            values = set(by_prey.values())
            builder.table("groups", predator)["prey_vulnerability"] = (
                values.pop() if len(values) == 1 else unusual
            )


def _add_effect(
    builder: KeyBuilder,
    ecosim: StoredScenario,
    shapes: Shapes,
    row: Row,
    links: set[tuple[str | None, str | None]],
) -> None:
    group, prey = _pair(row, ecosim.groups)
    shape, function = row.integer("ShapeID"), row.integer("FunctionType", 1)
    if group is None or prey is None:
        return
    # A mixed producer that eats runs as a consumer.
    eats = builder.types[group] == 0 or any(group == predator for predator, _ in links)
    if function in _LINK_RATES and (group, prey) in links:
        target = {"on": _LINK_RATES[function], "group": group, "prey": prey}
    elif function in _PRODUCTION and group == prey and not eats:
        target = {"on": "production", "group": group}
    elif function == _OTHER_MORTALITY and group == prey and builder.types[group] < 2:
        target = {"on": "other_mortality", "group": group}
    else:
        builder.skip("shapes on a rate that the group lacks", f"{shapes.title(shape)} on {group}")
        return

    zero_is_one = function == _OTHER_MORTALITY
    if shapes.is_lookup(shape):
        # The weights of groups go by Ecosim's IDs, but those of fleets by Ecopath's.
        groups, fleets = (
            _weights(ecosim, shape, "Group", ecosim.groups),
            _weights(ecosim, shape, "Fleet", builder.fleets),
        )
        name = shapes.mediation(shape, zero_is_one, groups=groups, fleets=fleets)
    else:
        name = shapes.multiplier(shape, zero_is_one=zero_is_one)
    if name:
        builder.keys.setdefault("effects", []).append({"by": name, **target})


def _weights(ecosim: StoredScenario, shape: int, kind: str, names: dict[int, str]) -> dict[str, float]:
    return {
        names[row.integer(f"{kind}ID")]: weight
        for row in ecosim.rows(f"ShapeMedWeights{kind}", ShapeID=shape)
        if row.integer(f"{kind}ID") in names and (weight := row.number("MedWeights", 0))
    }


def _add_responses(builder: KeyBuilder, ecosim: StoredScenario, shapes: Shapes) -> None:
    for row in ecosim.rows("CapacityDrivers"):
        group, driver = ecosim.groups.get(row.integer("GroupID")), row.integer("DriverID")
        kills = row.integer("Target") == _MORTALITY_TARGET
        steps = shapes.response(row.integer("ResponseID"), neutral=0 if kills else 1)
        if group and steps and shapes.is_series(driver):
            response = {
                "series": shapes.series(driver),
                **({"on": "mortality"} if kills else {}),
                "steps": steps,
            }
            builder.table("groups", group).setdefault("responses", []).append(response)
        elif group and steps:
            builder.skip(
                "responses without a driver", f"{shapes.title(row.integer('ResponseID'))} of {group}"
            )


def _add_recruitment(builder: KeyBuilder, shapes: Shapes) -> None:
    for key, stanzas in names_by_id(builder.db, "Stanza").items():
        if not builder.db.rows("StanzaLifeStage", StanzaID=key):
            continue
        for row in builder.db.rows("EcosimStanzaShape", StanzaID=key):
            if name := shapes.multiplier(row.integer("EggprodShapeID")):
                builder.table("stanzas", "egg_production")[stanzas] = name
            # A hatchery that is always 1 still cuts the tie between eggs and recruits.
            if shapes.is_series(hatchery := row.integer("HatchCodeShapeID")):
                builder.table("stanzas", "hatchery")[stanzas] = shapes.series(hatchery)


def _record_the_rest(builder: KeyBuilder, ecosim: StoredScenario, shapes: Shapes) -> None:
    for row in ecosim.rows("Arena"):
        predator, prey = _pair(row, ecosim.groups)
        if row.integer("PredSharedID") != row.integer("PredID") and row.number("PeatArena") > 0:
            builder.skip("shared foraging arenas", f"{predator} on {prey}")
    for row in builder.db.rows("EcosimTimeSeriesDataset"):
        builder.skip("time series, unless drivers.dataset names one", row.text("DatasetName"))
