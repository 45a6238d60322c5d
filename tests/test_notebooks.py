"""The paper's chapters are executed on the example, and all on an awkward list of three flights."""

import ast
import json
import re
import shutil
import subprocess
import sys
from functools import partial
from importlib import import_module
from itertools import product
from pathlib import Path

import nbformat
import openpyxl
import pandas as pd
import pytest
from airport import contents, write_airport

from refuel import Study
from refuel.commands.cli import main
from refuel.folders import shipped
from refuel.methods import METHODS

SOURCES = sorted(shipped("notebooks").glob("*.ipynb"))
NAMES = [file.name for file in SOURCES]
EXAMPLE = shipped("data") / "example"
CORE = NAMES[:8]
QUICK = ["--set", "hindsight_effort=0.1"]
AWKWARD = """\
航班号,机位,计划起飞
=2+3,<i>$远机位_^$,2024-03-01 08:00
<b>CA1</b>,007,2024-03-01 08:00
*CA2*,8,2024-03-01 08:10
"""


@pytest.fixture(scope="module")
def example(tmp_path_factory, from_wheel):
    if from_wheel:
        return from_wheel / "example-run"
    out = tmp_path_factory.mktemp("example")
    assert main(["run", str(EXAMPLE), "--out", str(out), "--stages", "core", *QUICK]) == 0
    return out


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    flights = tmp_path_factory.mktemp("awkward {x}") / "航班.csv"
    flights.write_text(AWKWARD, encoding="gbk")
    return Study(flights, out=flights.parent, vehicles=1).run()


def outputs(file):
    return [o for cell in nbformat.read(file, 4).cells for o in cell.get("outputs", [])]


def said(file):
    return "\n".join(o.get("data", {}).get("text/markdown", "") for o in outputs(file))


MAIN_LINE = [*range(9), 10, 14]
APPENDICES = [9, 11, 12, 13]
READING_ORDER = [*MAIN_LINE, 0, *APPENDICES, 0]  # Each ends at the map.


@pytest.mark.parametrize("number", range(len(SOURCES)))
def test_a_notebook_is_stored_clean_and_links_on(number):
    cells = nbformat.read(SOURCES[number], 4).cells
    assert NAMES[number].startswith(f"{number:02d}_")
    assert not outputs(SOURCES[number])
    (parameters,) = (cell for cell in cells if "parameters" in cell.metadata.get("tags", []))
    assert parameters.source.startswith("# Parameters.")
    links = {name for cell in cells for name in re.findall(r"\]\((\w+\.ipynb)", cell.source)}
    following = READING_ORDER[READING_ORDER.index(number) + 1]
    assert NAMES[following] in links and links <= set(NAMES)


@pytest.mark.parametrize(
    ("run", "name"), [*product(["example"], CORE), *product(["awkward"], NAMES)]
)
@pytest.mark.slow
def test_a_notebook_answers_without_noise(run, name, request):
    out = request.getfixturevalue(run)
    file = out / "notebooks" / name
    assert said(file).strip()
    assert not re.search(r"\b(nan|inf)\b|<[ib]>", said(file))
    shown = "".join(o.get("data", {}).get("text/html", "") for o in outputs(file))
    assert not re.search(r"<td>(NaN|None|&lt;NA&gt;)</td>", shown)
    assert [o.text for o in outputs(file) if o.get("name") == "stderr"] == []
    text = file.read_text(encoding="utf-8")
    for noise in (str(out), str(shipped("data").parent), sys.prefix, "start_time", "iopub"):
        assert noise not in text


