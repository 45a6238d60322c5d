"""Single cells run in a kernel, as a reader runs them: twice, out of order, and after a save."""

from pathlib import Path

import pytest
from airport import DAYS, write_airport
from editing import ONE_BY_ONE, add_cell, change, notebook
from IPython.core.interactiveshell import InteractiveShell

from refuel import InputError
from refuel.commands.cli import main

OPENING = "from refuel.notebook import *\nstudy = open_study(globals(), chapter=5)"
PARAMETERS = "data = 'airport'\nday = None\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a cell, and returns the Markdown that it showed."""
    monkeypatch.chdir(tmp_path)
    main(["init", "."])
    write_airport(tmp_path / "airport")
    shell, said = InteractiveShell.instance(), []
    shell.display_pub.publish = lambda data, **_: said.append(data.get("text/markdown", ""))
    shell.display_formatter.active_types = ["text/plain", "text/markdown"]

    def run_cell(cell):
        said.clear()
        shell.run_cell(cell, store_history=True).raise_error()
        return " ".join(said)

    run_cell.names = shell.user_ns
    run_cell(PARAMETERS)
    run_cell(OPENING)
    yield run_cell
    InteractiveShell.clear_instance()


def test_the_first_output_names_the_data_the_day_and_the_settings(run):
    run(f"# Mine\ndata = 'airport'\nday = {DAYS[1]!r}\nrest_min = 25")
    said = run(OPENING)
    assert f"**airport**, and the day **{DAYS[1]}**" in said
    assert "vehicles = 2, rest_min = 25." in said


def test_a_saved_edit_is_said_at_every_output_until_the_study_is_opened_again(run):
    assert run("1") == ""
    change(7, "# ", "# A comment is no edit. ")
    assert run("1") == ""
    change(7, "pair[0] > 0", "pair[0] > 1")
    assert all("An edit has been saved" in run("1") for _ in range(3))
    assert "Edited: `clarke_wright`" in run(OPENING)
    assert run("1") == ""


def test_changed_parameters_are_said_at_every_output(run):
    assert run(PARAMETERS) == ""
    assert "parameters have changed" in run(PARAMETERS + "vehicles = 3")
    assert all("parameters have changed" in run("1") for _ in range(2))
    run(OPENING)
    assert (run("1"), run.names["study"].settings.vehicles) == ("", 3)


def test_parameters_that_are_saved_but_not_run_are_said_too(run):
    change(5, "day = None", "day = '2024-03-02'")
    assert "parameters have changed" in run("1")


@pytest.mark.parametrize(
    "first_line", ["", "# Parameters\n", "# Parameters. Mine\n", "import os\n"]
)
def test_the_last_parameters_cell_counts_whatever_its_first_line(run, first_line):
    for cell in ("# Parameters.\n" + PARAMETERS + "rest_min = 5", OPENING):
        run(cell)
    run(first_line + PARAMETERS + "vehicles = 3")
    run(OPENING)
    settings = run.names["study"].settings
    assert (settings.rest_min, settings.vehicles) == (40, 3)


def test_papermills_cell_adds_to_the_notebooks_own(run):
    for cell in (PARAMETERS + "rest_min = 5", "# Parameters\nvehicles = 3\n", OPENING):
        run(cell)
    settings = run.names["study"].settings
    assert (settings.rest_min, settings.vehicles) == (5, 3)


def test_a_change_that_is_not_saved_is_said_until_it_is_undone(run):
    saved = next(cell.source for cell in notebook(5)[1].cells if "def trip_cost" in cell.source)
    assert run(saved) == ""
    assert "not saved" in run("def trip_cost(*given): return 0")
    assert "`trip_cost`" in run("1")
    assert run(saved) == ""


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("date = '2024-03-02'", "Did you mean 'day'?"),
        ("day = 2024-11-12", 'Write day = "2024-11-12".'),
        ("vehicels = 3", "Did you mean 'vehicles'?"),
        ("vehicles = 'many'", "a whole number"),
    ],
)
def test_a_wrong_parameter_gets_one_short_message(run, line, hint, capsys):
    run(PARAMETERS + line)
    capsys.readouterr()
    with pytest.raises(InputError):
        run(OPENING)
    (shown,) = capsys.readouterr().out.strip().splitlines()
    assert hint in shown


def test_a_parameter_reaches_a_method_cell_in_the_season_too(run):
    add_cell(5, "on_scip", f"def mine(s): {ONE_BY_ONE.replace('-1', 'who')}")
    for who, vehicle in enumerate("12"):
        run(PARAMETERS + f"who = {who}")
        run(OPENING.replace("globals()", "globals(), 'who'"))
        assert {f.vehicle for f in run.names["study"].schedule("mine").fuellings} == {vehicle}


def test_the_controls_offer_an_edit_and_say_when_they_are_stale(run):
    change(7, "pair[0] > 0", "pair[0] > 1")
    run(OPENING)
    run("controls = explorer(study, 'greedy')")
    choices, time, _, status = run.names["controls"].children
    assert {"savings_edited", "savings_unedited"} < set(choices.children[1].options)
    assert "stale" not in status.value
    change(7, "pair[0] > 1", "pair[0] > 2")
    time.index = 0
    assert "An edit has been saved" in status.value


