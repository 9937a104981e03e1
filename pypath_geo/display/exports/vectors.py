"""GeoParquet and shapefile."""

from pathlib import Path

import pandas as pd
from geopandas import GeoDataFrame, read_file

from pypath_geo.display.exports.selection import Selection, plain_names
from pypath_geo.errors import InputError, import_extra
from pypath_geo.formats.tables import csv_text
from pypath_geo.results.reader import default_variable, meaning_of, require_cells

_MOST_FIELDS = 255


def write_geoparquet(selection: Selection, path: Path) -> None:
    import_extra("pyarrow")
    _features(selection, every_frame=True).to_parquet(path, compression="zstd")


def write_shapefile(selection: Selection, path: Path) -> None:
    features = _features(selection, every_frame=False)
    variable = selection.variable or default_variable(selection.result)
    columns = selection.columns(variable)
    if len(features.columns) - 1 > _MOST_FIELDS:
        raise InputError(
            f"A shapefile holds at most {_MOST_FIELDS} columns. Choose some groups with --group."
        )
    fields = plain_names(
        columns.index.tolist(), 10, ["cell", "area_km2", "start_date", "end_date", "geometry", "fid"]
    )
    for day in "start_date", "end_date":
        features[day] = [moment.date().isoformat() for moment in features[day]]
    features.rename(columns=dict(zip(columns["column_name"], fields, strict=True))).to_file(
        path, encoding="utf-8"
    )
    # GDAL keeps quiet about a disk that fills up while it closes the files.
    written = read_file(path)
    if len(written) < len(features) or written.geometry.isna().any():
        raise OSError("the shapefile came out incomplete")
    units = [meaning_of(selection.result, variable, name).units for name in columns.index]
    key = pd.DataFrame({"name": columns.index, "variable": variable, "units": units})
    text = csv_text(key.set_axis(pd.Index(fields, name="field")))
    path.with_name(f"{path.stem}_fields.csv").write_text(text, encoding="utf-8-sig")


def _features(selection: Selection, every_frame: bool) -> GeoDataFrame:
    cells = require_cells(selection.result)
    table = pd.concat(selection.maps(selection.variable or default_variable(selection.result), every_frame))
    return GeoDataFrame(
        table.reset_index(drop=True), geometry=cells.geometry.to_numpy()[table.index], crs=cells.crs
    )