@pytest.mark.slow
def test_the_tables_agree_with_each_other(example):
    jobs = pd.read_csv(example / "jobs.csv").set_index("flight")
    schedule = pd.read_csv(example / "schedule.csv", parse_dates=["start", "end"])
    comparison = pd.read_csv(example / "comparison.csv").set_index("method")
    assert tuple(comparison.index) == METHODS
    for method, rows in schedule.groupby("method"):
        assert sorted(rows["flight"]) == sorted(jobs.index)
        minutes = (rows["end"] - rows["start"]).dt.seconds // 60
        work = minutes.groupby(rows["vehicle"]).sum().reindex(range(1, 5), fill_value=0)
        assert work.sum() == jobs["service_min"].sum()
        travel_min, wait_min, cost = comparison.loc[method, ["travel_min", "wait_min", "cost"]]
        imbalance = (work - work.mean()).abs().sum()
        assert cost == pytest.approx(
            15 * travel_min + 10 * imbalance + 1000 * rows["late_min"].sum() + wait_min
        )
    assert 0 < comparison.loc["hindsight", "bound"] <= comparison["cost"].drop("manual").min()


@pytest.mark.slow
def test_the_run_is_complete_and_can_be_shared(example):
    manifest = json.loads((example / "manifest.json").read_text())
    assert {*manifest["files"], "manifest.json"} == set(contents(example))
    for name in CORE[1:]:
        assert any("image/png" in o.get("data", {}) for o in outputs(example / "notebooks" / name))
    assert {"figures/headline.png", "figures/02_loss.png"} <= set(manifest["files"])
    cost = pd.read_csv(example / "comparison.csv").set_index("method")["cost"]
    headline = f"The cheapest dispatcher is {cost.drop(['manual', 'hindsight']).idxmin()}"
    assert headline in (example / "report.html").read_text(encoding="utf-8")
    assert headline in said(example / "notebooks" / NAMES[0])
    _, *sheets = openpyxl.load_workbook(example / "roster.xlsx")
    flights = set(pd.read_csv(example / "jobs.csv")["flight"])
    fuelled = [cell for sheet in sheets for row in sheet.values for cell in row if cell in flights]
    assert sorted(fuelled) == sorted(flights)


@pytest.mark.slow
def test_unedited_the_run_gives_what_plan_gives(example, tmp_path):
    for notebooks in (None, shipped("notebooks")):
        Study(EXAMPLE, out=tmp_path, notebooks=notebooks, hindsight_effort=0.1).plan("all")
        for name in ("jobs.csv", "distances.csv", "schedule.csv"):
            assert (example / name).read_text() == (tmp_path / name).read_text()
    assert json.loads((example / "manifest.json").read_text())["edited"] == []


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_with_nothing_edited_a_chapter_begins_with_its_subject(awkward, name):
    text = said(awkward / "notebooks" / name)
    assert text.startswith("The data is **航班.csv**")
    assert "not saved" not in text


UNLISTED = {
    "refuel.engine": {"as_duty"},
    "refuel.folders": {"shipped"},
    "refuel.methods.timing": {"timed"},
}
"""What chapters take beside the public names. Once handed out, each must keep working."""


