import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from airport import DAYS, TIMINGS, write_airport

import refuel.study.sweep
from refuel import Study
from refuel.commands.cli import main
from refuel.methods.greedy import greedy
from refuel.study.sweep import PROGRESS, sweep
from refuel.study.workers import open_pool

METHODS = ["manual", "savings"]
FLEETS = {"vehicles": [1, 2]}


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setenv("REFUEL_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    return Study(write_airport(tmp_path / "airport"))


def assert_rows_are_single_runs(table, study, methods):
    singles = [Study(study.data, d, vehicles=n).comparison(*methods) for d in DAYS for n in (1, 2)]
    singles = pd.concat(singles, ignore_index=True).drop(columns=TIMINGS)
    assert list(table["day"].unique()) == DAYS
    pd.testing.assert_frame_equal(table[singles.columns], singles, check_dtype=False)


def test_the_command_gives_the_rows_of_single_runs(study):
    command = f"sweep airport --days {DAYS[0]}..{DAYS[2]} --vary vehicles=1,2 --workers 2"
    assert main([*command.split(), "--method", *METHODS]) == 0
    table = pd.read_csv("results/sweep/sweep.csv")
    assert list(table.columns[:4]) == ["day", "vehicles", "method", "flights"]
    assert_rows_are_single_runs(table, study, METHODS)


def test_a_sweep_resumes_but_reuses_nothing_stale(study, monkeypatch):
    calls, run_method = [], refuel.study.sweep.afresh

    def fragile(day, method):
        calls.append(method)
        if len(calls) == 6:
            raise KeyboardInterrupt
        return run_method(day, method)

    def again(study):
        return sweep(study, DAYS, FLEETS, METHODS, out="out", workers=1)

    monkeypatch.setattr(refuel.study.sweep, "afresh", fragile)
    with pytest.raises(KeyboardInterrupt):
        again(study)
    assert not Path("out/manifest.json").exists()
    with Path("out", PROGRESS).open("a") as file:
        file.write('\n{"cut": {"sho')
    assert_rows_are_single_runs(again(study), study, METHODS)
    assert len(calls) == 12 + 1

    flights = study.data / "flights.csv"
    flights.write_text(flights.read_text().replace("6600", "9000"))  # Only the last day's fuel
    assert_rows_are_single_runs(again(Study(study.data)), study, METHODS)
    assert len(calls) == 13 + 4


def test_progress_that_an_earlier_version_kept_is_passed_over(study):
    Path("out").mkdir()
    row = '{"method": "manual", "flights": 99, "cost": 1.0}'
    Path("out", PROGRESS).write_text(f'\n{{"{"0" * 32}": {row}}}')
    table = sweep(study, DAYS, FLEETS, METHODS, out="out", workers=1)
    assert_rows_are_single_runs(table, study, METHODS)


def test_failures_are_recorded_and_the_rest_goes_on(study):
    def raises(situation):
        raise ValueError("no plan")

    def crashes(situation):
        os._exit(1)

    table = sweep(study, [DAYS[0], "2024-04-01"], methods=[crashes, raises, "greedy"], workers=2)
    crashed, raised, fine, *no_flights = table["error"]
    assert "Terminated" in crashed
    assert (raised, fine, table["flights"][2]) == ("ValueError: no plan", "", 4)
    assert all("2024-04-01" in error for error in no_flights)


def test_a_worker_may_grow_by_what_compiling_takes():
    def grows():
        sys.ballast = b"x" * 500_000_000
        time.sleep(1.1)  # loky weighs a worker once a second.
        return os.getpid()

    calls = [os.getpid] * 2 + [grows] * 4 + [os.getpid] * 2
    with open_pool(2, None) as pool:
        assert len({pid for _, pid in pool(enumerate(calls))}) == 2


def test_a_sweep_does_not_replace_a_plan(study):
    assert main(["plan", "airport", "--out", "out", "--method", "greedy"]) == 0
    assert main(["sweep", "airport", "--out", "out", "--method", "greedy"]) == 2
    assert Path("out/schedule.csv").exists()


def test_an_interrupt_says_truly_what_has_become_of_the_results(study, monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    def swept(method):
        status = main(["sweep", "airport", "--workers", "1", "--method", method])
        kept = set(pd.read_csv("results/sweep/sweep.csv")["method"])
        return status, kept, capsys.readouterr().err.splitlines()[-1]

    assert main(["sweep", "airport", "--workers", "1", "--method", "greedy"]) == 0
    monkeypatch.setattr("refuel.commands.terminal.summarise_sweep", interrupt)
    status, kept, said = swept("manual")
    assert (status, kept) == (130, {"manual"})
    assert "already written" in said and "as they were" not in said
    monkeypatch.setattr("refuel.study.sweep.afresh", interrupt)
    said = "refuel: interrupted. Earlier results are as they were."
    assert swept("savings") == (130, {"manual"}, said)


@pytest.mark.slow
def test_the_threads_of_a_dask_worker_do_not_count_each_others_seconds(study):
    """A day's seconds are its process's, so no other day may be under way there."""
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")

    def alone(situation):
        os.mkdir("busy")
        time.sleep(0.01)
        os.rmdir("busy")
        return greedy(situation)

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    options |= {"n_workers": 1, "threads_per_worker": 3, "processes": False, "protocol": "tcp"}
    with distributed.LocalCluster(**options) as local:
        table = sweep(study, DAYS, FLEETS, [alone], scheduler=local.scheduler_address)
    assert list(table["error"]) == [""] * 6


@pytest.fixture
def cluster(tmp_path):
    """A scheduler on loopback and two worker processes, each with a cache and folder of its own."""
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, processes=True, protocol="tcp", **options) as local:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
        command += ["--host=127.0.0.1", "--nthreads=1", "--no-nanny", "--no-dashboard"]
        workers = []
        try:
            for name in ("one", "two"):
                (tmp_path / name).mkdir()
                environment = os.environ | {"REFUEL_CACHE": str(tmp_path / name / "cache")}
                workers.append(subprocess.Popen(command, cwd=tmp_path / name, env=environment))
            local.wait_for_workers(2, timeout=120)
            yield local.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.slow
def test_dask_gives_the_same_rows_though_a_worker_is_killed(study, cluster, tmp_path):
    address, workers = cluster
    client, marker = os.getpid(), str(tmp_path / "killed")

    def fatal_once(situation):
        """Greedy, but the first worker to meet the middle day's 21 min jobs is killed."""
        if os.getpid() != client and situation.jobs[0].service_min == 21:
            try:
                os.mkdir(marker)
            except FileExistsError:
                return greedy(situation)
            os.kill(os.getpid(), 9)
        return greedy(situation)

    methods = [*METHODS, fatal_once]
    assert study.dataset.days  # The files are read now, and are gone before any case is sent.
    hidden = study.data.rename(tmp_path / "hidden")
    table = sweep(study, DAYS, FLEETS, methods, out="out", scheduler=address)
    hidden.rename(study.data)
    assert sorted(worker.poll() is None for worker in workers) == [False, True]
    assert_rows_are_single_runs(table, study, methods)


@pytest.mark.slow
def test_dask_takes_the_edits_along(study, cluster):
    assert main(["init", "."]) == 0
    for chapter, old, new in (("04", "return c, a, b", "return 2 * c, a, b"), ("07", "> 0", "> 1")):
        (file,) = Path("notebooks").glob(f"{chapter}_*.ipynb")
        file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")
    edited = Study(study.data, notebooks="notebooks")
    table = sweep(edited, DAYS, methods=["savings_edited"], scheduler=cluster[0])
    pairs = [edited.variant(day).comparison("savings_edited")["cost"] for day in DAYS]
    assert list(table["cost"]) == [cost for pair in pairs for cost in pair]
    assert pairs[0][0] != study.comparison("savings")["cost"].item()


def test_a_cluster_without_workers_is_named(study, monkeypatch):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp", **options) as local:
        said = []

        def start_a_worker(text, stream):
            said.append(text)
            local.scale(1)

        monkeypatch.setattr(refuel.study.sweep.tqdm, "write", start_a_worker)
        table = sweep(study, methods=["greedy"], scheduler=local.scheduler_address)
        assert said == [f"Waiting for workers. Start one: dask worker {local.scheduler_address}"]
    assert list(table["flights"]) == [4]
