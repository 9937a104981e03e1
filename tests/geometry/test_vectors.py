"""Files as people really have them give the clean file's grid, or a message that names the cause."""

import contextlib
import functools
import http.server
import json
import sqlite3
import threading
import warnings
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from pypath_geo import Grid, InputError, InputWarning
from pypath_geo.geometry.vectors import read_features

pytestmark = pytest.mark.filterwarnings("error::pypath_geo.errors.InputWarning")
NAMES = ["Åland", "Öresund", "Rügen", "Šventoji", "Ærø", "Kiel"]


@pytest.fixture
def frame(squares):
    return squares().assign(name=NAMES)


@pytest.fixture
def shp(frame, tmp_path):
    frame.to_file(tmp_path / "sea.shp")
    return tmp_path / "sea.shp"


def assert_clean(grid, names=NAMES):
    assert grid.cells["name"].tolist() == names
    assert grid.cells.area_km2.tolist() == pytest.approx([100] * 6, rel=1e-5)
    assert grid.borders.length_km.tolist() == pytest.approx([10] * 7, rel=1e-5)


def zipped(shp, *stems, rename=str):
    with zipfile.ZipFile(shp.with_name("pack.ZIP"), "w", zipfile.ZIP_DEFLATED) as archive:
        for stem in stems:
            for part in shp.parent.glob("sea.*"):
                archive.write(part, stem + rename(part.suffix))
    return shp.with_name("pack.ZIP")


def from_wkt(tmp_path, shapes):
    """A GDAL virtual layer, which can hold what shapely cannot write."""
    pd.DataFrame({"WKT": shapes}).assign(n=1).to_csv(tmp_path / "shapes.csv", index=False)
    return Grid.from_file(tmp_path / "shapes.csv", crs=6933)