@pytest.mark.parametrize(
    "cell",
    [
        "data = [1, 2]\nout = sum(data)",
        "data = 'mine.csv'\nout = 'mine.png'",
        "data = study.flights\nday = study.date",
        "# Parameters of my plot\nwidth = 3",
    ],
)
def test_a_readers_cell_is_not_taken_for_the_parameters(run, cell):
    run(PARAMETERS + "out = None")
    run(OPENING)
    assert run(cell) == ""
    run(OPENING)
    assert (run.names["study"].name, run.names["study"].out) == ("airport", None)


def test_a_setting_in_another_cell_counts_after_the_parameters_and_is_else_named(run):
    for cell in (PARAMETERS, "rest_min = 5"):
        run(cell)
    assert "Not taken" not in run(OPENING)
    assert run.names["study"].settings.rest_min == 5
    run("vehicles = 3")
    assert "outside the parameters cell: `vehicles`" in run(OPENING)


def test_a_chapters_own_parameter_is_converted_where_the_chapter_reads_it(run):
    for cell in (PARAMETERS + "full = False", "# Parameters\nfull = 'false'\n"):
        run(cell)
    run(OPENING.replace("globals()", "globals(), 'full'"))
    assert run.names["full"] is False


def test_the_edits_are_found_after_the_kernel_has_changed_its_folder(run, tmp_path):
    change(7, "pair[0] > 0", "pair[0] > 1")
    run(f"data = {str(tmp_path / 'airport')!r}\nday = None")
    assert "Edited: `clarke_wright`" in run("%cd -q airport\n" + OPENING)


def test_a_dispatchers_mistake_gets_its_sentence_alone(run, capsys):
    capsys.readouterr()
    with pytest.raises(InputError):
        run("study.comparison(lambda situation: {'no one': ['F1']})")
    (shown,) = capsys.readouterr().out.strip().splitlines()
    assert "used vehicle 'no one'" in shown


def test_a_dispatchers_crash_shows_only_its_own_lines(run, capsys):
    run("def mine(situation):\n    return situation.flights")
    capsys.readouterr()
    with pytest.raises(AttributeError):
        run("study.comparison(mine)")
    place, code, *_, cause = shown = capsys.readouterr().out.strip().splitlines()
    assert place.endswith("line 2, in mine") and "situation.flights" in code
    assert cause.startswith("AttributeError") and len(shown) < 5


def test_the_manuals_dispatcher_can_be_pasted_into_a_chapter(run):
    page = (Path(__file__).parents[1] / "docs" / "dispatcher.md").read_text("utf-8")
    function, one_line = (block.partition("```")[0] for block in page.split("```python\n")[1:3])
    study = run.names["study"]
    run(function)
    run("scores = " + one_line)
    assert run.names["study"] is study
    assert list(run.names["scores"]["method"]) == ["savings", "nearest"]


def run_chapter(run, number):
    """Run all of a chapter on the small airport, and return what it said."""
    cells = [cell.source for cell in notebook(number)[1].cells if cell.cell_type == "code"]
    cells[0] = cells[0].replace("data = None", "data = 'airport'")
    return " ".join(map(run, ["import matplotlib; matplotlib.use('agg')", *cells]))


@pytest.mark.parametrize(("end", "places"), [("depot", "depot to A"), ("B", "depot to B")])
def test_a_closed_road_that_cuts_a_place_off_gets_a_sentence(run, end, places, capsys):
    closed = f"apron.roads[(apron.roads[['from', 'to']] != {end!r}).all(axis=1)]"
    change(3, "along_roads(apron.roads,", f"along_roads({closed},")
    with pytest.raises(InputError, match=f"No road leads from {places}"):
        run_chapter(run, 3)
    assert "Traceback" not in capsys.readouterr().out


def test_chapter_03_shows_the_matrix_that_is_driven(run):
    change(3, "apron.distances.index)", "apron.distances.index) + 100")
    run_chapter(run, 3)
    assert run.names["metres"].equals(run.names["study"].dataset.apron.distances)
    assert run.names["metres"].loc["depot"].tolist() == [0, 400, 700]


def test_chapter_04_does_not_call_an_edited_window_the_papers(run):
    assert "15 minutes wide under the paper's rule" in run_chapter(run, 4)
    change(4, "return c, a, b", "return c, a, b + 35")
    assert "50 minutes wide under your version of the paper's rule" in run_chapter(run, 4)


@pytest.mark.slow
def test_chapter_02_shows_no_interval_beside_a_figure_that_is_not_the_networks(run):
    change(2, 'return forecast["fuel_kg"]', 'return 2 * forecast["fuel_kg"]')
    cells = [cell.source for cell in notebook(2)[1].cells if cell.cell_type == "code"]
    run("data = 'data'\nday = None\nforecast = 'route_mean'")
    run(cells[1])
    assert "interval is left out" in run(next(cell for cell in cells if "02_table_1" in cell))
    assert run.names["table"][["low_kg", "high_kg"]].isna().all(axis=None)


@pytest.mark.slow
def test_five_quantiles_are_refused_before_any_training(run):
    change(2, "(0.1, 0.5, 0.9)", "(0.05, 0.1, 0.5, 0.9, 0.95)")
    change(2, "model.fit(", "1 / 0; model.fit(")
    with pytest.raises(InputError, match="QUANTILES must be three"):
        run_chapter(run, 2)
