"""A chapter's module runs as a kernel would run it, and each edit is scored beside its control."""

import json
import shutil
import sys
import zipfile
from dataclasses import dataclass
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from airport import DAYS, TIMINGS, write_airport
from editing import ONE_BY_ONE, add_cell, change, edited, wrap

from refuel import InputError, Study
from refuel.commands.cli import main
from refuel.folders import shipped
from refuel.notebook import methods_of, saved_method
from refuel.study import edits, releases
from refuel.study.sweep import sweep

DISPATCHERS = [f for f in edits.FUNCTIONS if f.beside]
LAST_RELEASE = Path(__file__).parent / "fixtures" / "notebooks-7019421.zip"
WIDER = """
def windows_of(*given, usual=windows_of):
    table = usual(*given)
    return table.assign(latest=table["latest"] + MORE["min"], remark="")"""


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [*sys.path])
    assert main(["init", "."]) == 0
    write_airport(tmp_path / "airport")


def widths(study):
    return {job.latest - job.earliest for job in study.jobs}


def vehicles(schedule):
    return {fuelling.vehicle for fuelling in schedule.fuellings}


def test_the_stored_text_is_that_of_the_shipped_chapters():
    *_, stored = json.loads(releases.UNEDITED.read_text()).values()
    assert stored == releases.modules_in(shipped("notebooks")), "Run make cells."
    assert edited().edits.summary() == "No function is edited."
    assert edited().edits.remarks() == ""
    assert edited().edits.differences() == {}


@pytest.mark.parametrize("function", DISPATCHERS, ids=lambda function: function.name)
def test_an_edit_that_changes_nothing_equals_its_control(function):
    wrap(int(function.chapter), function.name)
    study = edited("data", forecast="route_mean", vehicles=3)
    own = study.edits.functions[function.name].label
    schedules = study.schedules(own)
    assert [*schedules] == [own, own.replace("_edited", "_unedited")]
    ours, control = schedules.values()
    assert (ours.fuellings, ours.drives) == (control.fuellings, control.drives)
    assert {*schedules} < {getattr(m, "label", m) for m in study.methods(function.beside)}
    assert "`_unedited`" in study.edits.summary()


@pytest.mark.parametrize("function", DISPATCHERS, ids=lambda function: function.name)
def test_a_real_edit_changes_its_row_and_not_its_controls(function):
    add_cell(int(function.chapter), function.name, f"def {function.name}(s): {ONE_BY_ONE}")
    study = edited()
    ours, control = study.schedules(study.edits.functions[function.name].label).values()
    assert vehicles(ours) == {"2"} != vehicles(control)
    (difference,) = study.edits.differences().values()
    assert f"+def {function.name}(s)" in difference


@pytest.mark.parametrize("windows", ["paper", "agreement"])
def test_the_matrix_and_the_windows_are_the_packages_on_every_optional_column(windows):
    flights = pd.read_csv("airport/flights.csv", parse_dates=["std"])
    before = [flights["std"] - pd.Timedelta(minutes=n) for n in (400, 70, 55, 50, 30, -20)]
    columns = {"sta": before[0].where(flights.index % 3 > 0, before[1]), "ata": before[2]}
    columns |= {"earliest": before[3], "latest": before[4], "etd": before[5], "service_min": 7}
    columns |= {"fuel_rate_kg_per_min": 700, "after_arrival_min": 9, "opens_before_min": 65}
    for step, (name, values) in enumerate(columns.items()):
        flights[name] = pd.Series(values, flights.index).where((flights.index + step) % 5 < 3)
    flights.to_csv("airport/flights.csv", index=False)
    Path("airport/fleet.csv").write_text("vehicle,tank_kg\nT,30000\nD,")
    wrap(3, "shortest_drives")
    wrap(4, "windows_of")
    study, plain = edited(windows=windows), Study("airport", windows=windows)
    assert study.edits.names == ["shortest_drives", "windows_of"]
    assert [study.variant(day).day for day in DAYS] == [plain.variant(day).day for day in DAYS]


