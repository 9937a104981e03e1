"""What a run was made from, for its result to record and for a resumed run to match."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pypath_geo.errors import InputError
from pypath_geo.foodweb.web import FoodWeb
from pypath_geo.formats.tables import TABLE_SUFFIXES
from pypath_geo.grid.grid import Grid
from pypath_geo.layers.public import SOURCES
from pypath_geo.layers.rasters.series import as_pattern, is_series, series_files
from pypath_geo.scenario.files.loading import LoadedScenario
from pypath_geo.scenario.files.merging import merge
from pypath_geo.scenario.files.recorded import file_sum
from pypath_geo.scenario.keys.names import Key, key_text
from pypath_geo.scenario.keys.values import is_url, written

SOURCE_KEYS = {"path", "ports", "open_boundary", "external_data", "mpa_schedule", "grid_file", "traits"}
SIDE_FILES = {".dbf", ".prj", ".cpg", ".tfw"}


def provenance(loaded: LoadedScenario) -> dict[str, str]:
    """Rows of the `run` table. The same inputs give the same rows, wherever their folder is moved."""
    keys = _own_keys(loaded)
    keys["time"] = {**keys["time"], "years": loaded.settings.time.years}
    public = {
        name: SOURCES[each.source].citation for name, each in loaded.settings.layers.items() if each.source
    }
    return ({"sources": json.dumps(public, ensure_ascii=False)} if public else {}) | {
        "scenario": json.dumps(keys, default=partial(written, folder=_folder(loaded)), ensure_ascii=False),
        "checksums": json.dumps(checksums(loaded), ensure_ascii=False),
        "seed": str(loaded.settings.seed),
    }


def checksums(loaded: LoadedScenario) -> dict[str, str]:
    """By file, or by key for an object. A URL has none."""
    sums: dict[str, str] = {}
    for key, source in _sources(_own_keys(loaded)):
        if isinstance(source, Path):
            sums |= loaded.cache.call(_file_sums, source, _folder(loaded))
        elif not is_url(source):
            sums[key_text(key)] = loaded.cache.call(object_sum, source)
    return sums


def input_files(loaded: LoadedScenario) -> list[Path]:
    paths = [source for _, source in _sources(_own_keys(loaded)) if isinstance(source, Path)]
    return [file for path in paths for file in _files(path)]


def _own_keys(loaded: LoadedScenario) -> dict[str, Any]:
    """A stored scenario's keys are left out: `model.ecospace` and its file's checksum stand for them."""
    return merge([source for source in loaded.sources if not source.stored])


def _folder(loaded: LoadedScenario) -> Path | None:
    return loaded.sources[-1].folder


def _sources(keys: Any, at: Key = ()) -> Iterator[tuple[Key, Any]]:
    for name, value in keys.items() if isinstance(keys, dict) else enumerate(keys):
        names_a_source = name in SOURCE_KEYS and not isinstance(value, dict | float | bool | None)
        if names_a_source and at[0] != "stanzas":
            # One table of a model stands for all those beside it.
            is_table = at == ("model",) and isinstance(value, Path) and value.suffix.lower() in TABLE_SUFFIXES
            is_layer = at[0] == "layers" and isinstance(value, Path)
            yield (*at, name), value.parent if is_table else as_pattern(value) if is_layer else value
        elif isinstance(value, dict) or (isinstance(value, list) and value and isinstance(value[0], dict)):
            yield from _sources(value, (*at, name))


def _files(path: Path) -> list[Path]:
    """Every file that reading this path may touch."""
    if is_series(path):
        with suppress(InputError):
            return list(series_files(path))
    if not path.parent.is_dir():
        return []
    if path.is_dir():
        # Not results or scenarios, which often lie beside a web's tables.
        kinds = {*TABLE_SUFFIXES, ".shp", ".gdbtable", *SIDE_FILES}
        return sorted(file for file in path.iterdir() if file.suffix.lower() in kinds and file.is_file())
    # Windows and macOS open a file whatever the letter case of its name in the scenario.
    beside = (file for file in path.parent.iterdir() if file.stem.casefold() == path.stem.casefold())
    sides = {file for file in beside if file.suffix.lower() in SIDE_FILES}
    return sorted(sides | {path} if path.is_file() else sides)


def _file_sums(path: Path, folder: Path | None) -> dict[str, str]:
    return {str(written(file, folder)): file_sum(file) for file in _files(path)}


def object_sum(source: object) -> str:
    digest = hashlib.sha256()
    for piece in _pieces(source):
        digest.update(piece)
    return digest.hexdigest()


def _pieces(thing: Any) -> Iterator[bytes]:
    if isinstance(thing, Grid | FoodWeb):
        for name, part in vars(thing).items():
            if isinstance(part, pd.DataFrame) or name == "stanzas":
                yield from _pieces(part)
    elif isinstance(thing, pd.DataFrame | pd.Series):
        table = pd.DataFrame(thing)
        yield repr([getattr(thing, "crs", None), *table.columns]).encode()
        yield np.asarray(pd.util.hash_pandas_object(table.index)).tobytes()
        for _, column in table.items():
            values = column.to_numpy()
            if column.dtype.name == "geometry":
                yield from _pieces(shapely.get_num_coordinates(values))
                values = shapely.get_coordinates(values)
            yield from _pieces(values)
    elif isinstance(thing, shapely.Geometry):
        yield thing.wkb
    elif isinstance(thing, np.ndarray) and thing.dtype.kind in "biuf":
        yield f"{thing.dtype} {thing.shape}".encode()
        yield np.ma.getdata(thing).tobytes()
        yield np.ma.getmask(thing).tobytes()
    else:
        yield repr(thing.tolist() if isinstance(thing, np.ndarray) else thing).encode()
