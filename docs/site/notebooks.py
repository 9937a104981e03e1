"""A MkDocs hook that runs each notebook under docs/ and makes a page of it.

Notebooks are stored without outputs. Like the manual's other examples, each runs in a copy of the folder that
`pypath-geo demo` writes, and an error in a cell fails the build. With RUN_NOTEBOOKS=no they are only shown.
"""

import os
import shutil
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from nbclient import NotebookClient
from nbconvert import MarkdownExporter

CELL_SECONDS = 600


class NotebookPage(File):
    """Keeps its .ipynb name, so that one link to it works in the repository and in the site."""

    def is_documentation_page(self) -> bool:
        return True


def on_files(files: Files, config: MkDocsConfig) -> Files:
    stored = [file for file in files if file.src_uri.endswith(".ipynb") and file.inclusion.is_included()]
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        for file in stored:
            notebook = nbformat.reads(file.content_string, as_version=4)
            if os.environ.get("RUN_NOTEBOOKS") != "no":
                _run(notebook, Path(scratch), file.name)
            files.remove(file)
            for made in _page_files(file, notebook, config):
                files.append(made)
    return files


def _run(notebook: nbformat.NotebookNode, scratch: Path, name: str) -> None:
    from pypath_geo.demo import run_demo

    demo = scratch / "demo"
    if not demo.exists():
        run_demo(demo, False, lambda fraction, message: None)
    folder = shutil.copytree(demo, scratch / "copies" / name)
    client = NotebookClient(notebook, timeout=CELL_SECONDS, kernel_name="python3", coalesce_streams=True)
    client.execute(cwd=folder, env={**os.environ, "MPLBACKEND": "module://matplotlib_inline.backend_inline"})


def _page_files(file: File, notebook: nbformat.NotebookNode, config: MkDocsConfig) -> list[File]:
    """The page, its pictures, and the notebook to download."""
    text, resources = MarkdownExporter().from_notebook_node(notebook, {"output_files_dir": file.name})
    text = text.replace('<table border="1" class="dataframe">', "<table>")  # the theme styles only bare ones
    download = f"{file.name}/{file.name}.ipynb"
    text += f"\n\n[Download this notebook]({download})\n"
    beside = {**resources["outputs"], download: file.content_bytes}
    folder = PurePosixPath(file.src_uri).parent
    return [
        NotebookPage.generated(config, file.src_uri, content=text),
        *(
            File.generated(config, f"{folder}/{Path(name).as_posix()}", content=beside[name])
            for name in beside
        ),
    ]
