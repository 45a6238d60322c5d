"""An edit to a chapter's method cells reaches every result, and nothing else counts as one."""

import json
import shutil
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from airport import DAYS, TIMINGS, write_airport
from IPython.core.interactiveshell import InteractiveShell

from refuel import InputError, Study
from refuel.commands.cli import main
from refuel.folders import shipped
from refuel.forecast import lstm
from refuel.notebook import methods_of
from refuel.source import as_it_stands
from refuel.study import edits
from refuel.study.sweep import sweep

ONE_BY_ONE = "return {s.fuellers[-1].vehicle: [job.flight for job in s.due]}"
REDEFINED = {
    "forecast_fuel": (2, "def forecast_fuel(*a): return usual(*a) + 900"),
    "shortest_drives": (3, "def shortest_drives(*a): return usual(*a) * 2"),
    "windows_of": (4, "def windows_of(*a): return usual(*a).eval('latest = latest + 7')"),
    "trip_cost": (5, "def trip_cost(drive_min, fuel_min, settings): return 1e4 * (fuel_min > 30)"),
    "clarke_wright": (7, f"def clarke_wright(s): {ONE_BY_ONE}"),
    "look_ahead": (8, f"def look_ahead(s): {ONE_BY_ONE}"),
}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["init", "."]) == 0
    write_airport(tmp_path / "airport")


def change(chapter, old, new):
    file = edits.chapter_files(Path("notebooks"))[f"{chapter:02d}"]
    notebook = nbformat.read(file, 4)
    cell = next(cell for cell in notebook.cells if cell.cell_type == "code" and old in cell.source)
    cell.source = cell.source.replace(old, new)
    nbformat.write(notebook, file)


def add_cell(chapter, after, code, tags=("method",)):
    (file,) = Path("notebooks").glob(f"{chapter:02d}_*.ipynb")
    notebook = nbformat.read(file, 4)
    at = next(n for n, cell in enumerate(notebook.cells) if f"def {after}(" in cell.source)
    notebook.cells.insert(at + 1, nbformat.v4.new_code_cell(code, metadata={"tags": [*tags]}))
    nbformat.write(notebook, file)


def redefine(*names):
    for name in names:
        chapter, code = REDEFINED[name]
        add_cell(chapter, name, f"usual = {name}\n{code}")


def edited(data="airport", **settings):
    return Study(data, notebooks="notebooks", **settings)


def scores(file):
    table = pd.read_csv(file, dtype={"day": str}).drop(columns=TIMINGS)
    return table.set_index([name for name in ("day", "method") if name in table])


def test_the_hashes_are_those_of_the_shipped_chapters():
    stored = json.loads(edits.UNEDITED.read_text())
    assert stored == edits.hashes_of(shipped("notebooks")), "Run make cells."


def test_every_function_reaches_the_run_chapter_10_and_a_sweep_until_it_is_removed(capsys):
    for file in Path("notebooks").glob("*.ipynb"):
        if file.name[:2] in ("01", "06", "11", "12", "13", "14"):
            file.unlink()
        elif file.name[:2] in ("02", "08"):  # Their own displays are slow, and tested elsewhere.
            notebook = nbformat.read(file, 4)
            notebook.cells = [c for c in notebook.cells if c.metadata or "open_study(" in c.source]
            nbformat.write(notebook, file)
    assert main(["plan", "airport", "--method", "all", "--out", "first"]) == 0
    redefine(*REDEFINED)
    assert main(["run", "airport", "--out", "run"]) == 0
    assert "Edited: forecast_fuel, shortest_drives" in capsys.readouterr().out
    options = ["--notebooks", "notebooks", "--method", "all"]
    assert main(["sweep", "airport", "--days", "all", "--out", "sweep", *options]) == 0

    # The same three changes, made in the data and the settings.
    same = write_airport(Path("same"))
    flights = pd.read_csv(same / "flights.csv").eval("planned_fuel_kg = planned_fuel_kg + 900")
    flights.to_csv(same / "flights.csv", index=False)
    (same / "roads.csv").write_text("from,to,metres\ndepot,A,600\nA,B,600\n")
    wider = Study(same, originating_window_min=22, departure_margin_min=28)
    sweep(wider, DAYS, methods=["all"], out="expected", workers=1)

    expected, swept = scores("expected/sweep.csv"), scores("sweep/sweep.csv")
    pd.testing.assert_frame_equal(swept.loc[expected.index], expected)
    for day in DAYS:
        costs = swept.loc[day, "cost"]
        assert costs["savings_edited"] == costs["lookahead_edited"] > costs["savings"]
    trips = swept["trips"].groupby("method").sum()
    assert trips["branch_price_edited"] > trips["branch_price"]
    ran = scores("run/comparison.csv")
    chapter_10 = scores("run/tables/10_days.csv").drop("untargeted_savings", level="method")
    assert ran["cost"].equals(swept.loc[DAYS[0], "cost"])
    assert chapter_10["cost"].equals(swept.loc[chapter_10.index, "cost"])
    assert (DAYS[2], "lookahead_edited") in chapter_10.index
    assert "savings_edited" in Path("run/tables/07_table_7.csv").read_text("utf-8")
    for folder in ("run", "sweep"):
        assert json.loads(Path(folder, "manifest.json").read_text())["edited"] == [*REDEFINED]
    assert "Edited: forecast_fuel" in Path("run/report.html").read_text("utf-8")
    for file in Path("run/notebooks").iterdir():
        shown = [o for cell in nbformat.read(file, 4).cells for o in cell.get("outputs", [])]
        assert shown[0].data["text/markdown"].startswith("*Edited: `forecast_fuel`")

    assert main(["plan", "airport", "--method", "all", "--out", "unasked"]) == 0
    shutil.copytree(shipped("notebooks"), "notebooks", dirs_exist_ok=True)
    assert main(["plan", "airport", "--out", "undone", *options]) == 0
    for folder in ("unasked", "undone"):
        assert Path(folder, "schedule.csv").read_text() == Path("first/schedule.csv").read_text()


