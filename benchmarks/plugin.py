"""How fast the QGIS plugin opens, draws and cancels: `python -m benchmarks.plugin [PYTHON_OF_QGIS]`.

This file runs twice: here to write a result, and then in QGIS's Python to measure.
"""

import os
import subprocess
import sys
import time
from datetime import date
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

SIDE, FRAMES, GROUPS = 100, 50, 53
ROOT = Path(__file__).parents[1]


def write_result(path: Path) -> None:
    import numpy as np
    import pandas as pd
    import shapely
    from geopandas import GeoDataFrame

    from pypath_geo.results.writer import Header, ResultWriter

    y, x = np.divmod(np.arange(SIDE**2), SIDE)
    shapes = shapely.box(4e6 + 1e3 * x, 3e6 + 1e3 * y, 4e6 + 1e3 * (x + 1), 3e6 + 1e3 * (y + 1))
    cells = GeoDataFrame({"cell": range(SIDE**2), "area_km2": 1.0}, geometry=shapes, crs=3035)
    names = [f"Group {number}" for number in range(GROUPS)]
    header = Header("Benchmark", 2000, FRAMES, "year", cells, pd.DataFrame({"biomass": 1.0}, index=names))
    random = np.random.default_rng(1)
    with ResultWriter(path, header) as writer:
        for year in range(2000, 2000 + FRAMES):
            values = random.random((GROUPS, len(cells)))
            writer.add_frame(date(year, 1, 1), date(year + 1, 1, 1), {"biomass": (names, values)})
        writer.finish()


def measure_drawing(path: Path) -> None:
    from qgis.core import (
        QgsDateTimeRange,
        QgsMapRendererSequentialJob,
        QgsMapSettings,
        QgsProject,
        QgsVectorLayer,
    )
    from qgis.PyQt.QtCore import QDateTime, QSize

    from qgis_plugin.viewer.files import ResultFile
    from qgis_plugin.viewer.layers import add_result

    def draw(layer: QgsVectorLayer, year: int) -> float:
        settings = QgsMapSettings()
        settings.setLayers([layer])
        settings.setDestinationCrs(layer.crs())
        settings.setExtent(layer.extent())
        settings.setOutputSize(QSize(1000, 1000))
        settings.setIsTemporal(True)
        days = QDateTime(year, 1, 1, 0, 0), QDateTime(year + 1, 1, 1, 0, 0)
        settings.setTemporalRange(QgsDateTimeRange(*days, True, False))
        start, job = time.process_time(), QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        return time.process_time() - start

    start = time.perf_counter()
    animated = add_result(ResultFile(path), QgsProject.instance())
    draw(animated, 2000)
    print(f"{SIDE**2:,} cells, {FRAMES} frames, {GROUPS} groups")
    print(f"Opening the result and drawing its first frame: {time.perf_counter() - start:.2f} s")
    unstyled = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
    plain = QgsVectorLayer(f"{path}|layername=cells", "plain", "ogr", unstyled)
    pairs = [(draw(animated, year), draw(plain, year)) for year in range(2001, 2000 + FRAMES, 4)]
    frame, baseline = map(median, zip(*pairs, strict=True))
    print(f"A frame: {frame:.3f} s of CPU, {frame / baseline:.2f} x a plain layer ({baseline:.3f} s)")


def measure_cancelling(folder: Path, python: str) -> None:
    from qgis.core import QgsProcessingException, QgsProcessingFeedback

    from qgis_plugin.engine import process

    feedback, pressed = QgsProcessingFeedback(), []

    def cancel_once_running(line: str) -> None:
        if "Running" in line:
            pressed.append(time.perf_counter())
            feedback.cancel()

    command = [python, "-m", "pypath_geo", "run", ROOT / "sample_data" / "baseline.toml", "--progress=json"]
    try:
        outcome = process.run(
            [*command, f"--output={folder / 'cancelled.gpkg'}"], feedback, cancel_once_running
        )
        sys.exit(f"The run ended by itself: {outcome}")
    except QgsProcessingException:
        print(f"From Cancel until the engine has ended: {time.perf_counter() - pressed[0]:.2f} s")


def main(arguments: list[str]) -> None:
    if arguments[:1] == ["--inside"]:
        from qgis.core import QgsApplication

        application = QgsApplication([], False)
        application.initQgis()
        measure_drawing(Path(arguments[1], "result.gpkg"))
        measure_cancelling(Path(arguments[1]), arguments[2])
        application.exitQgis()
        return
    with TemporaryDirectory() as folder:
        write_result(Path(folder, "result.gpkg"))
        command = [
            *(arguments or ["/usr/bin/python3"]),
            "-m",
            "benchmarks.plugin",
            "--inside",
            folder,
            sys.executable,
        ]
        subprocess.run(command, cwd=ROOT, env={**os.environ, "QT_QPA_PLATFORM": "offscreen"}, check=True)


if __name__ == "__main__":
    main(sys.argv[1:])
