"""A tool that is one of the engine's commands, field for option."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessing

from ..engine import commands
from .base import Algorithm, Outputs
from .form import Form
from .loading import load, new_result
from .sources import crs_text


class Command(Algorithm):
    """A subclass needs only its names and `define`.

    `key` is the command. The fields in `arguments` are passed in that order, and any other as the option of
    its name: REGION_NAME is --region-name. A GeoPackage output opens as a result, and a CSV file as a table.
    A field in `repeated` holds a list such as "A; B", and its option is given once for each.
    """

    arguments: tuple[str, ...] = ()
    repeated: tuple[str, ...] = ()

    def execute(self, form: Form) -> Outputs:
        values = {field.name(): _value(form, field) for field in self.parameterDefinitions()}
        output = values["OUTPUT"]
        line = self.command_line(values, form)
        if self.parameterDefinition("OUTPUT").type() == "vectorDestination":
            with new_result(output, form) as target:
                form.work([*line, f"--output={target}"])
        else:
            form.work([*line, f"--output={output}"])
            if output.suffix.lower() == ".csv":
                load(str(output), self.title if output.stem == "OUTPUT" else output.stem, form.context)
        return {"OUTPUT": str(output)}

    def command_line(self, values: dict[str, Any], form: Form) -> list[object]:
        """All of it but the output."""
        given = (
            values[name] if isinstance(values[name], list) else [values[name]] for name in self.arguments
        )
        arguments = dict.fromkeys(argument for several in given for argument in several if argument)
        options = {
            name.lower().replace("_", "-"): listed(value) if name in self.repeated else value
            for name, value in values.items()
            if name not in (*self.arguments, "OUTPUT")
        }
        return [self.key, *arguments, *commands.options(options)]


def listed(text: str | None) -> list[str]:
    return [part.strip() for part in (text or "").split(";") if part.strip()]


def _value(form: Form, field: Any) -> Any:
    name, kind = field.name(), field.type()
    if kind == "number":
        return (form.whole_number if field.dataType() == field.Type.Integer else form.number)(name)
    if kind == "enum" and field.allowMultiple():
        return form.value("Enums", name) if form.is_filled(name) else None
    if kind == "multilayer" and field.layerType() == QgsProcessing.SourceType.TypeFile:
        return [Path(each).absolute() for each in form.value("FileList", name) if each]
    readers = {
        "boolean": lambda name: form.value("Boolean", name),
        "crs": lambda name: crs_text(form.value("Crs", name)),
        "enum": form.choice,
        "file": form.model if name == "MODEL" else form.file,
        "fileDestination": lambda name: Path(form.value("FileOutput", name)).absolute(),
        "multilayer": form.results,
        "source": form.own_file,
        "vector": form.result,
        "vectorDestination": form.output,
    }
    return readers.get(kind, form.text)(name) if form.is_filled(name) else None
