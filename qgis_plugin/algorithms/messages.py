"""The engine's messages name its keys and options. A form's user gets the form's fields instead."""

from __future__ import annotations

import re
from contextlib import suppress

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterDefinition

_NAME = r'(?!(?:csv|gpkg|shp|tif|toml|xlsx)\b)("(?:[^"\\]|\\.)*"|[\w-]+)'  # a part of a key, not of a file
_START = r"(?<![\w/\\.-])"

# In order. {FIELD} becomes that field's label, and an entry is passed over in a form that lacks the field.
_FIELDS = (
    (r"(?m)^(- )?.*?\.form\.toml: ", r"\1"),  # the file that the form wrote, which is gone
    (r".*\.study\.toml: time_series\S*: (.*?)(Give a `path`\.)?$", r"{TIME_SERIES}: \1"),
    (r".*\.study\.toml: parameters\S*: ", "{PARAMETER}: "),
    (r".*\.study\.toml: (?=.)", "{MAXIMISE:.0}"),
    (r", such as biomass = \{ Cod = 1 \}", "{MAXIMISE:.0}"),
    (r"(?m)^(- )?maximise(\.\w+)?", r"\1{MAXIMISE}"),
    (r"\bat_least\b(\.\w+)?", "{AT_LEAST}"),
    (rf"{_START}closures\.{_NAME}\.fleets", "{CLOSED_TO}"),
    (r"\barea(?= = )", "{AREA}"),
    (r"\bruns(?= = )", "{RUNS}"),
    *(
        (rf"{_START}{key}\b(?!\.\w)", f"{{{key.upper()}}}")
        for key in ("locked_in", "locked_out", "unit_km", "first_year", "last_years")
    ),
    # Advice.
    (r'Set stanzas\.mode = "ages"', 'Choose "Every age in every cell" in {MODE}'),
    (r'Set mode = "mixing"', 'Choose "One age structure for the map" in {MODE}'),
    (r'stanzas\.mode is not ("ages" or )?"packets"', "{MODE} has no packets"),
    (r"Set model\.match_ewe = false", "Tick {UNLIKE_EWE}"),
    (r"State grid\.mixing_length_km = ", "Set {MIXING_KM} to "),
    (r"Set time\.start = ", "Set {START} to "),
    (r"Set ecosim to choose another", "Choose another in {ECOSIM}"),
    (r"model\.ecospace names no stored scenario", "{ECOSPACE} is empty"),
    (r'(set output\.|Use )every = "year"', 'choose "year" in {EVERY}'),
    (r'(the layer "water depth".*)under \[layers\], .*?scale = -1', r"\1change the tick of {ELEVATION}"),
    (r"use `responses` instead", "use {RESPONSES} instead"),
    (r"With `dispersal` it", "With the dispersal in {GROUPS}, it"),
    (r" = \[west, north\]| as \[west, north\]", "{MAP_CORNER:.0}"),
    (r"pass --scale -1", "set {SCALE} to -1"),
    (r" \(--where on the command line\)", "{WHERE:.0}"),
    (r'(set|as in) where = "(.*?)"', r"write \2 in {WHERE}"),
    (r"where = ", "{WHERE} = "),
    (r'"band"', "{BAND}"),
    (r'"level"', "{LEVEL}"),
    (r'"?grid_file"?', "{GRID_FILE}"),
    (r'"column"', "{FIELD}"),
    (r'"fill"', "{FILL}"),
    (r"min_km", "{COAST_KM}"),
    (r"max_km", "{SIZE_KM}"),
    (r"tolerance_m", "{TOLERANCE_M}"),
    (r" \((model|grid|time|stanzas|output)\.\w+\)", "{MODE:.0}"),  # after the same in words
    # Keys, which also open a message to say what it is about.
    (rf"{_START}groups\.{_NAME}\.responses(\[\d+\])?(\.\w+(\[\d+\])*)?", r"{RESPONSES} of \1"),
    (rf"{_START}groups\.{_NAME}(\.(dispersal|habitats(\.{_NAME})?))?(?!\.?\w)", r"{GROUPS}, \1"),
    (rf"{_START}fleets\.{_NAME}\.ports", "{PORTS}"),
    (rf"{_START}fleets\.{_NAME}(\.effort(\.\d+)?)?(?!\.?\w)", r"{FLEETS}, \1"),
    (rf"{_START}closures\.{_NAME}\.first_year", "{CLOSED_FROM}"),
    (rf"{_START}closures\.{_NAME}(\.(path|fleets|months))?", r"{CLOSURES}, \1"),
    (rf'{_START}layers\."water depth"', "{DEPTH_FIELD}"),
    (rf"{_START}layers\.{_NAME}", r"The layer \1{RESPONSES:.0}"),
    *(
        (rf"{_START}{key}\b", f"{{{field}}}")
        for key, field in {
            r"model\.path": "MODEL",
            r"model\.ecospace": "ECOSPACE",
            r"model\.ecotracer": "ECOTRACER",
            r"model\.ecosim": "ECOSIM",
            r"(model\.)?map_crs": "MAP_CRS",
            r"(model\.)?external_data": "EXTERNAL_DATA",
            r"model\.external_folder( \(--external-folder\))?": "EXTERNAL_FOLDER",
            r"model\.mpa_schedule( = true)?": "MPA_SCHEDULE",
            r"(model\.)?map_corner": "MAP_CORNER",
            r"grid\.path": "CELLS",
            r"grid\.mixing_length_km": "MIXING_KM",
            r"time\.start": "START",
            r"time\.years": "YEARS",
            r"time\.spin_up_years": "SPIN_UP",
            r"time\.steps_per_month": "STEPS",
            r"stanzas\.mode": "MODE",
            r"stanzas\.packets": "PACKETS",
            r"indicators\.traits": "TRAITS",
            r"output\.every": "EVERY",
            r"output\.tracks": "TRACKS",
        }.items()
    ),
)
# What QGIS does in another way.
_TOOLS = (
    (r"`pypath-geo converge[^`]*`", 'The tool "Check convergence"'),
    (r" `pypath-geo check` describes them\.", ""),
    (r'state it with crs = "(.*?)" \(--crs .*?\)', r"give it \1 with Layer > Set CRS of Layer(s)"),
    (r"To place it, set map_crs.*", 'To place it, use the tool "Place stored map".'),
    (r", or pass --overwrite", ""),
)
_KEY = re.compile(
    rf'{_START}(?:model|grid|time|stanzas|output|drivers)\.{_NAME}|\[layers\]|"(?:fill|band|variable|start)"'
)
_NO_FIELD = 'This form has no field for {}. A scenario file takes it, for the tool "Run scenario file".'


