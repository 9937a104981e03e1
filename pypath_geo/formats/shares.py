"""Shares that were typed as percentages without the sign."""

import pandas as pd

from pypath_geo.errors import listing, warn


def diet_shares(diet: pd.DataFrame, source: str) -> pd.DataFrame:
    percent = (diet.sum() - 100).abs() <= 1
    if percent.any():
        warn(f"{source}: read as percentages the diet of {listing(diet.columns[percent])}.")
    return diet / percent.map({True: 100.0, False: 1.0})


def unassimilated_shares(values: pd.Series, source: str) -> pd.Series:
    percent = (values > 1) & (values <= 100)
    if percent.any():
        warn(f"{source}: read as a percentage the unassimilated food of {listing(values.index[percent])}.")
    return values.mask(percent, values / 100)