@pytest.mark.slow
def test_the_forecast_is_the_packages_and_is_trained_once_for_a_history():
    change(
        2,
        "    keras.utils.set_random",
        "    open('log', 'a').write('x')\n    keras.utils.set_random",
    )
    flights = pd.read_csv("data/flights.csv")
    flights.loc[::5, "planned_fuel_kg"], flights.loc[1::7, "service_min"] = 5000, 7
    flights.to_csv("data/flights.csv", index=False)
    study, plain = edited("data", forecast="upper"), Study("data", forecast="upper")
    days = study.dataset.days[:2]
    assert set(sweep(study, days, {"vehicles": [3, 4]}, ["greedy"], workers=1)["error"]) == {""}
    for day in days:
        pd.testing.assert_frame_equal(study.variant(day).forecast, plain.variant(day).forecast)
    assert Path("log").read_text() == "x"
    assert edited("data").jobs
    assert Path("log").read_text() == "xx"


@pytest.mark.slow
def test_a_new_feature_and_a_new_layer_reach_the_forecast():
    change(2, "filled(0), flew]", "filled(0), flew, 0 * flew + (before % 7)[..., None]]")
    change(2, "keras.layers.LSTM(16, unroll=True)", "keras.layers.GRU(4)")
    change(2, "EPOCHS = 5", "EPOCHS = 1")
    assert set(edited("data").table("jobs")["fuel_source"]) == {"GRU"}


@pytest.mark.parametrize(
    ("chapter", "old", "new", "names"),
    [
        (4, "    return c, a, b", "    # A remark.\n\n    return (c,\n            a, b)", []),
        (3, "Metres between the depot", "Metres from the depot", []),
        (4, "import pandas as pd", "import os, pandas as pd", []),
        (5, "def trip_cost(", "%%time\ndef trip_cost(", []),
        (7, "def can_join(", "%matplotlib inline\n!ls\ndef can_join(", []),
        (7, "def can_join(", "!!ls\n?len\ndef can_join(", []),
        (4, "import math", "%env A=1\n%cd .\n!!ls\nfiles = !ls\nimport math", []),
        (4, "import math", "get_ipython().run_line_magic(*words)\nimport math", []),
        (4, "def windows_of(", "def mine(situation): return {}\ndef windows_of(", []),
        (4, "def windows_of(", "def max(*given): return 0\ndef windows_of(", ["windows_of"]),
        (4, "def windows_of(", "print(1)\ndef windows_of(", ["windows_of"]),
        (4, "    return c, a, b", "    return c, a, b + 1", ["windows_of"]),
        (3, ".round(3)", ".round(0)", ["shortest_drives"]),
        (2, "EPOCHS = 5", "EPOCHS = 6", ["forecast_fuel"]),
        (2, "DAYS_READ = 14", "DAYS_READ = 7", ["forecast_fuel"]),
        (5, "searches[name]), 10)", "searches[name]), 5)", ["on_scip", "adaptive"]),
        (5, "* off_target", "* off_target / 2", ["trip_cost", "adaptive"]),
        (7, "pair[0] > 0", "pair[0] > 1", ["clarke_wright"]),
        (8, "max(left_min, 1)", "max(1, left_min)", ["plan_ahead", "look_ahead"]),
    ],
)
def test_what_counts_as_an_edit(chapter, old, new, names):
    change(chapter, old, new)
    assert edited().edits.names == names
    assert callable(methods_of(5).on_scip)


def test_a_broken_cell_of_imports_is_named_and_is_not_taken_for_an_edit():
    change(4, "import math", "import math math")
    with pytest.raises(InputError, match=r"04_time_windows.ipynb, cell 3, line 1"):
        edited()


def test_an_edit_outlives_the_notebooks_metadata():
    """jupytext keeps the cells and their tags, and drops the rest."""
    change(4, "return c, a, b", "return c, a, b + 7")
    for file in Path("notebooks").iterdir():
        nbformat.write(nbformat.v4.new_notebook(cells=nbformat.read(file, 4).cells), file)
    assert (edited().edits.remarks(), widths(edited())) == ("Edited: `windows_of`.", {22})


def test_an_edit_that_no_usual_method_uses_is_named():
    change(6, "3 * 1440", "4 * 1440")
    assert edited().edits.summary() == (
        "New or edited in 06, but no part of the usual methods: `rolling_horizon`."
    )


