"""The `layer_styles` table, which QGIS applies by itself when it opens a layer."""

from collections.abc import Sequence
from functools import lru_cache
from html import escape
from itertools import pairwise
from sqlite3 import Connection
from typing import NamedTuple

import numpy as np

from pypath_geo.results import geopackage, scales
from pypath_geo.results.geopackage import quoted
from pypath_geo.results.maps import HAS_PERCENT

_COLUMNS = """f_table_catalog TEXT, f_table_schema TEXT, f_table_name TEXT, f_geometry_column TEXT,
    styleName TEXT, styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT, owner TEXT,
    ui TEXT, update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now'))"""
_CLOSURE_KIND = 'CASE WHEN "new" THEN 0 WHEN "lifted" THEN 2 ELSE 1 END'  # for SQLite and QGIS alike
_OPEN_END = 1e300
# QGIS draws no NULL in a graduated style, so these numbers stand in for its two meanings.
_UNCLEAR, _NO_PERCENT = 2e300, 3e300


class _Class(NamedTuple):
    lower: float
    upper: float
    label: str
    colour: str


def add_styles(db: Connection, noise: str | None) -> None:
    """Store a style for each column of each map; a map opens on the first column that varies.

    `noise` is that of a comparison.
    """
    geopackage.create_table(db, "layer_styles", _COLUMNS)
    _store(db, "cells", "Cells", _single(_area("#deebf2", "#7896aa", 0.1)))
    _store(db, "closures", "Closures", _closures(db), labels=_labels("label"))
    if geopackage.has_table(db, "tracks"):
        marker = _symbol("marker", color=scales.CLOSURE, outline_color="#ffffff", size="1.6")
        _store(db, "tracks", "Tracks", _single(marker), _temporal(days=28))
    if geopackage.has_table(db, "designs"):
        _store(db, "designs", "Designs", _single(_area(None, scales.CLOSURE, 0.6)))
        (most,) = db.execute("SELECT coalesce(max(abs(worth)), 0) FROM units").fetchone()
        worth = _even_classes("per km²", "change", *scales.round_range("change", 0, most))
        _store(db, "units", "worth", _graduated("worth", worth))
        _store(db, "units", "chosen", _graduated("chosen", _even_classes("", "chance", 0, 1)), default=False)
    (days,) = db.execute("SELECT min(julianday(end_date) - julianday(start_date)) FROM frames").fetchone()
    temporal = _temporal(days or 1)
    for variable, scale in db.execute("SELECT variable, scale FROM variables").fetchall():
        columns = db.execute(
            """SELECT column_name, units, low, high, row_number() OVER (ORDER BY fid) FROM variable_columns
            WHERE variable = ? ORDER BY maximum > minimum DESC, fid""",
            [variable],
        ).fetchall()
        for position, (column, units, low, high, number) in enumerate(columns):
            if scale == "ratio":
                renderer = _percent_renderer(column, number, noise if variable.endswith("_clear") else None)
            else:
                renderer = _graduated(column, _even_classes(units, scale, low, high))
            _store(db, variable, column, renderer, temporal, default=position == 0)


def _temporal(days: float) -> str:
    """Each feature lasts from its start for just under a frame (QGIS's mode 1).

    Start and end fields (mode 2) would draw the frame before as well: QGIS 3.22 compares `end_date` as
    text with a time that lacks the Z, and so finds it later than itself.
    """
    fields = {"startField": "start_date", "endField": "end_date"}
    return _tag("temporal", **fields, enabled=1, mode=1, fixedDuration=days - 0.5, durationUnit="d")


def _store(
    db: Connection,
    table: str,
    name: str,
    renderer: str,
    temporal: str = "",
    labels: str = "",
    default: bool = True,
) -> None:
    categories = "Symbology" + "|Labeling" * bool(labels) + "|Temporal" * bool(temporal)
    about = {"version": "3.22.0", "styleCategories": categories, "labelsEnabled": int(bool(labels))}
    db.execute(
        """INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column,
        styleName, styleQML, styleSLD, useAsDefault, description)
        VALUES ('', '', ?, 'geom', ?, ?, '', ?, ?)""",
        [table, name, _tag("qgis", renderer, labels, temporal, **about), default, name],
    )


def percent_layer(percent: np.ndarray, clear: np.ndarray, noise: str) -> tuple[np.ndarray, str]:
    """One map's values for a field `percent`, with numbers in place of NULL, and their style."""
    values = np.where(np.isnan(percent), _NO_PERCENT, np.where(np.isnan(clear), _UNCLEAR, clear))
    return values, _tag("qgis", _graduated("percent", _percent_classes(noise)), version="3.22.0")


def _closures(db: Connection) -> str:
    """In a comparison, the new ones stand out."""
    own = _area(None, scales.CLOSURE, 0.6)
    if not db.execute("SELECT 1 FROM pragma_table_info('closures') WHERE name = 'new'").fetchone():
        return _single(own)
    symbols = [own, _area(None, scales.OLD_CLOSURE, 0.3), _area(None, scales.OLD_CLOSURE, 0.4, "dash")]
    present = {kind for (kind,) in db.execute(f"SELECT {_CLOSURE_KIND} FROM closures")}
    categories = (
        _tag("category", value=kind, symbol=kind, label=label, render="true")
        for kind, label in enumerate(scales.CLOSURE_LABELS)
        if kind in present
    )
    parts = _tag("categories", *categories), _symbols(symbols)
    return _tag("renderer-v2", *parts, type="categorizedSymbol", attr=_CLOSURE_KIND)


