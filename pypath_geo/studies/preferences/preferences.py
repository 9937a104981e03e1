"""Habitat responses from data, as a scenario that extends the one given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any
from warnings import catch_warnings, filterwarnings

import numpy as np
from geopandas import GeoDataFrame

from pypath_geo.errors import InputError, InputWarning, listing, warn
from pypath_geo.geometry.vectors import source_name
from pypath_geo.numerics.arrays import Floats
from pypath_geo.outputs import check_ending, check_not_input, check_output, whole_file
from pypath_geo.progress import Progress, quiet
from pypath_geo.scenario.files.reading import stated_keys
from pypath_geo.scenario.files.writing import to_toml
from pypath_geo.scenario.keys.names import find_name, known_name
from pypath_geo.scenario.keys.responses import ResponseSettings
from pypath_geo.scenario.plan.fields import first_year
from pypath_geo.scenario.plan.resolution import Plan
from pypath_geo.scenario.scenario import Scenario, plan_of
from pypath_geo.studies.observations.surveys import survey_features
from pypath_geo.studies.preferences.envelopes import read_envelopes, trapezoids
from pypath_geo.studies.preferences.occurrences import read_occurrences
from pypath_geo.studies.preferences.regression import Curve, fit_curves
from pypath_geo.studies.preferences.samples import samples
from pypath_geo.studies.schema import Survey

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_UNSAMPLED = 0.2  # of the sea, beyond the ends of a fitted curve
Responses = dict[str, list[dict[str, Any]]]


@dataclass(frozen=True, repr=False)
class Preferences:
    """The `scenario` with its new `responses`, which are by group, as a scenario file has them."""

    scenario: Scenario
    responses: Responses
    _curves: dict[tuple[str, str], Curve]  # by group and layer; none for a table of ranges
    _sea: dict[str, Floats]  # each layer's values in the first year

    def __repr__(self) -> str:
        return "\n".join(
            f"{name}: {listing(each['layer'] for each in own)}" for name, own in self.responses.items()
        )

    def plot(self) -> "Figure":
        """Each response over its data, and over the values that the map has."""
        from pypath_geo.studies.preferences.figure import response_figure

        return response_figure(self.responses, self._curves, self._sea)


def preferences(
    scenario: Scenario | str | Path,
    survey: Any,
    output: str | Path | None = None,
    *,
    group: str | None = None,
    species: Mapping[str, str] | None = None,
    layers: Sequence[str] | None = None,
    column: str | None = None,
    crs: str | int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Preferences:
    """Work out how groups' habitat capacity responds to a scenario's layers, from observations.

    Args:
        scenario: A `Scenario` with a grid and layers, or its file.
        survey: Hauls or presence records, to which responses are fitted; or a table of the ranges that each
            species tolerates and prefers.
        output: A .toml file for the scenario with its new responses. A picture goes beside it.
        group: The group to which all the records belong.
        species: Instead of `group`, the group of each species in the file.
        layers: The names of the layers to consider.
        column: The column that holds the hauls' catches.
        crs: The CRS of the positions, if the file has none.
        overwrite: Whether to replace an existing file.
        progress: A function that is called with the fraction done and a message.

    Returns:
        An object with the new `scenario`, its `responses` by group, and a method `plot` that draws them.
    """
    report, survey = progress or quiet, Path(survey).absolute() if isinstance(survey, str | Path) else survey
    report(0, "Reading the scenario")
    base = scenario if isinstance(scenario, Scenario) else Scenario.from_file(scenario)
    with catch_warnings():  # the layers are about to get their use
        filterwarnings("ignore", r".*: layers\..* no effect", InputWarning)
        plan = plan_of(base)
    if plan.grid is None:
        raise InputError("Preferences need a scenario with a grid and layers.")
    if output is not None:
        _check_outputs(Path(output), scenario, [survey, *(each.origin for each in plan.sources)], overwrite)
    known = list(dict.fromkeys([*plan.layers.entries, *plan.layers.columns]))
    chosen = [
        known_name(name, known, "layer") for name in ([layers] if isinstance(layers, str) else layers or [])
    ]

    records = read_occurrences(survey, column) if isinstance(survey, Path) else None
    envelopes = read_envelopes(survey) if records is None and not isinstance(survey, GeoDataFrame) else None
    curves: dict[tuple[str, str], Curve] = {}
    found: Responses = {}
    if envelopes is not None:
        for name, own in trapezoids(
            envelopes, group, species or {}, plan.names.groups, chosen or known
        ).items():
            found[name] = [{"layer": layer, "trapezoid": corners} for layer, corners in own.items()]
    else:
        chosen = chosen or _likely_layers(plan)
        records = survey_features(Survey(path=survey, crs=crs)) if records is None else records
        for name, sample in samples(records, source_name(survey), plan, chosen, group, species or {}, column):
            report(0.5, f"Fitting {name}")
            if not (own_curves := fit_curves(sample)):
                warn(f"{name} keeps its responses: none of {listing(chosen)} predicts where it was found.")
            for layer, curve in own_curves.items():
                curves[name, layer] = curve
                found.setdefault(name, []).append({"layer": layer, "points": _rounded(curve)})
    if not found:
        raise InputError(f"{source_name(survey)} gives no response for any group. The warnings say why.")

    sea = {
        each["layer"]: np.array(first_year(plan.layers.get(each["layer"])))
        for own in found.values()
        for each in own
    }
    _warn_of_unsampled(curves, sea, plan.grid.cells["area_km2"].to_numpy())
    groups = {
        name: {"responses": _kept(plan, name, own, chosen if curves else []) + own}
        for name, own in found.items()
    }
    result = Preferences(base.variant(groups=groups), found, curves, sea)
    result.scenario.check()
    if output is not None:
        with whole_file(output, overwrite) as draft:
            result.plot().savefig(draft.with_suffix(".png"), dpi=120)
            keys = {"name": base.name, "extends": Path(str(scenario)).absolute(), "groups": groups}
            draft.write_text(to_toml(keys, Path(output).absolute().parent), encoding="utf-8")
    return result


def _check_outputs(output: Path, scenario: object, inputs: list[Any], overwrite: bool) -> None:
    check_ending(output, [".toml"])
    if isinstance(scenario, Scenario):
        raise InputError(
            "The file extends the original scenario, which has to be a file too. Give its path, or leave out "
            "the output and use the `scenario` that is returned."
        )
    for path in output, output.with_suffix(".png"):
        check_not_input(path, inputs)
        check_output(path, overwrite)


def _likely_layers(plan: Plan) -> list[str]:
    """Those that a response reads already, depth, and those of [layers] that have no other use."""
    known = [*plan.layers.entries, *plan.layers.columns]
    read = [each.layer for given in plan.settings.groups.values() for each in given.responses if each.layer]
    idle = [name for name in plan.layers.entries if name not in plan.layers.used]
    names = list(dict.fromkeys(filter(None, (find_name(name, known) for name in ["depth", *read, *idle]))))
    if not names:
        raise InputError(f"Name the `layers` to respond to. The scenario has {listing(known)}.")
    return names


def _rounded(curve: Curve) -> list[list[float]]:
    digits = 2 + int(np.ceil(np.log10(max(abs(curve.x).max() / np.diff(curve.x).min(), 1))))
    return [[float(f"{x:.{digits}g}"), float(f"{y:.3g}")] for x, y in zip(curve.x, curve.y, strict=True)]


def _kept(plan: Plan, group: str, new: list[dict[str, Any]], tried: list[str]) -> list[dict[str, Any]]:
    """The group's responses, but for those of its capacity to the layers that the data speak for."""
    replaced = [*tried, *(each["layer"] for each in new)]
    before: list[ResponseSettings] = (
        plan.settings.groups[group].responses if group in plan.settings.groups else []
    )
    return [
        stated_keys(each)
        for each in before
        if each.target != "capacity" or not find_name(each.layer or "", set(replaced))
    ]


def _warn_of_unsampled(
    curves: Mapping[tuple[str, str], Curve], sea: Mapping[str, Floats], area: Floats
) -> None:
    for (group, layer), curve in curves.items():
        beyond = ((sea[layer] < curve.x[0]) | (sea[layer] > curve.x[-1])).mean(axis=0) @ area / area.sum()
        if beyond > _MOST_UNSAMPLED:
            warn(
                f"{group} was sampled at {layer} {curve.x[0]:.3g} to {curve.x[-1]:.3g}, but "
                f"{beyond:.0%} of the sea lies beyond that."
                " There the curve keeps its end values: check that it should."
            )