def test_a_function_that_takes_another_chapters_follows_an_edit_there(monkeypatch):
    add_cell(6, "carry", "from refuel.notebook import methods_of")
    add_cell(6, "carry", "def borrowed(s): return methods_of(5, study).on_scip(s)")
    before = saved_method(edited(), 6, "borrowed").meaning
    add_cell(5, "on_scip", f"def on_scip(s): {ONE_BY_ONE}")
    assert saved_method(edited(), 6, "borrowed").meaning != before
    assert vehicles(edited().schedule("borrowed")) == {"2"}


def test_an_edit_of_the_solver_is_an_edit_of_adaptive_but_not_of_its_control():
    usual = methods_of(6).adaptive
    change(5, "* off_target", "* off_target + 1e4 * (fuel_min > 30)")
    study = edited()
    ours, control = study.schedules("adaptive_edited").values()
    assert control.fuellings == study.schedule(usual).fuellings != ours.fuellings
    assert "no part of" not in study.edits.summary()


def test_another_chapters_cells_are_run_once_in_a_day_however_often_it_is_asked_for():
    add_cell(3, "along_roads", "print('x', end='', file=open('log', 'a'))")
    add_cell(6, "carry", f"def asking(s):\n    methods_of(3, study)\n    {ONE_BY_ONE}")
    study = edited()
    assert study.jobs
    Path("log").unlink()  # The edited matrix has run them once already.
    for days in (1, 2):
        assert len(study.schedule("asking").plans) > 5
        assert Path("log").read_text() == "x" * days


@pytest.mark.parametrize(
    ("chapter", "after", "tags"), [(4, "windows_of", []), (9, "least_worked", ["method"])]
)
def test_a_redefinition_that_does_not_count_is_named(chapter, after, tags):
    add_cell(chapter, after, "def windows_of(*given): pass", tags)
    assert f"Not taken from {chapter:02d}: `windows_of`" in edited().edits.summary()


@pytest.mark.parametrize(
    "code",
    [
        "MORE = {'min': 0}\ndef widen(more): more['min'] = 7\nwiden(MORE)",
        "MORE = {'min': 0}\nfor d in [MORE]: d['min'] = 7",
        "MORE = {'min': 7}\ndisplay(MORE)\nprint(MORE)",
        "try: 1 / 0\nexcept ZeroDivisionError as e: MORE = {'min': len(e.args) + 6}",
        "from __future__ import annotations\nMORE: Unknown = {'min': 7}",
        "from dataclasses import asdict, dataclass\n@dataclass\nclass More:\n    min: int = 7\n"
        "MORE = asdict(More())",
        "%%time\nMORE = {key: 7 for key in ['min']}",
        "from own_module import MORE",
        "MORE = {'min': study.settings.vehicles + 5}\nstudy.show(study.flights, 'a')",
        "MORE = {'min': 7}\nstudy.show(from_another_cell, 'a')",
        "MORE = {'min': 7 if out is None else 0}",
        "calls = []\nclass More:\n    def __getitem__(self, key):\n        calls.append(1)\n"
        "        return 7 * len(calls)\nMORE = More()",
    ],
)
def test_any_python_runs_and_is_run_afresh_for_each_day(code, capsys):
    Path("notebooks/own_module.py").write_text("MORE = {'min': 7}")
    shutil.copy(shipped("notebooks") / "04_time_windows.ipynb", "notebooks/04_old.ipynb")
    add_cell(4, "windows_of", code + WIDER)
    study, _ = edited(), capsys.readouterr()
    assert [widths(study.variant(day)) for day in DAYS] == [{22}] * 3
    assert capsys.readouterr().out == ""


def test_an_edit_that_changes_its_argument_does_not_compound():
    change(
        3, "    if apron.roads.empty:", "    apron.roads['metres'] *= 2\n    if apron.roads.empty:"
    )
    study = edited()
    assert [study.variant(day).day.metres["depot"]["A"] for day in DAYS] == [600] * 3


