"""What differs between two runs, in plain words."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from pypath_geo.errors import joined, listing
from pypath_geo.results.comparing.closures import closures_of, is_among, same_outline
from pypath_geo.results.comparing.settings import NAMED_INPUTS, Input, RunSettings
from pypath_geo.results.noise import has_chance
from pypath_geo.results.overlay import same_shapes
from pypath_geo.results.reader import ResultReader
from pypath_geo.scenario.keys.names import Key, key_text

_MOST_NAMED = 5
_LONGEST_VALUE = 60
_WORDS = {
    "responses": "responses to the environment",
    "habitats": "habitat preferences",
    "capacity": "habitat capacity",
    "effort": "fishing effort",
    "effort_multiplier": "multiplier of fishing effort",
    "price": "prices",
    "grounds": "fishing grounds",
    "leaving_share": "share of displaced effort that leaves",
    "harvest_rules": "harvest control rules",
    "initial": "starting map",
    "advected": "drift with currents",
    "time.start": "first year",
    "time.spin_up_years": "years of spin-up",
    "grid.mixing_length_km": "mixing length in km",
    "stanzas.mode": "way in which age groups are modelled",
    "stanzas.packets": "number of packets",
    "model.ecosim": "stored Ecosim scenario",
    "model.ecospace": "stored Ecospace scenario",
    "drivers.path": "time series that drive the run",
}


class Difference(NamedTuple):
    subject: str  # such as "the dispersal of Cod"
    detail: str = ""


class Differences(NamedTuple):
    closures: list[str]  # sentences
    others: list[Difference]
    remarks: list[str]  # on what does not set the runs apart, or is not known
    is_recorded: bool  # whether both results hold their settings

    @property
    def confounded(self) -> bool:
        """Whether closures differ, and something else that could explain a change does too."""
        return bool(self.closures and self.others)

    @property
    def sentences(self) -> list[str]:
        others = [
            f"The runs differ in {subject}{': ' * bool(detail)}{detail}." for subject, detail in self.others
        ]
        opening = []
        if self.confounded:
            opening = [
                "The runs differ in more than their closures, so no change can be put down to a closure."
            ]
        elif self.is_recorded and not others:
            same = "differ only in their closures" if self.closures else "have the same settings and inputs"
            opening = [f"The runs {same}."]
        return [*opening, *others, *self.closures, *self.remarks]

    def warning(self, labels: Sequence[str]) -> str:
        subjects = listing([other.subject for other in self.others], _MOST_NAMED, "; ")
        return (
            f"“{labels[1]}” differs from “{labels[0]}” in more than its closures ({subjects}), so no "
            "change can be put down to a closure. For its own effect, add it to the baseline's scenario."
        )


def differences(base: ResultReader, other: ResultReader, labels: Sequence[str]) -> Differences:
    """`labels` are what the two are called."""
    pair = _Pair((base, other), [f"“{label}”" for label in labels])
    unrecorded = [
        name for one, name in zip(pair.results, pair.names, strict=True) if "scenario" not in one.run
    ]
    remarks = [f"The settings of {joined(unrecorded)} are not recorded, and may differ."] * bool(unrecorded)
    if has_chance(base) and has_chance(other) and base.run.get("seed") != other.run.get("seed"):
        remarks.append("They have different seeds, which changes only what happens by chance.")
    others = [*pair.food_web(), *pair.grid(), *([] if unrecorded else pair.settings()), *pair.program()]
    return Differences(list(pair.closures()), others, remarks, not unrecorded)


class _Pair:
    def __init__(self, results: tuple[ResultReader, ResultReader], names: list[str]) -> None:
        self.results, self.names = results, names
        self._settings = [RunSettings(result) for result in results]

    def closures(self) -> Iterator[str]:
        before, after = closures_of(self.results[0]), closures_of(self.results[1], on=self.results[0])
        gone = {closure.name: closure for closure in before if not is_among(closure, after)}
        base, other = self.names
        for closure in (closure for closure in after if not is_among(closure, before)):
            opening = f"In {other}, “{closure.label}” is {closure.rule}."
            if (old := gone.pop(closure.name, None)) is None:
                yield opening
                continue
            was = [f"is {old.rule}"] * (old.rule != closure.rule)
            was += ["has another outline"] * (not same_outline(old, closure))
            yield f"{opening} In {base} it {joined(was)}."
        for closure in gone.values():
            yield f"Only in {base} is “{closure.label}” {closure.rule}."
        # A closure that is given as a layer can change without its outline doing so.
        ours, theirs = self._settings
        for name in sorted(ours.covers & theirs.covers):
            if (
                ours.values.get(("layers", name)) != theirs.values.get(("layers", name))
                or name in self._columns()
            ):
                yield f"The layer “{name}”, which says how much of each cell is closed, differs."

    def food_web(self) -> Iterator[Difference]:
        files = [settings.values.get(("model", "path")) for settings in self._settings]
        other_file = None not in files and files[0] != files[1]
        ours, theirs = (result.run.get("food_web") for result in self.results)  # checksums; not in format 1
        if ours and ours == theirs:
            if other_file and any(settings.is_stored for settings in self._settings):
                yield Difference("the EwE file that holds the scenario", self._contrast(*files))
        elif names := self._edited_groups():
            yield Difference("the food web", f"the figures or diet of {joined(names, _MOST_NAMED)}")
        elif other_file:
            yield Difference("the food web", self._contrast(*files))

    def grid(self) -> Iterator[Difference]:
        ours, theirs = (result.cells for result in self.results)
        if ours is not None and theirs is not None and not same_shapes(ours, theirs):
            sizes = [
                f"{len(cells):,} cells over {cells['area_km2'].sum():,.0f} km²" for cells in (ours, theirs)
            ]
            yield Difference("the grid", "its cells' outlines" if sizes[0] == sizes[1] else self._each(sizes))
        for column in self._columns():
            if any(settings.uses(column) for settings in self._settings):
                yield Difference(f"the grid's column “{column}”")

    def settings(self) -> Iterator[Difference]:
        """One for each key, however many groups or fleets it differs for."""
        ours, theirs = self._settings
        by_key: dict[Key, list[Key]] = {}
        for key in ours.values | theirs.values:
            if ours.get(key) != theirs.get(key) and self._matters(key):
                by_key.setdefault(key[::2] if len(key) == 3 else key, []).append(key)
        for keys in by_key.values():
            first, *rest = ([settings.get(key) for settings in self._settings] for key in keys)
            yield Difference(
                _subject(keys), self._contrast(*first) if all(one == first for one in rest) else ""
            )

    def program(self) -> Iterator[Difference]:
        versions = [result.run.get("package_version", "") for result in self.results]
        if versions[0] != versions[1]:
            yield Difference("the version of pypath-geo", self._each(versions))
        ours, theirs = (json.loads(result.run.get("ensemble", "{}")) for result in self.results)
        if any(ours.get(key) != theirs.get(key) for key in ("seeds", "draws", "varied")):
            yield Difference("the ensemble members that they average")

    def _matters(self, key: Key) -> bool:
        if key[0] in NAMED_INPUTS:
            return any(settings.uses(str(key[1])) for settings in self._settings)
        if key[0] == "indicators":
            return all("indicators" in result.variables.index for result in self.results)
        if key == ("stanzas", "packets"):
            return all("packets" in result.run for result in self.results)
        return key != ("model", "path")

    def _edited_groups(self) -> list[str]:
        ours, theirs = (
            result.groups.filter(["biomass", "pb", "qb"]).join(result.diet.T.add_prefix("eats "))
            for result in self.results
        )
        ours, theirs = (table.fillna(0) for table in ours.align(theirs))
        return ours.index[~np.isclose(ours, theirs, rtol=1e-9, atol=0).all(axis=1)].tolist()

    def _columns(self) -> list[str]:
        """Those that differ between two grids of the same cells."""
        ours, theirs = (result.cells for result in self.results)
        if ours is None or theirs is None or len(ours) != len(theirs):
            return []
        shared = ours.columns.intersection(theirs.columns).drop(["geometry", "area_km2"])
        differing = [column for column in shared if not ours[column].equals(theirs[column])]
        return differing if differing and same_shapes(ours, theirs) else []

    def _contrast(self, ours: Any, theirs: Any) -> str:
        """Both values, if they are short enough to help."""
        if (
            isinstance(ours, dict)
            and isinstance(theirs, dict)
            and {**ours, "path": 0} == {**theirs, "path": 0}
        ):
            ours, theirs = ours.get("path"), theirs.get("path")
        if isinstance(ours, Input) and isinstance(theirs, Input) and ours.name == theirs.name:
            return f"the contents of {ours.name} are not the same" if ours.name else ""
        texts = [_text(ours), _text(theirs)]
        return self._each(texts) if all(0 < len(text) <= _LONGEST_VALUE for text in texts) else ""

    def _each(self, texts: Sequence[str]) -> str:
        return f"{texts[0]} in {self.names[0]}, and {texts[1]} in {self.names[1]}"


def _subject(keys: list[Key]) -> str:
    key = keys[0]
    if key[0] in NAMED_INPUTS:
        return f"the {'layer' if key[0] == 'layers' else key[0]} “{key[1]}”"
    if len(key) == 2:
        text = key_text(key)
        return f"the {_WORDS[text]} ({text})" if text in _WORDS else f"the setting {text}"
    words = _WORDS.get(str(key[-1]), str(key[-1]).replace("_", " "))
    names = [str(key[1]) for key in keys if len(key) == 3]
    return f"the {words} of {joined(names, _MOST_NAMED)}" if names else f"the {words}"


def _text(value: Any) -> str:
    """Empty for what cannot be put briefly."""
    if value is None or value in ({}, []):
        return "not set"
    if isinstance(value, Input):
        return value.name or "data from a script"
    if isinstance(value, dict):
        if list(value) == ["path"]:
            return _text(value["path"])
        if all(isinstance(part, int | float) for part in value.values()):
            return joined(
                [f"{part:.10g} {'from' if key.isdigit() else 'for'} {key}" for key, part in value.items()]
            )
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, int | float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else ""