@pytest.mark.parametrize(
    "name", ["sea.shp", "sea.gpkg", "sea.geojson", "sea.fgb", "Ö sjö #1 (ny)!/é; 50%.gpkg"]
)
def test_common_formats_and_odd_paths(frame, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    plain = tmp_path / f"plain{(tmp_path / name).suffix}"
    frame.to_file(plain, **({"SPATIAL_INDEX": "NO"} if name.endswith("fgb") else {}))
    for part in list(tmp_path.glob("plain.*")):
        part.rename((tmp_path / name).with_suffix(part.suffix))
    grid = Grid.from_file(tmp_path / name)
    assert_clean(grid)
    grid.to_file((tmp_path / name).with_name("cells.gpkg"))
    assert_clean(Grid.from_file((tmp_path / name).with_name("cells.gpkg")))


@pytest.mark.parametrize("stems", [["sea"], ["maps/2020/sea", "__MACOSX/maps/._sea"]])
@pytest.mark.parametrize("rename", [str, str.upper])
def test_zipped_shapefiles(shp, stems, rename):
    assert_clean(Grid.from_file(zipped(shp, *stems, rename=rename)))


def test_a_zip_of_several_shapefiles_lists_them(shp):
    path = zipped(shp, "coast", "sea")
    with pytest.raises(InputError, match="several layers: coast, sea"):
        Grid.from_file(path)
    assert_clean(Grid.from_file(path, layer="sea"))


@pytest.mark.parametrize("rename", [str.upper, str.title])
def test_upper_case_extensions(shp, rename):
    for part in list(shp.parent.iterdir()):
        part.rename(part.with_suffix(rename(part.suffix)))
    assert_clean(Grid.from_file(shp.with_suffix(rename(".shp"))))


@pytest.mark.parametrize("suffix", [".shx", ".cpg"])
def test_a_missing_index_or_code_page_is_made_up_for_without_touching_the_folder(shp, suffix):
    shp.with_suffix(suffix).unlink()
    assert_clean(Grid.from_file(shp))
    assert len(list(shp.parent.iterdir())) == 4


@pytest.mark.parametrize("damage", [lambda prj: prj.unlink(), lambda prj: prj.write_bytes(b"")])
def test_a_missing_prj_asks_for_the_crs(shp, damage):
    damage(shp.with_suffix(".prj"))
    with pytest.raises(InputError, match=r"sea.shp has no CRS.*\.prj.*projected"):
        Grid.from_file(shp)
    with pytest.raises(InputError, match="cannot be in"):
        Grid.from_file(shp, crs="EPSG:4326")
    assert_clean(Grid.from_file(shp, crs="EPSG:3035"))


def test_a_stated_crs_makes_up_for_a_garbled_prj(shp):
    shp.with_suffix(".prj").write_bytes(b'PROJCS["cut sh')
    with pytest.raises(InputError, match=r"\.prj"):
        Grid.from_file(shp)
    assert_clean(Grid.from_file(shp, crs="EPSG:3035"))


def test_a_stated_crs_is_not_taken_as_a_wish_to_reproject(frame):
    with pytest.raises(InputError, match="does not reproject"):
        Grid.from_frame(frame.to_crs(4326), crs=3035)


def test_degrees_labelled_as_metres_are_pointed_out(frame, tmp_path):
    frame.to_crs(4326).set_crs(3035, allow_override=True).to_file(tmp_path / "sea.gpkg")
    with pytest.warns(InputWarning, match="look like longitude and latitude"):
        read_features(tmp_path / "sea.gpkg")
    with pytest.warns(InputWarning, match="as stated"):
        assert_clean(Grid.from_file(tmp_path / "sea.gpkg", crs=4326))


def test_projected_geojson_that_does_not_say_so_asks_for_the_crs(frame, tmp_path):
    (tmp_path / "sea.geojson").write_text(json.dumps(frame.__geo_interface__), encoding="utf-8")
    with pytest.raises(InputError, match="cannot be in"):
        Grid.from_file(tmp_path / "sea.geojson")
    assert_clean(Grid.from_file(tmp_path / "sea.geojson", crs=3035))


def test_geojson_saved_in_a_windows_code_page(frame, tmp_path):
    (tmp_path / "sea.geojson").write_text(frame.to_crs(4326).to_json(ensure_ascii=False), encoding="cp1252")
    with pytest.warns(InputWarning, match="1252"):
        assert_clean(Grid.from_file(tmp_path / "sea.geojson"))


@pytest.mark.parametrize(("encoding", "cpg"), [("cp1252", "ANSI 1252"), ("cp1257", "1257")])
def test_a_declared_legacy_code_page(frame, shp, encoding, cpg):
    frame.to_file(shp, encoding=encoding)
    shp.with_suffix(".cpg").write_text(cpg, encoding="ascii")
    assert_clean(Grid.from_file(shp))


@pytest.mark.parametrize("cpg", [None, "UTF-8", "System"])
def test_an_undeclared_code_page_is_guessed_with_a_warning(frame, shp, cpg):
    frame.to_file(shp, encoding="cp1252")
    shp.with_suffix(".cpg").unlink()
    if cpg:
        shp.with_suffix(".cpg").write_text(cpg, encoding="ascii")
    with pytest.warns(InputWarning, match="Windows-1252"):
        assert_clean(Grid.from_file(shp))


def test_a_code_page_named_in_the_dbf_header(frame, shp):
    names = [f"Азов {number}" for number in range(6)]
    frame.assign(name=names).to_file(shp, encoding="cp866")
    shp.with_suffix(".cpg").unlink()
    with shp.with_suffix(".dbf").open("r+b") as dbf:
        dbf.seek(29)
        dbf.write(b"\x65")
    assert_clean(Grid.from_file(shp), names)


def test_a_geopackage_lists_its_layers_but_not_its_plain_tables(frame, tmp_path):
    path = tmp_path / "all.gpkg"
    frame.to_file(path, layer="sea")
    pyogrio.write_dataframe(pd.DataFrame({"style": ["blue"]}), path, layer="layer_styles")
    assert_clean(Grid.from_file(path))
    frame.iloc[:1].to_file(path, layer="reserve")
    with pytest.raises(InputError, match=r"several layers: sea, reserve\."):
        Grid.from_file(path)
    with pytest.raises(InputError, match='Did you mean "sea"'):
        Grid.from_file(path, layer="seas")
    assert_clean(Grid.from_file(path, layer="SEA"))


def test_a_geopackage_open_in_qgis_is_read_with_its_saved_edits(frame, tmp_path):
    pd.concat([frame, frame.iloc[:1].assign(name="slip")]).to_file(tmp_path / "sea.gpkg")
    with contextlib.closing(sqlite3.connect(tmp_path / "sea.gpkg", isolation_level=None)) as qgis:
        qgis.execute("PRAGMA journal_mode = WAL")
        qgis.execute("DELETE FROM sea WHERE name = 'slip'")
        assert (tmp_path / "sea.gpkg-wal").stat().st_size
        assert_clean(Grid.from_file(tmp_path / "sea.gpkg"))


def test_heights_and_a_compound_crs_are_dropped(frame, tmp_path):
    frame.set_geometry(frame.force_3d(-20)).set_crs("EPSG:3035+5773", allow_override=True).to_file(
        tmp_path / "z.gpkg"
    )
    grid = Grid.from_file(tmp_path / "z.gpkg")
    assert_clean(grid)
    assert not grid.cells.has_z.any()


def test_m_values_are_dropped(tmp_path):
    shape = "POLYGON ZM ((0 0 1 2, 1000 0 1 2, 1000 1000 1 2, 0 1000 1 2, 0 0 1 2))"
    in_memory = Grid.from_frame(gpd.GeoSeries.from_wkt([shape], crs=6933))
    for grid in (from_wkt(tmp_path, [shape]), in_memory):
        assert grid.cells.area_km2[0] == pytest.approx(1)
        assert shapely.get_coordinate_dimension(grid.cells.geometry[0]) == 2


def test_curves_become_polygons_that_still_meet(tmp_path):
    circle = "CIRCULARSTRING (-1000 0, 1000 0, -1000 0)"
    grid = from_wkt(
        tmp_path,
        [f"CURVEPOLYGON ({circle})", f"CURVEPOLYGON (CIRCULARSTRING (-2000 0, 2000 0, -2000 0), {circle})"],
    )
    assert grid.cells.area_km2.tolist() == pytest.approx([np.pi, 3 * np.pi], rel=1e-3)
    assert len(grid.borders) == 1


@pytest.mark.parametrize("stray", [None, shapely.Polygon(), shapely.Point(4_321_000, 3_210_000)])
def test_features_without_an_area_are_left_out_by_number(frame, tmp_path, stray):
    extra = gpd.GeoDataFrame({"name": ["stray"]}, geometry=[stray], crs=frame.crs)
    pd.concat([frame[:2], extra, frame[2:]]).to_file(tmp_path / "sea.gpkg")
    with pytest.warns(InputWarning, match="feature 3"):
        assert_clean(Grid.from_file(tmp_path / "sea.gpkg"))


def test_invalid_shapes_keep_all_their_area(tmp_path):
    bow_tie = "POLYGON ((0 0, 2000 2000, 2000 0, 0 2000, 0 0))"
    parts = shapely.MultiPolygon([shapely.box(3000, 0, 5000, 1000), shapely.box(4000, 0, 6000, 1000)])
    open_ring = "POLYGON ((7000 0, 8000 0, 8000 1000, 7000 1000))"
    assert from_wkt(tmp_path, [bow_tie, parts.wkt, open_ring]).cells.area_km2.tolist() == pytest.approx(
        [2, 3, 1]
    )


def test_a_repeated_feature_is_left_out_unless_its_values_differ(frame):
    twice = pd.concat([frame, frame.iloc[[1]].set_geometry(frame.reverse().iloc[[1]])])
    with pytest.warns(InputWarning, match="repeating an earlier feature: feature 7"):
        assert_clean(Grid.from_frame(twice.assign(OBJECTID=range(7))))
    with pytest.raises(InputError, match=r"feature 2 .* and feature 7 .* by 100%"):
        Grid.from_frame(twice.assign(depth=range(7)))


def test_a_multi_part_feature_is_one_cell(frame):
    grid = Grid.from_frame(frame.iloc[:3].assign(name=["out", "in", "out"]).dissolve("name"))
    assert grid.cells.area_km2.tolist() == pytest.approx([100, 200])
    assert grid.borders.length_km.tolist() == pytest.approx([20], rel=1e-5)


def test_repeated_ids_lose_no_feature(frame, tmp_path):
    text = frame.assign(id=1).set_axis([1] * 6).to_crs(4326).to_json()
    (tmp_path / "sea.geojson").write_text(text, encoding="utf-8")
    assert_clean(Grid.from_file(tmp_path / "sea.geojson"))


@pytest.mark.parametrize("crs", ["+proj=utm +zone=32 +datum=WGS84 +units=us-ft", 3857, 4326, 4807])
def test_feet_web_mercator_degrees_and_grads(frame, tmp_path, crs):
    frame.to_crs(crs).to_file(tmp_path / "sea.gpkg")
    assert_clean(Grid.from_file(tmp_path / "sea.gpkg"))


def test_where_selects_alike_in_files_and_frames(frame, shp):
    for source in (shp, frame):
        assert read_features(source, where="name IN ('Kiel', 'Rügen')")["name"].tolist() == ["Rügen", "Kiel"]
        with pytest.raises(InputError, match="columns name"):
            read_features(source, where="nome = 'Kiel'")
        with pytest.raises(InputError, match="no features where"):
            read_features(source, where="name = 'Oslo'")


def test_a_url_works_as_a_path(frame, tmp_path):
    frame.to_file(tmp_path / "sea.geojson")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            assert_clean(Grid.from_file(f"http://127.0.0.1:{server.server_port}/sea.geojson"))
        finally:
            server.shutdown()


@pytest.mark.parametrize("suffix", [".shp", ".dbf"])
def test_a_shapefile_that_is_cut_short_is_refused(shp, suffix):
    part = shp.with_suffix(suffix)
    part.write_bytes(part.read_bytes()[:-150])
    with pytest.raises(InputError, match=r"sea\.shp"):
        Grid.from_file(shp)


@pytest.mark.parametrize(
    "part",
    [
        "sea.shp",
        "sea.shx",
        "sea.dbf",
        "sea.prj",
        "sea.cpg",
        "bare.shp",
        "sea.geojson",
        "grid.gpkg",
        "pack.ZIP",
    ],
)
def test_damage_gives_a_grid_or_an_input_error(frame, shp, part):
    frame.to_file(shp, encoding="cp1252")  # so that the .cpg is needed
    for suffix in ".shp", ".dbf", ".prj":  # without a .shx, we index the shapes ourselves
        shp.with_name(f"bare{suffix}").write_bytes(shp.with_suffix(suffix).read_bytes())
    zipped(shp, "sea")
    frame.to_file(shp.with_name("sea.geojson"))
    Grid.from_frame(frame).to_file(shp.with_name("grid.gpkg"))
    path, random = shp.with_name(part), np.random.default_rng(1)
    whole = np.frombuffer(path.read_bytes(), np.uint8)
    for trial in range(15):
        damaged = whole.copy() if trial % 5 else whole[: random.integers(1, len(whole))].copy()
        damaged[random.choice(np.flatnonzero(whole[: len(damaged)]), 3)] = random.integers(256, size=3)
        path.write_bytes(damaged.tobytes())
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            grid = Grid.from_file(shp if path.suffix in (".shx", ".dbf", ".prj", ".cpg") else path)
            assert (grid.cells.area_km2 > 0).all()
            assert (grid.borders.distance_km > 0).all()
