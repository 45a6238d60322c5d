"""Notebooks executed by papermill, each in a process of its own."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Mapping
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
                unfinished = {file.name[:2] for file in (*waiting, *running)}
                ready = [
                    f for f in waiting if not unfinished & (after or {}).get(f.name[:2], set())
                ]
                for source in ready[: at_once - len(running)]:
                    waiting.remove(source)
                    running[source] = _start(source, out, shared, notebooks[source])
                time.sleep(0.2)
                for source in [file for file in running if running[file].poll() is not None]:
                    result = out / "notebooks" / source.name
                    _finish(result, running.pop(source).returncode, notebooks[source])
                    bar.update()
                    if "ipykernel" in sys.modules:  # papermill shows nothing of a running cell.
                        print(
                            f"{source.stem} is done, {bar.n} of {bar.total}",
                            file=sys.__stderr__,
                            flush=True,
                        )
                places = ", ".join(_place(out / "notebooks" / file.name) for file in running)
                bar.set_postfix_str(places, refresh=False)
                bar.update(0)  # The clock runs on, however long a cell takes.
    finally:
        for process in running.values():
            process.terminate()
        for process in running.values():
            process.wait()


def _place(result: Path) -> str:
    """A running notebook's name, with the cell that its log shows it to be at."""
    cells = re.findall(rb"^Executing Cell (\d+)", result.with_suffix(".log").read_bytes(), re.M)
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
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        error = next((output for output in outputs if output.output_type == "error"), None)
        if error and error.ename == "InputError":
            raise InputError(error.evalue)
        kept = cache_folder() / "failed" / result.name
        kept.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, kept)
        cause = f"{error.ename}: {error.evalue}" if error else lines[-1]
        raise NotebookError(f"{result.name} failed: {cause}\nIt is kept, as it stood, in {kept}")
    for name in ("papermill", "widgets"):
        notebook.metadata.pop(name, None)
    for number, cell in enumerate(notebook.cells):
        tags = cell.metadata.get("tags")
        cell.id, cell.metadata = f"cell-{number}", {"tags": tags} if tags else {}
        if tags and "injected-parameters" in tags:
            cell.source = _portable(parameters)
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            # Without its kernel, a widget would show as an error.
            if data.pop("application/vnd.jupyter.widget-view+json", None):
                said = "The controls appear here when you run this notebook in JupyterLab."
                data.update({"text/plain": said, "text/markdown": f"*{said}*"})
    nbformat.write(notebook, result)


def _portable(parameters: dict[str, Any]) -> str:
    data = Path(parameters["data"])
    near = data.relative_to(Path.cwd()).as_posix() if data.is_relative_to(Path.cwd()) else data.name
    own = {shipped("data") / "jfk": None, shipped("data") / "sfo": "sfo"}
    shown = parameters | {"data": own.get(data, near)}
    return "\n".join(["# Parameters", *(f"{name} = {value!r}" for name, value in shown.items())])
