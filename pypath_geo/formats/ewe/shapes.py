"""EwE's shapes, which all scenarios share: forcing, effort and egg series, mediations and responses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pypath_geo.errors import listing
from pypath_geo.formats.ewe.database import MISSING, Row
from pypath_geo.formats.ewe.keys import KeyBuilder, key_name

LOOKUP_POINTS = 1200
SHAPE_TABLES = ("Time", "EggProd", "FishRate", "Mediation")


class Shapes:
    """Shapes by ID. Each method that gives a name also adds the shape to the builder under that name."""

    def __init__(self, builder: KeyBuilder) -> None:
        self._builder = builder
        self._rows = {
            row.integer("ShapeID"): (table, row)
            for table in SHAPE_TABLES
            for row in builder.db.rows(f"EcosimShape{table}")
        }
        self._seasonal = {
            row.integer("ShapeID") for row in builder.db.rows("EcosimShape") if row.flag("IsSeasonal")
        }
        self._asked_for: set[int] = set()
        self._named: dict[str, dict[str, Any]] = {}

    def is_series(self, shape: int) -> bool:
        return shape in self._rows and not self.is_lookup(shape)

    def is_lookup(self, shape: int) -> bool:
        return shape in self._rows and self._rows[shape][0] == "Mediation"

    def title(self, shape: int) -> str:
        return (self._rows[shape][1].text("Title") if shape in self._rows else "") or f"shape {shape}"

    def multiplier(self, shape: int, title: str = "", zero_is_one: bool = False) -> str | None:
        """The name of a series; None if there is no such shape, or it is always 1."""
        if not self.is_series(shape):
            return None
        values, seasonal = self._monthly(shape)
        if values.min() < 0:
            self._builder.skip(
                "values out of range", f"those below 0 in {self.title(shape)} (now 0, or 1 for -9999)"
            )
            values = np.where(values == MISSING, 1.0, values.clip(min=0))
        values = np.where(zero_is_one & (values == 0), 1.0, values)
        return None if (values == 1).all() else self._add_series(title or self.title(shape), values, seasonal)

    def series(self, shape: int) -> str:
        return self._add_series(self.title(shape), *self._monthly(shape))

    def mediation(
        self, shape: int, zero_is_one: bool = False, keep_flat: bool = False, **weights: dict[str, Any]
    ) -> str | None:
        """The name of a mediation; None if it is flat or has nothing to depend on."""
        values = self._lookup(shape)
        base = min(max(self._rows[shape][1].integer("IMedBase", 400), 1), LOOKUP_POINTS)
        values = np.where(zero_is_one & (values == 0), values[base - 1], values)
        if np.ptp(values) == 0 and not keep_flat:
            return None
        weights = {kind: table for kind, table in weights.items() if table}
        if not weights or values[base - 1] <= 0:
            why = "it is 0 at its base" if weights else "no group or fleet drives it"
            self._builder.skip("mediations", f"{self.title(shape)} ({why})")
            return None
        return self._add("mediation", self.title(shape), {**weights, "values": values.tolist(), "base": base})

    def response(self, shape: int, neutral: float) -> dict[str, Any] | None:
        """A response's `steps`; None if there is no such shape, or it is `neutral` throughout."""
        if not self.is_lookup(shape) or ((values := self._lookup(shape)) == neutral).all():
            return None
        row = self._rows[shape][1]
        low = row.number("XAxisMin", 0)
        return {"values": values.tolist(), "range": [low, max(low, row.number("XAxisMax", 1))]}

    def record_unused(self) -> None:
        # Effort shapes that were not asked for belong to other scenarios.
        unused = [
            self.title(shape)
            for shape, (table, row) in self._rows.items()
            if shape not in self._asked_for and table != "FishRate" and _varies(row)
        ]
        if unused:
            self._builder.skip("shapes that this scenario does not use", listing(dict.fromkeys(unused), 6))

    def _values(self, shape: int) -> NDArray[np.float64]:
        self._asked_for.add(shape)
        values = self._rows[shape][1].numbers("zScale")
        return values if len(values) else np.ones(1)

    def _lookup(self, shape: int) -> NDArray[np.float64]:
        values = self._values(shape)[:LOOKUP_POINTS].clip(min=0)
        return np.pad(values, (0, LOOKUP_POINTS - len(values)), constant_values=1)

    def _monthly(self, shape: int) -> tuple[NDArray[np.float64], bool]:
        """Values, and whether they repeat. If not, the last is what EwE uses after the stored ones."""
        table, values = self._rows[shape][0], self._values(shape)
        if table == "FishRate":
            values = np.append(values, 1.0)
        year = np.pad(values[:12], (0, max(12 - len(values), 0)), mode="edge")
        if shape in self._seasonal:
            return (year / year.mean() if table == "EggProd" and year.mean() > 0 else year), True
        if table == "EggProd":
            cycle = np.resize(year, max(len(values), 12 * self._builder.years))
            if (values == cycle[: len(values)]).all():
                return year, True
            values = np.append(values, cycle[len(values) :])
        changes = np.flatnonzero(np.diff(values))
        return values[: changes[-1] + 2 if len(changes) else 1], False

    def _add_series(self, title: str, values: NDArray[np.float64], seasonal: bool) -> str:
        return self._add(
            "series", title, {"values": values.tolist()} | ({"seasonal": True} if seasonal else {})
        )

    def _add(self, table: str, title: str, entry: dict[str, Any]) -> str:
        # An effect names a series or a mediation, so the two share their names.
        name = key_name(title, [name for name, other in self._named.items() if other != entry])
        self._named[name] = self._builder.table(table)[name] = entry
        return name


def _varies(row: Row) -> bool:
    return len(set(row.text("zScale").split())) > 1
