import errno
import hashlib
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from airport import DAYS, TIMINGS, contents, write_airport

from refuel import Study
from refuel.commands.cli import main
from refuel.folders import shipped
from refuel.study.output.report import write_report
from refuel.study.output.roster import write_roster
from refuel.study.results import staged

QUICK = ["--method", "greedy"]


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("REFUEL_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    write_airport(tmp_path / "airport")


def plan(*more, out="out"):
    return main(["plan", "airport", "--out", out, *more])


def test_plan_writes_the_promised_tables():
    assert plan("--day", DAYS[1], "--set", "rest_min=30") == 0
    promised = {
        "jobs": "flight,stand,kind,fuel_kg,service_min,earliest,latest",
        "distances": "stand,depot,A,B",
        "schedule": "method,flight,stand,vehicle,trip,start,end,late_min",
        "comparison": "method,flights,trips,travel_min,workload_sd,late_flights,late_min,cost,"
        "bound,seconds,slowest_slice_s",
    }
    for name, header in promised.items():
        assert Path(f"out/{name}.csv").read_text().startswith(header)
    # 08:00 less 21 min of fuelling and the margin of 35 min is 07:04.
    assert (
        "F1,A,originating,6300.0,21,2024-03-02 06:49,2024-03-02 07:04"
        in Path("out/jobs.csv").read_text()
    )
    assert openpyxl.load_workbook("out/roster.xlsx").sheetnames == ["All jobs", "1", "2"]
    methods = pd.read_csv("out/comparison.csv")["method"]
    assert list(methods) == ["manual", "greedy", "savings", "branch_price"]
    manifest = json.loads(Path("out/manifest.json").read_text())
    assert manifest["settings"]["rest_min"] == 30
    digest = hashlib.sha256(Path("airport/flights.csv").read_bytes()).hexdigest()
    assert manifest["inputs"]["flights.csv"] == digest
    assert {*manifest["files"], "manifest.json"} == {file.name for file in Path("out").iterdir()}
    assert str(Path.cwd()) not in json.dumps(manifest)


def test_a_second_process_gives_the_same_tables_without_tensorflow(monkeypatch):
    plan()
    monkeypatch.setenv("REFUEL_CACHE", str(Path("cold").absolute()))
    script = "import sys, refuel.cli as c; c.main(['plan', 'airport']); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not {"tensorflow", "keras", "matplotlib", "papermill"} & set(done.stdout.split())
    assert done.stderr == ""
    first, second = contents(Path("out")), contents(Path("results/plan"))
    for name in ("comparison.csv", "slices.csv"):
        a, b = (pd.read_csv(io.BytesIO(run.pop(name))) for run in (first, second))
        assert a.drop(columns=TIMINGS, errors="ignore").equals(
            b.drop(columns=TIMINGS, errors="ignore")
        )
    assert first | {"roster.xlsx": b""} == second | {"roster.xlsx": b""}  # It has a time stamp.


def test_late_flights_are_listed_with_reasons(capsys):
    assert plan(*QUICK, "--set", "vehicles=1") == 0
    late = pd.read_csv("out/late.csv")
    printed = capsys.readouterr().out
    assert len(late) == pd.read_csv("out/comparison.csv")["late_flights"][0] > 0
    for job in late.itertuples():
        assert f"{job.flight} at stand {job.stand}" in printed
        assert f"{job.late_min} min, {job.late_reason}" in printed


def test_a_hold_up_is_shown_with_its_minutes(capsys):
    """One vehicle, and two aircraft that take an hour each and may start at 06:10 and 06:15."""
    Path("airport/flights.csv").write_text(
        "flight,stand,std,planned_fuel_kg\n"
        "F1,A,2024-03-01 08:00,18000\nF2,A,2024-03-01 08:05,18000\n"
    )
    assert plan(*QUICK, "--set", "vehicles=1") == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "past_departure delay_min" in printed
    assert "1 held up past departure and 5 min of avoidable delay" in printed
    assert "held up its departure, with 5 min of avoidable delay" in printed


def test_a_second_set_adds_to_a_list_or_a_table_and_replaces_a_single_value():
    twice = ["accept=status:a", "accept=status:b", "columns=std=std", "columns={stand=stand}"]
    twice += ["rest_min=5", "rest_min=6"]
    assert plan(*QUICK, *(word for item in twice for word in ("--set", item))) == 0
    settings = json.loads(Path("out/manifest.json").read_text())["settings"]
    assert (settings["accept"], settings["rest_min"]) == ("status:a,status:b", 6)
    assert settings["columns"] == {"std": "std", "stand": "stand"}


def test_assumptions_are_printed_and_kept(capsys):
    Path("list.csv").write_text("flight,stand,std\nA1,7,2024-03-01 08:00\nA2,,2024-03-01 09:00\n")
    assert main(["plan", "list.csv", "--out", ".", *QUICK]) == 0
    notes, printed = pd.read_csv("notes.csv"), capsys.readouterr().out
    assert 3 in set(notes["row"])
    assert notes["text"].str.contains("40 m").any()
    assert all(text in printed for text in notes["text"])
    assert "typical" in pd.read_csv("jobs.csv")["fuel_source"][0]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("plan airport --set vehicle=3", "Did you mean 'vehicles'"),
        ("plan airport --set vehicles=many", "whole number"),
        ("plan airport --set vehicles", "NAME=VALUE"),
        ("plan airport --set out=x", "no setting 'out'"),
        ("plan airport --method saving", "Did you mean 'savings'"),
        ("run airport --day 2024-04-01", "2024-04-01"),
        ("run nowhere", "nowhere"),
        ("plan airport --out airport", "data folder"),
        ("plan airport --out airport/roads.csv", "not a folder"),
        ("sweep airport --days soon", "soon"),
        ("sweep airport --days 2025-01-01..2025-02-01", "no flights"),
        ("sweep airport --vary vehicles=2,0", "whole number"),
        ("sweep airport --vary vehicles=3 4", "by commas"),
        ("sweep airport --days 2024-03-05 .. 2024-03-06", "no spaces"),
        ("sweep airport --vary vehicles=", "needs a list"),
        ("sweep airport --vary drop.aircraft=A320,E190", "drop.aircraft cannot vary"),
        ("sweep airport --vary keep=stand=A,stand=B", "keep cannot vary"),
        ("sweep airport --workers 0", "at least 1"),
    ],
)
def test_bad_input_gets_a_message_and_writes_nothing(command, message, capsys):
    before = contents(Path.cwd())
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err
    assert contents(Path.cwd()) == before


