import codecs

import pytest

import pypath_geo as pg
from pypath_geo import text
from pypath_geo.text import read_text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_unicode_in_any_form_gives_the_same_text(tmp_path, encoding, end):
    (tmp_path / "a").write_bytes(f"name{end}Stro\u0308mming{end}".encode(encoding))
    assert read_text(tmp_path / "a") == "name\nStrömming\n"


def test_a_code_page_is_read_with_a_warning_that_shows_the_guess(tmp_path):
    (tmp_path / "a").write_bytes("name,Strömming".encode("cp1252"))
    with pytest.warns(pg.InputWarning, match='cp1252. If "Strömming"'):
        assert read_text(tmp_path / "a") == "name,Strömming"


@pytest.mark.parametrize("data", [b"PK\x03\x04\x00\x00\xff" + b"x" * 50, codecs.BOM_UTF16_LE + b"a\x00b"])
def test_binary_or_cut_files_are_refused(tmp_path, data):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(pg.InputError, match="not a text file"):
        read_text(tmp_path / "a")


def test_missing_and_huge_files_are_refused(tmp_path):
    with pytest.raises(pg.InputError, match="does not exist"):
        read_text(tmp_path / "a")
    (tmp_path / "a").write_bytes(b"12345")
    with pytest.raises(pg.InputError, match="over the limit"):
        text.read_bytes(tmp_path / "a", most=4)
