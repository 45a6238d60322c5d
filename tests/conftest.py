import os
import shutil
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from days import tiny_day

QUIET_BROWSER = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
LONGEST = {"test_notebooks", "test_edits", "test_many_days", "test_released_notebooks"}
LONGEST |= {"test_papermill"}


@pytest.hookimpl(tryfirst=True)  # Before -m chooses.
def pytest_collection_modifyitems(items):
    """Whatever needs the browser is slow. The longest files go first, so that none ends alone."""
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.slow)
    items.sort(key=lambda item: item.path.stem not in LONGEST)


@pytest.fixture(scope="session")
def from_wheel():
    """Where .ci/run has just run the example and trained the network, so that no test need."""
    return Path(os.environ["REFUEL_FROM_WHEEL"]) if "REFUEL_FROM_WHEEL" in os.environ else None


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory, from_wheel):
    """Keep the tests out of the user's cache. Their processes share one, and so one network."""
    base = tmp_path_factory.getbasetemp()
    cache = (from_wheel or (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base)) / "cache"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("REFUEL_CACHE", str(cache))
        yield


@pytest.fixture
def tiny():
    """Four flights and two vehicles on a straight road: small enough to work out by hand."""
    return tiny_day()


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("there is no chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=QUIET_BROWSER)


@pytest.fixture
def page(browser):
    """A page that fails its test if it asks for anything but a file, or is refused anything."""
    with browser.new_context(offline=True) as context:
        page, asked, complaints = context.new_page(), [], []
        page.on("request", lambda request: asked.append(urlsplit(request.url).scheme))
        page.on("requestfailed", lambda request: complaints.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        yield page
    assert set(asked) <= {"file", "data"} and not complaints
