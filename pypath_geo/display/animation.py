"""A variable's maps as a GIF or an MP4, on one colour scale."""

from collections.abc import Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from pypath_geo.display.fonts import any_script
from pypath_geo.display.maps import MapPainter, pick_names
from pypath_geo.errors import InputError, import_extra
from pypath_geo.outputs import check_ending, check_not_input, whole_file
from pypath_geo.progress import Progress
from pypath_geo.results.result import Result

_INCHES = 7
_HOLD_SECONDS = 1.5  # on the last frame of a GIF, before it starts again


@any_script()
def animate(
    result: Result,
    output: Path,
    variable: str,
    group: str | None,
    fps: float,
    width: int,
    overwrite: bool,
    progress: Progress | None,
) -> Path:
    check_ending(output, list(_WRITERS))
    check_not_input(output, [result.path])
    if not 0.1 <= fps <= 50:
        raise InputError(f"fps is {fps:g}. Give 0.1 to 50 frames a second.")
    if not 200 <= width <= 4000:
        raise InputError(f"The width is {width}. Give 200 to 4000 pixels.")
    (name,) = pick_names(result, variable, group)
    with whole_file(output, overwrite) as draft:
        _WRITERS[output.suffix.lower()](_pictures(result, variable, name, width, progress), draft, fps)
    return output


def _pictures(
    result: Result, variable: str, name: str, width: int, progress: Progress | None
) -> Iterator[Image.Image]:
    painter = MapPainter(result, variable)
    height = (_INCHES - 1.2) / painter.aspect + 0.9
    figure = Figure(figsize=(_INCHES, height), dpi=width / _INCHES, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    cells = painter.draw(figure.add_subplot(), name, [0])
    painter.legend(cells, name, cells.axes)
    painter.key(figure)
    figure.suptitle(result.name, x=0.02, ha="left", parse_math=False, color="#5a6876", size="medium")
    for _ in range(2):  # the layout settles, and is then held so that the map does not shift
        figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for frame in result.frames.index:
        if progress:
            progress(frame / len(result.frames), f"Drawing frame {frame + 1}")
        painter.show(cells, name, [frame])
        canvas.draw()
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _write_gif(pictures: Iterator[Image.Image], path: Path, fps: float) -> None:
    # One palette for all frames stops flicker. The first has every colour, in its legend.
    first = next(pictures)
    palette = first.quantize(255, Image.Quantize.MAXCOVERAGE)
    frames = [
        picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in chain([first], pictures)
    ]
    durations = [1000 / fps] * (len(frames) - 1) + [1000 * max(1 / fps, _HOLD_SECONDS)]
    frames[0].save(path, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)


def write_mp4(pictures: Iterator[Image.Image], path: Path, fps: float) -> None:
    ffmpeg = import_extra("imageio_ffmpeg")
    first = next(pictures)
    even = (first.width // 2 * 2, first.height // 2 * 2)  # H.264 needs it
    with closing(
        ffmpeg.write_frames(str(path.absolute()), even, fps=fps, quality=8, macro_block_size=2)
    ) as film:
        film.send(None)
        for picture in chain([first], pictures):
            film.send(picture.crop((0, 0, *even)).tobytes())
    try:  # ffmpeg's failure to finish, on a full disk, is not passed on
        ffmpeg.count_frames_and_secs(str(path.absolute()))
    except RuntimeError as error:
        raise OSError("the film came out incomplete") from error


_WRITERS = {".gif": _write_gif, ".mp4": write_mp4}
