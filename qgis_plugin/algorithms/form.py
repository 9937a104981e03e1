"""One filled-in form: its values as plain Python, and its layers as files that the engine can read."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable, Iterable, Sequence

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsSettings,
)

from ..engine import commands
from ..viewer.files import file_of, layers_of
from .messages import in_terms_of, with_way_to_keys
from .sources import Source, Sources

LAST_MODEL, LAST_SCENARIO = "pypath_geo/last_model", "pypath_geo/last_scenario"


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
        self.warnings: list[str] = []
        self.said: set[str] = set()  # warnings that need no repeating
        self.unseen: dict[str, str] = {}  # working files that messages name, and what to say instead
        self._algorithm, self.parameters = algorithm, parameters

    def work(self, arguments: Sequence[object]) -> None:
        """Run one of the engine's long commands."""
        commands.work(arguments, self.feedback, self.warn)

    def warn(self, message: str) -> None:
        """It goes into the log now, and into the message bar when the tool has ended."""
        if message not in self.said:
            self.said.add(message)
            self.warnings.append(self.reworded(message))
            self.feedback.pushWarning(self.warnings[-1])

    def reworded(self, message: str) -> str:
        for text, shown in self.unseen.items():
            message = message.replace(text, shown)
        message = in_terms_of(self._algorithm, message)
        return with_way_to_keys(message) if self._algorithm.writes_keys else message

    def load_only(self, wanted: Callable[[str], bool]) -> None:
        """Take the other sources off the list of layers that QGIS opens at the end."""
        layers = self.context.layersToLoadOnCompletion()
        self.context.setLayersToLoadOnCompletion({each: layers[each] for each in layers if wanted(each)})

    def is_filled(self, name: str) -> bool:
        value = self.parameters.get(name)
        value = self._algorithm.parameterDefinition(name).defaultValue() if value is None else value
        return bool(value) or value == 0

    def value(self, kind: str, name: str, *more: Any) -> Any:
        """What Processing's `parameterAs<kind>` gives."""
        return getattr(self._algorithm, f"parameterAs{kind}")(self.parameters, name, self.context, *more)

    def text(self, name: str) -> str | None:
        return self.value("String", name).strip() or None

    def number(self, name: str) -> float | None:
        return self.value("Double", name) if self.text(name) else None

    def whole_number(self, name: str) -> int | None:
        return self.value("Int", name) if self.text(name) else None

    def choice(self, name: str) -> str | None:
        options = self._algorithm.parameterDefinition(name).options()
        return options[self.value("Enum", name)] if self.is_filled(name) else None

    def fields(self, name: str) -> list[str]:
        return self.value("Strings" if hasattr(self._algorithm, "parameterAsStrings") else "Fields", name)

    def file(self, name: str) -> Path:
        return Path(self.value("File", name)).absolute()

    def model(self, name: str = "MODEL") -> Path:
        """The model's path, which the next form then starts with."""
        if self.file(name).suffix.lower() not in (".toml", ".gpkg"):
            QgsSettings().setValue(LAST_MODEL, str(self.file(name)))
        return self.file(name)

    def features(self, name: str) -> Source | None:
        """A vector input, with its selection, filter and unsaved edits."""
        features, layer = self.value("Source", name), self.value("VectorLayer", name)
        if features is None:
            self._require_blank(name)
            return None
        chosen = self.parameters.get(name)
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
        """The result that a layer comes from. A path is not opened as a layer, which would hold the file."""
        given = self.parameters.get(name)
        if isinstance(given, str) and given.lower().endswith(".gpkg") and Path(given).is_file():
            return Path(given).absolute()
        layer = self.value("Layer", name)
        if layer is not None and file_of(layer) is None:
            raise QgsProcessingException(f'"{layer.name()}" is not a layer of a result. Choose one that is.')
        return file_of(layer) or Path(self.value("String", name)).absolute()

    def results(self, name: str) -> list[Path | str]:
        return [file_of(layer) or layer.name() for layer in self.value("LayerList", name)]

    def output(self, name: str = "OUTPUT") -> Path:
        """A GeoPackage to write."""
        path = Path(self.value("OutputLayer", name)).absolute()
        if path.suffix.lower() != ".gpkg":
            raise QgsProcessingException(f"{path.name} will be a GeoPackage: give it the ending .gpkg.")
        return path

    def require_closed(self, output: Path) -> None:
        for layer in layers_of(output, self.context.project()):
            raise QgsProcessingException(
                f'{output} is open in this project, as "{layer.name()}". '
                "Choose another name for the output, or remove that file's layers from the project first."
            )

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
        if self.parameters.get(name):
            raise QgsProcessingException(self._algorithm.invalidSourceError(self.parameters, name))