@pytest.mark.parametrize("file", SOURCES, ids=NAMES)
def test_a_chapter_needs_only_the_names_that_we_keep(file):
    code = [cell.source for cell in nbformat.read(file, 4).cells if cell.cell_type == "code"]
    for node in ast.walk(ast.parse("\n".join(code))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("refuel"):
            kept = UNLISTED.get(node.module)
            if node.module in ("refuel", "refuel.notebook"):
                kept = {*import_module(node.module).__all__, "figures", "engine"}
            assert {alias.name for alias in node.names} <= (kept or set())
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in (
            "figures",
            "engine",
        ):
            assert node.attr in import_module(f"refuel.{node.value.id}").__all__


@pytest.mark.slow
def test_the_chapters_solver_agrees_with_the_engine(example):
    tally = pd.read_csv(example / "tables/05_agreement.csv", index_col=0)
    assert tally.loc["branch_price", "the same"] == tally.loc["branch_price"].sum() > 20


def write_chapter(name, code):
    notebook = nbformat.read(SOURCES[0], 4)
    opening = "from refuel.notebook import open_study\n"
    opening += "study = open_study(globals(), 'stages', 'methods')"
    notebook.cells = [cell for cell in notebook.cells if cell.metadata.get("tags")]
    notebook.cells.append(nbformat.v4.new_code_cell(f"{opening}\n{code}"))
    nbformat.write(notebook, f"notebooks/{name}.ipynb")


@pytest.mark.slow
def test_one_vehicle_for_three_flights_is_late_and_says_so(awkward):
    late = pd.read_csv(awkward / "late.csv")
    assert set(late["method"]) == set(METHODS)
    assert late["late_reason"].notna().all()
    assert "'=2+3" in set(pd.read_csv(awkward / "jobs.csv")["flight"])
    assert (awkward / "航班.csv").read_text(encoding="gbk") == AWKWARD


@pytest.fixture
def own(tmp_path, monkeypatch):
    """A user's folder, with the map and one chapter. Returns a function that writes the chapter."""
    monkeypatch.chdir(tmp_path)
    write_airport(tmp_path / "airport")
    Path("notebooks").mkdir()
    shutil.copy(SOURCES[0], "notebooks")
    return partial(write_chapter, "01_mine")


def papermill(parameters):
    command = [sys.executable, "-m", "papermill", "notebooks/00_pipeline.ipynb", "out.ipynb"]
    command += ["-p", "data", "airport", *parameters.split()]
    return subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)


@pytest.mark.slow
def test_papermill_passes_any_setting_to_every_chapter(own):
    own("print(study.date, study.settings.vehicles, study.settings.rest_min)")
    Path("manifest.json").write_text('{"name": "not ours"}')
    done = papermill("-p day 2024-03-02 -p vehicles 3 -p rest_min 25 -p methods savings,greedy")
    assert done.returncode == 0, done.stderr
    assert "01_mine is done" in done.stderr
    assert outputs("results/run/notebooks/01_mine.ipynb")[-1].text == "2024-03-02 3 25\n"
    manifest = json.loads(Path("results/run/manifest.json").read_text())
    assert (manifest["day"], manifest["settings"]["rest_min"]) == ("2024-03-02", 25)
    assert list(pd.read_csv("results/run/comparison.csv")["method"]) == ["savings", "greedy"]


@pytest.mark.slow
def test_a_frame_runs_through_the_notebooks_and_a_long_cell_shows_life(own, capsys, monkeypatch):
    monkeypatch.setattr("refuel.study.output.execute.LOG_PACE_S", 0)
    for library in ("yaml", "seaborn"):
        Path(f"{library}.py").write_text("raise SystemExit('This is not the library.')")
    Path("mine.py").write_text("SECONDS = 2")
    own("import time, mine, yaml\ntime.sleep(mine.SECONDS)\nprint(study.date, len(study.flights))")
    frame = pd.read_csv("airport/flights.csv")
    out = Study(frame, "2024-03-02", out="out").run()
    assert outputs(out / "notebooks/01_mine.ipynb")[-1].text == "2024-03-02 4\n"
    assert capsys.readouterr().err.count("01_mine at cell 3") > 1


@pytest.mark.slow
def test_a_misspelt_parameter_is_an_error(own):
    done = papermill("-p vehicels 3")
    assert done.returncode != 0
    assert "Did you mean 'vehicles'" in done.stderr


@pytest.mark.parametrize(
    ("code", "status", "message"),
    [("1 / 0", 1, "01_mine.ipynb failed: ZeroDivision"), ("study.schedule('x')", 2, "no method")],
)
@pytest.mark.slow
def test_a_failed_chapter_leaves_earlier_results_whole(own, code, status, message, capsys):
    assert main(["plan", "airport", "--out", "out", "--method", "greedy"]) == 0
    before = contents(Path("out"))
    own(code)
    assert main(["run", "airport", "--out", "out"]) == status
    assert message in capsys.readouterr().err
    assert contents(Path("out")) == before
