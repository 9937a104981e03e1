"""The manual builds strictly, and works when opened from a file with no internet."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import pypath_geo as pg

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", folder]
    variables = {**os.environ, "RUN_NOTEBOOKS": "no"}  # `make release` runs them
    subprocess.run(command, cwd=Path(__file__).parents[2], env=variables, check=True)
    return folder


@pytest.fixture
def page(browser):
    page = browser.new_context(offline=True).new_page()
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    yield page
    page.context.close()
    assert [url for url in asked if not url.startswith(("file:", "data:"))] == []


def test_a_search_leads_to_the_page(site, page):
    page.goto((site / "index.html").as_uri())
    page.get_by_role("textbox", name="Search").press_sequentially("hexagons")
    page.locator(".md-search-result a[href*='grids.html']").first.click()
    page.wait_for_url("**/grids.html*")
    assert "hexagons" in page.inner_text("article")


def test_the_api_page_has_every_public_name_with_its_docstring(site, page):
    page.goto((site / "api.html").as_uri())
    headings = page.locator("article h2, article h3").evaluate_all("found => found.map(one => one.id)")
    assert {f"pypath_geo.{name}" for name in (*pg.__all__, "Result.plot", "Grid.from_file")} <= set(headings)
    assert " ".join(pg.run.__doc__.split()[:4]) in page.inner_text("article")
