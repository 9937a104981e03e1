"""Means, quantiles and chances of decline over the members that finished, one frame at a time."""

import json
from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypath_geo.engine.populations import Frame
from pypath_geo.errors import warn
from pypath_geo.numerics.arrays import Floats
from pypath_geo.results.comparing.matching import percent_change
from pypath_geo.studies.batch import Finished
from pypath_geo.studies.schema import EnsembleStudy


class Pair(NamedTuple):
    member: int
    run: Finished
    baseline: Finished | None  # without one, a run is compared with its own first year


class Summary:
    def __init__(self, pairs: Sequence[Pair], study: EnsembleStudy, frames_a_year: int) -> None:
        self._pairs, self._study, self._frames_a_year = pairs, study, frames_a_year
        self._quantiles = sorted(set(study.quantiles))
        first, *others = (json.loads(str(pair.run["columns"])) for pair in pairs)
        # A sweep can switch packets on and off, and with them some of the variables.
        self._columns = {
            name: columns
            for name, columns in first.items()
            if columns and all(other.get(name) == columns for other in others)
        }
        self._detailed = [variable for variable in self._columns if variable in ("biomass", *study.variables)]
        self.notes: list[str] = []
        baselines = [json.loads(str(pair.baseline["columns"])) for pair in pairs if pair.baseline]
        if "indicators" in self._detailed and any(
            one.get("indicators") != first["indicators"] for one in baselines
        ):
            self.notes.append(
                "The baseline has other indicators, so they get only means. Give both the same."
            )
            warn(self.notes[-1])
            self._detailed.remove("indicators")

    def monthly(self) -> Floats:
        """[month, biomass or catch, group], the mean of the members."""
        return np.asarray(sum(pair.run["monthly"] for pair in self._pairs)) / len(self._pairs)

    def frame(self, frame: int) -> Frame:
        layers: Frame = {}
        for variable, names in self._columns.items():
            values = np.array([pair.run[f"{variable}/{frame}"] for pair in self._pairs])
            known = (~np.isnan(values)).sum(axis=0)
            maps = {"": np.nansum(values, axis=0, dtype=float) / np.where(known, known, np.nan)}
            if variable in self._detailed:
                first = f"{variable}/{frame % self._frames_a_year}"
                base = np.array(
                    [base[f"{variable}/{frame}"] if base else run[first] for _, run, base in self._pairs]
                )
                base_mean = base.mean(axis=0, dtype=float)
                maps |= {f"_{name}": level for name, level in self._levels(values).items()}
                maps["_change"] = maps[""] - base_mean
                maps["_percent"] = percent_change(base_mean, maps[""], self._typical[variable][:, None])
                maps["_decline"] = self._declined(values, base)
            layers |= {variable + ending: (names, array) for ending, array in maps.items()}
        return layers

    def wholes(self, frame: int) -> dict[str, Floats]:
        """The whole map's figures that are no means of cells. A percentage is that of the mean total."""
        return self._whole_indicators(frame) | {
            f"{variable}_percent": percent_change(
                base[:, frame].mean(axis=0), values[:, frame].mean(axis=0), self._typical[variable]
            )
            for variable, (values, base) in self._map_means.items()
        }

    def _whole_indicators(self, frame: int) -> dict[str, Floats]:
        if "indicators" not in self._columns:
            return {}
        values = np.array([pair.run["indicators"][frame] for pair in self._pairs])
        figures = {"": values.mean(axis=0)}
        if "indicators" in self._detailed:
            base = self._map_means["indicators"][1][:, frame]
            figures |= {f"_{name}": level for name, level in self._levels(values).items()}
            figures |= {"_change": (values - base).mean(axis=0), "_decline": self._declined(values, base)}
        return {f"indicators{ending}": figure for ending, figure in figures.items()}

    def uncertainty(self, starts: Sequence[date]) -> pd.DataFrame:
        """Of each member's whole-map mean. A quantile map does not add up to these."""
        tables = []
        for variable, (values, base) in self._map_means.items():
            typical, names = self._typical[variable], self._columns[variable]
            figures = {"mean": values.mean(axis=0), **self._levels(values), "baseline": base.mean(axis=0)}
            figures["percent"] = percent_change(figures["baseline"], figures["mean"], typical)
            changes = self._levels(percent_change(base, values, typical))
            figures |= {f"percent_{name}": level for name, level in changes.items()}
            figures["decline"] = self._declined(values, base)
            labels = {
                "start_date": np.repeat(np.array(starts, "datetime64[ms]"), len(names)),
                "variable": variable,
                "name": np.tile(names, len(starts)),
            }
            tables.append(pd.DataFrame(labels | {name: array.ravel() for name, array in figures.items()}))
        return pd.concat(tables, ignore_index=True)

    def last_year(self) -> pd.DataFrame:
        """Each member's whole-map means, beside its baseline's."""
        tables, members = [], [pair.member for pair in self._pairs]
        for variable, both in self._map_means.items():
            values, base = (means[:, -self._frames_a_year :].mean(axis=1) for means in both)
            index = pd.MultiIndex.from_product(
                [members, [variable], self._columns[variable]], names=["member", "variable", "name"]
            )
            percent = percent_change(base, values, self._typical[variable])
            figures = {"value": values.ravel(), "baseline": base.ravel(), "percent": percent.ravel()}
            tables.append(pd.DataFrame(figures, index))
        return pd.concat(tables).reset_index()

    @cached_property
    def _map_means(self) -> dict[str, tuple[Floats, Floats]]:
        """[member, frame, column] of the runs, and of what they are compared with."""
        means = {}
        for variable in self._detailed:
            values = np.array([pair.run[variable] for pair in self._pairs])
            base = values[:, np.arange(values.shape[1]) % self._frames_a_year]
            for position, pair in enumerate(self._pairs):
                if pair.baseline:
                    base[position] = pair.baseline[variable]
            means[variable] = values, base
        return means

    @cached_property
    def _typical(self) -> dict[str, Floats]:
        return {
            name: np.fmax.reduce(abs(np.mean(both, axis=1)), axis=(0, 1))
            for name, both in self._map_means.items()
        }

    def _levels(self, values: Floats) -> dict[str, Floats]:
        levels = np.percentile(values, self._quantiles, axis=0)
        return {f"q{quantile:02}": level for quantile, level in zip(self._quantiles, levels, strict=True)}

    def _declined(self, values: Floats, base: Floats) -> Floats:
        declined = values < base - abs(base) * self._study.decline
        return np.where(np.isnan(values + base), np.nan, declined).mean(axis=0)
