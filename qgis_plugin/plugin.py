"""What QGIS loads: the provider, and with a window also the form fields, the menu and the panel."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication

from .algorithms.provider import Provider
from .forms.parameters import FromModelType

if TYPE_CHECKING:
    from .window import Window


class Plugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self.window: Window | None = None

    def initProcessing(self) -> None:
        """All that `qgis_process` calls."""
        if self._provider is None:
            self._provider, self._type = Provider(), FromModelType()
            QgsApplication.processingRegistry().addParameterType(self._type)
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        from .window import Window

        self.initProcessing()
        self.window = Window(self._iface)

    def unload(self) -> None:
        if self.window is not None:
            self.window.remove()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            QgsApplication.processingRegistry().removeParameterType(self._type)
        self.window = self._provider = None
