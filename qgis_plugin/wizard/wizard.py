"""The steps from a food web and a box on the map to a result. The toolbox's tools do the work."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsApplication, QgsFillSymbol, QgsProject, QgsSingleSymbolRenderer, QgsVectorLayer
from qgis.gui import QgsFileWidget, QgsMapCanvas, QgsMessageBar
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QPixmap
from qgis.PyQt.QtWidgets import QLabel, QMessageBox, QScrollArea, QWidget, QWizard

from ..algorithms.ecospace.run import RunEcospace
from ..algorithms.new import NewStudy
from ..algorithms.observations import Preferences
from ..forms.fields import DialogField
from ..jobs import Job
from ..naming import free_path
from .page import Page
from .review import Review

TITLE = "New study, step by step"
_DATA = ("DEPTH", "TEMPERATURE", "NO_TEMPERATURE", "SALINITY", "NO_SALINITY", "LEVEL")
_PICTURE_WIDTH = 400

_AREA_TEXT = (
    "Choose a food web and its sea. To drag a box on the map, press the button beside that field and choose "
    "<b>Draw on Canvas</b>. Land is left out for you."
)
_CELLS_TEXT = (
    "The sea is divided into hexagons. With no size there are about 1,000, which suits a first run. For a "
    "reserve's effect, they should be well under its width."
)
_DATA_TEXT = (
    "Choose your own files, or leave a field empty to fetch the public data, which takes an internet "
    "connection. <b>Next</b> gets the data and makes the cells."
)
_REVIEW_TEXT = (
    "Click a row to see its map. Temperature and salinity are means over the first year; the model follows "
    "them month by month. If the coast or a range looks wrong, go back."
)
_FILE_TEXT = (
    "If you have hauls, presences from OBIS or GBIF, or a table of ranges such as AquaMaps', each group's "
    "curves can come from them. <code>ranges.csv</code> in the study's folder is such a table, to fill in. "
    "Otherwise press <b>Next</b>."
)
_CURVES_TEXT = (
    "Press <b>Edit…</b> to see, change or add each group's curves for depth, temperature and salinity. A "
    "group without any is spread evenly."
)
_DISPERSAL_TEXT = (
    "Dispersal decides much of a reserve's effect, so give the groups that matter their own. <b>Run</b> "
    "opens the result as an animated map."
)


class Wizard(QWizard):
    ran = pyqtSignal(Path)  # the result

    def __init__(self, canvas: QgsMapCanvas, bar: QgsMessageBar, parent: QWidget) -> None:
        super().__init__(parent, windowTitle=TITLE)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWizardStyle(QWizard.WizardStyle.ClassicStyle)
        self.setButtonText(QWizard.WizardButton.FinishButton, "Run")
        self._bar = bar
        self._done: dict[str, dict[str, Any]] = {}  # by tool, what it last ran with
        self._own_folders: set[Path] = set()
        self._made = self._scenario = Path()  # the new study's scenario, and that with fitted preferences
        self.folder = QgsFileWidget()
        self.folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.folder.setFilePath(
            str(free_path(Path(QgsProject.instance().homePath() or Path.home()), "study"))
        )
        self.review, self.picture = Review(canvas), QScrollArea(minimumHeight=340)
        self.responses, self.groups = DialogField("responses"), DialogField("groups")

        area = Page("Food web and area", _AREA_TEXT, self._has_area)
        area.borrow("new", ("MODEL", "AREA", "POLYGONS"), canvas)
        area.add(QLabel("New folder for the study"), self.folder)
        cells = Page("Cells and years", _CELLS_TEXT).borrow("new", ("KM", "START", "YEARS"), canvas)
        data = Page("Data", _DATA_TEXT, self._get_data).borrow("new", _DATA, canvas)
        self._inputs, self._habitats = (area, cells, data), Page("Habitats", _REVIEW_TEXT)
        self._habitats.add(self.review)
        self._records = Page("Preferences from a file", _FILE_TEXT, self._fit)
        self._records.borrow(Preferences.key, ("SURVEY", "GROUP", "SPECIES", "COLUMN"), canvas)
        curves = Page("Preferences", _CURVES_TEXT)
        curves.add(self.responses, self.picture)
        self._last = Page("Dispersal", _DISPERSAL_TEXT, self._run).borrow("new", ("DISPERSAL",), canvas)
        self._last.add(QLabel("Each group's own"), self.groups)
        self._last.fields["DISPERSAL"].widgetValueHasChanged.connect(self._note_dispersal)
        self._note_dispersal()
        for page in (*self._inputs, self._habitats, self._records, curves, self._last):
            self.addPage(page)
        self.resize(560, 480)
        _show_world(QgsProject.instance())

    def _has_area(self) -> bool:
        values = self._inputs[0].values()
        if values["MODEL"] and bool(values["AREA"]) != bool(values["POLYGONS"]):
            return True
        text = "Choose a food-web model, and either a box or polygons."
        QMessageBox(QMessageBox.Icon.Warning, TITLE, text, parent=self).open()
        return False

    def _get_data(self) -> bool:
        folder = Path(self.folder.filePath() or free_path(Path.home(), "study")).absolute()
        if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
            self._own_folders.add(folder)
        values = {name: value for page in self._inputs for name, value in page.values().items()}
        values.update(FOLDER=str(folder), REPLACE=folder in self._own_folders)
        if self._done.get(NewStudy.key) != values:
            self.review.remove()
            self._done.clear()
        return self._after(NewStudy.key, values, self._review)

    def _review(self, outputs: dict[str, Any]) -> None:
        self._made = Path(outputs["SCENARIO"])
        self._habitats.setTitle(f"Habitats of the {self.review.open(Path(outputs['CELLS'])):,} cells")

    def _fit(self) -> bool:
        values = self._records.values()
        if not values["SURVEY"]:
            self._use({"OUTPUT": self._made})
            return True
        values.update(SCENARIO=str(self._made), OUTPUT=str(self._made.with_name("preferences.toml")))
        fitted = self._after(Preferences.key, values, self._use)
        self._done.pop(Preferences.key, None)  # the file may be edited before this page is left again
        return fitted

    def _use(self, outputs: dict[str, Any]) -> None:
        self._scenario = Path(outputs["OUTPUT"])
        for field in self.responses, self.groups:
            field.neighbours.values["MODEL"] = str(self._scenario)
        self.picture.setVisible("PICTURE" in outputs)
        if "PICTURE" in outputs:
            picture, smooth = QPixmap(), Qt.TransformationMode.SmoothTransformation
            picture.loadFromData(Path(outputs["PICTURE"]).read_bytes())
            width = max(_PICTURE_WIDTH, picture.width() // 2)
            self.picture.setWidget(QLabel(pixmap=picture.scaledToWidth(width, smooth)))

    def _note_dispersal(self, *_: Any) -> None:
        self.groups.for_all = {"dispersal": self._last.values()["DISPERSAL"]}

    def _run(self) -> bool:
        groups = {"*": self.groups.for_all, **json.loads(self.groups.value() or "{}")}
        values = {
            "NAME": self._made.parent.name,
            "MODEL": str(self._scenario),
            "RESPONSES": self.responses.value(),
            "GROUPS": json.dumps(groups),
            "OUTPUT": str(self._made.with_name("result.gpkg")),
        }
        return self._after(RunEcospace.key, values, self._present)

    def _present(self, outputs: dict[str, Any]) -> None:
        self.review.remove()
        self.ran.emit(Path(outputs["OUTPUT"]))

    def _after(self, tool: str, values: dict[str, Any], then: Callable[[dict[str, Any]], None]) -> bool:
        """Whether the tool has run with these values. If not it starts, and the page turns when it has."""
        if self._done.get(tool) == values:
            return True

        def done(outputs: dict[str, Any]) -> None:
            if not sip.isdeleted(self):  # the user may have closed it
                self._done[tool] = values
                then(outputs)
                self.accept() if self.currentPage() is self._last else self.next()

        self._done.pop(tool, None)
        self.setEnabled(False)
        Job(tool, values, self._bar, done).ended.connect(self._wake)
        return False

    def _wake(self) -> None:
        self.setEnabled(True)


def _show_world(project: QgsProject) -> None:
    """An empty project has nothing to draw a box by."""
    path = Path(QgsApplication.pkgDataPath(), "resources", "data", "world_map.gpkg")
    if not project.mapLayers() and path.exists():
        land = QgsVectorLayer(f"{path}|layername=countries", "World map", "ogr")
        land.setRenderer(
            QgsSingleSymbolRenderer(
                QgsFillSymbol.createSimple({"color": "#e8e4da", "outline_color": "#b5b0a3"})
            )
        )
        project.addMapLayer(land)
