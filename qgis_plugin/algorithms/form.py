"""One filled-in form: its values as plain Python, and its layers as files that the engine can read."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Iterable, Sequence

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
    QgsSettings,
)

from ..engine import commands
from ..viewer.files import file_of
from .sources import Source, Sources

LAST_MODEL, LAST_SCENARIO = "pypath_geo/last_model", "pypath_geo/last_scenario"

# The engine's messages name its options and keys. These are the fields that stand for them.
_FIELDS = {
    "--name": "NAME",
    "--scale": "SCALE",
    '"band"': "BAND",
    '"column"': "FIELD",
    '"fill"': "FILL",
    "map_corner": "MAP_CORNER",
    "map_crs": "MAP_CRS",
    "scale = -1": "ELEVATION",
    "where = ": "WHERE",
}


class Form:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self.context, self.feedback = context, feedback
        self.sources = Sources(context, feedback)
        self._algorithm, self._parameters = algorithm, parameters

    def work(self, arguments: Sequence[object]) -> None:
        """Run one of the engine's long commands."""
        commands.work(arguments, self.feedback, self._with_fields)

    def _with_fields(self, message: str) -> str:
        lines = [message]
        for term, name in _FIELDS.items():
            field = self._algorithm.parameterDefinition(name)
            if field is not None and term in message:
                advanced = field.flags() & QgsProcessingParameterDefinition.Flag.FlagAdvanced
                place = ", under Advanced" if advanced else ""
                lines.append(f'In this form, {term.strip(" =")} is "{field.description()}"{place}.')
        if "--crs" in message:
            lines.append("In QGIS, give the layer its CRS with Layer > Set CRS of Layer(s).")
        return "\n".join(lines)

    def value(self, kind: str, name: str, *more: Any) -> Any:
        """What Processing's `parameterAs<kind>` gives."""
        return getattr(self._algorithm, f"parameterAs{kind}")(self._parameters, name, self.context, *more)

    def text(self, name: str) -> str | None:
        return self.value("String", name).strip() or None

    def number(self, name: str) -> float | None:
        return self.value("Double", name) if self.text(name) else None

    def whole_number(self, name: str) -> int | None:
        return self.value("Int", name) if self.text(name) else None

    def fields(self, name: str) -> list[str]:
        return self.value("Strings" if hasattr(self._algorithm, "parameterAsStrings") else "Fields", name)

    def file(self, name: str) -> Path:
        return Path(self.value("File", name)).absolute()

    def model(self) -> Path:
        """The model's path, which the next form then starts with."""
        QgsSettings().setValue(LAST_MODEL, str(self.file("MODEL")))
        return self.file("MODEL")

    def features(self, name: str) -> Source | None:
        """A vector input, with its selection, filter and unsaved edits."""
        features, layer = self.value("Source", name), self.value("VectorLayer", name)
        if features is None:
            self._require_blank(name)
            return None
        chosen = self._parameters.get(name)
        partial = isinstance(chosen, QgsProcessingFeatureSourceDefinition) and (
            chosen.selectedFeaturesOnly or chosen.featureLimit >= 0 or getattr(chosen, "filterExpression", "")
        )
        return self.sources.copy(features, name.lower()) if partial else self.sources.of(layer, name.lower())

    def own_file(self, name: str) -> Path | str | None:
        """A vector input as a file that holds nothing else, where the engine takes no layer name."""
        features = self.value("Source", name)
        if features is None:
            self._require_blank(name)
            return None
        return self.sources.copy(features, name.lower()).path

    def raster(self, name: str) -> Source | None:
        layer = self.value("RasterLayer", name)
        if layer is None:
            self._require_blank(name)
            return None
        return self.sources.of(layer, name.lower())

    def result(self, name: str) -> Path:
        """The result that a layer comes from."""
        return file_of(self.value("Layer", name)) or Path(self.value("String", name)).absolute()

    def output(self, name: str = "OUTPUT") -> Path:
        """A GeoPackage that may be written."""
        path = Path(self.value("OutputLayer", name)).absolute()
        if path.suffix.lower() != ".gpkg":
            raise QgsProcessingException(f"{path.name} will be a GeoPackage: give it the ending .gpkg.")
        project = self.context.project()
        for layer in project.mapLayers().values() if project and path.exists() else []:
            source = file_of(layer)
            if source is not None and source.samefile(path):
                raise QgsProcessingException(
                    f'{path} is open in this project, as "{layer.name()}". '
                    "Choose another name for the output, or remove that file's layers from the project first."
                )
        return path

    def require_not_input(self, output: Path, inputs: Iterable[object]) -> None:
        if output.exists() and any(
            isinstance(each, Path) and each.exists() and each.samefile(output) for each in inputs
        ):
            raise QgsProcessingException(
                f"{output} is one of the inputs. Choose another name for the output."
            )

    def empty_folder(self, name: str) -> Path:
        """Unlike the file dialog, the folder dialog does not ask before replacing."""
        folder = Path(self.value("FileOutput", name)).absolute()
        if folder.is_dir() and any(folder.iterdir()):
            raise QgsProcessingException(f"{folder} has files in it already. Choose a new or empty folder.")
        return folder

    def _require_blank(self, name: str) -> None:
        if self._parameters.get(name):
            raise QgsProcessingException(self._algorithm.invalidSourceError(self._parameters, name))
