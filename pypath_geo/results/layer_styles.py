"""The `layer_styles` table, which QGIS applies by itself when it opens a layer."""

from itertools import pairwise
from sqlite3 import Connection
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from pypath_geo.results import geopackage, scales

_COLUMNS = """f_table_catalog TEXT, f_table_schema TEXT, f_table_name TEXT, f_geometry_column TEXT,
    styleName TEXT, styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT, owner TEXT,
    ui TEXT, update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now'))"""
_OPEN_END = 1e300
_NO_CHANGE = np.array([228, 228, 228])  # white would vanish on QGIS's canvas


def add_styles(db: Connection) -> None:
    """Store a style for each column of each map; a map opens on the first column that varies."""
    geopackage.create_table(db, "layer_styles", _COLUMNS)
    _store(db, "cells", "Cells", _plain("222,235,242,255", "120,150,170,255", 0.1), default=True)
    _store(db, "closures", "Closures", _plain("0,0,0,0", "230,97,1,255", 0.6), default=True)
    if geopackage.has_table(db, "tracks"):
        _store(db, "tracks", "Tracks", _tracks(), default=True)
    (days,) = db.execute("SELECT min(julianday(end_date) - julianday(start_date)) FROM frames").fetchone()
    temporal = _temporal(days or 1)
    for variable, units, scale in db.execute("SELECT variable, units, scale FROM variables").fetchall():
        columns = db.execute(
            """SELECT column_name, low, high FROM variable_columns WHERE variable = ?
            ORDER BY maximum > minimum DESC, fid""",
            [variable],
        ).fetchall()
        for position, (column, low, high) in enumerate(columns):
            style = _graduated(column, units, scale, low, high)
            style.append(temporal)
            _store(db, variable, column, style, default=position == 0)


def _temporal(days: float) -> Element:
    """Each feature lasts from its start for just under a frame (QGIS's mode 1).

    Start and end fields (mode 2) would draw the frame before as well: QGIS 3.22 compares `end_date` as
    text with a time that lacks the Z, and so finds it later than itself.
    """
    fields = {"startField": "start_date", "endField": "end_date"}
    return Element("temporal", fields, enabled="1", mode="1", fixedDuration=str(days - 0.5), durationUnit="d")


def _store(db: Connection, table: str, name: str, style: Element, default: bool) -> None:
    db.execute(
        """INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column,
        styleName, styleQML, styleSLD, useAsDefault, description)
        VALUES ('', '', ?, 'geom', ?, ?, '', ?, ?)""",
        [table, name, tostring(style, encoding="unicode"), default, name],
    )


def _plain(fill: str, outline: str, width_mm: float) -> Element:
    style = Element("qgis", version="3.22.0", styleCategories="Symbology")
    symbols = SubElement(SubElement(style, "renderer-v2", type="singleSymbol"), "symbols")
    _add_symbol(symbols, "fill", color=fill, outline_color=outline, outline_width=str(width_mm))
    return style


def _tracks() -> Element:
    style = Element("qgis", version="3.22.0", styleCategories="Symbology|Temporal")
    symbols = SubElement(SubElement(style, "renderer-v2", type="singleSymbol"), "symbols")
    _add_symbol(symbols, "marker", color="230,97,1,255", outline_color="255,255,255,255", size="1.6")
    style.append(_temporal(days=28))
    return style


def _graduated(column: str, units: str, scale: str, low: float, high: float) -> Element:
    style = Element("qgis", version="3.22.0", styleCategories="Symbology|Temporal")
    renderer = SubElement(style, "renderer-v2", type="graduatedSymbol", attr=column)
    ranges, symbols = SubElement(renderer, "ranges"), SubElement(renderer, "symbols")
    edges = _class_edges(scale, low, high)
    for (lower, upper), colour in zip(pairwise(edges), scales.colours(scale, len(edges) - 1), strict=True):
        span = f"{lower:.4g} to {upper:.4g}"
        if lower == -_OPEN_END:
            span = f"up to {upper:.4g}"
        elif upper == _OPEN_END:
            span = f"over {lower:.4g}"
        elif scale == "change" and lower < 0 < upper:
            colour = _NO_CHANGE
        SubElement(
            ranges,
            "range",
            lower=repr(lower),
            upper=repr(upper),
            symbol=str(len(symbols)),
            label=f"{span} {units}".strip(),
            render="true",
        )
        # An outline of the same colour hides the seams between cells.
        rgba = "{},{},{},255".format(*colour)
        _add_symbol(symbols, "fill", color=rgba, outline_color=rgba, outline_width="0")
    return style


def _class_edges(scale: str, low: float, high: float) -> list[float]:
    """The outer classes are open, and changes have one class that straddles zero."""
    if scale == "change":
        inner = np.linspace(-0.9 * high, 0.9 * high, 10)
    else:
        step = scales.round_step(high - low, 14)
        inner = step * np.arange(np.floor(low / step + 1e-9) + 1, np.ceil(high / step - 1e-9))
    return [-_OPEN_END, *(float(f"{edge:.6g}") for edge in inner), _OPEN_END]


def _add_symbol(symbols: Element, kind: str, **properties: str) -> None:
    symbol = SubElement(symbols, "symbol", type=kind, name=str(len(symbols)), alpha="1")
    options = SubElement(
        SubElement(symbol, "layer", {"class": f"Simple{kind.title()}"}), "Option", type="Map"
    )
    for name, value in properties.items():
        SubElement(options, "Option", type="QString", name=name, value=value)
