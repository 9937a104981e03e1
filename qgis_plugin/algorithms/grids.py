"""Building cells, and giving them values."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingException,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ..engine import commands
from .base import (
    ANY_VECTOR,
    POLYGONS,
    PREPARE,
    Algorithm,
    Outputs,
    geopackage_output,
    number,
    tick_box,
    whole_number,
)
from .form import Form
from .sources import Source

_SHAPES = {
    "": "The polygons or pixels as they are",
    "hexagons": "Hexagons",
    "squares": "Squares",
    "adaptive": "Finer at the coast",
    "voronoi": "Voronoi cells of even size",
}


def _either(form: Form, vector: str) -> Source:
    """One field for both kinds would offer no selection, and a field list under it crashes QGIS 3.22."""
    sources = [source for source in (form.features(vector), form.raster("RASTER")) if source]
    if len(sources) != 1:
        raise QgsProcessingException("Choose either a vector layer or a raster.")
    return sources[0]


class BuildGrid(Algorithm):
    """Makes the cells that a model runs on. Choose either polygons or a raster.

    <b>As they are</b>: each polygon or pixel is a cell. Small gaps and overlaps are repaired.

    <b>Other shapes</b> fill the area with new cells. For a depth raster, say which pixels are water, such as
    <code>value &lt; 0</code>.

    The output has the layers <code>cells</code> and <code>borders</code>. The log says how sound it is.
    """

    key, title, section = "grid", "Build grid", PREPARE

    def define(self) -> None:
        self.add(QgsProcessingParameterFeatureSource("INPUT", "Polygons", [POLYGONS], optional=True))
        self.add(QgsProcessingParameterRasterLayer("RASTER", "Or a raster", optional=True))
        self.add(
            QgsProcessingParameterString("WHERE", "Which pixels or polygons are water", optional=True),
            "Such as value < 0 for a raster, or class = 'sea' for polygons.",
        )
        self.add(QgsProcessingParameterEnum("SHAPE", "Cells", list(_SHAPES.values()), defaultValue=0))
        self.add(
            number("SIZE_KM", "Size of hexagons, squares or the largest cells (km)", 20, minValue=0),
            "The distance between the centres of neighbours.",
        )
        self.add(number("COAST_KM", "Size at the coast, where that is finer (km)", 5, minValue=0))
        self.add(whole_number("COUNT", "Number of Voronoi cells", 500, minValue=1))
        self.add(QgsProcessingParameterFeatureSource("LAND", "Land to leave out", [POLYGONS], optional=True))
        self.add(
            QgsProcessingParameterFeatureSource("CUT", "Cut cells along", [ANY_VECTOR], optional=True),
            "Such as a reserve, so that no cell lies half inside it.",
            advanced=True,
        )
        self.add(tick_box("CONNECTED", "Leave out water that is cut off"), advanced=True)
        self.add(number("TOLERANCE_M", "Close gaps up to (m)", 10, minValue=0), advanced=True)
        self.add(geopackage_output("Grid"))

    def execute(self, form: Form) -> Outputs:
        output = form.output()
        source = _either(form, "INPUT")
        form.require_closed(output)
        form.require_not_input(output, [source.path])
        shape, size = list(_SHAPES)[form.value("Enum", "SHAPE")], form.number("SIZE_KM")
        sizes: dict[str, list[object]] = {
            "adaptive": [form.number("COAST_KM"), size],
            "voronoi": [form.whole_number("COUNT")],
        }
        options = {
            **source.options(),
            "where": form.text("WHERE"),
            "land": form.own_file("LAND"),
            "cut": form.own_file("CUT"),
            "largest-piece": form.value("Boolean", "CONNECTED"),
            "tolerance-m": form.number("TOLERANCE_M"),
            "output": output,
        }
        cells = [f"--{shape}", *sizes.get(shape, [size])] if shape else []
        form.work(["grid", source.path, *cells, *commands.options(options)])
        return {"OUTPUT": str(output)}


class SampleLayer(Algorithm):
    """Adds a column to a grid, with a layer's value in each cell. <i>Run Ecospace</i> can use the column as
    depth or as a habitat.

    A <b>raster</b> gives its area-weighted mean. <b>Polygons</b> give the share of each cell that they
    cover, or the mean of a field. With <b>one column per class</b>, a map of seabed types gives the share of
    each type.
    """

    key, title, section = "sample", "Sample layer onto grid", PREPARE

    def define(self) -> None:
        self.add(QgsProcessingParameterFeatureSource("GRID", "Grid", [POLYGONS]))
        self.add(QgsProcessingParameterRasterLayer("RASTER", "Raster to sample", optional=True))
        self.add(
            QgsProcessingParameterFeatureSource("VECTOR", "Or a vector layer", [ANY_VECTOR], optional=True)
        )
        self.add(QgsProcessingParameterField("FIELD", "Its field", None, "VECTOR", optional=True))
        self.add(
            QgsProcessingParameterFile("FILE", "Or a NetCDF file", optional=True),
            "Such as an ocean model's output, which QGIS may not be able to draw.",
        )
        self.add(QgsProcessingParameterString("VARIABLE", "Its variable", optional=True))
        self.add(QgsProcessingParameterString("NAME", "Name of the new column", "depth"))
        self.add(number("SCALE", "Multiply by (-1 turns elevation into depth)", 1))
        self.add(tick_box("CLASSES", "One column per class"))
        self.add(
            QgsProcessingParameterString("LEVEL", "Level of an ocean model", optional=True),
            "Write surface, bottom, a depth in metres, or a range of depths as 0,100.",
        )
        self.add(
            QgsProcessingParameterFile("GRID_FILE", "Grid file of an ocean model", optional=True),
            "For output that lacks its own coordinates.",
            advanced=True,
        )
        self.add(whole_number("BAND", "Band of a raster", minValue=1), advanced=True)
        self.add(
            number("FILL", "Value of cells without data"), "By default, their neighbours'.", advanced=True
        )
        self.add(geopackage_output("Sampled grid"))

    def execute(self, form: Form) -> Outputs:
        output = form.output()
        if not form.text("FILE"):
            layer = _either(form, "VECTOR")
        elif form.is_filled("RASTER") or form.is_filled("VECTOR"):
            raise QgsProcessingException("Choose either a layer or a NetCDF file, not both.")
        else:
            layer = Source(form.file("FILE"), variable=form.text("VARIABLE"))
        form.require_closed(output)
        form.require_not_input(output, [layer.path])
        options = {
            **layer.options(),
            "name": form.text("NAME"),
            "column": form.text("FIELD"),
            "scale": form.number("SCALE"),
            "classes": form.value("Boolean", "CLASSES"),
            "band": form.whole_number("BAND"),
            "level": form.text("LEVEL"),
            "grid-file": form.file("GRID_FILE") if form.text("GRID_FILE") else None,
            "fill": form.number("FILL"),
            "output": output,
        }
        grid = form.features("GRID")
        cells = grid.path if grid and grid.layer in (None, "cells") else form.own_file("GRID")
        form.work(["sample", cells, layer.path, *commands.options(options)])
        return {"OUTPUT": str(output)}
