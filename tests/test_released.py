"""The two promises, against what each release offered and wrote.

Scripts, command lines and scenario files keep working; saved results, grids and scenarios keep opening.
"""

import inspect
import json
import pkgutil
import re
import sqlite3
import tarfile
from contextlib import closing
from functools import cache
from typing import get_args

import numpy as np
import pandas as pd
import pyogrio
import pytest
import typer
from pydantic import BaseModel

import pypath_geo as pg
from pypath_geo.cli.main import app
from pypath_geo.engine.stanzas.mixing import Mixing
from pypath_geo.scenario.keys.settings import Settings

pytestmark = pytest.mark.filterwarnings("ignore::pypath_geo.InputWarning")


@pytest.fixture(scope="module")
def released(reference, unavailable):
    def files(pattern):
        found = sorted((reference.parent / "released").glob(pattern))
        return found or unavailable(f"Put the folder `released`, with its {pattern}, beside {reference}.")

    return files


@pytest.fixture(scope="module")
def releases(released, tmp_path_factory):
    """Each release's folder of saved files, and the figures that its results gave."""
    unpacked = []
    for archive in released("*-files.tar.gz"):
        folder = tmp_path_factory.mktemp(archive.name.partition("-")[0])
        with tarfile.open(archive) as tar:
            for member in filter(tarfile.TarInfo.isfile, tar):
                path = (folder / member.name).resolve()
                assert path.is_relative_to(folder.resolve())
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(tar.extractfile(member).read())
        unpacked.append((folder, json.loads((folder / "expected.json").read_text(encoding="utf-8"))))
    return unpacked


@pytest.fixture(scope="module")
def results(releases):
    saved = [
        (pg.open_result(folder / f"{name}.gpkg"), figures)
        for folder, expected in releases
        for name, figures in expected.items()
        if isinstance(figures, dict)
    ]
    assert saved
    return saved


