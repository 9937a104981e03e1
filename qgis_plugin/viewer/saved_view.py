"""The result and the date on show, kept in the project's file, which has no place of its own for either."""

from __future__ import annotations

from datetime import date
from typing import Callable

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, QTimer
from qgis.PyQt.QtXml import QDomDocument

_TAG = "pypath-geo-view"


class SavedView(QObject):
    def __init__(
        self,
        on_show: Callable[[], tuple[str, date | None]],
        show: Callable[[str, date | None], None],
        parent: QObject,
    ) -> None:
        """Both functions deal in the id of a result's map, and a day."""
        super().__init__(parent)
        self._on_show, self._show = on_show, show
        QgsProject.instance().writeProject.connect(self._write)
        QgsProject.instance().readProject.connect(self._read)

    def _write(self, project_file: QDomDocument) -> None:
        layer, day = self._on_show()
        if day is not None:
            view = project_file.createElement(_TAG)
            view.setAttribute("layer", layer)
            view.setAttribute("day", day.isoformat())
            project_file.documentElement().appendChild(view)

    def _read(self, project_file: QDomDocument) -> None:
        """Only now are the layers all there, and QGIS has yet to reset its Temporal Controller."""
        view = project_file.documentElement().firstChildElement(_TAG)
        layer, day = view.attribute("layer"), view.attribute("day")
        QTimer.singleShot(0, lambda: self._show(layer, date.fromisoformat(day) if day else None))