def test_reading_the_notebooks_runs_none_of_their_code():
    add_cell(4, "windows_of", "windows_of = open('ran', 'w')")
    assert edited().edits.names == ["windows_of"]
    assert Study("airport").jobs
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def windows_of(:", r"04_time_windows.ipynb, cell \d+, line 1"),
        ("a = 1\n%env A=1", "line 2: %env needs a kernel"),
        ("def window(*a): return rush", "'rush' is not defined. Define that in a cell tagged"),
        ("print(rush)", r"cell \d+, line 1: .*'rush' is not defined"),
        ("\ndef window(*a): return 1 / 0", "line 2: The edited windows_of failed with ZeroDiv"),
        ("def window(*a): return 5, 9, None", "give 'F1' finite numbers"),
        ("def window(*a): return 5, 9, 8", "earliest is no later than latest"),
        ("def window(*a): return 500", "windows_of"),
        ("def windows_of(*a): pass", "'F1' is missing"),
        ("del windows_of", "has no windows_of"),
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
    wrap(3, "shortest_drives", "2 * usual(*given)")
    assert edited().variant(DAYS[1]).variant(vehicles=3).day.metres["depot"]["B"] == 1800


def test_longer_jobs_still_take_as_long_as_the_real_uplift():
    flights = pd.read_csv("airport/flights.csv").assign(fuel_kg=9000)
    flights.to_csv("airport/flights.csv", index=False)
    change(4, "return c, a, b", "return 2 * c, a, b")
    for uplift, minutes in (("forecast", 40), ("actual", 60)):
        fuellings = edited(uplift=uplift).schedule("greedy").fuellings
        assert {fuelling.end - fuelling.start for fuelling in fuellings} == {minutes}


def test_nothing_of_an_edit_is_kept(monkeypatch):
    reading = ONE_BY_ONE.replace("-1", "int(os.environ['WHO'])")
    add_cell(7, "clarke_wright", f"import os\ndef clarke_wright(s): {reading}")
    study = edited()
    for place, vehicle in enumerate("12"):
        monkeypatch.setenv("WHO", str(place))
        assert vehicles(study.schedule("savings_edited")) == {vehicle}


def test_a_plain_function_is_solved_when_asked_for_and_once_in_a_plan():
    @dataclass
    class Rule:
        place: int = 0
        calls: int = 0

        def __call__(self, s):
            self.calls += 1
            return {s.fuellers[self.place].vehicle: [job.flight for job in s.due]}

    study, rule = Study("airport"), Rule()
    for rule.place, vehicle in enumerate("12"):
        assert vehicles(study.schedule(rule)) == {vehicle}
    once, rule.calls = rule.calls // 2, 0
    study.plan(lambda situation: rule(situation))
    assert rule.calls == once


def test_a_plan_says_which_edit_its_table_lacks(capsys):
    add_cell(7, "clarke_wright", f"def clarke_wright(s): {ONE_BY_ONE}")
    for method, is_lacking in (("greedy", True), ("savings_edited", False)):
        assert main(["plan", "airport", "--notebooks", "notebooks", "--method", method]) == 0
        said = " ".join(capsys.readouterr().out.split())
        assert ("add them to --method: savings_edited." in said) == is_lacking


def test_a_readers_own_dispatcher_is_planned_and_swept_against_savings(capsys):
    cell = nbformat.v4.new_code_cell(f"def mine(s): {ONE_BY_ONE}", metadata={"tags": ["method"]})
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), "notebooks/15_mine.ipynb")
    options = ["--notebooks", "notebooks", "--method", "mine"]
    assert main(["plan", "airport", *options]) == 0
    assert set(pd.read_csv("results/plan/schedule.csv")["vehicle"]) == {2}
    assert "New or edited in 15" in capsys.readouterr().out

    options += ["--days", "2013-11-01..2013-11-10", "--set", "forecast=route_mean"]
    assert main(["sweep", "data", "--workers", "1", *options]) == 0
    ours = pd.read_csv("results/sweep/sweep.csv")
    theirs = sweep(Study("data", forecast="route_mean"), ours["day"], None, ["savings"], workers=1)
    paired = ours["travel_min"] - theirs["travel_min"]
    expected = f"{paired.mean():+.1f} ± {2.2622 * paired.std() / 10**0.5:.1f}"
    assert expected in capsys.readouterr().out.partition("less savings")[2]

    assert main(["plan", "airport", "--method", "mine"]) == 2
    assert "--notebooks" in capsys.readouterr().err
    add_cell(7, "clarke_wright", "def mine(s): return {}")
    with pytest.raises(InputError, match="07 and 15 each define mine"):
        edited().schedule("mine")


