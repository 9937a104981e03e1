from dataclasses import replace

import imageio_ffmpeg
import numpy as np
import pytest
from geopandas import GeoSeries
from matplotlib import pyplot
from matplotlib.colors import to_hex
from PIL import Image, ImageSequence
from shapely import MultiPolygon, box, total_bounds

import pypath_geo as pg
from pypath_geo.geometry.projection import fitting_crs, projected
from pypath_geo.results import scales
from pypath_geo.results.writer import ResultWriter


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def test_small_multiples_share_a_scale_for_each_group(study, baseline):
    figure = baseline.plot("biomass", [2020, 2022], ["Cod", "Herring"])
    maps, legends = figure.axes[:4], figure.axes[4:]
    assert [ax.get_title() for ax in maps] == ["Cod, 2020", "Cod, 2022", "Herring, 2020", "Herring, 2022"]
    assert [ax.collections[1].get_clim() for ax in maps] == [(0, 18), (0, 18), (0, 40), (0, 40)]
    assert [ax.get_ylabel() for ax in legends] == ["Biomass (t/km²)"] * 2
    np.testing.assert_allclose(maps[1].collections[1].get_array(), 3 * (1 + study.x / 10))
    assert maps[0].artists[0].txt_label.get_text() == "10 km"


@pytest.mark.filterwarnings("ignore:.*collides")
def test_names_are_not_read_as_mathematics_or_markup(awkward):
    result = awkward.write(years=1)
    figure = result.plot(group="$x^$")
    figure.draw_without_rendering()
    assert figure.axes[0].get_title() == "$x^$, 2020"
    assert "&lt;script&gt;" in result._repr_html_()
    assert "<script>" not in result._repr_html_()


def test_a_map_across_the_antimeridian_is_in_one_piece():
    cut = MultiPolygon([box(179, 0, 180, 1), box(-180, 0, -179, 1)])
    cells = GeoSeries([box(178, 0, 179, 1), cut, box(-179, 0, -178, 1)], crs=4326)
    west, _, east, _ = total_bounds(projected(cells, fitting_crs(cells)))
    assert east - west == pytest.approx(4 * 111_320, rel=0.01)


def test_a_map_of_the_world_keeps_its_area():
    cells = GeoSeries([box(x, y, x + 40, y + 90) for x in range(0, 360, 40) for y in (-90, 0)], crs=4326)
    assert GeoSeries(projected(cells, fitting_crs(cells))).area.sum() == pytest.approx(510.07e12, rel=1e-3)


def test_a_gif_has_every_frame_on_one_scale(cli, baseline, tmp_path):
    assert cli("animate", baseline.path, "-o", tmp_path / "a.gif", "--group", "Cod", "--width", 400).code == 0
    with Image.open(tmp_path / "a.gif") as gif:
        frames = [np.asarray(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(gif)]
    middle = len(frames[0]) // 2
    assert [frame.shape[1] for frame in frames] == [400] * 3
    assert np.diff([frame[middle, 200, 1] for frame in frames]).min() > 20  # viridis greens as biomass grows
    assert all(np.array_equal(frame[:, -55:], frames[0][:, -55:]) for frame in frames)  # the legend


def test_an_mp4_has_every_frame(baseline, tmp_path):
    path = baseline.animate(tmp_path / "a.mp4", width=301, fps=2)
    assert imageio_ffmpeg.count_frames_and_secs(path)[0] == 3


def test_what_cannot_be_animated_is_refused(study, baseline, tmp_path):
    with ResultWriter(None, replace(study.header(), cells=None)) as writer:
        empty = writer.finish()
    for result, name, group, message in [
        (baseline, "a.avi", None, ".gif or .mp4"),
        (baseline, "a.gif", "Cdo", 'Did you mean "Cod"'),
        (empty, "a.gif", None, "no variable"),
    ]:
        with pytest.raises(pg.InputError, match=message):
            result.animate(tmp_path / name, group=group)
    assert not list(tmp_path.iterdir())


def test_a_comparison_shows_the_clear_change_and_marks_the_rest(study, tmp_path):
    base, other = np.where(study.x == 50, 0, 100.0), np.where(study.x == 0, 300, 101.0)
    change = pg.compare(study.with_noise(base), study.with_noise(other))
    figure = change.plot(group="Cod")
    figure.draw_without_rendering()
    _, cells, unclear = figure.axes[0].collections
    assert [to_hex(cells.get_facecolors()[cell]) for cell in (0, 5)] == [
        scales.PERCENT_COLOURS[-1],
        scales.NO_DATA,
    ]
    assert len(unclear.get_paths()) == 16
    assert [text.get_text() for text in figure.legends[0].texts] == [
        "no clear change",
        "too little to compare",
    ]
    assert figure.axes[1].get_yticklabels()[0].get_text() == "−50%"
    assert change.plot("biomass_percent").axes[1].get_ylabel().endswith("chance included")
    with Image.open(change.animate(tmp_path / "a.gif", group="Cod", width=400)) as gif:
        assert gif.convert("RGB").getpixel((170, gif.height // 2)) == pytest.approx((0xD8, 0xD8, 0xD8), abs=5)
