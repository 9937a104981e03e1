"""When the window is drawn and saved, and the movie of its images."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase
from PIL import Image

from pypath_geo.biosim.island import Island
from pypath_geo.biosim.parameters import SPECIES, known, number, table
from pypath_geo.display.animation import write_mp4
from pypath_geo.errors import InputError
from pypath_geo.numerics.arrays import Floats
from pypath_geo.outputs import whole_file

if TYPE_CHECKING:
    from pypath_geo.biosim.window import Window

HISTOGRAMS = {"fitness": (1.0, 0.05), "age": (60.0, 2.0), "weight": (60.0, 2.0)}  # largest value, bin width
MOST_BINS = 10_000
FRAMES_PER_SECOND = 8


class Display:
    """The arguments are BioSim's."""

    def __init__(
        self, island: Island, vis_years: Any, ymax_animals: Any, cmax_animals: Any, hist_specs: Any
    ) -> None:
        self._island = island
        self.every = int(number(vis_years, "vis_years", whole=True))
        self._most_animals = (
            None if ymax_animals is None else number(ymax_animals, "ymax_animals", positive=True)
        )
        self._most_per_cell = {
            name: number(most, f"cmax_animals of {name}", positive=True)
            for name, most in table(cmax_animals or {}, SPECIES, "cmax_animals").items()
        }
        specs = table(hist_specs or {}, HISTOGRAMS, "hist_specs")
        self._bins = {trait: _edges(trait, specs.get(trait, {})) for trait in HISTOGRAMS}
        self._window: Window | None = None

    @property
    def window(self) -> "Window":
        """Opened on first use, and again if the user has closed it."""
        from pypath_geo.biosim.window import Window  # loads pyplot, which a run without graphics can spare

        if self._window is None or not self._window.is_open:
            self._window = Window(self._island, self._most_animals, self._most_per_cell, self._bins)
        return self._window


def _edges(trait: str, spec: Any) -> Floats:
    spec = dict(zip(("max", "delta"), HISTOGRAMS[trait], strict=True)) | dict(
        table(spec, ("max", "delta"), f"hist_specs of {trait}")
    )
    most, width = (
        number(spec[key], f"hist_specs {key} of {trait}", positive=True) for key in ("max", "delta")
    )
    if most / width > MOST_BINS:
        raise InputError(f"hist_specs of {trait} makes more than {MOST_BINS:,} bins. Raise its delta.")
    return np.arange(max(np.ceil(most / width - 1e-9), 1) + 1) * width


class Images:
    """Consecutively numbered pictures of the window. The arguments are BioSim's."""

    def __init__(self, vis_years: int, img_years: Any, img_dir: Any, img_base: Any, img_fmt: Any) -> None:
        self.every = vis_years if img_years is None else int(number(img_years, "img_years", whole=True))
        if vis_years and self.every % vis_years:
            raise InputError(f"img_years should be a multiple of vis_years, which is {vis_years}.")
        if (img_dir is None) != (img_base is None):
            raise InputError("Give both img_dir and img_base to save images, or neither.")
        self._format = known(img_fmt, FigureCanvasBase.get_supported_filetypes(), "an image format")
        self._stem = None if img_dir is None else Path(img_dir, img_base)
        self._saved: list[Path] = []

    def save(self, window: "Window", year: int) -> None:
        if self._stem and self.every and year % self.every == 0:
            self._stem.parent.mkdir(parents=True, exist_ok=True)
            self._saved.append(Path(f"{self._stem}_{len(self._saved):05}.{self._format}"))
            with whole_file(self._saved[-1], overwrite=True) as draft:
                window.figure.savefig(draft)

    def make_movie(self) -> Path:
        if not self._saved:
            raise InputError(
                "There are no images to make a movie of. Give img_dir and img_base, and simulate."
            )
        if Image.registered_extensions().get(f".{self._format}") not in ("PNG", "JPEG", "TIFF", "WEBP"):
            raise InputError(f'A movie cannot be made of {self._format} images. Simulate with img_fmt="png".')
        movie = Path(f"{self._stem}.mp4")
        with whole_file(movie, overwrite=True) as draft:
            write_mp4(map(_picture, self._saved), draft, FRAMES_PER_SECOND)
        return movie


def _picture(path: Path) -> Image.Image:
    with Image.open(path) as image:
        return image.convert("RGB")