def test_an_older_copy_is_unedited_and_has_its_own_control():
    zipfile.ZipFile(LAST_RELEASE).extractall("notebooks")
    assert edited().edits.summary() == "No function is edited."
    add_cell(7, "clarke_wright", "study.show(scores, 'a')\nshown = scores.T")
    study = edited()
    with pytest.warns(UserWarning, match="line 2 was skipped"):
        ours, control = study.schedules("savings_edited").values()
    assert ours.fuellings == control.fuellings
    assert study.methods("savings_unedited")[0].book is releases.releases()[-1]


def scores(file):
    table = pd.read_csv(file, dtype={"day": str}).drop(columns=TIMINGS)
    return table.set_index([name for name in ("day", "method") if name in table])


@pytest.mark.slow
def test_real_edits_reach_every_chapter_and_a_sweep_until_they_are_removed(capsys):
    wrap(2, "forecast_fuel", "usual(*given) + 900")
    wrap(3, "shortest_drives", "usual(*given) * 2")
    wrap(4, "windows_of", "usual(*given).eval('latest = latest + 7')")
    add_cell(
        5, "trip_cost", "def trip_cost(drive_min, fuel_min, settings): return 1e4 * (fuel_min > 30)"
    )
    add_cell(7, "clarke_wright", f"def clarke_wright(s): {ONE_BY_ONE}")
    add_cell(8, "look_ahead", f"def look_ahead(s): {ONE_BY_ONE}")
    book = nbformat.read(file := next(Path("notebooks").glob("02_*")), 4)
    book.cells = [c for c in book.cells if c.metadata or "open_study(" in c.source]
    nbformat.write(book, file)  # Its own trainings are slow, and tested elsewhere.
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
        assert costs["savings_edited"] == costs["lookahead_edited"] > costs["savings_unedited"]
    trips = swept["trips"].groupby("method").sum()
    assert trips["branch_price_edited"] > trips["branch_price_unedited"]
    assert scores("run/comparison.csv")["cost"].equals(swept.loc[DAYS[0], "cost"])
    chapter_10 = scores("run/tables/10_days.csv")["cost"]
    assert (DAYS[2], "lookahead_edited") in chapter_10.index
    assert (chapter_10 - swept["cost"]).dropna().eq(0).all()

    # Wherever a table has a row for an edit, it has one for the control.
    tables = {file.stem: file.read_text("utf-8") for file in Path("run/tables").iterdir()}
    with_edits = {name for name, text in tables.items() if "_edited" in text}
    assert with_edits == {name for name, text in tables.items() if "_unedited" in text}
    assert {name[:2] for name in with_edits} >= {"07", "08", "09", "10", "11", "12", "13", "14"}
    names = ["forecast_fuel", "shortest_drives", "windows_of", "trip_cost", "adaptive"]
    for folder in ("run", "sweep"):
        manifest = json.loads(Path(folder, "manifest.json").read_text())
        assert manifest["edited"] == [*names, "clarke_wright", "look_ahead"]
    assert "+def look_ahead(s)" in Path("run/report.html").read_text("utf-8")
    for file in Path("run/notebooks").iterdir():
        shown = [o for cell in nbformat.read(file, 4).cells for o in cell.get("outputs", [])]
        assert shown[0].data["text/markdown"].startswith("*Edited: `forecast_fuel`")

    shutil.copytree(shipped("notebooks"), "notebooks", dirs_exist_ok=True)
    assert main(["plan", "airport", "--out", "undone", *options]) == 0
    assert main(["plan", "airport", "--out", "unasked", "--method", "all"]) == 0
    assert Path("undone/schedule.csv").read_text() == Path("unasked/schedule.csv").read_text()
