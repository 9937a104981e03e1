"""GeoTIFF, and the ASCII grids that Ecospace reads and writes."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from pypath_geo.display.exports.pixels import Pixels, pixels_for
from pypath_geo.display.exports.selection import Selection, plain_names
from pypath_geo.results.reader import default_variable, frames_at, meaning_of, require_cells
from pypath_geo.results.variables import describe

_NO_DATA = -9999


def write_geotiff(selection: Selection, path: Path) -> None:
    """A band for each group or fleet."""
    variable, names, pixels, bands = _bands(selection)
    start, end = selection.dates(frames_at(selection.result, selection.when))
    profile = {
        "driver": "GTiff",
        "height": pixels.shape[0],
        "width": pixels.shape[1],
        "count": len(names),
        "dtype": "float32",
        "nodata": np.nan,
        "crs": pixels.crs.to_wkt(),
        "transform": Affine(pixels.side, 0, pixels.west, 0, -pixels.side, pixels.north),
        "compress": "deflate",
        "interleave": "band",
    }
    # GDAL keeps quiet about a disk that fills up while it closes a file; Python does not.
    with MemoryFile() as memory:
        with memory.open(**profile) as file:
            file.update_tags(variable=variable, start_date=start.date(), end_date=end.date())
            file.descriptions = names
            file.units = [meaning_of(selection.result, variable, name).units for name in names]
            for number, band in enumerate(bands, 1):
                file.write(band.astype("float32"), number)
        path.write_bytes(memory.getbuffer())


def write_ascii_grids(selection: Selection, path: Path) -> None:
    """A file for each group or fleet, with the name added to the path if there are several."""
    _, names, pixels, bands = _bands(selection)
    rows, columns = pixels.shape
    header = (
        f"ncols {columns}\nnrows {rows}\nxllcorner {pixels.west!r}\n"
        f"yllcorner {pixels.north - rows * pixels.side!r}\ncellsize {pixels.side!r}\nNODATA_value {_NO_DATA}"
    )
    for name, band in zip(plain_names(names, 60), bands, strict=True):
        file = path if len(names) == 1 else path.with_stem(f"{path.stem}_{name}")
        np.savetxt(
            file, np.nan_to_num(band, nan=_NO_DATA), "%.8g", header=header, comments="", encoding="ascii"
        )
        file.with_suffix(".prj").write_text(pixels.crs.to_wkt("WKT1_ESRI"), encoding="utf-8")


def _bands(selection: Selection) -> tuple[str, list[str], Pixels, Iterator[np.ndarray]]:
    result = selection.result
    variable = selection.variable or default_variable(result)
    values = selection.values(variable, frames_at(result, selection.when))
    pixels = pixels_for(require_cells(result), selection.pixel_km)
    bands = (pixels.of(row, is_density=bool(describe(variable).total_units)) for row in values)
    return variable, selection.columns(variable).index.tolist(), pixels, bands