@pytest.mark.parametrize("name", ["schedule.csv", "manifest.json"])
def test_someone_elses_file_is_never_overwritten(name, capsys):
    Path("out").mkdir()
    Path("out", name).write_text('{"files": ["mine"]}')
    assert plan(*QUICK) == 2
    assert name in capsys.readouterr().err
    assert contents(Path("out")) == {name: b'{"files": ["mine"]}'}


def test_a_new_run_removes_only_what_the_manifest_lists_in_its_folder():
    plan(*QUICK)
    Path("out/figures").mkdir()
    for name in ("out/figures/old.png", "out/mine.txt", "outside.txt"):
        Path(name).write_text("x")
    manifest = json.loads(Path("out/manifest.json").read_text())
    manifest["files"] += ["figures/old.png", "../outside.txt", str(Path("outside.txt").absolute())]
    Path("out/manifest.json").write_text(json.dumps(manifest))
    assert plan("--method", "manual") == 0
    assert not Path("out/figures").exists()
    assert Path("out/mine.txt").exists() and Path("outside.txt").exists()
    assert set(pd.read_csv("out/schedule.csv")["method"]) == {"manual"}


@pytest.mark.parametrize("moves", [0, 3, 8, 12, 15])
def test_an_interrupted_swap_leaves_earlier_results_whole(moves, monkeypatch):
    plan(*QUICK)
    before, replace, count = contents(Path("out")), Path.replace, iter(range(100))

    def interrupted(source, target):
        if next(count) == moves:
            raise KeyboardInterrupt
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    assert plan("--method", "manual") == 130
    assert contents(Path("out")) == before


def test_init_gives_a_study_and_never_overwrites_it():
    assert main(["init", "mine"]) == 0
    assert Study("mine/data").dataset.days
    Path("mine/notebooks/00_pipeline.ipynb").write_text("edited")
    assert main(["init", "mine"]) == 2
    assert Path("mine/notebooks/00_pipeline.ipynb").read_text() == "edited"


def test_init_passes_over_what_jupyterlab_has_left(monkeypatch):
    shutil.copytree(shipped("data") / "example", "clone/data/example")
    shutil.copytree(shipped("notebooks"), "clone/notebooks")
    assert main(["init", "clean"]) == 0
    Path("clone/data/example/.ipynb_checkpoints").mkdir()
    shutil.copy("clone/notebooks/01_flights.ipynb", "clone/notebooks/01_flights-Copy1.ipynb")
    monkeypatch.setattr("refuel.commands.cli.shipped", Path("clone").joinpath)
    assert main(["init", "mine"]) == 0
    assert contents(Path("mine")) == contents(Path("clean"))


def test_a_roster_that_cannot_be_written_leaves_the_earlier_one_and_says_so(monkeypatch, capsys):
    plan(*QUICK)
    earlier = Path("out/roster.xlsx").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr("refuel.study.output.roster.write_roster", None)
        assert plan("--method", "manual") == 0
    assert Path("out/roster.xlsx").read_bytes() == earlier
    assert "an earlier run's, and is out of date" in capsys.readouterr().err
    assert plan("--method", "manual") == 0
    assert Path("out/roster.xlsx").read_bytes() != earlier
    assert not Path("out/not-written.txt").exists()


