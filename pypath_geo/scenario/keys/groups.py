"""The keys of [groups]."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from pypath_geo.scenario.keys import values as v
from pypath_geo.scenario.keys.contaminant import GroupContaminantSettings
from pypath_geo.scenario.keys.life_histories import PLAIN_BIOMASS, with_life_history_tables
from pypath_geo.scenario.keys.responses import ResponseSettings
from pypath_geo.scenario.keys.values import Amount, AtLeastOne, Number, Positive, Share, Table, Whole


class RewiringSettings(Table):
    """Lets a predator's diet shift towards the prey that have become more common."""

    power: Annotated[Number, Field(ge=1, le=10)] = 2.0
    """The switching power: a prey's share follows its relative biomass to this power. 1 is no switching."""
    interval: Annotated[Whole, Field(ge=1, le=1200)] = 12
    """The months between updates of the predator's preferences."""
    min_share: Share = 0.001
    """The least share of its preference that a prey keeps, unless it started with less."""


@with_life_history_tables
class GroupSettings(Table):
    """One group, by its name in the model. `[groups."*"]` sets all groups."""

    prey_vulnerability: (
        Annotated[
            Annotated[AtLeastOne, v.PLAIN] | Annotated[dict[str, AtLeastOne], v.TABLE], v.TABLE_OR_PLAIN
        ]
        | None
    ) = None
    """The vulnerability of this group's prey to it: one number, or a table by prey, in which `"*"` stands for
    the rest."""
    feeding_time_rate: Share = 0.0
    """How fast feeding time adjusts to keep intake steady."""
    max_feeding_time: Positive = 2.0
    """The upper limit of relative feeding time."""
    predator_effect: Share = 0.0
    """How far feeding is cut back when the risk of predation rises."""
    feeding_time_mortality: Share = 1.0
    """The share of other mortality that changes with feeding time."""
    max_consumption: Annotated[Number, Field(gt=1)] = 1000.0
    """The highest Q/B, as a multiple of Ecopath's; it sets handling time."""
    max_production: AtLeastOne = 2.0
    """A producer's highest P/B, as a multiple of Ecopath's."""
    switching_power: Annotated[Number, Field(ge=0, le=10)] = 0.0
    """How strongly the group turns to abundant prey; usually 0 to 2."""
    rewiring: RewiringSettings | None = None
    """Instead of `switching_power`, preferences that are updated now and then."""
    max_catchability: AtLeastOne = 1.0
    """Catchability at very low biomass, as a multiple of Ecopath's."""
    additive_predation: Share = 1.0
    """The share of predation that adds to other mortality rather than replacing it."""
    dispersal: Amount | None = None
    """In km/year. The default is 300, and 10 for detritus."""
    capacity: str | None = None
    """A layer of habitat capacity on any scale, multiplied by `habitats` and by every response."""
    habitats: dict[str, Amount] = {}
    """Preference by habitat, each a layer of the share of the cell that it covers."""
    responses: Annotated[list[ResponseSettings], BeforeValidator(v.as_list)] = []
    """Responses to the environment."""
    initial: str | None = None
    """A layer of relative starting density. The default is capacity."""
    bad_habitat_vulnerability: Amount = 2.0
    """Multiplies predators' search rate for this group where its capacity is under 0.1."""
    fitness_movement: Amount = 0.0
    """How much faster the group leaves cells where it does badly."""
    advected: bool = False
    """Whether `[currents]` carry the group."""
    migration: str | None = None
    """A monthly layer that is positive where the group is in that month."""
    migration_pull: Share = 0.0
    """The pull towards that area, from outside it."""
    migration_focus: Share = 0.1
    """The pull towards higher values, inside it."""
    contaminant: GroupContaminantSettings = GroupContaminantSettings()
    life_history: Annotated[str, v.ANY_CASE] = PLAIN_BIOMASS
    """`"bioenergetic"`, or one of your own, runs the group as packets; see
    [life histories](life-histories.md)."""
    packets: Annotated[Whole, Field(ge=1)] | None = None
    """With a life history: the group's packets in all. The default fits the grid."""
