"""The designs of the project's results, offered as proposals."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from pathlib import Path

from qgis.core import QgsProcessingException, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QMenu, QToolButton

from ..viewer.files import ResultFile, file_of
from ..viewer.layers import run_maps
from .proposals import Proposal


class DesignChooser(QToolButton):
    chosen = pyqtSignal(str, Proposal)  # the map of its result, which is its baseline

    def __init__(self, project: QgsProject) -> None:
        super().__init__(text="Designs", toolTip="Begin a proposal from a result of Design a reserve")
        self._project = project
        self.setMenu(QMenu(self))
        self.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.menu().aboutToShow.connect(self._fill)

    def _fill(self) -> None:
        menu = self.menu()
        menu.clear()
        for layer in run_maps(self._project):
            with suppress(QgsProcessingException):  # its file is gone, or is being written
                result = ResultFile(file_of(layer) or Path())
                for proposal in designs_of(result):
                    label = f"{proposal.name} ({result.name})".replace("&", "&&")
                    menu.addAction(label, partial(self.chosen.emit, layer.id(), proposal))
        if menu.isEmpty():
            menu.addAction("No open result has designs: use Design a reserve").setEnabled(False)


def designs_of(result: ResultFile) -> list[Proposal]:
    """Those that close something, on the terms on which they were scored."""
    terms, proposals = result.design, []
    if terms is None:
        return []
    layer = QgsVectorLayer(result.source("designs"), "designs", "ogr")
    for feature in layer.getFeatures():
        if not feature.geometry().isEmpty():
            proposal = Proposal(
                feature["name"],
                fleets=_fleets(terms.get("fleets"), result),
                months=terms.get("months"),
                first_year=terms.get("first_year") or result.frames[0].start.year,
            )
            proposal.set_geometries(feature.geometry().asGeometryCollection(), layer.crs())
            proposals.append(proposal)
    return proposals


def _fleets(stated: list[str] | None, result: ResultFile) -> list[str] | None:
    """As the model spells them. A design file may use any letter case, which the panel would not match."""
    if stated is None or "*" in stated:
        return None
    fleets = [name for each in result.variables.values() if each.per == "fleet" for name in each.columns]
    spelled = {_plain(name): name for name in fleets}
    return [name if name in fleets else spelled.get(_plain(name), name) for name in stated]


def _plain(name: str) -> str:
    return " ".join(name.split()).casefold()
