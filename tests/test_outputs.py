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
