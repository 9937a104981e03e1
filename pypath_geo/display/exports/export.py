"""Choosing the format by the file's ending."""

from importlib import import_module
from pathlib import Path

from pypath_geo.display.exports.selection import Selection
from pypath_geo.errors import InputError
from pypath_geo.outputs import check_ending, check_not_input, whole_file

# Each names a module here, and its function of (selection, path).
_FORMATS = {
    ".csv": ("spreadsheets", "write_csv"),
    ".xlsx": ("spreadsheets", "write_excel"),
    ".tif": ("rasters", "write_geotiff"),
    ".tiff": ("rasters", "write_geotiff"),
    ".asc": ("rasters", "write_ascii_grids"),
    ".nc": ("ugrid", "write_ugrid"),
    ".parquet": ("vectors", "write_geoparquet"),
    ".shp": ("vectors", "write_shapefile"),
}


def export(selection: Selection, output: Path, overwrite: bool, layout: str | None = None) -> list[Path]:
    """Returns the files written, the main one first."""
    if layout is not None:
        if layout.lower() != "ecospace":
            raise InputError(f'The layout "{layout}" is not known. Use "ecospace", or leave it out.')
        from pypath_geo.display.exports.ecospace import write_ecospace_folder

        return write_ecospace_folder(selection, output, overwrite)
    check_ending(output, list(_FORMATS))
    check_not_input(output, [selection.result.path])
    module, function = _FORMATS[output.suffix.lower()]
    with whole_file(output, overwrite) as draft:
        try:
            getattr(import_module(f"{__package__}.{module}"), function)(selection, draft)
        except RuntimeError as error:  # how GDAL and NetCDF report a full disk
            raise OSError(str(error)) from error
        names = sorted(file.name for file in draft.parent.iterdir())
    return sorted((output.with_name(name) for name in names), key=lambda path: path.suffix != output.suffix)