def _labels(column: str) -> str:
    halo = _tag("text-buffer", bufferDraw=1, bufferSize=0.8, bufferColor="255,255,255,255")
    text = _tag(
        "text-style",
        halo,
        fieldName=column,
        fontSize=9,
        fontWeight=75,
        textColor="27,39,51,255",
        textOpacity=1,
    )
    # Outside the polygon (8), where a name hides nothing of the closure's own effect.
    place = _tag("placement", placement=8, dist=1, polygonPlacementFlags=1)
    return _tag("labeling", _tag("settings", text, place, _tag("rendering", drawLabels=1)), type="simple")


def _percent_renderer(column: str, number: int, noise: str | None) -> str:
    """`number` counts the map's columns from 1."""
    blank = repr(_NO_PERCENT)
    if noise in scales.UNCLEAR_LABELS:
        blank = f"if(substr({quoted(HAS_PERCENT)}, {number}, 1) = '1', {_UNCLEAR!r}, {blank})"
    return _graduated(f"coalesce({quoted(column)}, {blank})", _percent_classes(noise))


def _percent_classes(noise: str | None) -> tuple[_Class, ...]:
    spans = pairwise([-_OPEN_END, *scales.PERCENT_EDGES, _OPEN_END])
    classes = [
        _Class(*span, label, colour)
        for span, label, colour in zip(spans, scales.PERCENT_LABELS, scales.PERCENT_COLOURS, strict=True)
    ]
    if noise in scales.UNCLEAR_LABELS:
        classes.append(_Class(0.9 * _UNCLEAR, 1.1 * _UNCLEAR, scales.UNCLEAR_LABELS[noise], scales.UNCLEAR))
    return *classes, _Class(0.9 * _NO_PERCENT, 1.1 * _NO_PERCENT, scales.NO_PERCENT_LABEL, scales.NO_DATA)


def _even_classes(units: str, scale: str, low: float, high: float) -> tuple[_Class, ...]:
    """The outer classes are open, and changes have one class that straddles zero."""
    if scale == "change":
        inner = np.linspace(-0.9 * high, 0.9 * high, 10)
    else:
        step = scales.round_step(high - low, 14)
        inner = step * np.arange(np.floor(low / step + 1e-9) + 1, np.ceil(high / step - 1e-9))
    edges = [-_OPEN_END, *(float(f"{edge:.6g}") for edge in inner), _OPEN_END]
    classes = []
    for (lower, upper), colour in zip(pairwise(edges), scales.colours(scale, len(edges) - 1), strict=True):
        span = f"{lower:.4g} to {upper:.4g}"
        if lower == -_OPEN_END:
            span = f"up to {upper:.4g}"
        elif upper == _OPEN_END:
            span = f"over {lower:.4g}"
        classes.append(_Class(lower, upper, f"{span} {units}".strip(), colour))
    return tuple(classes)


def _graduated(value: str, classes: tuple[_Class, ...]) -> str:
    return _tag("renderer-v2", _ranges(classes), type="graduatedSymbol", attr=value)


@lru_cache(maxsize=256)
def _ranges(classes: tuple[_Class, ...]) -> str:
    ranges = (
        _tag("range", lower=one.lower, upper=one.upper, symbol=position, label=one.label, render="true")
        for position, one in enumerate(classes)
    )
    # An outline of the same colour hides the seams between cells.
    return _tag("ranges", *ranges) + _symbols([_area(one.colour, one.colour, 0) for one in classes])


def _single(symbol: tuple[str, str]) -> str:
    return _tag("renderer-v2", _symbols([symbol]), type="singleSymbol")


def _symbols(symbols: Sequence[tuple[str, str]]) -> str:
    named = (_tag("symbol", layer, type=kind, name=at, alpha=1) for at, (kind, layer) in enumerate(symbols))
    return _tag("symbols", *named)


def _area(fill: str | None, outline: str, width_mm: float, line: str = "solid") -> tuple[str, str]:
    return _symbol(
        "fill", color=fill or "0,0,0,0", outline_color=outline, outline_width=width_mm, outline_style=line
    )


@lru_cache(maxsize=256)
def _symbol(kind: str, **properties: object) -> tuple[str, str]:
    """Its kind, and its one layer."""
    options = (_tag("Option", type="QString", name=name, value=value) for name, value in properties.items())
    return kind, _tag("layer", _tag("Option", *options, type="Map"), **{"class": f"Simple{kind.title()}"})


def _tag(tag: str, /, *children: str, **attributes: object) -> str:
    """XML as text, so that the many styles can share their parts."""
    pairs = "".join(f' {name}="{escape(str(value))}"' for name, value in attributes.items())
    return f"<{tag}{pairs}>{''.join(children)}</{tag}>"
