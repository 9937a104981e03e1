"""Text parameters that get a field of their own in dialogs."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterString, QgsProcessingParameterType

TYPE = "pypath_geo_from_model"


class FromModel(QgsProcessingParameterString):
    """Its name in lower case is what it holds: responses, ecosim, ecospace, or a kind of table."""

    def __init__(self, name: str, description: str = "") -> None:
        super().__init__(name, description, optional=True)

    def type(self) -> str:
        return TYPE

    def clone(self) -> FromModel:
        copy = FromModel(self.name())
        copy.fromVariantMap(self.toVariantMap())
        return copy


class FromModelType(QgsProcessingParameterType):
    def id(self) -> str:
        return TYPE

    def name(self) -> str:
        return "Text"

    def description(self) -> str:
        return "Text that names parts of a food-web model."

    def acceptedStringValues(self) -> list[str]:
        return ["String value"]

    def acceptedParameterTypes(self) -> list[str]:
        return ["string"]

    def acceptedOutputTypes(self) -> list[str]:
        return ["outputString"]

    def flags(self) -> object:
        return super().flags() & ~QgsProcessingParameterType.ParameterFlag.ExposeToModeler

    def create(self, name: str) -> FromModel:
        return FromModel(name)
