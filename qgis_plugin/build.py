"""Build the plugin's zip, with the engine's wheel inside: `python -m qgis_plugin.build [FOLDER]`."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

from hatchling.builders.wheel import WheelBuilder

SOURCE = Path(__file__).parent
# Not "pypath_geo", which would hide the library from a user who has it in QGIS's Python.
PACKAGE = "pypath_geo_qgis"


def build_zip(folder: Path) -> Path:
    builder = WheelBuilder(str(SOURCE.parent))
    files = [path for path in sorted(SOURCE.rglob("*.py")) if path != Path(__file__)]
    files += [SOURCE / name for name in ("metadata.txt", "icon.png", "LICENSE")]
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"{PACKAGE}-{builder.metadata.version}.zip"
    with TemporaryDirectory() as scratch, ZipFile(target, "w", ZIP_DEFLATED) as archive:
        wheel = Path(next(builder.build(directory=scratch, versions=["standard"])))
        archive.write(wheel, f"{PACKAGE}/{wheel.name}")
        for path in files:
            archive.write(path, f"{PACKAGE}/{path.relative_to(SOURCE).as_posix()}")
    return target


if __name__ == "__main__":
    print(build_zip(Path(sys.argv[1] if len(sys.argv) > 1 else "dist")))
