"""A study from a food web and an area."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsSettings,
)

from ..engine import commands
from .base import POLYGONS, START, Algorithm, Outputs, number, tick_box, whole_number
from .form import LAST_SCENARIO, Form
from .loading import load

USUAL_DISPERSAL = 100  # km a year


class NewStudy(Algorithm):
    """Makes a study that runs from a <b>food web</b> and an <b>area</b>: the sea's cells, its depth, and its
    monthly temperature and salinity. <i>Run Ecospace</i> takes the scenario file that it writes.

    Data that you leave empty are fetched from public sets, which takes an internet connection: ETOPO 2022 for
    depth, and the World Ocean Atlas 2023 for the others.

    <b>Plugins > pypath-geo > New study, step by step</b> does the same, and goes on to preferences and a run.
    """

    key, title, section = "new", "New study", START

    def define(self) -> None:
        def file(name: str, label: str) -> Any:
            return QgsProcessingParameterFile(name, label, optional=True, fileFilter="All files (*)")

        self.add_model()
        self.add(
            QgsProcessingParameterExtent("AREA", "Area: a box", optional=True),
            "It is widened to run along meridians and parallels. Land is left out.",
        )
        self.add(
            QgsProcessingParameterFeatureSource("POLYGONS", "Or else polygons", [POLYGONS], optional=True)
        )
        self.add(
            number("KM", "Cell size (km)", minValue=0),
            "The distance between the centres of neighbours. The default gives about 1,000 cells.",
        )
        self.add(whole_number("START", "First year, if not the data's or the model's", minValue=1))
        self.add(whole_number("YEARS", "Years, if not the data's or 20", minValue=1))
        self.add(file("DEPTH", "Depth file, if not ETOPO 2022"), "A raster of depth or of elevation.")
        for name in "temperature", "salinity":
            self.add(
                file(name.upper(), f"{name.capitalize()} file, if not the World Ocean Atlas"),
                "A raster, or an ocean model's NetCDF output.",
            )
            self.add(tick_box(f"NO_{name.upper()}", f"Do without {name}"))
        levels = ["surface", "bottom"]
        self.add(QgsProcessingParameterEnum("LEVEL", "Level of temperature and salinity", levels, False, 0))
        self.add(file("PREFERENCES", "Preferences: hauls, presences or a table of ranges"))
        self.add(number("DISPERSAL", "Dispersal of all groups (km/year)", USUAL_DISPERSAL, minValue=0))
        self.add(tick_box("REPLACE", "Replace the study that the folder holds"), advanced=True)
        self.add(QgsProcessingParameterFolderDestination("FOLDER", "Folder for the study"))
        self.addOutput(QgsProcessingOutputFile("SCENARIO", "Scenario file"))
        self.addOutput(QgsProcessingOutputFile("CELLS", "Cells"))

    def execute(self, form: Form) -> Outputs:
        folder = Path(form.value("FileOutput", "FOLDER")).absolute()
        if not form.value("Boolean", "REPLACE"):
            form.empty_folder("FOLDER")
        scenario, cells = folder / "scenario.toml", folder / "cells.gpkg"
        form.require_closed(cells)
        options = {
            "model": form.model(),
            "area": _area(form),
            **{name: _data(form, name) for name in ("depth", "temperature", "salinity", "preferences")},
            **{name: form.number(name.upper()) for name in ("km", "dispersal")},
            **{name: form.whole_number(name.upper()) for name in ("start", "years")},
            "level": form.choice("LEVEL"),
        }
        form.work(["new", folder, *commands.options(options)])
        load(f"{cells}|layername=cells", f"Cells ({folder.name})", form.context)
        QgsSettings().setValue(LAST_SCENARIO, str(scenario))
        return {"FOLDER": str(folder), "SCENARIO": str(scenario), "CELLS": str(cells)}


def _area(form: Form) -> object:
    if form.is_filled("AREA") == form.is_filled("POLYGONS"):
        raise QgsProcessingException("Give the area either as a box or as polygons.")
    if form.is_filled("POLYGONS"):
        return form.own_file("POLYGONS")
    box = form.value("Extent", "AREA", QgsCoordinateReferenceSystem("EPSG:4326"))
    if box.width() > 180 and not form.value("ExtentCrs", "AREA").isGeographic():
        raise QgsProcessingException(
            "The box spans half the globe, or crosses 180° or a pole. Give such an area as polygons."
        )
    return ",".join(
        f"{each:.6f}" for each in (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
    )


def _data(form: Form, name: str) -> object:
    file = form.file(name.upper()) if form.text(name.upper()) else None
    if name not in ("temperature", "salinity") or not form.value("Boolean", f"NO_{name.upper()}"):
        return file
    if file:
        raise QgsProcessingException(f'Choose either a file of {name} or "Do without {name}", not both.')
    return "none"
