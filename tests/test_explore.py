"""The explorer, in Python and in real JupyterLab."""

import datetime as dt
import json
import os
import secrets
import shutil
import subprocess
import sys
import time

import nbformat
import pytest
from bs4 import BeautifulSoup

from refuel import Study, clock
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
    assert chosen.delay_min > 0 and f"{chosen.delay_min} min of avoidable delay" in status.value


def test_the_number_of_vehicles_follows_the_days_roster(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path / "data")
    (tmp_path / "data" / "fleet.csv").write_text("vehicle,days\nA,Mon-Sun\nB,Mon-Sun\nC,Mon-Fri\n")
    study = Study(tmp_path / "data", "2013-11-08", forecast="route_mean")
    controls, _, _, status = explorer(study, "greedy").children
    day, _, vehicles = controls.children
    assert vehicles.value == 3
    day.value = dt.date(2013, 11, 9)  # A Saturday
    assert vehicles.value == 2
    assert (
        f"{study.variant(day.value).comparison('greedy').at[0, 'travel_min']} min" in status.value
    )


def test_the_table_says_who_is_fuelling_and_who_is_next():
    study = Study(EXAMPLE, forecast="route_mean")
    _, slider, _, status = explorer(study, "greedy").children
    job = study.schedule("greedy").fuellings[5]

    def row_at(minute):
        slider.value = minute - minute % 5
        page = BeautifulSoup(status.value, "html.parser")
        names, *rows = ([cell.text for cell in row(["th", "td"])] for row in page("tr"))
        return next(dict(zip(names, row, strict=True)) for row in rows if row[0] == job.vehicle)

    before = row_at(job.start - 1)
    assert [before[name] for name in ("next flight", "stand", "start", "window")] == [
        *(job.flight, job.stand, clock(job.start)),
        f"{clock(job.earliest)} to {clock(job.latest)}",
    ]
    assert row_at(job.start + 4)["state"] == f"fuelling {job.flight} at {job.stand}"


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
    with browser.new_page(viewport={"width": 1500, "height": 3600}) as page:
        page.set_default_timeout(300_000)  # The solver may have to be compiled first.
        yield page


def wait_for_kernel(page):
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )


def command(page, name):
    page.evaluate("name => jupyterapp.commands.execute(name).then(() => null)", name)


def test_in_jupyterlab_a_moment_follows_the_slider_and_outlives_the_kernel(page, lab, tmp_path):
    page.goto(lab)
    wait_for_kernel(page)
    command(page, "notebook:run-all-cells")
    cell = page.locator(".jp-OutputArea:has(.refuel-explorer)")
    picture, table = cell.locator("img"), cell.locator("table")
    readout, track = cell.locator(".widget-readout"), cell.locator(".noUi-base")
    source, rows, time_before = (
        picture.get_attribute("src"),
        table.inner_text(),
        readout.inner_text(),
    )

    start_of_track = {"x": track.bounding_box()["width"] / 5, "y": 1}
    page.locator(".noUi-handle").drag_to(track, target_position=start_of_track, force=True)
    page.wait_for_function(
        "old => document.querySelector('.refuel-explorer table').innerText != old", arg=rows
    )
    wait_for_kernel(page)
    assert readout.inner_text() < time_before
    assert picture.get_attribute("src") != source
    assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
    page.screenshot(path=tmp_path / "live.png")

    command(page, "docmanager:save")
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    page.goto(lab)
    wait_for_kernel(page)
    dead = cell.get_by_text("Error displaying widget")
    dead.wait_for(state="attached")
    assert not dead.is_visible()
    assert "Run all cells" in dead.evaluate("node => getComputedStyle(node, '::before').content")
    assert picture.evaluate("image => image.naturalWidth") > 1000
    assert "next flight" in table.inner_text() and table.inner_text() != rows
    page.screenshot(path=tmp_path / "reopened.png")
