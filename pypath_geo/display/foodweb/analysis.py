"""The analysis of a food web as text, as one page, or as a folder of tables and figures."""

from base64 import b64encode
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from pypath_geo.display.foodweb.diagram import food_web_diagram
from pypath_geo.display.page.rendering import render
from pypath_geo.errors import InputError, suggestion
from pypath_geo.foodweb.currency import in_currency
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.formats.tables import csv_text
from pypath_geo.outputs import whole_file

Tables = Mapping[str, pd.DataFrame]


def analysis_text(name: str, tables: Tables) -> str:
    found = [f"  {row.group or 'Whole web'}: {row.message}" for row in tables["findings"].itertuples()]
    indices = [
        f"  {row.title:<40}{row.value:>12.5g}  {row.units}".rstrip() for row in tables["indices"].itertuples()
    ]
    return "\n".join([name, "", "Findings", *(found or ["  None."]), "", "Indices", *indices, ""])


def table_csv(tables: Tables, name: str) -> str:
    if name not in tables:
        raise InputError(f'This model\'s analysis has no table "{name}". {suggestion(name, tables)}')
    return csv_text(tables[name].set_index("check") if name == "findings" else tables[name])


def write_analysis(web: FoodWeb, tables: Tables, output: Path, overwrite: bool) -> Path:
    """Write the page to an .html path, or to a folder along with its tables and figures. Returns the page."""
    from pypath_geo.display.foodweb.figures import draw_figures

    density = in_currency("t/km²", web.currency)
    is_page = output.suffix.lower() in (".html", ".htm")
    page = output if is_page else _folder(output) / "analysis.html"
    with whole_file(page, overwrite) as draft:
        figures = draw_figures(tables, density)
        draft.write_bytes(_page(web.name, tables, figures, density).encode("utf-8"))
        if not is_page:
            for table in tables:
                draft.with_name(f"{table}.csv").write_bytes(table_csv(tables, table).encode("utf-8-sig"))
            for figure, svg in figures.items():
                draft.with_name(f"{figure}.svg").write_bytes(svg)
    return page


def _folder(path: Path) -> Path:
    if path.suffix[1:].isalpha() and not path.is_dir():
        raise InputError(f"Cannot write {path}. Name an .html file, or a folder for the tables and figures.")
    try:
        path.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {path}: {error.strerror}. Choose another.") from error
    return path


def _page(name: str, tables: Tables, figures: Mapping[str, bytes], density: str) -> str:
    groups = tables["groups"]
    strongest: dict[str, list[tuple[tuple[str, str], float]]] = {}
    if "impacts" in tables:
        pairs = tables["impacts"].mask(np.eye(len(tables["impacts"]), dtype=bool)).stack()
        strongest = {
            "gains": list(pairs[pairs > 0].nlargest(8).items()),
            "losses": list(pairs[pairs < 0].nsmallest(8).items()),
        }
    return render(
        "analysis.html",
        title=name,
        findings=list(tables["findings"].itertuples()),
        indices=list(tables["indices"].itertuples()),
        groups=groups.reindex(columns=groups.columns.union(["keystoneness"], sort=False)).to_dict("index"),
        excluded=list(groups.index[groups["excluded"]]),
        strongest=strongest,
        diagram=food_web_diagram(groups, tables["diet"], density),
        density=density,
        figures={figure: b64encode(svg).decode() for figure, svg in figures.items()},
    )
