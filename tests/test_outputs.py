from pathlib import Path

import pytest

from pypath_geo import InputError
from pypath_geo.outputs import whole_file


def test_an_existing_file_is_replaced_only_on_request(tmp_path):
    path = tmp_path / "out.txt"
    path.write_text("old")
    with pytest.raises(InputError, match="--overwrite"), whole_file(path, overwrite=False):
        pass
    with whole_file(path, overwrite=True) as draft:
        draft.write_text("new")
    assert path.read_text() == "new"


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing_else(tmp_path):
    path = tmp_path / "out.txt"
    path.write_text("old")
    with pytest.raises(InputError, match="No space"), whole_file(path, overwrite=True) as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def contents(folder):
    return {file.name: file.read_text() for file in folder.iterdir()}


def write_shapefile(folder, text):
    with whole_file(folder / "map.shp", overwrite=True) as draft:
        for ending in ".shp", ".dbf", ".prj":
            draft.with_suffix(ending).write_text(text)


@pytest.mark.parametrize("held", ["map.shp", "map.dbf", "map.prj", "map.qix"])
def test_a_set_of_files_stays_as_it_was_if_one_is_open_elsewhere(tmp_path, monkeypatch, held):
    write_shapefile(tmp_path, "old")
    (tmp_path / "map.qix").write_text("old")
    before, replace = contents(tmp_path), Path.replace

    def as_on_windows(source, target):
        if tmp_path / held in (source, target):
            raise PermissionError(13, "The file is being used by another process")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(InputError, match="another process"):
        write_shapefile(tmp_path, "new")
    assert contents(tmp_path) == before


def test_the_index_of_a_replaced_file_goes_with_it(tmp_path):
    write_shapefile(tmp_path, "old")
    for name in "map.qix", "map.qml":
        (tmp_path / name).write_text("old")
    write_shapefile(tmp_path, "new")
    assert contents(tmp_path) == {"map.shp": "new", "map.dbf": "new", "map.prj": "new", "map.qml": "old"}


def test_a_file_that_another_command_wrote_meanwhile_is_kept(tmp_path):
    with pytest.raises(InputError, match="already exists"), whole_file(tmp_path / "a", False) as draft:
        draft.write_text("ours")
        (tmp_path / "a").write_text("theirs")
    assert contents(tmp_path) == {"a": "theirs"}


def test_a_cancelled_write_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), whole_file(tmp_path / "a", overwrite=False) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {}


def test_a_name_that_the_system_refuses_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="Cannot write"), whole_file(tmp_path / ("a" * 300), False) as draft:
        draft.write_text("")
