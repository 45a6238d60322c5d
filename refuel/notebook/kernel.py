"""Where a kernel's notebook lies, and whether its study still matches the notebooks."""

import ast
import contextlib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import psutil
from IPython import get_ipython
from IPython.core.error import InputRejected
from IPython.display import Markdown, display

from refuel.model.errors import InputError
from refuel.notebook.parameters import INPUT_PATH, parameter_cells
from refuel.study.cells import Chapter
from refuel.study.releases import chapter_files, releases
from refuel.study.statements import statements

TO_YOUR_FOLDER = (
    "To use your own chapters, name their folder with papermill's `--cwd`, or with the parameter "
    "`notebooks`."
)
_STALE = "since `study` was opened, so what is shown may be stale. Run All to open it again."


class EditNotFoundError(InputRejected, InputError):
    """A notebook has an edit that the study cannot have, as it does not know where it is saved."""


def starting_places(namespace: Mapping[str, Any]) -> Iterator[Path]:
    """Where the running notebook may lie, the surest first. A kernel is not told."""
    start = Path(namespace.get("_dh", ["."])[0]).absolute()  # IPython's folder before any %cd.
    path = namespace.get(INPUT_PATH) or _papermills_input()
    if path and (start / path).is_file():
        yield (start / path).resolve().parent
    yield start


def _papermills_input() -> str | None:
    """The notebook on the command line of the papermill that started this kernel, if one did."""
    with contextlib.suppress(psutil.Error):
        for process in psutil.Process().parents()[:2]:  # Windows has a launcher in between.
            words = process.cmdline()
            if any(Path(word).stem == "papermill" for word in words[:3]):
                return next((word for word in words if word.endswith(".ipynb")), None)
    return None


def is_unattended() -> bool:
    """Whether a program such as papermill runs this kernel, so that no one reads its outputs."""
    kernel = getattr(get_ipython(), "kernel", None)
    return kernel is not None and not kernel.get_parent()["content"].get("allow_stdin")


def tell_the_terminal(text: str) -> None:
    """Write to the terminal from which the kernel was started, and not to the notebook."""
    get_ipython().kernel.log.warning("refuel: %s", text.replace("`", ""))


class Watch:
    """Says after each cell if the study is not that of the notebooks as they now stand.

    Parameters
    ----------
    folder
        The chapters.
    number
        The running notebook's, if it is known.
    namespace, own
        As for `open_study`.
    is_lost
        Whether `folder` has the shipped chapters only because no others were found.
    """

    def __init__(
        self,
        folder: Path,
        number: str,
        namespace: Mapping[str, Any],
        own: Collection[str] = (),
        is_lost: bool = False,
    ) -> None:
        self.folder = folder
        self.number = number
        self.history = namespace.get("In", [])
        self.is_lost = is_lost
        self._own_parameters = own
        self._opened_at = len(self.history)
        self._times: list[tuple[Path, int]] = []
        self._notices: list[Any] = []
        self._saved: dict[str, Chapter] = {}
        self._read()
        self._opened = self._saved
        self.parameters = self._parameter_cells()

    def start(self) -> None:
        """Take over from the watch of the study that was opened before."""
        shell = get_ipython()
        if shell is None:
            return
        if earlier := self.current():
            earlier._stop()
        shell.events.register("post_run_cell", self)
        if self.is_lost and is_unattended():
            shell.ast_transformers.append(self)

    def _stop(self) -> None:
        shell = get_ipython()
        shell.events.unregister("post_run_cell", self)
        if self in shell.ast_transformers:
            shell.ast_transformers.remove(self)
        for notice in self._notices:  # Those under the parameters are now untrue.
            notice.update(Markdown(""))

    @classmethod
    def current(cls) -> "Watch | None":
        shell = get_ipython()
        hooks = shell.events.callbacks["post_run_cell"] if shell else []
        return next((hook for hook in hooks if isinstance(hook, cls)), None)

    def __call__(self, result: Any) -> None:
        """IPython calls this after each cell."""
        if text := self.warning():
            notice = display(Markdown(f"**{text}**"), display_id=True)
            if self.history[-1:] == self._parameter_cells()[-1:]:
                self._notices.append(notice)

    def visit(self, cell: ast.AST) -> ast.AST:
        """IPython calls this before each cell. No one would read a warning, so it stops."""
        if text := self._lost_edits():
            raise EditNotFoundError(text.replace("`", ""))
        return cell

    def warning(self) -> str:
        """Why what the kernel shows may not be what the reader sees in the cells, or nothing."""
        try:
            self._read()
        except InputError as error:
            return str(error)
        if _code(self._saved) != _code(self._opened):
            return f"An edit has been saved {_STALE}"
        if self._have_parameters_changed():
            return f"The parameters have changed {_STALE}"
        return self._lost_edits() if self.is_lost else self._unsaved_edits()

    def _have_parameters_changed(self) -> bool:
        """Whether other parameters have been run or saved than the study was opened with."""
        opened_with = _meanings(*self.parameters)
        if _meanings(*self._parameter_cells()) != opened_with:
            return True
        now = self._own.parameters
        was = self._opened.get(self.number, self._own).parameters
        return now != was and _meanings(now, *self.parameters[1:]) != opened_with

    def _unsaved_edits(self) -> str:
        if names := self._defined_otherwise(self._own.names, self._own.meanings):
            return (
                f"Changed here, but not saved in a cell tagged `method`: {names}. "
                "Seasons, other chapters and the result files use the saved version."
            )
        return ""

    def _lost_edits(self) -> str:
        """The notebook may be any release's, so only what none of them shipped is an edit."""
        versions = [book.chapters.get(self.number, Chapter()) for book in releases()]
        versions.append(self._own)
        in_all = set.intersection(*(chapter.names for chapter in versions))
        in_any = set.union(*(chapter.meanings for chapter in versions))
        if names := self._defined_otherwise(in_all, in_any):
            return (
                f"This notebook has an edit to {names}, but its folder was not found, so the "
                f"study uses the shipped chapters. {TO_YOUR_FOLDER}"
            )
        return ""

    def _defined_otherwise(self, names: set[str], meanings: set[str]) -> str:
        """Those of the names whose latest definition in this kernel has none of the meanings."""
        latest: dict[str, str] = {}
        for cell in self.history[self._opened_at :]:
            with contextlib.suppress(SyntaxError):
                for statement in statements(cell):
                    latest |= dict.fromkeys(statement.names & names, statement.meaning)
        return ", ".join(f"`{name}`" for name in sorted(latest) if latest[name] not in meanings)

    @property
    def _own(self) -> Chapter:
        return self._saved.get(self.number, Chapter())

    def _parameter_cells(self) -> list[str]:
        return parameter_cells(self.history, self._own.parameters, self._own_parameters)

    def _read(self) -> None:
        """Read the chapters again, if one has been saved."""
        files = chapter_files(self.folder)
        times = [(file, file.stat().st_mtime_ns) for file in files.values()]
        if times != self._times:
            self._saved = {number: Chapter.read(file) for number, file in files.items()}
            self._times = times


def _code(chapters: Mapping[str, Chapter]) -> dict[str, list[str]]:
    """What each chapter's method cells do, as hashes."""
    return {
        number: [statement.meaning for statement in chapter.behind(chapter.names)]
        for number, chapter in chapters.items()
        if chapter.names
    }


def _meanings(*cells: str) -> list[str]:
    try:
        return [statement.meaning for cell in cells for statement in statements(cell)]
    except SyntaxError:
        return [*cells]