@pytest.mark.parametrize(
    ("chapter", "old", "new", "names"),
    [
        (4, "    return c, a, b", "    # A remark.\n\n    return (c,\n            a, b)", []),
        (4, "Those three numbers", "The three numbers", []),
        (4, "import math", "import os, math", []),
        (5, "def trip_cost(", "%%time\ndef trip_cost(", []),
        (7, "def can_join(", "%time 1 + 1\n!ls\ndef can_join(", []),
        (4, "def windows_of(", "pd.DataFrame()\nstudy.show(x)\ndef windows_of(", []),
        (5, "def on_scip(", "shown = trip_cost(1, 2, study.settings)\ndef on_scip(", []),
        (5, "solved = {}", "from refuel import solve\nfrom math import *\nsolved = {}", []),
        (4, "    return c, a, b", "    return c, a, b + 1", ["windows_of"]),
        (3, ".round(3)", ".round(0)", ["shortest_drives"]),
        (2, "EPOCHS = 5", "EPOCHS = 6", ["forecast_fuel"]),
        (5, "searches[name]), 10)", "searches[name]), 5)", ["on_scip"]),
        (5, "def on_scip(", "Costs.waiting = lambda self, m: m\ndef on_scip(", ["on_scip"]),
        (7, "pair[0] > 0", "pair[0] > 1", ["clarke_wright"]),
        (8, "max(left_min, 1)", "max(left_min, 2)", ["plan_ahead", "look_ahead"]),
    ],
)
def test_what_counts_as_an_edit(chapter, old, new, names):
    change(chapter, old, new)
    assert edited().edits.names == names
    assert callable(methods_of(5).on_scip)


def test_an_edit_that_no_result_uses_is_named():
    change(6, "3 * 1440", "4 * 1440")
    assert "no part of the result files: `rolling_horizon`" in edited().edits.summary()


@pytest.mark.parametrize(
    ("chapter", "after", "tags"), [(4, "windows_of", []), (9, "least_worked", ["method"])]
)
def test_a_redefinition_that_does_not_count_is_named(chapter, after, tags):
    add_cell(chapter, after, "def windows_of(*given): pass", tags)
    assert f"Not taken from {chapter:02d}: `windows_of`" in edited().edits.summary()


@pytest.mark.parametrize(
    "code",
    [
        "MORE = {'min': 0}\ndef widen(n): MORE['min'] = n\nwiden(7)",
        "MORE = {'min': 0}\ndef widen():\n    global MORE\n    MORE = {'min': 7}\nwiden()",
        "MORE = {key: 7 for key in ['min']}",
        "from own_module import MORE",
        "calls = []\nclass More:\n    def __getitem__(self, key):\n        calls.append(1)\n"
        "        return 7 * len(calls)\nMORE = More()",
    ],
)
def test_all_that_a_function_rests_on_is_taken_afresh_for_each_day(code, monkeypatch):
    monkeypatch.setattr("sys.path", [*sys.path])
    Path("notebooks/own_module.py").write_text("MORE = {'min': 7}")
    shutil.copy(shipped("notebooks") / "04_time_windows.ipynb", "notebooks/04_old.ipynb")
    wrapper = "def windows_of(*given, usual=windows_of):\n    table = usual(*given)\n"
    wrapper += "    return table.assign(latest=table['latest'] + MORE['min'], remark='')"
    change(4, '.rename_axis("flight")', f".rename_axis('flight')\n{code}\n{wrapper}")
    study = edited()
    for day in DAYS:
        assert {job.latest - job.earliest for job in study.variant(day).jobs} == {22}


def test_an_edit_that_changes_its_argument_does_not_compound():
    change(
        3, "    if apron.roads.empty:", "    apron.roads['metres'] *= 2\n    if apron.roads.empty:"
    )
    study = edited()
    assert [study.variant(day).day.metres["depot"]["A"] for day in DAYS] == [600] * 3


