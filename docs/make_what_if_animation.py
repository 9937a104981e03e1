"""Record the What if panel in QGIS as images/what-if.gif: `python -m docs.make_what_if_animation`."""

from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from benchmarks.what_if import CORNERS, sample_in_qgis

WIDTH = 1100


def record(folder: Path) -> list[tuple[Path, int]]:
    """Pictures, each with the milliseconds for which it shows."""
    shots: list[tuple[Path, int]] = []
    with sample_in_qgis(folder) as qgis:

        def shoot(milliseconds: int) -> None:
            shots.append((folder / f"{len(shots):02}.png", milliseconds))
            qgis.grab_window(shots[-1][0])

        qgis.panel(names="Cod")
        qgis.open_what_if()
        qgis.wait_until_ready()
        qgis.zoom_to(4_480_000, 3_430_000, 5_080_000, 3_900_000)
        shoot(1200)
        qgis.press_in_what_if("draw")
        for corner, towards in pairwise([*CORNERS, CORNERS[-1]]):
            qgis.click_map(corner)
            qgis.hover_map(towards)
            shoot(450)
        qgis.click_map(CORNERS[-1], right=True)
        shoot(900)
        qgis.wait_for_map()
        shoot(2500)
        qgis.drag_on_map(CORNERS[2], (4_930_000, 3_720_000))
        shoot(900)
        qgis.wait_for_map()
        shoot(1800)
        qgis.wait_for_error_bars(finished=True)
        shoot(2500)
        qgis.choose_row("Fleets' catch", "Bottom trawlers")
        shoot(3000)
    return shots


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        paths, durations = zip(*record(Path(scratch)), strict=True)
        pictures = [Image.open(path).convert("RGB") for path in paths]
        size = WIDTH, round(WIDTH * pictures[0].height / pictures[0].width)
        first, *rest = (picture.resize(size, Image.Resampling.LANCZOS).quantize(255) for picture in pictures)
        output = Path(__file__).parent / "images" / "what-if.gif"
        first.save(output, save_all=True, append_images=rest, duration=list(durations), loop=0, optimize=True)