@pytest.fixture
def seasons(monkeypatch):
    """A copy of the committed seasons where a clone has them. No notebook is really run."""
    shutil.copytree(shipped("results") / "sweeps", "results/sweeps")
    monkeypatch.setattr("refuel.study.output.pipeline._execute", lambda study, *_, **__: study)
    monkeypatch.setattr("refuel.study.output.pipeline._write_results", lambda *_, **__: None)
    return contents(Path("results/sweeps"))


@pytest.mark.parametrize(("given", "name"), [("airport", "airport"), ("--set vehicles=9", "jfk")])
def test_other_sweeps_go_beside_the_committed_seasons(seasons, given, name):
    assert main(["run", *given.split(), "--stages", "sweeps"]) == 0
    assert Path(f"results/sweeps-{name}/manifest.json").exists()
    assert contents(Path("results/sweeps")) == seasons


@pytest.mark.parametrize("command", ["run airport --stages sweeps", "run", "plan airport"])
def test_nothing_else_may_be_written_over_the_committed_seasons(seasons, command, capsys):
    assert main([*command.split(), "--out", "results/sweeps"]) == 2
    assert "holds the seasons" in capsys.readouterr().err
    assert contents(Path("results/sweeps")) == seasons


def test_their_own_data_and_settings_renew_the_committed_seasons(seasons):
    assert main(["run", "--stages", "sweeps"]) == 0
    assert [folder.name for folder in Path("results").iterdir()] == ["sweeps"]
    assert not Path("results/sweeps/seasons").exists()


def test_report_and_roster_keep_users_text_as_text():
    name = "=1+<b>航班</b>"
    data = write_airport(Path("airport"), first=name)
    (data / "fleet.csv").write_text("vehicle,shift_start\n=a/b,2024-03-01 07:30\n")
    (data / "settings.toml").write_text(f"day = {DAYS[0]}\n")
    study = Study(data)
    schedule = study.schedule("greedy")
    write_report(study, [schedule], schedule, Path("report.html"))
    page = Path("report.html").read_text(encoding="utf-8")
    assert "=1+&lt;b&gt;航班&lt;/b&gt;" in page
    assert "<b>" not in page
    assert page.count("src=") == page.count('src="data:image/png') == 2
    write_roster(study.day, schedule, Path("roster.xlsx"))
    cells = [c for sheet in openpyxl.load_workbook("roster.xlsx") for row in sheet for c in row]
    assert {name, "F2", "F3", "F4", "rest", "=a/b"} <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}


def test_a_full_disk_does_not_block_the_folder(monkeypatch):
    plan(*QUICK)
    before, write_text = contents(Path("out")), Path.write_text

    def full(file, *arguments, **options):
        if "unfinished" in file.name:
            file.touch()
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_text(file, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_text", full)
        assert plan("--method", "manual") == 2
    assert contents(Path("out")) == before
    Path("out/.refuel-unfinished.json").touch()
    assert plan(*QUICK) == 0
    assert contents(Path("out")).keys() == before.keys()


def test_a_manifest_that_was_cut_off_gets_the_blame(capsys):
    plan(*QUICK)
    Path("out/manifest.json").write_text(Path("out/manifest.json").read_text()[:90])
    assert plan(*QUICK) == 2
    assert "manifest.json is damaged" in capsys.readouterr().err


def test_staging_folders_are_cleared_unless_their_run_is_alive():
    with staged(Study("airport"), Path("out"), [], command="plan") as alive:
        (killed := Path("out/.refuel-staging-killed/new")).mkdir(parents=True)
        assert plan(*QUICK) == 0
        assert alive.exists() and not killed.parent.exists()
    assert not list(Path("out").glob(".refuel*"))


def test_a_reader_that_leaves_causes_no_error_and_the_results_are_written():
    read, write = os.pipe()
    os.close(read)
    command = [sys.executable, "-m", "refuel", "plan", "airport", *QUICK]
    done = subprocess.run(command, stdout=write, stderr=subprocess.PIPE)
    os.close(write)
    assert (done.returncode, done.stderr) == (0, b"")
    assert Path("results/plan/schedule.csv").exists()


@pytest.mark.parametrize("call", ["open", "replace"])
def test_a_file_open_in_excel_stops_a_rerun_and_harms_nothing(call, monkeypatch, capsys):
    """Windows refuses to open it for writing, and to move it. Either may be the first to fail."""
    command = ["plan", "airport", "--out", "out", "--method"]
    assert main([*command, "greedy"]) == 0
    before, usual = contents(Path("out")), getattr(Path, call)

    def locked(file, *arguments, **named):
        if file.parts[-2:] == ("out", "late.csv"):
            raise PermissionError(13, "The file is being used by another process")
        return usual(file, *arguments, **named)

    with monkeypatch.context() as patch:
        patch.setattr(Path, call, locked)
        assert main([*command, "savings"]) == 2
    assert "late.csv cannot be replaced" in capsys.readouterr().err
    assert contents(Path("out")) == before


def test_sfo_is_the_shipped_airport_unless_a_path_has_that_name():
    assert Study("sfo").data == shipped("data") / "sfo"
    Path("airport").rename("sfo")
    assert len(Study("sfo").flights) == 4
