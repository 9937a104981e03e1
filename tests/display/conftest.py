import shutil

import pytest

from tests.made_up_results import awkward, baseline, make_study, reserve, study  # noqa: F401


@pytest.fixture(scope="module")  # Playwright holds the thread's event loop for as long as it runs
def browser(unavailable):
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser") or unavailable("Install Chromium.")
    quiet = [
        "--disable-gpu",
        "--disable-quic",
        "--disable-background-networking",
        "--disable-component-update",
    ]
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=quiet)
