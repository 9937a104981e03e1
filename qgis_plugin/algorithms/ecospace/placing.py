"""Giving coordinates to a map that an EwE file stores without them."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingParameterCrs,
    QgsProcessingParameterPoint,
    QgsVectorLayer,
)

from ...viewer.files import ResultFile
from ..base import RUN, Algorithm, Outputs, open_result
from ..form import Form
from ..sources import crs_text
from .running import run_keys

UNPLACED = "so it is drawn from 0°N 0°E"  # in the engine's warning
_MOST_CELLS_OFF = 0.5  # as a share of the map's size: its rim may be land, which has no cells


class PlaceMap(Algorithm):
    """Most EwE files do not say where their map lies, so it is drawn at 0°N 0°E. This moves it to its true
    place, and runs it again into the same result. The numbers do not change, and runs that start from the
    result keep the place.

    Press … beside <b>Landmark</b> and click something that you know on the map as it is drawn, such as a
    cape. Then go to the real sea, press … beside <b>Its true place</b>, and click there. With no landmark,
    click where the map's north-west corner belongs.

    For a base map, type <code>world</code> into the Coordinate box of the status bar. If the placed coast is
    skewed or too wide, the map was made in another <b>CRS</b>.
    """

    key, title, section = "place", "Place stored map", RUN

    def define(self) -> None:
        self.add(open_result("RESULT", "Result of a stored Ecospace scenario"), "Any of its layers.")
        self.add(
            QgsProcessingParameterPoint("LANDMARK", "Landmark, on the map as it is drawn", optional=True)
        )
        self.add(QgsProcessingParameterPoint("MAP_CORNER", "Its true place, or the north-west corner's"))
        self.add(
            QgsProcessingParameterCrs("MAP_CRS", "CRS that the map was made in", optional=True),
            "The default is the one that it is drawn in now: at first, longitude and latitude.",
        )
        self.addOutput(QgsProcessingOutputFile("OUTPUT", "Result"))
        self.addOutput(QgsProcessingOutputFile("SCENARIO", "Scenario file"))

    def execute(self, form: Form) -> Outputs:
        result = ResultFile(form.result("RESULT"))
        stated = json.loads(result.run.get("scenario", "{}"))
        if "ecospace" not in stated.get("model", {}) or "path" in stated.get("grid", {}):
            raise QgsProcessingException(f"{result.name} did not run on a map that is stored in an EwE file.")
        drawn_in, landmark = _landmark(result, form)
        crs = form.value("Crs", "MAP_CRS")
        crs = crs if crs.isValid() else drawn_in
        place = form.value("Point", "MAP_CORNER", crs)
        model = {"map_crs": crs_text(crs), "map_corner": [place.x(), place.y()], "map_landmark": landmark}
        keys: dict[str, Any] = {"name": result.name, "extends": result.path, "model": model}
        form.said.update(result.warnings)
        return run_keys(lambda: keys, result.path, form)


def _landmark(result: ResultFile, form: Form) -> tuple[QgsCoordinateReferenceSystem, list[float]]:
    """The CRS of the cells, and how many of them lie between the map's corner and the landmark."""
    cells = QgsVectorLayer(result.source("cells"), "cells", "ogr")
    if not form.text("LANDMARK"):
        return cells.crs(), [0, 0]
    point, water = form.value("Point", "LANDMARK", cells.crs()), cells.extent()
    if not water.buffered(_MOST_CELLS_OFF * max(water.width(), water.height())).contains(point):
        raise QgsProcessingException(f"The landmark is not on the map of {result.name}, as it is drawn now.")
    cell = list(cells.getFeatures(QgsFeatureRequest().setLimit(1)))[0]  # noqa: RUF015 (ends the query)
    box = cell.geometry().boundingBox()
    east, south = (point.x() - box.xMinimum()) / box.width(), (box.yMaximum() - point.y()) / box.width()
    return cells.crs(), [cell["col"] - 1 + east, cell["row"] - 1 + south]
