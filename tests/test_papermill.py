"""A reader's notebooks under papermill, each in a real kernel."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from airport import contents, write_airport
from editing import change, notebook

from refuel.commands.cli import main
from refuel.folders import shipped

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]
FROM_PYTHON = "import papermill, sys; papermill.execute_notebook(sys.argv[1], sys.argv[2])"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """A reader's folder, with an empty one beside it."""
    (tmp_path / "elsewhere").mkdir()
    assert main(["init", str(tmp_path / "mine")]) == 0
    monkeypatch.chdir(tmp_path / "mine")
    write_airport(Path("airport"))
    return Path.cwd()


def python(*arguments, cwd="."):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, stdin=subprocess.DEVNULL, cwd=cwd
    )


def papermill(*arguments, cwd="."):
    return python("-m", "papermill", *arguments, cwd=cwd)


def shown(file):
    """All the text that an executed notebook shows, errors included."""
    parts = []
    for cell in nbformat.read(file, 4).cells:
        for output in cell.get("outputs", []):
            parts += [output.get("text", ""), output.get("data", {}).get("text/markdown", "")]
            parts += output.get("traceback", [])
    return "\n".join(filter(None, parts))


def cut_down(chapter, *code):
    """Keep a chapter's parameters, opening and method cells, and end it with other code."""
    file, book = notebook(chapter)
    book.cells = [cell for cell in book.cells if cell.metadata or "open_study(" in cell.source]
    book.cells += map(nbformat.v4.new_code_cell, code)
    nbformat.write(book, file)
    return file.absolute()


@pytest.mark.parametrize("folder", [".", "notebooks", "../elsewhere"])
def test_saved_edits_count_from_any_working_folder(home, folder):
    change(3, ".round(3)", ".round(3) * 2")
    change(4, "return c, a, b", "return 2 * c, a, b")
    file = cut_down(4, "print(study.day.metres['depot']['A'], study.jobs[0].service_min)")
    path = "../mine/notebooks/" + file.name if folder == "../elsewhere" else file
    done = papermill(path, home / "out.ipynb", "-p", "data", home / "airport", cwd=folder)
    assert done.returncode == 0, done.stderr
    assert shown("out.ipynb").startswith("*Edited: `shortest_drives`, `windows_of`.*")
    assert shown("out.ipynb").split()[-2:] == ["600.0", "40"]
    assert "not saved" not in shown("out.ipynb")


def test_an_edit_whose_folder_cannot_be_known_stops_the_notebook(home):
    """Called from Python, papermill leaves no trace of the notebook's path."""
    change(3, ".round(3)", ".round(3) * 2")
    done = python("-c", FROM_PYTHON, cut_down(3), home / "out.ipynb", cwd="../elsewhere")
    assert done.returncode != 0
    assert "edit to along_roads" in done.stderr.splitlines()[-2] + done.stderr.splitlines()[-1]
    assert "--cwd" in shown("out.ipynb").splitlines()[-1]


def test_a_shipped_chapter_runs_from_anywhere_and_says_whose_edits_it_lacks(home):
    file = shipped("notebooks") / "03_stand_distances.ipynb"
    done = python("-c", FROM_PYTHON, file, home / "out.ipynb", cwd="../elsewhere")
    assert done.returncode == 0, done.stderr
    assert "only the shipped ones count" in done.stderr and "--cwd" in done.stderr
    assert "figure to beat" in shown("out.ipynb")


def test_the_stage_plan_writes_what_refuel_plan_writes_and_solves_nothing_else(monkeypatch):
    monkeypatch.setenv("REFUEL_CACHE", str(Path("cache").absolute()))
    flights = Path("airport/flights.csv")
    flights.write_text(flights.read_text().replace("stand", "Over there", 1))
    given = ["-p", "data", "airport", "-p", "stages", "plan", "-p", "methods", "greedy savings"]
    given += ["-p", "horizon_min", 45, "-p", "columns.stand", "Over there", "-p", "out", "t45"]
    done = papermill("notebooks/00_pipeline.ipynb", "out.ipynb", "--inject-paths", *given)
    assert done.returncode == 0, done.stderr
    assert "Unable to parse" not in done.stderr  # As papermill says of an = in a comment.
    assert len(list(Path("cache").rglob("*.jsonl"))) == 2

    command = ["plan", "airport", "--method", "greedy", "savings", "--out", "plan"]
    assert main([*command, "--set", "horizon_min=45", "columns.stand=Over there"]) == 0
    undated = {"roster.xlsx": b""}
    assert contents(Path("t45")) | undated == contents(Path("plan")) | undated


def test_the_manuals_batch_runs():
    """With two of its runs, on the small data set."""
    section = (ROOT / "docs/commands.md").read_text("utf-8").partition("### A batch")[2]
    loop, gathering = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)[:2]
    loop = loop.replace("20 30 45", "20 45").replace("5 10", "5")
    loop = loop.replace("papermill ", f"{sys.executable} -m papermill -p data data ")
    subprocess.run(["sh", "-ec", loop], check=True, stdin=subprocess.DEVNULL)
    exec(gathering, names := {})
    cases = names["runs"][["horizon_min", "slice_min", "method"]].to_numpy().tolist()
    assert cases == [[t, 5, method] for t in (20, 45) for method in ("savings", "branch_price")]


def test_a_duplicate_is_named_and_not_run_but_a_further_chapter_is(capsys):
    kept = [cut_down(0), cut_down(3, "study.show(study.flights, '03_mine')")]
    for file in set(Path("notebooks").absolute().iterdir()) - set(kept):
        file.unlink()
    text = kept[1].read_text("utf-8")
    Path("notebooks/03_stand_distances-Copy1.ipynb").write_text(
        text.replace(".flights,", ".notes,")
    )
    Path("notebooks/15_mine.ipynb").write_text(text.replace("chapter=3", "chapter=15"))
    shutil.copy("notebooks/15_mine.ipynb", "notebooks/15_mine copy.ipynb")
    assert main(["run", "airport", "--out", "out"]) == 0
    ran = sorted(file.name for file in Path("out/notebooks").iterdir())
    assert ran == [kept[0].name, kept[1].name, "15_mine.ipynb"]
    assert len(pd.read_csv("out/tables/03_mine.csv")) == 4
    assert "03_stand_distances-Copy1.ipynb, as chapter" in " ".join(capsys.readouterr().out.split())
    assert json.loads(Path("out/manifest.json").read_text())["edited"] == []


def test_a_chapters_cells_can_replay_days_in_other_processes():
    change(7, "pair[0] > 0", "pair[0] > 1")
    change(3, ".round(3)", ".round(3) * 2")
    code = """
import loky

def driving(day):
    return int(study.variant(day).comparison("savings_edited")["travel_min"].sum())

days = study.dataset.days
with loky.ProcessPoolExecutor(2) as pool:
    assert list(pool.map(driving, days)) == [driving(day) for day in days]
"""
    done = papermill(cut_down(4, code), "out.ipynb", "-p", "data", "airport")
    assert done.returncode == 0, done.stderr
