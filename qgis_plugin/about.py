"""What the plugin knows of itself."""

from configparser import ConfigParser
from pathlib import Path

from qgis.PyQt.QtGui import QIcon

FOLDER = Path(__file__).parent
NAME = "pypath-geo"
PROVIDER = "pypath_geo"

_metadata = ConfigParser()
_metadata.read(FOLDER / "metadata.txt", encoding="utf-8")
VERSION = _metadata["general"]["version"]


def icon() -> QIcon:
    return QIcon(str(FOLDER / "icon.png"))
