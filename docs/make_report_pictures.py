"""Remake the README's animation and report picture from the sample study. Needs Chromium."""

import shutil
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import sync_playwright

import pypath_geo as pg
from pypath_geo.demo import run_demo

IMAGES = Path(__file__).parent / "images"


def photograph(report: Path) -> Image.Image:
    """The page's findings and maps."""
    with sync_playwright() as driver:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page(viewport={"width": 1160, "height": 900})
        page.goto(report.as_uri())
        page.wait_for_selector("#shown h3:not(:empty)")
        page.evaluate(
            "document.querySelectorAll('section:not(.findings, #maps)').forEach(each => each.remove())"
        )
        bottom = page.evaluate("document.querySelector('.zoom').getBoundingClientRect().top")
        area = {"x": 0, "y": 0, "width": 1160, "height": bottom}
        return Image.open(BytesIO(page.screenshot(full_page=True, clip=area)))


with TemporaryDirectory() as folder:
    _, reserve, _, report = run_demo(Path(folder), False, lambda *_: None)
    pg.open_result(reserve).animate(IMAGES / "cod.gif", group="Cod", width=640, overwrite=True)
    photograph(report).save(IMAGES / "report.png", optimize=True)
