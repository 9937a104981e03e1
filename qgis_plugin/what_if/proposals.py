"""The user's proposals, which are kept in the project."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Iterable

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsGeometry, QgsProject

_ENTRY = "pypath_geo", "proposals"
_STATED = ("name", "shapes", "crs", "fleets", "months", "first_year", "effort", "habitat", "mortality")
_POINTS_ADDED = 8  # to each side, so that it keeps its course in another CRS


@dataclass(eq=False)
class Proposal:
    name: str
    shapes: list[str] = field(default_factory=list)  # well-known text
    crs: str = ""  # that of the map on which it was drawn, where its sides are straight
    fleets: list[str] | None = None  # None is all, and [] is none
    months: list[int] | None = None
    first_year: int | None = None  # None until the baseline's years are known
    effort: dict[str, float] = field(default_factory=dict)
    # Of a structure, by group: a multiple of its habitat, and more mortality a year.
    habitat: dict[str, float] = field(default_factory=dict)
    mortality: dict[str, float] = field(default_factory=dict)
    # The engine's events, for as long as they hold.
    answer: dict[str, Any] | None = None
    ranges: dict[str, Any] | None = None

    @property
    def changes_nothing(self) -> bool:
        acts = self.closes or (self.shapes and (self.habitat or self.mortality))
        return not acts and all(factor == 1 for factor in self.effort.values())

    @property
    def closes(self) -> bool:
        return bool(self.shapes) and self.fleets != []

    def stated(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in _STATED}

    def geometries(self, crs: QgsCoordinateReferenceSystem) -> list[QgsGeometry]:
        own = QgsCoordinateReferenceSystem.fromWkt(self.crs)
        return [transformed(QgsGeometry.fromWkt(shape), own, crs) for shape in self.shapes]

    def set_geometries(self, geometries: Iterable[QgsGeometry], crs: QgsCoordinateReferenceSystem) -> None:
        self.shapes = [geometry.asWkt() for geometry in geometries]
        self.crs = crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)


def transformed(
    geometry: QgsGeometry, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
) -> QgsGeometry:
    if source == target or not (source.isValid() and target.isValid()):
        return QgsGeometry(geometry)
    geometry = geometry.densifyByDistance(geometry.length() / (4 * _POINTS_ADDED))
    geometry.transform(QgsCoordinateTransform(source, target, QgsProject.instance()))
    return geometry


def new_name(proposals: Iterable[Proposal], wanted: str = "Proposal") -> str:
    taken = {proposal.name for proposal in proposals}
    names = (f"{wanted} {number}" if number > 1 or wanted == "Proposal" else wanted for number in count(1))
    return next(name for name in names if name not in taken)


def read(project: QgsProject) -> list[Proposal]:
    stored = json.loads(project.readEntry(*_ENTRY, "[]")[0])
    proposals = [Proposal(**{key: each[key] for key in _STATED if key in each}) for each in stored]
    return proposals or [Proposal(new_name([]))]


def write(proposals: Iterable[Proposal], project: QgsProject) -> None:
    project.writeEntry(*_ENTRY, json.dumps([proposal.stated() for proposal in proposals]))