class _Labels(dict):
    """The start of each field's label, which is enough to find it by."""

    def __init__(self, algorithm: QgsProcessingAlgorithm) -> None:
        for field in algorithm.parameterDefinitions():
            label = re.split(r"[:,] | \(", re.sub(r"^Or (else )?an? ", "", field.description()))[0]
            advanced = field.flags() & QgsProcessingParameterDefinition.Flag.FlagAdvanced
            self[field.name()] = f'"{label[0].upper()}{label[1:]}"' + " (under Advanced)" * bool(advanced)


def in_terms_of(algorithm: QgsProcessingAlgorithm, message: str) -> str:
    labels = _Labels(algorithm)
    for pattern, wording in _FIELDS:
        with suppress(KeyError):
            message = re.sub(pattern, wording.format_map(labels), message)
    for pattern, wording in _TOOLS:
        message = re.sub(pattern, wording, message)
    return re.sub(
        r"(?<![\w-])--([a-z][a-z-]*)",
        lambda option: labels.get(option[1].replace("-", "_").upper(), option[0]),
        message,
    )


def with_way_to_keys(message: str) -> str:
    """For a message that still names keys, from a form that writes the scenario itself."""
    lacking = dict.fromkeys(key[0] for key in _KEY.finditer(message))
    return f"{message}\n{_NO_FIELD.format(' or '.join(lacking))}" if lacking else message
