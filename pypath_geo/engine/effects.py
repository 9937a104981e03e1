"""Forcing by monthly series, and mediation by other groups and fleets."""

from typing import Any

import numpy as np

from pypath_geo.engine.inputs import Effect, Floats, Ints, Mediation, Model
from pypath_geo.engine.tables import MEDIATED, MEDIATION, TERM, Records, Tables

MOST_KILLED = 0.9999


def mortality_rate(killed: Any) -> Any:
    """The rate (1/year) that kills this share in a month."""
    return -12 * np.log1p(-np.clip(killed, 0, MOST_KILLED))


def factor_rows(groups: int, links: int) -> tuple[int, int, int, int]:
    """Multipliers are laid out as: search rate and vulnerability by link, production and mortality by group.

    Returns where the last three start, and the end.
    """
    return links, 2 * links, 2 * links + groups, 2 * links + 2 * groups


def _targets(effect: Effect, groups: Records, links: Records) -> tuple[Ints, Ints]:
    """The multipliers that an effect multiplies, and those that it divides."""
    opening, production, mortality, _ = factor_rows(len(groups), len(links))
    chosen = links["predator"] == effect.group
    if effect.prey is not None:
        chosen &= links["prey"] == effect.prey
    search, none = np.flatnonzero(chosen), np.zeros(0, np.int64)
    return {
        "search_rate": (search, none),
        "vulnerability": (opening + search, none),
        "arena_area": (none, search),
        "vulnerability_and_area": (opening + search, search),
        "production": (np.array([production + effect.group]), none),
        "other_mortality": (np.array([mortality + effect.group]), none),
        "mortality": (none, none),
    }[effect.on]


def mediation_tables(
    model: Model, groups: Records, links: Records
) -> tuple[Records, Records, Records, Floats]:
    """Lay the mediations out for the kernel, and mark the groups that they act on."""
    numbers: dict[int, int] = {}
    mediations: list[tuple[float, ...]] = []
    terms: list[tuple[float, Any]] = []
    values: list[float] = []
    mediated = []
    for effect in model.effects:
        if not isinstance(by := effect.by, Mediation):
            continue
        if id(by) not in numbers:
            numbers[id(by)] = len(mediations)
            weights = np.concatenate(
                [by.group_weights / groups["local_biomass"] * groups["biomass"], by.fleet_weights]
            )
            at_rest = by.group_weights @ groups["biomass"] + by.fleet_weights.sum()
            sources = np.flatnonzero(weights)
            mediations.append((by.base, len(by.values), len(terms), len(terms) + len(sources), len(values)))
            terms += [(weights[source] / at_rest, source) for source in sources]
            values += list(by.values / by.values[by.base - 1])
        for divides, rows in enumerate(_targets(effect, groups, links)):
            mediated += [(numbers[id(by)], row, divides) for row in rows]
        groups["mediated"][effect.group] = True
    return (
        np.array(mediations, MEDIATION),
        np.array(terms, TERM),
        np.array(mediated, MEDIATED),
        np.array(values, float),
    )


class SeriesEffects:
    """Writes each month's forcing, which is the same in every cell, into the tables."""

    def __init__(self, model: Model, tables: Tables) -> None:
        self._tables = tables
        self._unforced = tables.links.copy()
        self._effects = [
            (effect, effect.by, *_targets(effect, tables.groups, tables.links))
            for effect in model.effects
            if not isinstance(effect.by, Mediation)
        ]

    def update(self, month: int) -> None:
        if not self._effects:
            return
        groups, links = self._tables.groups, self._tables.links
        *starts, end = factor_rows(len(groups), len(links))
        factor, killed = np.ones(end), np.zeros(len(groups))
        for effect, series, multiplied, divided in self._effects:
            value = series[month]
            if effect.on == "mortality":
                killed[effect.group] += value
            elif value > 0 or effect.on != "other_mortality":  # as in EwE, 0 there means no data
                factor[multiplied] *= value
                factor[divided] /= max(value, 1e-20)
        search, opening, groups["production_forcing"], groups["mortality_forcing"] = np.split(factor, starts)
        links["search"] = self._unforced["search"] * search
        links["opening"] = self._unforced["opening"] * opening
        groups["forced_mortality"] = mortality_rate(killed)
