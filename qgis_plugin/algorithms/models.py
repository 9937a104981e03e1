"""Food-web models: importing one from EwE, and balancing one."""

from __future__ import annotations

import csv
import io
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsField,
    QgsFields,
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterPoint,
    QgsProcessingParameterString,
    QgsSettings,
)
from qgis.PyQt.QtCore import QT_VERSION, QMetaType, QVariant

from ..engine import commands
from ..engine.start import stored_choice
from ..forms.parameters import FromModel
from .base import PREPARE, Algorithm, Outputs, file_output
from .command import Command
from .form import LAST_SCENARIO, Form
from .loading import load
from .sources import crs_text

_IS_QT6 = QT_VERSION >= 0x060000


def add_stored_scenario(algorithm: Algorithm, advanced: bool) -> None:
    """The fields that choose a scenario stored in an EwE file, and place its map."""
    algorithm.add(
        FromModel("ECOSPACE", "Ecospace scenario, stored in an EwE file"),
        "By name or number. It brings its map, habitats, closures and Ecosim settings.",
    )
    algorithm.add(
        FromModel("ECOSIM", "Ecosim scenario, stored in an EwE file"),
        "By name or number. It brings its vulnerabilities, forcing and effort.",
    )
    algorithm.add(
        QgsProcessingParameterString("ECOTRACER", "Ecotracer scenario, stored in an EwE file", optional=True),
        "By name or number. It brings a contaminant, and the result then maps that too.",
        advanced,
    )
    algorithm.add(
        QgsProcessingParameterCrs("MAP_CRS", "CRS of the stored map", optional=True),
        "Most EwE files do not say where their map lies. Place it with a CRS and a corner.",
        advanced,
    )
    algorithm.add(
        QgsProcessingParameterPoint("MAP_CORNER", "North-west corner of the stored map", optional=True),
        "Click it on the map, or type it with its CRS: 4900000,3600000 [EPSG:3035]",
        advanced,
    )
    algorithm.add(
        QgsProcessingParameterFile(
            "EXTERNAL_DATA", "EwE's list of external maps", optional=True, extension="xml"
        ),
        "The XML file, often ewe_datasets.xml, of the map series that drive the stored scenario.",
        True,
    )
    folder = QgsProcessingParameterFile.Behavior.Folder
    algorithm.add(
        QgsProcessingParameterFile("EXTERNAL_FOLDER", "Folder of the external maps", folder, optional=True),
        "Needed only if they have moved since the list was made, and do not lie beside it.",
        True,
    )
    algorithm.add(
        QgsProcessingParameterBoolean("MPA_SCHEDULE", "Apply the stored MPA schedule", False),
        "The changes through time that were entered in EwE's MPA dynamics tool.",
        True,
    )


def stored_scenario(form: Form) -> dict[str, Any]:
    """Those fields, as keys of a scenario's [model]."""
    keys: dict[str, Any] = {
        kind: stored_choice(form.text(kind.upper())) for kind in ("ecosim", "ecospace", "ecotracer")
    }
    crs = form.value("Crs", "MAP_CRS")
    if form.text("MAP_CORNER"):
        crs = crs if crs.isValid() else form.value("PointCrs", "MAP_CORNER")
        corner = form.value("Point", "MAP_CORNER", crs)
        keys["map_corner"] = [corner.x(), corner.y()]
    for name in ("EXTERNAL_DATA", "EXTERNAL_FOLDER"):
        keys[name.lower()] = form.file(name) if form.text(name) else None
    keys["mpa_schedule"] = form.value("Boolean", "MPA_SCHEDULE") or None
    return {**keys, "map_crs": crs_text(crs)}


class ImportModel(Algorithm):
    """Turns an Ecopath with Ecosim file (.ewemdb, .eweaccdb, .ewesqlite or .eiixml) into editable files:
    the food web as CSV, the Ecospace maps as layers, and a <code>scenario.toml</code> for <i>Run scenario
    file</i>. With no scenario chosen, it takes the first. The EwE file is not changed.

    To run a stored scenario as it is, or on other cells, <i>Run Ecospace</i> takes the EwE file directly.
    """

    key, title, section = "convert", "Import EwE model", PREPARE

    def define(self) -> None:
        self.add_model()
        add_stored_scenario(self, advanced=False)
        self.add(QgsProcessingParameterFolderDestination("FOLDER", "Folder for the study"))
        self.addOutput(QgsProcessingOutputFile("SCENARIO", "Scenario file"))

    def execute(self, form: Form) -> Outputs:
        folder, keys = form.empty_folder("FOLDER"), stored_scenario(form)
        keys["mpa_schedule"] = keys["mpa_schedule"] and "true"
        corner = ["--map-corner", *keys.pop("map_corner")] if "map_corner" in keys else []
        options = commands.options({key.replace("_", "-"): value for key, value in keys.items()})
        form.work(["convert", form.model(), folder, *options, *corner])
        if (folder / "maps.gpkg").exists():
            load(str(folder / "maps.gpkg"), f"{form.model().stem} maps", form.context)
        scenario = str(folder / "scenario.toml")
        QgsSettings().setValue(LAST_SCENARIO, scenario)
        form.feedback.pushInfo("In QGIS, choose Run scenario file, which now starts with this scenario.")
        return {"FOLDER": str(folder), "SCENARIO": scenario}


class BalanceWeb(Algorithm):
    """Solves a food web's Ecopath balance, and gives a table with a row for each group: biomass (t/km²),
    production and consumption per biomass (<code>pb</code>, <code>qb</code>; per year), ecotrophic
    efficiency (<code>ee</code>), trophic level and more.

    An <code>ee</code> above 1 means that more of a group is eaten and caught than it produces. The log then
    names the group, and the model has to be corrected before it can run.
    """

    key, title, section = "balance", "Balance food web", PREPARE

    def define(self) -> None:
        self.add_model()
        table = QgsProcessing.SourceType.TypeVector
        self.add(QgsProcessingParameterFeatureSink("OUTPUT", "Balanced food web", table))

    def execute(self, form: Form) -> Outputs:
        text = commands.ask(["balance", form.model(), "--csv"], form.feedback, form.warn)
        headings, *rows = csv.reader(io.StringIO(text))
        if _IS_QT6:
            number, name = QMetaType.Type.Double, QMetaType.Type.QString
        else:
            number, name = QVariant.Double, QVariant.String
        fields = QgsFields()
        for position, heading in enumerate(headings):
            fields.append(QgsField(heading, number if position else name))
        sink, output = form.value("Sink", "OUTPUT", fields)
        for group, *figures in filter(None, rows):
            feature = QgsFeature(fields)
            feature.setAttributes([group, *(float(figure) if figure else None for figure in figures)])
            if not sink.addFeature(feature):
                raise QgsProcessingException(f"Cannot write {output}: {sink.lastError()}")
        return {"OUTPUT": output}


class AnalyseWeb(Command):
    """Checks a food web's inputs against the usual rules of thumb, and analyses its network of flows: trophic
    levels, keystone groups, mixed trophic impacts and cycling.

    It writes one web page with the figures and tables. Its link is in the Results Viewer.
    """

    key, title, section = "analyse", "Analyse food web", PREPARE
    arguments = ("MODEL",)

    def define(self) -> None:
        self.add_model()
        self.add(file_output("Analysis", "HTML files (*.html)"))
