"""Hauls or presence records, with the scenario's layers where and when they were taken."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from scipy import sparse

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.formats.labels import matches
from pypath_geo.numerics.arrays import Floats, Ints
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.studies.observations.surveys import attributes, cell_shares, column_numbers
from pypath_geo.studies.preferences.regression import HAULS, PRESENCES, Sample
from pypath_geo.studies.preferences.species import groups_of, species_names

LEAST_RECORDS = 20  # in which the group was found
BACKGROUND = 5000  # places that presences are set against
_BLOCKS = 8  # each way
_LEAST_ABSENT = 0.1  # of the records, for them to count as hauls
_AREA_OF_A_PRESENCE = 1e-6


def samples(
    features: GeoDataFrame,
    source: str,
    plan: Plan,
    layers: Sequence[str],
    group: str | None,
    species: Mapping[str, str],
    column: str | None,
) -> Iterator[tuple[str, Sample]]:
    assert plan.grid
    inside, shares = cell_shares(features, plan.grid.cells, source, strict=False)
    cells = attributes(features[inside], source)
    table = pd.DataFrame({key: column_numbers(cells, key) for key in ("year", "month")})
    if not table["month"].isin([*range(1, 13), np.nan]).all():
        raise InputError(f"{source}: a month is not a number from 1 to 12. Correct it.")
    value = column or next(filter(None, matches(["value", "present", "presence"], list(cells.columns))), None)
    table["value"] = column_numbers(cells, value, "Name that of the catches.") if value else 1.0
    if (table["value"] < 0).any():
        raise InputError(
            f"{source}: feature {listing(table.index[table['value'] < 0])} is negative. Correct it."
        )
    if value is None and (others := _other_numbers(features)):
        warn(
            f"{source}: each row is read as a presence. If they are hauls, name the `column` of "
            f"their catches: {listing(others)}."
        )
    names = species_names(cells)
    table["species"] = "" if names is None else names
    table["group"] = groups_of(cells, group, species, plan.names.groups, source)
    blocks = _blocks(plan.grid.cells)
    for name, rows in (
        table.reset_index(drop=True).dropna(subset="value").query("group != ''").groupby("group")
    ):
        if (found := (rows["value"] > 0).sum()) < LEAST_RECORDS:
            warn(
                f"{name} is left out: it was found in {found} records on the grid, "
                f"and a fit takes {LEAST_RECORDS}."
            )
        elif rows["value"].isin([0, 1]).all() and (rows["value"] == 0).mean() < _LEAST_ABSENT:
            rows = rows[rows["value"] == 1]
            yield str(name), _presences(rows, shares[rows.index.to_numpy()], plan, layers, blocks)
        else:
            own, levels = shares[rows.index.to_numpy()], rows[["year", "species"]].fillna(0)
            values = rows["value"].to_numpy()
            at = _layers_at(rows, own, plan, layers)
            yield str(name), Sample(at, values, np.ones(len(rows)), levels, _blocks_of(own, blocks), HAULS)


def _other_numbers(features: GeoDataFrame) -> list[str]:
    numeric = list(map(str, features.select_dtypes("number").columns))
    usual = matches(
        ["year", "month", "day", "id", "x", "y", "lon", "long", "lat", "longitude", "latitude"], numeric
    )
    return [name for name in numeric if name not in usual]


def _presences(
    rows: pd.DataFrame, shares: sparse.csr_array, plan: Plan, layers: Sequence[str], blocks: Ints
) -> Sample:
    """Set against the whole sea at the same times. Records of one cell and month count once."""
    assert plan.grid
    once = ~rows[["year", "month"]].assign(cell=shares.argmax(axis=1)).duplicated().to_numpy()
    rows, shares, area = rows[once], shares[once], plan.grid.cells["area_km2"].to_numpy()
    random = np.random.default_rng(plan.settings.seed)
    cells = np.searchsorted(area.cumsum(), (np.arange(BACKGROUND) + 0.5) * area.sum() / BACKGROUND)
    sea = sparse.csr_array(
        (np.ones(BACKGROUND), (np.arange(BACKGROUND), cells)), shape=(BACKGROUND, len(area))
    )
    when = pd.concat([rows, rows.iloc[random.integers(len(rows), size=BACKGROUND)]], ignore_index=True)
    places, present = sparse.vstack([shares, sea], format="csr"), np.arange(len(when)) < len(rows)
    # Berman and Turner's device makes a point process a weighted Poisson regression.
    weights = np.where(present, _AREA_OF_A_PRESENCE, len(rows) / BACKGROUND)
    # Each month has its own level, since people look more in some than in others.
    at, levels = _layers_at(when, places, plan, layers), when[["month"]].fillna(0)
    return Sample(at, present / weights, weights, levels, _blocks_of(places, blocks), PRESENCES)


def _layers_at(
    when: pd.DataFrame, shares: sparse.csr_array, plan: Plan, layers: Sequence[str]
) -> pd.DataFrame:
    """A record without a month gets the year's mean. One from outside the run gets the nearest year's."""
    calendar, values = plan.calendar, np.zeros((len(when), len(layers)))
    years = (
        when["year"].fillna(calendar.start).clip(calendar.start, calendar.last_year).astype(int)
        - calendar.start
    )
    for (year, month), rows in when.groupby([years, when["month"].fillna(0).astype(int)]).indices.items():
        for position, name in enumerate(layers):
            field = plan.layers.get(name)
            months = [month - 1] if month or not field.varies else range(12)
            maps: list[Floats] = [field(12 * year + max(each, 0)) for each in months]
            values[rows, position] = shares[rows] @ np.mean(maps, axis=0)
    return pd.DataFrame(values, columns=list(layers))


def _blocks(cells: GeoDataFrame) -> Ints:
    """Neighbouring records are alike for reasons of their own, so they are held out together."""
    bounds = cells.bounds
    x, y = (
        np.minimum(bounds[key].rank(pct=True) * _BLOCKS, _BLOCKS - 1).astype(int) for key in ("minx", "miny")
    )
    return np.asarray(x * _BLOCKS + y, np.int64)


def _blocks_of(shares: sparse.csr_array, blocks: Ints) -> Ints:
    own = blocks[shares.argmax(axis=1)]
    return np.asarray(np.unique(own, return_inverse=True)[1], np.int64)
