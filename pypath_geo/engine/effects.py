"""Forcing by monthly series, and mediation by other groups and fleets."""

from typing import Any

import numpy as np

from pypath_geo.engine.inputs import Effect, Mediation, Model
from pypath_geo.engine.tables import MEDIATED, MEDIATION, TERM, Tables
from pypath_geo.numerics.arrays import Floats, Ints, Records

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
        effects = [effect for effect in model.effects if not isinstance(effect.by, Mediation)]
        self._series = np.array([effect.by for effect in effects], float).T.copy()  # [month, effect]
        # Pairs of an effect and a row that it acts on: multiplying, dividing, and killing a group.
        pairs: list[list[tuple[int, int]]] = [[], [], []]
        for number, effect in enumerate(effects):
            killed = np.array([effect.group] * (effect.on == "mortality"), np.int64)
            for kind, rows in zip(
                pairs, (*_targets(effect, tables.groups, tables.links), killed), strict=True
            ):
                kind += [(number, row) for row in rows]
            if effect.on == "other_mortality":  # as in EwE, 0 there means no data
                self._series[self._series[:, number] <= 0, number] = 1
        self._pairs = [np.array(kind, np.int64).reshape(-1, 2) for kind in pairs]

    def update(self, month: int) -> None:
        if not self._series.size:
            return
        groups, links, values = self._tables.groups, self._tables.links, self._series[month]
        opening, production, mortality, end = factor_rows(len(groups), len(links))
        multiplied, divided, killed = self._pairs
        factor = np.ones(end)
        np.multiply.at(factor, multiplied[:, 1], values[multiplied[:, 0]])
        if len(divided):
            np.divide.at(factor, divided[:, 1], np.maximum(values[divided[:, 0]], 1e-20))
        if len(killed):
            groups["forced_mortality"] = mortality_rate(
                np.bincount(killed[:, 1], values[killed[:, 0]], len(groups))
            )
        links["search"] = self._unforced["search"] * factor[:opening]
        links["opening"] = self._unforced["opening"] * factor[opening:production]
        groups["production_forcing"], groups["mortality_forcing"] = (
            factor[production:mortality],
            factor[mortality:],
        )
