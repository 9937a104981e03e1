"""Telling a result's designs apart. They overlap, so each gets its own colour and tick box."""

from __future__ import annotations

from itertools import cycle

from qgis.core import QgsCategorizedSymbolRenderer, QgsFillSymbol, QgsRendererCategory, QgsVectorLayer

_COLOURS = ("#e66100", "#111111", "#009e73", "#f0c800", "#cc79a7")  # apart from the reds and blues of worth


def outline_designs(layer: QgsVectorLayer) -> None:
    """Later ones are drawn over earlier ones, and are thinner, so a shared border shows both."""
    names = [feature["name"] for feature in layer.getFeatures()]
    categories = []
    for position, (name, colour) in enumerate(zip(names, cycle(_COLOURS))):
        width = 0.4 + 1.2 * (len(names) - 1 - position) / len(names)
        line = {"style": "no", "outline_color": colour, "outline_width": str(width)}
        categories.append(QgsRendererCategory(name, QgsFillSymbol.createSimple(line), name))
    layer.setRenderer(QgsCategorizedSymbolRenderer("name", categories))
