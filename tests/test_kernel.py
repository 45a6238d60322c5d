"""Single cells run in a kernel, as a reader runs them: twice, out of order, and after a save."""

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
