"""Putting the report together."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pypath_geo.display.foodweb.diagram import food_web_diagram
from pypath_geo.display.page.rendering import render
from pypath_geo.display.report import assumptions, tables
from pypath_geo.display.report.contaminant import contaminant_section
from pypath_geo.display.report.findings import findings
from pypath_geo.display.report.fleets import discounted, fleet_assumptions, ports
from pypath_geo.display.report.history import closure_years, history_charts, line_colours
from pypath_geo.display.report.indicators import indicator_section
from pypath_geo.display.report.map_data import map_data
from pypath_geo.display.report.outcome import outcome
from pypath_geo.display.report.uncertainty import uncertainties
from pypath_geo.errors import InputError, joined
from pypath_geo.foodweb.currency import in_currency
from pypath_geo.outputs import check_ending, check_not_input, check_output, whole_file
from pypath_geo.progress import Progress, quiet
from pypath_geo.results.comparing.closures import Closure, closures_of, common_closures, is_among
from pypath_geo.results.comparing.matching import NEAR_ZERO, Matched
from pypath_geo.results.comparing.tables import regional_changes
from pypath_geo.results.overlay import Partition, named_regions
from pypath_geo.results.reader import require_cells
from pypath_geo.results.regions import closure_zones, regional_figures
from pypath_geo.results.result import NEAR_KM, Result, as_result
from pypath_geo.results.scales import SMALL

_REGIONS = ""  # the layer of the user's regions, among those named after closures


def report(
    results: Result | str | Path | Sequence[Result | str | Path],
    output: str | Path,
    *,
    title: str | None = None,
    regions: Any = None,
    region_name: str | None = None,
    near_km: float = NEAR_KM,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Path:
    """Write a report as one self-contained web page, and return its path.

    Args:
        results: One `Result` or its file, or a list of them. The first is the baseline, with which the others
            are compared. A single result is compared with its own first year.
        output: The .html file to write.
        title: The page's title. The default is made from the scenarios' names.
        regions: Polygons, as a file or a GeoDataFrame, for which to give figures by region.
        region_name: The column that names those regions.
        near_km: How far from a closure counts as near it.
        overwrite: Whether to replace an existing file.
        progress: A function that is called with the fraction done and a message.
    """
    sources = [results] if isinstance(results, Result | str | Path) else results
    if not sources:
        raise InputError("A report needs at least one result.")
    matched, output = Matched([as_result(source) for source in sources]), Path(output)
    check_ending(output, [".html", ".htm"])
    check_not_input(output, [result.path for result in matched.results])
    check_output(output, overwrite)
    if len(sources) == 1 and "design" in matched.base.run:
        from pypath_geo.display.report.designs import design_page  # which alone needs matplotlib

        page = design_page(matched.base, title)
    else:
        page = _page(matched, title, regions, region_name, near_km, progress or quiet)
    with whole_file(output, overwrite) as draft:
        draft.write_text(page, encoding="utf-8")
    return output


def _page(
    matched: Matched,
    title: str | None,
    regions: Any,
    region_name: str | None,
    near_km: float,
    progress: Progress,
) -> str:
    base, labels = matched.base, matched.labels
    areas = {} if regions is None else {_REGIONS: named_regions(regions, region_name, require_cells(base))}
    scenarios = [_scenario(matched, which, areas, near_km) for which in range(1, len(labels)) or [0]]

    common = common_closures(matched.results)
    maps, map_notes = None, list[str]()
    if base.cells is not None:
        maps, map_notes = map_data(matched, common, progress)
        moved = scenarios[0]["outcome"].biomass.query("~chance")["percent"].abs().dropna()
        maps["first"] = moved.idxmax() if len(moved) else None
    density = in_currency("t/km²", matched.currency)
    has_web = {"trophic_level", "biomass", "type"} <= set(base.groups) and len(base.groups)
    return render(
        "report.html",
        title=title or (f"{joined(labels[1:])} compared with {labels[0]}" if labels[1:] else labels[0]),
        matched=matched,
        years=(matched.periods[0].start.year, matched.periods[-1].start.year),
        scenarios=scenarios,
        ensembles=uncertainties(matched),
        contaminant=contaminant_section(matched),
        indicators=indicator_section(matched),
        maps=maps,
        map_notes=map_notes,
        charts=history_charts(matched),
        closure_years=closure_years(matched),
        colours=line_colours(matched),
        diagram=food_web_diagram(base.groups, base.diet, density) if has_web else None,
        runs=[
            _about(result, label, matched.base, common)
            for result, label in zip(matched.results, labels, strict=True)
        ],
        common_closures=common,
        fleet_assumptions=fleet_assumptions(matched),
        near_km=f"{near_km:g}",
        near_zero=100 * NEAR_ZERO,
        small=SMALL,
    )


def _scenario(matched: Matched, which: int, regions: dict[str, Partition], near_km: float) -> dict[str, Any]:
    """What is said of one result after the baseline, or with `which` 0 of a lone result."""
    result, found = matched.results[which], outcome(matched, which)
    last, zones = matched.year(found.year), closure_zones([matched.base, result], near_km)
    shared = common_closures([matched.base, result]) if which else []
    kept = {closure.name for closure in shared}
    if which:
        # One that has only been renamed is told of once.
        renamed = {one.name for one in closures_of(result, on=matched.base) if is_among(one, shared)} - kept
        zones = {name: zone for name, zone in zones.items() if name not in renamed}
        figures = regional_changes(matched, which, zones | regions, [last])
        changed = figures[figures["layer"].isin(zones.keys() - kept)]
    else:
        figures, changed = regional_figures(result, zones | regions, last.frames), None
    places = {
        layer: tables.region_tables(rows, found.biomass.index, matched.currency)
        for layer, rows in figures.groupby("layer", sort=False)
        if layer == _REGIONS or "inside" in set(rows["region"])  # a closure may miss the map
    }
    differences, titles = matched.differences.get(which), {name: zone.title for name, zone in zones.items()}
    if differences and differences.confounded:
        changed = None
    by_port = ports(matched, which, found.year)
    return {
        "label": matched.labels[which],
        "outcome": found,
        "differences": differences,
        "findings": findings(found, by_port, changed, titles, near_km, matched.total_units("fleet_catch")),
        "discounted": discounted(matched, which),
        "ports": by_port,
        "regions": places.pop(_REGIONS, []),
        "closures": [(titles[name], found) for name, found in places.items() if name not in kept],
        "kept": [(titles[name], found) for name, found in places.items() if name in kept],
    }


def _about(result: Result, label: str, base: Result, common: list[Closure]) -> dict[str, Any]:
    return {
        "label": label,
        "file": result.path.name if result.path else "",
        "run": result.run,
        "closures": [one for one in closures_of(result, on=base) if not is_among(one, common)],
        "settings": assumptions.settings(result),
        "checksums": json.loads(result.run.get("checksums", "{}")),
        "sources": json.loads(result.run.get("sources", "{}")),
    }
