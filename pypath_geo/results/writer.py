"""Writing a result frame by frame, so that it is finished or plainly not, and can be resumed."""

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from pypath_geo.errors import InputError, listing, warn
from pypath_geo.foodweb.currency import WET_WEIGHT
from pypath_geo.results import geopackage, layer_styles, maps
from pypath_geo.results.result import Result, open_result
from pypath_geo.results.scales import UNCLEAR_LABELS
from pypath_geo.results.store import Arrays, Store
from pypath_geo.results.writing.background import Background
from pypath_geo.results.writing.draft import (
    Draft,
    create_checkpoint_table,
    drop_checkpoint_table,
    has_checkpoint,
    read_checkpoint,
    save_checkpoint,
)
from pypath_geo.results.writing.header import Header, write_header

_NO_CHECKPOINT = {sqlite3.SQLITE_ERROR, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT}
_VALUES_PER_JOB = 1 << 20  # few enough that Ctrl-C need not wait
_ROWS_PER_JOB = 20_000  # of further tables, which cost as much for one row as for a thousand


class ResultWriter:
    """A context manager. Leaving it without `finish` keeps the draft only if it has a checkpoint.

    What is added is copied, and stored on another thread. So a full disk is reported by a later call.
    """

    def __init__(
        self, path: str | Path | None, header: Header, overwrite: bool = False, resume: bool = False
    ) -> None:
        self.saved_state: bytes | None = None
        self.has_file = path is not None
        self.is_whole = False  # true at once on resuming a run that was stopped as it finished
        self._header, self._path, self._names = header, path, header.groups.index.tolist()
        self._area = np.ones(1) if header.cells is None else header.cells["area_km2"].to_numpy(float)
        self._tables: dict[str, list[pd.DataFrame]] = {}  # rows that wait for more
        self._arrays: Arrays = {}  # the maps of a result in memory
        self._draft: Draft | None = None
        self._resumable = True  # never discard a draft before it has been looked at
        self._db, self._background = _connect(":memory:"), Background()
        try:
            with self._writing():
                if path is not None:
                    self._draft = Draft(Path(path), overwrite)
                    self._open(self._draft, resume)
                if self.saved_state is None and not self.is_whole:
                    self._start()
                self._db.execute("PRAGMA secure_delete = OFF")  # some builds would wipe each old checkpoint
                self._columns = maps.declared(self._db)
                (self._frames,) = self._db.execute("SELECT count(*) FROM frames").fetchone()
        except BaseException:
            self.__exit__()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._background.stop()
        if self.has_file or not self.is_whole:  # a result in memory lives in this connection
            self._db.close()
        if self._draft is not None:
            if not self._resumable:
                with suppress(OSError):
                    self._draft.discard()
            self._draft.release()
            self._draft = None

    def add_frame(
        self,
        start: date,
        end: date,
        layers: Mapping[str, tuple[Sequence[str], np.ndarray]],
        wholes: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        """Add [start, end) of each variable, as (column names, array[column, cell]).

        A run without a grid gives one cell, and keeps only `frame_means`. `wholes` has the whole map's
        figure of each variable for which that is not the mean of the cells, such as a percentage.
        """
        db, background = self._db, self._background
        cells = 0 if self._header.cells is None else len(self._area)
        columns = {variable: list(names) for variable, (names, _) in layers.items() if len(names)}
        with self._writing():
            background.wait()
            if not self._frames:
                self._columns = columns
                run = self._header.run
                currency = run.get("currency", WET_WEIGHT)
                for variable, names in columns.items():
                    maps.declare(db, variable, currency, names, cells, run.get("noise") in UNCLEAR_LABELS)
        if list(columns.items()) != list(self._columns.items()):
            raise ValueError("The variables or their columns changed between frames.")
        copies: dict[str, tuple[list[str], np.ndarray]] = {}
        for variable, names in columns.items():
            twin = next((key for key in copies if layers[key][1] is layers[variable][1]), None)
            values = _own(layers[variable][1]) if twin is None else copies[twin][1]
            if values.shape != (len(names), len(self._area)):
                raise ValueError(f"{variable} has the shape {values.shape}, not [column, cell].")
            copies[variable] = names, values
            if cells:
                self._add_map(variable, values, twin)
        dates = [day.isoformat() + geopackage.MIDNIGHT for day in (start, end)]
        background.add(db.execute, "INSERT INTO frames VALUES (NULL, ?, ?, ?)", [self._frames, *dates])
        background.add(maps.summarise_frame, db, self._frames, copies, self._area, wholes or {})
        background.begin()
        self._frames += 1

    def add_means(
        self,
        date: date,
        biomass: np.ndarray,
        catch: np.ndarray | None,
        biomass_noise: np.ndarray | None = None,
        catch_noise: np.ndarray | None = None,
    ) -> None:
        """Add one month's rows of `timeseries`, with a value for each group of the header."""
        given = [biomass, catch, biomass_noise, catch_noise][: len(self._header.series)]
        unknown = [None] * len(self._names)
        columns = [unknown if values is None else np.asarray(values, float).tolist() for values in given]
        rows = zip([date.isoformat()] * len(self._names), self._names, *columns, strict=True)
        insert = f"INSERT INTO timeseries VALUES (NULL, ?, ?{', ?' * len(columns)})"
        self._background.add(self._db.executemany, insert, rows)

    def add_table(self, name: str, table: pd.DataFrame) -> None:
        """Append rows, without their index, to a further table."""
        self._tables.setdefault(name, []).append(table.copy())
        if sum(map(len, self._tables[name])) >= _ROWS_PER_JOB:
            self._hand_over_tables()

    def checkpoint(self, state: bytes) -> None:
        """Commit everything so far together with the state, which `saved_state` gives back on resuming."""
        with self._writing():
            self._catch_up()
            save_checkpoint(self._db, state)
            self._resumable = True
            self._db.execute("COMMIT")
            self._db.execute("BEGIN")

    def finish(self, warnings: Sequence[str] = ()) -> Result:
        """Mark the result complete and move it into place."""
        db = self._db
        with self._writing():
            if not self.is_whole:
                self._complete(warnings)
            if self._draft is None:
                return Result(Store(db, self._arrays))
            self._resumable = True
            db.close()
            self._draft.publish()
        return open_result(self._draft.output)

    def _add_map(self, variable: str, values: np.ndarray, twin: str | None) -> None:
        """`twin` is a variable that has just been given these very values."""
        if not self.has_file:
            self._arrays.setdefault(variable, []).append(values)
        elif twin is not None:
            self._background.add(maps.copy_values, self._db, variable, twin, self._frames * len(self._area))
        else:
            step = _VALUES_PER_JOB // len(values)
            for first in range(0, len(self._area), step):
                self._background.add(maps.append_values, self._db, variable, values.T[first : first + step])

    def _complete(self, warnings: Sequence[str]) -> None:
        db = self._db
        self._catch_up()
        maps.round_ranges(db)
        if self._header.cells is not None:
            maps.count_features(db, len(self._area))
            layer_styles.add_styles(db, self._header.run.get("noise"))
        texts = json.dumps(list(dict.fromkeys(warnings)), ensure_ascii=False)
        db.execute("UPDATE run SET value = ? WHERE key = 'warnings'", [texts])
        db.execute("UPDATE run SET value = 'true' WHERE key = 'complete'")
        drop_checkpoint_table(db)
        db.execute("COMMIT")
        self.is_whole = True

    def _hand_over_tables(self) -> None:
        for name, parts in self._tables.items():
            rows = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
            self._background.add(geopackage.append, self._db, name, rows)
        self._tables = {}

    def _catch_up(self) -> None:
        self._hand_over_tables()
        self._background.begin()
        self._background.wait()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, OSError) as error:
            if not self.has_file or getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_ERROR:
                raise  # a fault in our SQL, not in the disk
            raise InputError(
                f"Cannot write {self._path}: {error}. Check that the disk has room and that the folder "
                "can be written to. No earlier result was changed."
            ) from error

    def _open(self, draft: Draft, resume: bool) -> None:
        """Go on from the draft's checkpoint if asked to and if it has one; otherwise start an empty one."""
        self._db.close()
        self._db = db = _connect(draft.path)
        try:
            stored = dict(db.execute("SELECT key, value FROM run"))
            interrupted = stored.get("complete") == "true" or has_checkpoint(db)
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode not in _NO_CHECKPOINT:
                raise  # it may well have one, which must not be lost
            interrupted, stored = False, {}
        if interrupted and resume:
            changed = [key for key, value in self._header.run_rows().items() if stored.get(key) != str(value)]
            if {"format_version", "package_version"} & set(changed):
                raise InputError(
                    f"Cannot resume {draft.output}: another version of pypath-geo began it. "
                    "Finish it with that version, or run without --resume to start again."
                )
            if changed:
                raise InputError(
                    f"Cannot resume {draft.output}: its inputs changed ({listing(changed)}). "
                    "Put them back, or run without --resume to start again."
                )
            self.is_whole = stored["complete"] == "true"
            if not self.is_whole:
                db.execute("BEGIN")
                self.saved_state = read_checkpoint(db)
            return
        if interrupted:
            warn(f"Starting {draft.output} again. --resume would have gone on with the interrupted run.")
        db.close()
        draft.discard()
        self._resumable = False
        self._db = _connect(draft.path)

    def _start(self) -> None:
        db, header = self._db, self._header
        db.execute(f"PRAGMA page_size = {32768 if len(self._area) > 1000 else 4096}")
        db.execute("PRAGMA auto_vacuum = FULL")  # gives the checkpoint's room back at the end
        db.execute("BEGIN")
        geopackage.initialise(db)
        write_header(db, header, self._path)
        create_checkpoint_table(db)


def _own(values: np.ndarray) -> np.ndarray:
    """Values that nobody else can change."""
    return np.array(values, float) if np.asarray(values).flags.writeable else np.asarray(values, float)


def _connect(path: str | Path) -> sqlite3.Connection:
    """The writer's two threads take turns with it."""
    return sqlite3.connect(path, isolation_level=None, check_same_thread=False)
