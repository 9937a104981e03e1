"""Putting outputs into the project once an algorithm has ended, in the window's own thread."""

from __future__ import annotations

from contextlib import contextmanager
from pathlib import Path
from typing import Iterator, Sequence

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
)

from ..main_thread import in_main_thread
from ..viewer.files import ResultFile, is_result, layers_of
from ..viewer.layers import add_result
from ..viewer.replacing import replace_result
from .form import Form


class _AsGroup(QgsProcessingLayerPostProcessorInterface):
    """Processing loads one layer of the file; this swaps it for the whole result."""

    def __init__(self, result: ResultFile) -> None:
        super().__init__()
        self._result = result

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        context.project().removeMapLayer(layer.id())
        add_result(self._result, context.project())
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
    _as_result(path, context)


@contextmanager
def new_result(output: Path, form: Form, beside: Sequence[str] = ()) -> Iterator[Path]:
    """Yield where the engine is to write. A result that is on the map stays there until the new one is whole.

    `beside` are the endings of further files that belong to the result.
    """
    project = form.context.project()
    layers = layers_of(output, project)
    if not (layers and is_result(output)):
        form.require_closed(output)
        yield output
        _as_result(output, form.context)
        return
    for layer in layers:
        if getattr(layer, "isModified", bool)():
            raise QgsProcessingException(f'"{layer.name()}" has unsaved edits. Save or discard them first.')
    form.load_only(lambda source: Path(source).absolute() != output)
    new = output.with_name(f"{output.stem}-new.gpkg")
    while new.exists():
        new = new.with_name(f"{new.stem}-new.gpkg")
    form.unseen[str(new)] = str(output)
    yield new
    del form.unseen[str(new)]
    in_main_thread(lambda: replace_result(output, new, project))
    for ending in beside:
        new.with_suffix(ending).replace(output.with_suffix(ending))
    form.feedback.pushInfo(f"It has taken the place of {output}.")


def _as_result(output: Path, context: QgsProcessingContext) -> None:
    """If the user asked for this output to be opened, open it as a result."""
    for source in context.layersToLoadOnCompletion():
        if Path(source).absolute() == output:
            processor = _AsGroup(ResultFile(output))
            _waiting.add(processor)
            context.layerToLoadOnCompletionDetails(source).setPostProcessor(processor)
