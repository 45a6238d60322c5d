"""Notebooks executed by papermill, each in a process of its own."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from tqdm import tqdm

from refuel.folders import cache_folder, shipped
from refuel.model.errors import InputError
from refuel.study.edits import RUN_VARIABLE

LOG_PACE_S = 10
"""How often progress is written to a log, where each update stays."""
_BAR = "Notebooks: {n}/{total} |{bar:20}| {elapsed}{postfix}"  # They are too unlike to estimate.
_STARTUP = "import sys; sys.path[:] = [*filter(None, sys.path), '', {!r}]"
"""A notebook may import from the current folder and its own, but no file there hides a library."""
_PAPERMILL = (
    "import sys; sys.modules['rfc3987_syntax'] = None;"
    "from papermill.cli import papermill; papermill()"
)
"""nbformat's validator does without that grammar of web addresses, which takes 2 s to load."""


class NotebookError(RuntimeError):
    """A notebook failed for a reason other than bad input."""


def execute(
    notebooks: Mapping[Path, dict[str, Any]],
    out: Path,
    shared: Path,
    at_once: int,
    after: Mapping[str, set[str]] | None = None,
) -> None:
    """Run each notebook with its parameters into ``out/notebooks``. One failure stops them all.

    They start in order, each when those are done whose numbers `after` gives for its own.
    `shared` is a folder for this run alone, from which they take the chapters' functions.
    """
    (out / "notebooks").mkdir()
    (shared / ".startup.py").write_text(_STARTUP.format(str(shared)), "utf-8")
    waiting = list(notebooks)
    running: dict[Path, subprocess.Popen[bytes]] = {}
    pace_s = 0 if sys.stderr.isatty() else LOG_PACE_S
    try:
        with tqdm(total=len(waiting), mininterval=pace_s, miniters=0, bar_format=_BAR) as bar:
            while waiting or running:
                for source in _ready(waiting, running, after or {})[: at_once - len(running)]:
                    waiting.remove(source)
                    running[source] = _start(source, out, shared, notebooks[source])
                time.sleep(0.2)
                ended = [file for file, process in running.items() if process.poll() is not None]
                for source in ended:
                    status = running.pop(source).returncode
                    _finish(out / "notebooks" / source.name, status, notebooks[source])
                    bar.update()
                    _tell_papermills_user(f"{source.stem} is done, {bar.n} of {bar.total}")
                places = ", ".join(_place(out / "notebooks" / file.name) for file in running)
                bar.set_postfix_str(places, refresh=False)
                bar.update(0)  # The clock runs on, however long a cell takes.
    finally:
        for process in running.values():
            process.terminate()
        for process in running.values():
            process.wait()


def _ready(
    waiting: list[Path], running: Collection[Path], after: Mapping[str, set[str]]
) -> list[Path]:
    """The waiting notebooks that need none of the unfinished ones."""
    unfinished = {file.name[:2] for file in (*waiting, *running)}
    return [file for file in waiting if unfinished.isdisjoint(after.get(file.name[:2], ()))]


def _tell_papermills_user(text: str) -> None:
    """papermill shows nothing of a running cell, so a run from a notebook writes past it."""
    if "ipykernel" in sys.modules:
        print(text, file=sys.__stderr__, flush=True)


def _place(result: Path) -> str:
    """A running notebook's name, with the cell that its log shows it to be at."""
    log = result.with_suffix(".log").read_bytes()
    cells = re.findall(rb"^Executing Cell (\d+)", log, re.MULTILINE)
    return f"{result.stem} at cell {int(cells[-1]) if cells else 1}"


def _start(source: Path, out: Path, shared: Path, given: dict[str, Any]) -> subprocess.Popen[bytes]:
    import yaml

    result = out / "notebooks" / source.name
    command = [sys.executable, "-Pc", _PAPERMILL, "--no-progress-bar", "--log-output"]
    command += ["--kernel=python3", "--start-timeout=300", "--no-request-save-on-cell-execute"]
    command += ["-y", yaml.safe_dump(given | {"out": str(out.absolute())})]
    # papermill takes a path for a format string.
    command += [re.sub("([{}])", r"\1\1", str(file.absolute())) for file in (source, result)]
    # The kernel must be this environment's, and a finished notebook has no use for progress bars.
    environment = os.environ | {"JUPYTER_PREFER_ENV_PATH": "1", "TQDM_DISABLE": "1"}
    environment |= {RUN_VARIABLE: str(shared), "PYTHONSTARTUP": str(shared / ".startup.py")}
    environment.pop("MPLBACKEND", None)
    with result.with_suffix(".log").open("wb") as log:
        return subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment
        )


def _finish(result: Path, status: int, parameters: dict[str, Any]) -> None:
    """Raise the notebook's error, or rid it of this machine's paths and times."""
    import nbformat

    log = result.with_suffix(".log")
    lines = log.read_text(errors="replace").strip().splitlines() or ["it was stopped"]
    log.unlink()
    if not result.exists():
        raise NotebookError(f"{result.name} could not be run: {lines[-1]}")
    notebook = nbformat.read(result, as_version=4)
    if status != 0:
        raise _failure(notebook, result.name, lines[-1])
    for name in ("papermill", "widgets"):
        notebook.metadata.pop(name, None)
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        _clean(cell, parameters)
    nbformat.write(notebook, result)


def _failure(notebook: Any, name: str, last_words: str) -> Exception:
    """The error for a notebook that failed. Unless the input was bad, the notebook is kept."""
    import nbformat

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    error = next((output for output in outputs if output.output_type == "error"), None)
    if error and error.ename == "InputError":
        return InputError(error.evalue)
    kept = cache_folder() / "failed" / name
    kept.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, kept)
    cause = f"{error.ename}: {error.evalue}" if error else last_words
    return NotebookError(f"{name} failed: {cause}\nIt is kept, as it stood, in {kept}")


def _clean(cell: Any, parameters: dict[str, Any]) -> None:
    tags = cell.metadata.get("tags", [])
    cell.metadata = {"tags": tags} if tags else {}
    if "injected-parameters" in tags:
        cell.source = _portable(parameters)
    for output in cell.get("outputs", []):
        data = output.get("data", {})
        # Without its kernel, a widget would show as an error.
        if data.pop("application/vnd.jupyter.widget-view+json", None):
            said = "The controls appear here when you run this notebook in JupyterLab."
            data.update({"text/plain": said, "text/markdown": f"*{said}*"})


def _portable(parameters: dict[str, Any]) -> str:
    """papermill's cell, without this machine's paths."""
    shown = parameters | {"data": _portable_data(Path(parameters["data"]))}
    return "\n".join(["# Parameters", *(f"{name} = {value!r}" for name, value in shown.items())])


def _portable_data(data: Path) -> str | None:
    if data == shipped("data") / "jfk":
        return None
    if data != shipped("data") / "sfo" and data.is_relative_to(Path.cwd()):
        return data.relative_to(Path.cwd()).as_posix()
    return data.name
