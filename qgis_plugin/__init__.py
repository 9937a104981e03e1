"""The QGIS plugin of pypath-geo: forms, a subprocess and layers. The model runs in the engine.

Copyright (c) 2026 The pypath-geo contributors. SPDX-License-Identifier: GPL-2.0-or-later
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin import Plugin

    return Plugin(iface)