def test_reading_the_notebooks_runs_none_of_their_code():
    add_cell(
        4, "windows_of", "open('ran', 'w').close()\nopen('ran', 'w')\nwindows_of = open('ran', 'w')"
    )
    assert edited().edits.names == ["windows_of"]
    assert Study("airport").jobs
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def windows_of(:", r"04_time_windows.ipynb, cell \d+, line 1"),
        ("def window(*a): return study.jobs", "windows_of needs study, which no cell tagged"),
        ("def window(*a): return 1 / 0", "windows_of failed with ZeroDivisionError"),
        ("def window(*a): return 5, 9, None", "give 'F1' finite numbers"),
        ("def window(*a): return 5, 9, 8", "earliest is no later than latest"),
        ("def windows_of(*a): pass", "'F1' is missing"),
    ],
)
def test_a_broken_edit_is_refused_with_its_cause(code, message):
    add_cell(4, "windows_of", code)
    with pytest.raises(InputError, match=message):
        _ = edited().day


def test_an_edit_to_the_drives_reaches_a_ready_matrix_once():
    Path("airport/roads.csv").unlink()
    Path("airport/distances.csv").write_text(
        "stand,depot,A,B\ndepot,0,300,900\nA,300,0,300\nB,900,300,0"
    )
    redefine("shortest_drives")
    assert edited().variant(DAYS[1]).variant(vehicles=3).day.metres["depot"]["B"] == 1800


def test_longer_jobs_still_take_as_long_as_the_real_uplift():
    flights = pd.read_csv("airport/flights.csv").assign(fuel_kg=9000)
    flights.to_csv("airport/flights.csv", index=False)
    change(4, "return c, a, b", "return 2 * c, a, b")
    for uplift, minutes in (("forecast", 40), ("actual", 60)):
        fuellings = edited(uplift=uplift).schedule("greedy").fuellings
        assert {fuelling.end - fuelling.start for fuelling in fuellings} == {minutes}


def test_a_second_edit_does_not_meet_the_first_ones_schedule():
    redefine("clarke_wright")
    first = edited().schedule("savings_edited")
    change(7, "s.fuellers[-1]", "s.fuellers[0]")
    second = edited().schedule("savings_edited")
    assert [{f.vehicle for f in each.fuellings} for each in (first, second)] == [{"2"}, {"1"}]


@pytest.mark.parametrize(
    "reading",
    ["int(open('who.txt').read())", "pd.read_csv('who.txt', header=None)[0][0]"],
)
def test_a_file_that_an_edit_reads_is_read_again(reading):
    code = f"import pandas as pd\ndef clarke_wright(s): {ONE_BY_ONE.replace('-1', reading)}"
    add_cell(7, "clarke_wright", code)
    for place, vehicle in enumerate("12"):
        Path("who.txt").write_text(str(place))
        assert {f.vehicle for f in edited().schedule("savings_edited").fuellings} == {vehicle}


def test_an_edited_network_is_trained_once_for_a_history_and_gives_its_name(monkeypatch):
    trained, train = [], lstm._train
    monkeypatch.setattr(lstm, "_train", lambda *task: trained.append(task[1]) or train(*task))
    change(2, "keras.layers.LSTM(16, unroll=True)", "keras.layers.GRU(4)")
    change(2, "EPOCHS = 5", "EPOCHS = 1")
    study = edited("data")
    table = sweep(study, study.dataset.days[:2], {"vehicles": [3, 4]}, ["greedy"], workers=1)
    assert set(table["error"]) == {""}
    assert set(edited("data").table("jobs")["fuel_source"]) == {"GRU"}
    assert len(trained) == 1


def test_a_change_that_is_not_saved_gets_one_line(capsys):
    shell = InteractiveShell.instance()
    try:
        opening = "from refuel.notebook import open_study\nstudy = open_study(globals(), chapter=5)"
        for _ in range(2):
            shell.run_cell(f"data = 'airport'\n{opening}").raise_error()
        said = []
        shell.display_pub.publish = lambda data, **_: said.append(data["text/markdown"])
        shell.display_formatter.active_types = ["text/plain", "text/markdown"]
        cells = nbformat.read(next(Path("notebooks").glob("05_*")), 4).cells
        shell.run_cell(next(cell.source for cell in cells if "def trip_cost" in cell.source))
        assert said == []
        shell.run_cell(REDEFINED["trip_cost"][1])
        (line,) = said
        assert "not saved" in line and "trip_cost" in line
        redefine("trip_cost")
        shell.run_cell(REDEFINED["trip_cost"][1])
        assert len(said) == 2 and "Run All" in said[1]
    finally:
        InteractiveShell.clear_instance()


def test_a_kernels_training_is_known_by_all_that_it_uses():
    names = {}
    exec(
        "UNITS = 4\ndef net(): return [UNITS for _ in 'a']\ndef train(): return net(), train",
        names,
    )
    before = as_it_stands(names["train"])
    assert as_it_stands(names["train"]) == before
    names["UNITS"] = 5
    assert as_it_stands(names["train"]) != before
