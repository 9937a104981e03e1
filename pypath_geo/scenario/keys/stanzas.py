"""The keys of [stanzas]."""

from typing import Annotated, Literal

from pydantic import Field

from pypath_geo.scenario.keys import values as v
from pypath_geo.scenario.keys.values import Table, Whole


class StanzaSettings(Table):
    """Multi-stanza groups."""

    mode: Annotated[Literal["mixing", "ages", "packets"], v.ANY_CASE] = "mixing"
    """One age structure for the whole map, every age in every cell, or packets that move by chance."""
    packets: Annotated[Whole, Field(ge=1)] | None = None
    """Packets per monthly cohort. The default fits the grid."""
    groups: v.Names | None = None
    """The multi-stanza groups that go as ages or packets. The default is all."""
    egg_production: dict[str, str] = {}
    """By multi-stanza group, a series that multiplies its eggs."""
    hatchery: dict[str, str] = {}
    """By multi-stanza group, a series of relative stocking that replaces the effect of eggs on recruits."""
