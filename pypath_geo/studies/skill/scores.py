"""Bias, RMSE, correlation and model efficiency of each series, over time and over space."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pypath_geo.numerics.arrays import Floats

LEAST_POINTS = 3  # for a correlation or an efficiency to mean anything


def scaled(table: pd.DataFrame, by: list[str]) -> "pd.Series[float]":
    """The predictions, multiplied so that their mean in each set is that of the observations."""
    weighted = table[["value", "model"]].mul(table["weight"], axis=0).groupby([table[key] for key in by])
    sums = weighted.transform("sum")
    return table["model"] * (sums["value"] / sums["model"]).where(sums["model"] > 0, 1)


def over_time(rows: pd.DataFrame) -> pd.DataFrame:
    """One series by date. A survey gives each year's mean, of the model too at the same places."""
    when = rows["year"] + (0 if rows["place"].iloc[0] >= 0 else (rows["month"].fillna(6.5) - 6.5) / 12)
    sums = (
        rows[["value", "model"]].mul(rows["weight"], axis=0).assign(weight=rows["weight"]).groupby(when).sum()
    )
    means = sums[["value", "model"]].div(sums["weight"], axis=0)
    return means.assign(weight=rows["weight"].groupby(when).mean(), naive=means["value"].shift())


def over_space(rows: pd.DataFrame) -> pd.DataFrame:
    """A survey's places, with the model scaled to each year's level, so that only its pattern counts."""
    even = scaled(rows.assign(model=1.0), ["year"])
    return rows.assign(model=scaled(rows, ["year"]), naive=even)


def scores(table: pd.DataFrame) -> pd.DataFrame:
    """`table` has a row for each observation, with the `model` beside its `value`."""
    return pd.DataFrame(_rows(table))


def _rows(table: pd.DataFrame) -> Iterator[dict[str, object]]:
    for series, rows in table.groupby("series", sort=False):
        first = rows.iloc[0]
        about = {"series": series, "group": first["group"], "kind": first["kind"]}
        yield about | {"over": "time"} | _measures(over_time(rows), has_level=not first["relative"])
        if first["place"] >= 0:
            yield about | {"over": "space"} | _measures(over_space(rows), has_level=False)


def _measures(pairs: pd.DataFrame, has_level: bool) -> dict[str, float]:
    observed, model, naive, weight = (
        pairs[key].to_numpy(float) for key in ("value", "model", "naive", "weight")
    )

    def mean(values: Floats) -> float:
        return float(np.average(values, weights=weight))

    errors, ours, theirs = model - observed, model - mean(model), observed - mean(observed)
    enough, known = len(pairs) >= LEAST_POINTS, ~np.isnan(naive)
    return {
        "count": len(pairs),
        "mean": mean(observed),
        "bias": mean(errors) if has_level else np.nan,
        "rmse": mean(errors**2) ** 0.5,
        "correlation": _ratio(
            mean(ours * theirs), (mean(ours**2) * mean(theirs**2)) ** 0.5, mean(observed**2), enough
        ),
        "efficiency": 1 - _ratio(mean(errors**2), mean(theirs**2), mean(observed**2), enough),
        "against_naive": 1
        - _ratio(
            mean(known * errors**2), mean(np.nan_to_num(naive - observed) ** 2), mean(observed**2), enough
        ),
    }


def _ratio(above: float, below: float, size: float, enough: bool) -> float:
    """NaN where there is nothing but rounding to divide by."""
    return above / below if enough and below > 1e-12 * size else np.nan
