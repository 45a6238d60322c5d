"""The explorer, in Python and in real JupyterLab."""

import json
import os
import secrets
import subprocess
import sys
import time

import nbformat
import pytest

from refuel import Study
from refuel.folders import shipped
from refuel.notebook.explore import explorer

EXAMPLE = shipped("data") / "example"


def test_each_control_changes_the_picture():
    study = Study(EXAMPLE, forecast="route_mean")
    controls, slider, picture, status = explorer(study, "greedy").children
    day, method, vehicles = controls.children
    seen = {bytes(picture.value)}
    changes = [
        (slider, slider.value + 30),
        (method, "savings"),
        (vehicles, 1),
        (day, day.options[0]),
    ]
    for control, value in changes:
        control.value = value
        seen.add(bytes(picture.value))
    assert len(seen) == 5
    chosen = study.variant(day.options[0], vehicles=1).comparison("savings").iloc[0]
    assert f"{chosen.travel_min} min of driving" in status.value
    assert f"{chosen.late_flights} of {chosen.flights} flights late" in status.value


@pytest.fixture
def lab(tmp_path):
    """The address of notebook 13, on the example data, in a JupyterLab of its own on loopback."""
    pytest.importorskip("jupyterlab", reason="JupyterLab is not installed")
    notebook = nbformat.read(shipped("notebooks") / "13_explore.ipynb", as_version=4)
    parameters = next(c for c in notebook.cells if "parameters" in c.metadata.get("tags", ()))
    parameters.source += f"\ndata = {str(EXAMPLE)!r}\nforecast = 'route_mean'"
    nbformat.write(notebook, tmp_path / "explore.ipynb")

    token = secrets.token_hex()
    folders = ("CONFIG_DIR", "DATA_DIR", "RUNTIME_DIR")
    env = os.environ | {f"JUPYTER_{name}": str(tmp_path / name) for name in folders}
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"),
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    command = [sys.executable, "-m", "jupyterlab", *options]
    with (tmp_path / "lab.log").open("w") as log:
        server = subprocess.Popen(
            command, cwd=tmp_path, env=env | {"JUPYTER_TOKEN": token}, stdout=log, stderr=log
        )
    try:
        announcement = tmp_path / "RUNTIME_DIR" / f"jpserver-{server.pid}.json"
        for _ in range(600):
            if "is running at" in (tmp_path / "lab.log").read_text() or server.poll() is not None:
                break
            time.sleep(0.2)
        assert announcement.exists(), (tmp_path / "lab.log").read_text()
        yield f"{json.loads(announcement.read_text())['url']}lab/tree/explore.ipynb?token={token}"
    finally:
        server.terminate()
        server.wait(60)


@pytest.fixture
def page(browser):
    with browser.new_page(viewport={"width": 1500, "height": 2600}) as page:
        page.set_default_timeout(300_000)  # The solver may have to be compiled first.
        yield page


def test_dragging_the_slider_in_jupyterlab_changes_the_picture(page, lab, tmp_path):
    page.goto(lab)
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
    page.get_by_text("a far plan is no promise").and_(page.locator("strong")).wait_for()

    picture, clock = page.locator("img.widget-image"), page.locator(".widget-readout")
    source, before, time_before = (
        picture.get_attribute("src"),
        picture.screenshot(),
        clock.inner_text(),
    )
    track = page.locator(".noUi-base")
    start_of_track = {"x": track.bounding_box()["width"] / 5, "y": 1}
    page.locator(".noUi-handle").drag_to(track, target_position=start_of_track, force=True)
    page.wait_for_function(
        """old => { const image = document.querySelector('img.widget-image');
                    return image.src != old && image.complete }""",
        arg=source,
    )
    assert clock.inner_text() < time_before
    assert picture.screenshot() != before
    assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
    page.screenshot(path=tmp_path / "explore.png")
