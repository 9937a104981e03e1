"""What entered values must satisfy before a balance is tried."""

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.foodweb.tables import WebTables

# Each becomes a column of a result, and SQLite allows 2,000.
MOST_GROUPS = 1000
MOST_FLEETS = 500
# Far above any real density or rate, and low enough that no product of inputs overflows.
LARGEST = 1e30
_RANGES = {
    "accumulation": (-LARGEST, LARGEST),
    "accumulation_rate": (-LARGEST, LARGEST),
    "other_mortality_share": (0, 1),
    "unassimilated": (0, 1),
    "sailing_share": (0, 1),
    "discard_mortality": (0, 1),
}


def check_names(source: str, groups: pd.Index, fleets: pd.Index) -> None:
    if groups.empty:
        raise InputError(f"{source} has no groups. Check that it is the right file.")
    for kind, names, most in (("group", groups, MOST_GROUPS), ("fleet", fleets, MOST_FLEETS)):
        if len(names) > most:
            raise InputError(f"{source} has {len(names):,} {kind}s. The limit is {most:,}; merge some.")
        for number, name in enumerate(names, 1):
            if not isinstance(name, str) or not name.strip():
                raise InputError(f"{source}: {kind} {number} has no name. Give it one.")
        for name in names[names.duplicated()]:
            raise InputError(f'{source} has two {kind}s named "{name}". Rename one.')


def check_values(web: WebTables) -> None:
    kinds = web.groups["type"]
    for name, kind in kinds[~(kinds.between(0, 1) | (kinds == 2))].items():
        raise InputError(
            f'{web.source}: the type of "{name}" is {"missing" if np.isnan(kind) else f"{kind:g}"}. '
            "Use 0 for a consumer, 1 for a producer, a share between them for a mix, or 2 for detritus."
        )
    if (kinds == 2).all():
        raise InputError(f"{web.source} has no living group. Check the groups' types.")
    for table in (web.groups, web.fleets):
        _check_ranges(web, list(table.columns), table)
    for title in ("diet", "fate", "landings", "discards", "discard_mortality", "discard_fate", "prices"):
        table = getattr(web, title)
        _check_ranges(web, [title] * table.shape[1], table)


def possible_fates(source: str, fates: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    """Fates by row, rescaled where they would make matter by summing to more than 1.001."""
    sums = fates.sum(axis=1).round(9)
    for name, total in sums[sums > 1 + tolerance].items():
        raise InputError(
            f'{source}: the detritus fate of "{name}" sums to {total:.4g}. '
            "Give shares that sum to 1 at most; the rest leaves the system."
        )
    if (over := sums > 1.001).any():
        warn(f"{source}: rescaled to sum to 1 the detritus fate of {listing(sums.index[over])}.")
    return fates.div(sums.where(over, 1.0), axis=0)


def _check_ranges(web: WebTables, titles: list[str], table: pd.DataFrame) -> None:
    """`titles` says what each column holds."""
    lows, highs = np.reshape([_RANGES.get(title, (0, LARGEST)) for title in titles], (-1, 2)).T
    values = table.to_numpy()
    for row, column in np.argwhere((values < lows) | (values > highs)):
        title, low, high = titles[column], lows[column], highs[column]
        place = "" if table.columns[column] == title else f' under "{table.columns[column]}"'
        allowed = "between 0 and 1" if high == 1 else "finite" if low else "finite and not negative"
        raise InputError(
            f'{web.source}: {title} of "{table.index[row]}"{place} is {values[row, column]:g}. '
            f"It must be {allowed}."
        )


def whole_diets(web: WebTables, tolerance: float) -> tuple[pd.DataFrame, pd.Series]:
    """The diets and their imported shares, rescaled where they miss 1 by more than 0.001."""
    groups = web.groups
    sums = web.diet.sum().rename_axis("group") + groups["diet_import"]
    # A mixed producer may live on light alone.
    eats = (groups["type"] < 1) & (groups["qb"] != 0) & ((groups["type"] == 0) | (sums > 0))
    miss = (sums - 1).abs().round(9).where(eats, 0)

    def told(which: pd.Series) -> str:
        return listing(f"{name} ({total:.5g})" for name, total in sums[which].items())

    refused = eats & ((miss > tolerance) | (sums == 0))
    if refused.any():
        raise InputError(
            f"{web.source}: each predator's diet, with its import, must sum to 1, but does not for "
            f"{told(refused)}. Correct those columns of the diet."
        )
    rescaled = miss > 0.001
    if rescaled.any():
        warn(f"{web.source}: rescaled to sum to 1 the diet of {told(rescaled)}.")
    divisor = sums.where(rescaled, 1.0)
    return web.diet / divisor.to_numpy(), groups["diet_import"] / divisor
