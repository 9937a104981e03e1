"""Putting outputs into the project once an algorithm has ended, in the window's own thread."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
)

from ..viewer.files import ResultFile
from ..viewer.layers import add_result


class _AsGroup(QgsProcessingLayerPostProcessorInterface):
    """Processing loads one layer of the file; this swaps it for the whole result."""

    def __init__(self, result: ResultFile) -> None:
        super().__init__()
        self._result = result

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        add_result(self._result, context.project())
        context.project().removeMapLayer(layer.id())
        _waiting.discard(self)


# Some versions of QGIS do not keep the Python half of a post-processor alive.
_waiting: set[_AsGroup] = set()


def load(source: str, name: str, context: QgsProcessingContext) -> None:
    if context.project() is not None:
        details = QgsProcessingContext.LayerDetails(name, context.project(), name)
        details.forceName = True
        context.addLayerToLoadOnCompletion(source, details)


def load_result(path: Path, context: QgsProcessingContext) -> None:
    load(str(path), ResultFile(path).name, context)
    as_result(path, context)


def as_result(output: Path, context: QgsProcessingContext) -> None:
    """If the user asked for this output to be opened, open it as a result."""
    for source in context.layersToLoadOnCompletion():
        if Path(source).absolute() == output:
            processor = _AsGroup(ResultFile(output))
            _waiting.add(processor)
            context.layerToLoadOnCompletionDetails(source).setPostProcessor(processor)
