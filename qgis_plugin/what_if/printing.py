"""A print layout of the proposal's map."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsMapSettings,
    QgsPrintLayout,
    QgsProcessingException,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ..about import NAME, VERSION
from ..naming import free_path
from ..viewer.layout import new_layout, write_texts
from .change_map import is_own, role_of
from .proposals import Proposal
from .study import Study

_GROUP = "Maps of What if layouts"


def make_layout(
    study: Study, change: QgsVectorLayer, canvas: QgsMapSettings, project: QgsProject
) -> QgsPrintLayout:
    """It draws copies, in a file beside the baseline: the panel's own layers change, and are not saved."""
    proposal, answer = study.current, study.current.answer
    if not (answer and study.path and study.baseline):
        raise QgsProcessingException("This proposal has no answer yet. Wait for its run to end.")
    path = free_path(study.path.parent, "proposal-map", ".gpkg")
    copies = {layer: _saved(layer, path, project) for layer in canvas.layers() if is_own(layer)}
    drawn = [copies.get(layer, layer) for layer in canvas.layers()]
    layout = new_layout(f"{proposal.name} {answer['year']}", copies[change], drawn, canvas, project)
    write_texts(
        layout,
        title=f"{answer['title']}, {answer['year']}",
        subtitle=f"{proposal.name} against {study.baseline['name']}",
        units="Change (%)",
        source=f"{_terms(proposal)}\nBaseline: {study.path.name}. Modelled with {NAME} {VERSION}.",
    )
    return layout


def _terms(proposal: Proposal) -> str:
    terms = [
        f"effort of {fleet} is {factor:.0%} of the baseline's" for fleet, factor in proposal.effort.items()
    ]
    if proposal.shapes and proposal.answer:
        when = f"in months {', '.join(map(str, proposal.months))}" if proposal.months else "all year"
        fleets = ", ".join(proposal.fleets or ["all fleets"])
        rule = f"closed to {fleets}, {when}" if proposal.closes else "open to all fleets"
        terms[:0] = [
            f"{proposal.answer['area_km2']:,.0f} km² are {rule}",
            *(
                f"habitat of {name} there is {factor:.0%} of the baseline's"
                for name, factor in proposal.habitat.items()
            ),
            *(
                f"mortality of {name} there is {rate:g} a year higher"
                for name, rate in proposal.mortality.items()
            ),
        ]
    return f"From {proposal.first_year}: {'; '.join(terms)}."


def _saved(layer: QgsVectorLayer, path: Path, project: QgsProject) -> QgsVectorLayer:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName = "GPKG", role_of(layer)
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    error, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, str(path), project.transformContext(), options
    )
    if error != QgsVectorFileWriter.WriterError.NoError:
        raise QgsProcessingException(f"Cannot keep the layout's map in {path}: {message}")
    copy = QgsVectorLayer(f"{path}|layername={options.layerName}", layer.name(), "ogr")
    copy.setRenderer(layer.renderer().clone())
    root = project.layerTreeRoot()
    group = root.findGroup(_GROUP)
    group = root.addGroup(_GROUP) if group is None else group
    group.setItemVisibilityChecked(False)
    group.setExpanded(False)
    group.addLayer(project.addMapLayer(copy, False))
    return copy
