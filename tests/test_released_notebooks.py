"""Users hold copies of earlier releases' notebooks, and those must still run."""

import json
import pydoc
import subprocess
import sys
import zipfile
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from airport import write_airport

from refuel import Study, moved
from refuel.folders import shipped

RELEASES = ("0.1.0", "2e356de", "7019421", "0.2.0")
ARCHIVES = [Path(__file__).parent / "fixtures" / f"notebooks-{name}.zip" for name in RELEASES]
NOTEBOOKS = [f for zipped in ARCHIVES for f in sorted(zipfile.Path(zipped).iterdir(), key=str)]
GIVEN = f"data = {str(shipped('data') / 'example')!r}\nout = 'out'"
GIVEN += "\nhindsight_effort = 0.1\nlookahead_effort = 0.2"
AS_RELEASED = {
    "03": ("03_table_2", "depot", {"101": 280, "105": 440, "109": 280}),
    "04": ("04_table_3", "JBU583", {"fuel_kg": 5832, "service_min": 20, "latest": "05:05"}),
    "07": ("07_table_7", "savings", {"trips": 7, "travel_min": 41, "cost": 1317}),
}
"""A row of some chapters' tables, as the last release printed it on the routes' mean fuel."""

pytestmark = pytest.mark.slow
plt.switch_backend("agg")


@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: str(file).partition("notebooks-")[2])
@pytest.mark.slow
def test_a_released_notebook_runs(file, tmp_path, monkeypatch, capsys):
    """The cells run in this process, as fourteen kernels would take a minute only to start."""
    monkeypatch.chdir(tmp_path)
    file.root.extractall("notebooks")
    cells = json.loads(file.read_bytes())["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    number = file.name[:2]
    given = GIVEN + "\nstages = None" * (number == "00")
    code.insert(1, f"# Parameters\n{given}" + "\nforecast = 'route_mean'" * (number in AS_RELEASED))
    names = {"In": code[:2]}
    shown_by = {}
    for source in code:
        exec(source, names)
        shown_by[source] = capsys.readouterr().out
    plt.close("all")
    assert names["study"].name == "example"
    last_word = [source for source in code if "say(" in source][-1]
    assert "Markdown" in shown_by[last_word]  # It came to its answer.
    if number in AS_RELEASED:
        table, row, values = AS_RELEASED[number]
        shown = pd.read_csv(f"out/tables/{table}.csv", index_col=0)
        assert shown.loc[row, [*values]].to_dict() == values


@pytest.mark.parametrize("archive", ARCHIVES, ids=RELEASES)
def test_no_released_notebook_passes_for_edited(archive, tmp_path):
    zipfile.ZipFile(archive).extractall(tmp_path)
    edits = Study("example", notebooks=tmp_path).edits
    assert edits.summary().startswith("No function is edited.")
    assert (edits.names, edits.differences()) == ([], {})
    assert "Not taken" not in edits.summary()


@pytest.mark.slow
def test_an_edit_before_a_released_hand_on_cell_reaches_the_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_airport(tmp_path / "airport")
    Path("notebooks").mkdir()
    for file in zipfile.Path(ARCHIVES[1]).iterdir():
        if file.name[:2] in ("00", "03", "04"):
            text = file.read_text("utf-8").replace("metres=metres)", "metres=2 * metres)")
            text = text.replace("windows=windows)", "windows=windows.eval('latest = latest + 7'))")
            Path("notebooks", file.name).write_text(text, "utf-8")
    columns = {"std": "std", "flight": "flight"}
    study = Study("airport", columns=columns)
    out = study.run()
    jobs = pd.read_csv(out / "jobs.csv", parse_dates=["earliest", "latest"])
    assert set(jobs["latest"] - jobs["earliest"]) == {pd.Timedelta(minutes=22)}
    assert pd.read_csv(out / "distances.csv", index_col=0).loc["depot", "A"] == 600
    assert study.day.metres["depot"]["A"] == 600
    edited = json.loads((out / "manifest.json").read_text())["edited"]
    assert edited == ["shortest_drives", "windows_of"]


def test_todays_chapters_load_nothing_that_only_older_ones_need(tmp_path):
    script = """
import sys
from refuel.notebook import open_study
from refuel import figures
open_study({"data": "example", "forecast": "route_mean"}, chapter=7).plan("greedy")
assert not [name for name in sys.modules if name.startswith("refuel.released")]
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 0


def test_moved_modules_are_the_very_same():
    for old, new in moved.MODULES.items():
        assert import_module(old) is import_module(new)
    assert all(pydoc.locate(name) for name in moved.NAMES)
