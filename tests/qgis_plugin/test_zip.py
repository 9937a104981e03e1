import ast
import sys
from configparser import ConfigParser
from zipfile import ZipFile

import pytest

import pypath_geo


@pytest.fixture(scope="module")
def files(plugin_zip):
    with ZipFile(plugin_zip) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_zip_is_one_small_folder_with_a_licence_an_icon_and_a_pure_python_wheel(plugin_zip, files):
    assert plugin_zip.stat().st_size < 25e6
    assert {name for name in files if not name.endswith(".py")} == {
        f"pypath_geo_qgis/{name}"
        for name in (
            "LICENSE",
            "icon.png",
            "metadata.txt",
            f"pypath_geo-{pypath_geo.__version__}-py3-none-any.whl",
        )
    }


def test_plugin_has_the_version_of_the_engine_that_it_carries(files):
    metadata = ConfigParser()
    metadata.read_string(files["pypath_geo_qgis/metadata.txt"].decode("utf-8"))
    assert metadata["general"]["version"] == pypath_geo.__version__


def test_plugin_is_python_3_7_and_imports_only_what_every_qgis_has(files):
    trees = [
        ast.parse(code, name, feature_version=(3, 7)) for name, code in files.items() if name.endswith(".py")
    ]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    imported = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    imported |= {node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level}
    assert {name.split(".")[0] for name in imported} - sys.stdlib_module_names == {"qgis", "processing"}