@cache
def scenario_keys(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        own = {field.alias or key for key, field in fields.items()}
        return own.union(*(keys_within(field.annotation) for field in fields.values()))
    return set()


def keys_within(annotation):
    inner = [keys_within(argument) for argument in get_args(annotation)]
    return set().union(*inner) if inner or not inspect.isclass(annotation) else scenario_keys(annotation)


@cache
def program():
    return typer.main.get_command(app)


def has_option(words):
    command = program()
    for word in words[:-1]:
        if (command := getattr(command, "commands", {}).get(word)) is None:
            return False
    parameters = command.get_params(typer.Context(command))
    return any(words[-1] in [*one.opts, *one.secondary_opts] for one in parameters)


def has_name(dotted):
    owner, _, name = dotted.rpartition(".")
    try:
        pkgutil.resolve_name(dotted)
    except (AttributeError, ImportError):  # a field without a default is no attribute of its class
        return has_name(owner) and name in getattr(pkgutil.resolve_name(owner), "__dataclass_fields__", ())
    return True


def has_parameter(function, name, position, optional):
    parameters = inspect.signature(function).parameters
    if (parameter := parameters.get(name)) is None:
        return False
    if position:
        return parameter.kind is parameter.POSITIONAL_OR_KEYWORD and list(parameters).index(name) == int(
            position
        )
    if optional:
        return parameter.default is not parameter.empty
    return parameter.kind is not parameter.POSITIONAL_ONLY


def holds(line):
    """Whether a line of a surface file is true. A kind of line that is not known here is an error."""
    kind, *words = line.split()
    if kind == "key":
        return words[0] in scenario_keys(Settings)
    if kind == "pypath-geo":
        return has_option(words)
    dotted, name, position, optional = re.fullmatch(
        r"(pypath_geo[\w.]+)(?:\((\w+)(?: at (\d+)|( is optional))?\))?", line
    ).groups()
    return has_name(dotted) and (
        not name or has_parameter(pkgutil.resolve_name(dotted), name, position, optional)
    )


def test_every_released_name_is_still_there(released):
    for surface in released("*-surface.txt"):
        lines = surface.read_text(encoding="utf-8").splitlines()
        assert lines
        assert [line for line in lines if not holds(line)] == []


def test_no_released_function_has_gained_a_required_parameter(released):
    for surface in released("*-surface.txt"):
        text = surface.read_text(encoding="utf-8")
        listed = set(re.findall(r"^([\w.]+)\((\w+)", text, re.MULTILINE))
        gained = [
            (dotted, name)
            for dotted in {dotted for dotted, _ in listed}
            for name, one in inspect.signature(pkgutil.resolve_name(dotted)).parameters.items()
            if one.default is one.empty
            and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
            and (dotted, name) not in listed
        ]
        assert gained == []


@pytest.mark.parametrize(
    "line",
    [
        "key dispersion",
        "pypath-geo walk --help",
        "pypath-geo run --fps",
        "pypath-geo ecobase get --csv",
        "pypath_geo.walk",
        "pypath_geo.Result.chart",
        "pypath_geo.compat.io.nothing.read",
        "pypath_geo.run(cores)",
        "pypath_geo.run(output at 0)",
        "pypath_geo.run(threads at 2)",
        "pypath_geo.run(scenario is optional)",
    ],
)
def test_a_false_line_is_noticed(line):
    assert not holds(line)


def map_sums(result):
    """Of each variable's last frame."""
    columns = result.table("variable_columns").groupby("variable")["column_name"]
    return {variable: np.nansum(result.map(variable)[list(names)]) for variable, names in columns}


def test_saved_results_give_their_old_numbers(results):
    for result, expected in results:
        assert map_sums(result) == pytest.approx(expected["maps"], rel=1e-12)
        assert {name: len(result.table(name)) for name in expected["rows"]} == expected["rows"]
        assert set(result.tables) == {*expected["maps"], *expected["rows"]}


def test_every_frame_of_a_saved_result_is_what_its_view_holds(results):
    for result, _ in results:
        with closing(sqlite3.connect(result.path)) as db:
            for variable in result.variables.index:
                view = pd.read_sql_query(f'SELECT * FROM "{variable}"', db).iloc[:, 5:].astype(float)
                maps = pd.concat([result.map(variable, start) for start in result.frames["start_date"]])
                np.testing.assert_array_equal(maps[view.columns], view)
                assert result.means(variable).shape == (len(result.frames), view.shape[1])


def test_saved_runs_are_reported(results, tmp_path):
    runs = [result for result, _ in results if "baseline" not in result.run]
    pg.report(runs, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(result.name in page for result in runs)


def test_saved_grids_and_other_layers_open(releases):
    for folder, expected in releases:
        for path in folder.glob("*.gpkg"):
            if path.stem not in expected:
                assert len(pg.Grid.from_file(path)) == pyogrio.read_info(path, layer=0)["features"]
        cells = pg.open_result(folder / "base.gpkg").cells
        np.testing.assert_allclose(
            pg.Grid.from_file(folder / "grid.gpkg").cells["area_km2"], cells["area_km2"]
        )


def with_unfed_plus_groups(mixing, month, advance=Mixing.advance):
    """Release c1b76bf grew a plus group whatever it ate. Mending that moved its figures by up to 4e-6."""
    ages, plus = mixing.cohorts.ages, mixing.cohorts.first_age[1:] - 1
    fed = ages["fed"][plus]
    ages["fed"][plus] = fed / mixing.cohorts.stanzas["relative_intake"][ages["stanza"][plus]]
    advance(mixing, month)
    ages["fed"][plus] = fed


def test_saved_scenarios_run_and_give_their_old_numbers(releases):
    for folder, expected in releases:
        with pytest.MonkeyPatch.context() as patch:
            if folder.name.startswith("c1b76bf"):
                patch.setattr(Mixing, "advance", with_unfed_plus_groups)
            runs = {path.stem: pg.run(path) for path in folder.glob("*.toml")}
        assert map_sums(runs["base"]) == pytest.approx(expected["base"]["maps"], rel=1e-6)
        assert runs["closed"].means()["Cod"].iloc[-1] == pytest.approx(expected["closed_cod"], rel=1e-6)
        # A saved baseline against a new run, which may be of a later format.
        with pytest.warns(pg.InputWarning, match=r"more than its closures \(the version of pypath-geo\)"):
            change = pg.compare(folder / "base.gpkg", runs["closed"])
        assert change.closures["new"].all()
        old_maps, sums = expected["change"]["maps"], map_sums(change)
        assert {name: sums[name] for name in old_maps} == pytest.approx(old_maps, rel=1e-4)
        with pytest.warns(pg.InputWarning, match="packets.gpkg has chance in it, and its noise is unknown"):
            assert pg.compare(folder / "packets.gpkg", runs["packets"]).run["noise"] == "unknown"
        # Random numbers are not promised, so with packets the figures only come close.
        packets = map_sums(runs["packets"])
        assert packets.keys() >= expected["packets"]["maps"].keys()
        for variable in "biomass", "catch", "effort":
            assert packets[variable] == pytest.approx(expected["packets"]["maps"][variable], rel=0.05)
