"""Layers as files. A plain file is passed on as it is, and anything else as a copy of what QGIS shows."""

from __future__ import annotations

import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsFields,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ..naming import free_path
from ..viewer.files import file_of


class Source(NamedTuple):
    """The fields are named as the engine's options and scenario keys are."""

    path: Path | str
    layer: str | None = None
    variable: str | None = None
    crs: str | None = None

    def options(self) -> dict[str, Any]:
        return {"layer": self.layer, "variable": self.variable, "crs": self.crs}


def crs_text(crs: QgsCoordinateReferenceSystem) -> str | None:
    if not crs.isValid():
        return None
    return crs.authid() if crs.authid().startswith(("EPSG:", "ESRI:")) else crs.toWkt()


class Sources:
    def __init__(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        self._context, self._feedback = context, feedback
        self.folder: Path | None = None  # for copies that have to outlast QGIS; else they are temporary
        self.copies: list[Path] = []
        self._known: dict[str, Source] = {}

    def of(self, layer: QgsMapLayer, name: str) -> Source:
        if layer.id() not in self._known:
            self._known[layer.id()] = self._source(layer, name)
        return self._known[layer.id()]

    def _source(self, layer: QgsMapLayer, name: str) -> Source:
        if not isinstance(layer, QgsVectorLayer):
            return self._raster(layer, name)
        path, provider = file_of(layer), layer.dataProvider()
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        as_stored = (
            layer.providerType() == "ogr"
            and not (layer.subsetString() or layer.isModified())
            and not any(parts.get(key) for key in ("layerId", "geometryType", "vsiPrefix"))
            and layer.crs().isValid()
            and layer.crs() == provider.crs()
            and layer.fields().names() == provider.fields().names()
        )
        if path is None or not as_stored or (self._would_vanish(path) and path.suffix != ".gpkg"):
            return self.copy(QgsProcessingFeatureSource(layer, self._context), name)
        return Source(self._lasting(path, name), layer=parts.get("layerName") or None)

    def copy(self, features: QgsProcessingFeatureSource, name: str) -> Source:
        if not features.sourceCrs().isValid():
            raise QgsProcessingException(
                f'"{features.sourceName()}" has no CRS. Give it one with Layer > Set CRS of Layer(s).'
            )
        path = self._new_file(name, ".gpkg")
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.layerName = "GPKG", name
        # A column named fid would become the key, and merged or split features repeat its values.
        fields = QgsFields(features.fields())
        key = fields.lookupField("fid")
        if key >= 0:
            fields.remove(key)
        writer = QgsVectorFileWriter.create(
            str(path),
            fields,
            features.wkbType(),
            features.sourceCrs(),
            self._context.transformContext(),
            options,
        )
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks  # the engine repairs
        try:
            for feature in features.getFeatures(QgsFeatureRequest(), unchecked):
                if self._feedback.isCanceled():
                    raise QgsProcessingException("Cancelled.")
                if key >= 0:
                    feature.deleteAttribute(key)
                if writer.hasError() or not writer.addFeature(feature):
                    raise QgsProcessingException(
                        f'Cannot copy "{features.sourceName()}" to {path}: {writer.errorMessage()}'
                    )
        finally:
            del writer  # closes the file
        return Source(path)

    def discard(self) -> None:
        """Delete the lasting copies, after a run that failed."""
        with suppress(OSError):
            for copy in self.copies:
                copy.unlink()
            if self.copies:
                self.copies[0].parent.rmdir()

    def _raster(self, layer: QgsMapLayer, name: str) -> Source:
        if layer.providerType() != "gdal":
            raise QgsProcessingException(
                f'"{layer.name()}" is not a vector layer or a raster file. '
                "Save it as a GeoTIFF with Export > Save As, and choose that."
            )
        stored, path = layer.dataProvider().crs(), file_of(layer)
        if stored.isValid() and stored != layer.crs():
            raise QgsProcessingException(
                f'"{layer.name()}" has another CRS in this project than in its file. '
                "Save it with Export > Save As, and choose the new file."
            )
        crs = None if stored.isValid() else crs_text(layer.crs())
        netcdf = re.fullmatch(r'NETCDF:"?(.+?)"?:([^:"]+)', layer.source(), re.IGNORECASE)
        if netcdf:
            return Source(Path(netcdf[1]), variable=netcdf[2], crs=crs)
        if path is None or path != Path(layer.source()).absolute():
            return Source(layer.source(), crs=crs)
        return Source(self._lasting(path, name), crs=crs)

    def _would_vanish(self, path: Path) -> bool:
        return self.folder is not None and Path(QgsProcessingUtils.tempFolder()) in path.parents

    def _lasting(self, path: Path, name: str) -> Path:
        if not self._would_vanish(path):
            return path
        copy = self._new_file(name, path.suffix)
        shutil.copyfile(path, copy)
        for ending in "-wal", ".aux.xml":  # saved edits that SQLite has yet to fold in; GDAL's notes
            if Path(f"{path}{ending}").exists():
                self.copies.append(Path(shutil.copyfile(f"{path}{ending}", f"{copy}{ending}")))
        return copy

    def _new_file(self, name: str, suffix: str) -> Path:
        """A free name, since an earlier run's scenario may still refer to its own copies."""
        if self.folder is None:
            return Path(QgsProcessingUtils.generateTempFilename(name + suffix))
        self.folder.mkdir(exist_ok=True)
        self.copies.append(free_path(self.folder, name, suffix))
        return self.copies[-1]
