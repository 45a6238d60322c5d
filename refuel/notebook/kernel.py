"""What a kernel has run: its parameters, and whether its study still matches the notebooks."""

import contextlib
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from IPython import get_ipython
from IPython.display import Markdown, display

from refuel.model.errors import InputError
from refuel.model.settings import Settings, did_you_mean
from refuel.study.cells import Chapter, statements
from refuel.study.edits import chapter_files

PLACES = ("data", "day", "out", "notebooks")
_MEANT = {"date": "day", "dataset": "data", "airport": "data", "output": "out", "fleet": "vehicles"}
_ASSIGNED = re.compile(r"^(\w+) *(?::[^=\n]+)?=(?!=)", re.MULTILINE)
_BARE_DATE = re.compile(r"^day *= *(\d+[-/.]\d+[-/.]\d+)", re.MULTILINE)


def parameter_cells(history: Sequence[str], saved: str) -> list[str]:
    """The notebook's own parameters cell as it last ran, then papermill's if that followed.

    A kernel is not told a cell's tags. So the cell is known by being the `saved` one, by its
    comment, by the names that it sets, or by setting only parameters just before `open_study`.
    """
    cells: list[str] = []
    for before, cell, after in zip(["", *history], history, [*history[1:], ""], strict=False):
        names, is_saved = set(_ASSIGNED.findall(cell)), cell.strip() == saved.strip() != ""
        leads_in = "open_study(" in after and set() < names <= {*PLACES, *vars(Settings())}
        is_whole = len(names.intersection(PLACES)) > 1
        adds = cells == [before] or (cells and not is_whole and "# Parameters\n" not in cells[0])
        if cell.startswith("# Parameters\n") and adds and not is_saved:
            cells = [cells[0], cell]
        elif "open_study(" in cell:
            continue
        elif is_saved or cell.startswith("# Parameters") or is_whole:
            cells = [cell]
        elif leads_in:
            cells = [*cells, cell] if before in cells else [cell]
    return cells


def parameters(cells: Sequence[str], namespace: Mapping[str, Any], own: Collection[str]) -> dict:
    """The values that those cells give, if each is a parameter or a setting."""
    scope, names = dict(namespace), {*PLACES}
    for cell in cells:
        if date := _BARE_DATE.search(cell):
            raise InputError(f'Parameters: a date needs quotes. Write day = "{date[1]}".')
        try:
            code = statements(cell)
            exec(cell, scope)
        except (NameError, SyntaxError) as error:
            raise InputError(f"Parameters: {error}. Text needs quotes.") from None
        names |= {name for statement in code if not statement.is_import for name in statement.names}
    known = [*PLACES, *own, *vars(Settings())]
    for name in sorted(names.difference(known)):
        hint = did_you_mean(_MEANT.get(name, name), known)
        hint = hint or " To add one of your own, name it in open_study(globals(), ...)."
        raise InputError(f"Parameters: there is no parameter or setting {name!r}.{hint}")
    return {name: scope.get(name) for name in sorted(names)}


class Watch:
    """Says after each cell if the study is not that of the notebooks as they now stand."""

    def __init__(self, folder: Path, number: str, namespace: Mapping[str, Any]) -> None:
        self.folder, self.number, self.history = folder, number, namespace.get("In", [])
        self.opened_at = len(self.history)
        self._times: list[tuple[Path, int]] = []
        self._notices: list[Any] = []
        self.opened = self.saved = self._read()
        self.parameters = parameter_cells(self.history, self._own.parameters)

    def start(self) -> None:
        """Take over from the watch of the study that was opened before."""
        if earlier := self.current():
            get_ipython().events.unregister("post_run_cell", earlier)
            for notice in earlier._notices:  # Those under the parameters are now untrue.
                notice.update(Markdown(""))
        if shell := get_ipython():
            shell.events.register("post_run_cell", self)

    @classmethod
    def current(cls) -> "Watch | None":
        hooks = shell.events.callbacks["post_run_cell"] if (shell := get_ipython()) else []
        return next((hook for hook in hooks if isinstance(hook, cls)), None)

    def __call__(self, result: Any) -> None:
        if text := self.warning():
            notice = display(Markdown(f"**{text}**"), display_id=True)
            if self.history[-1:] == parameter_cells(self.history, self._own.parameters)[-1:]:
                self._notices.append(notice)

    def warning(self) -> str:
        """Why what the kernel shows may not be what the reader sees in the cells, or nothing."""
        try:
            self.saved = self._read()
        except InputError as error:
            return str(error)
        again = "so what is shown may be stale. Run All to open it again."
        if _code(self.saved) != _code(self.opened):
            return f"An edit has been saved since `study` was opened, {again}"
        now, was = self._own.parameters, self.opened.get(self.number, self._own).parameters
        versions = [parameter_cells(self.history, now)] + [[now, *self.parameters[1:]]] * (
            now != was
        )
        if any(_meanings(*cells) != _meanings(*self.parameters) for cells in versions):
            return f"The parameters have changed since `study` was opened, {again}"
        ran: dict[str, str] = {}
        own, saved = self._own.names, self._own.meanings
        for cell in self.history[self.opened_at :]:
            with contextlib.suppress(SyntaxError):
                ran |= {name: s.meaning for s in statements(cell) for name in s.names & own}
        if names := sorted(name for name, meaning in ran.items() if meaning not in saved):
            return (
                f"Changed here, but not saved in a cell tagged `method`: `{'`, `'.join(names)}`. "
                "Seasons, other chapters and the result files use the saved version."
            )
        return ""

    @property
    def _own(self) -> Chapter:
        return self.saved.get(self.number, Chapter())

    def _read(self) -> dict[str, Chapter]:
        files = chapter_files(self.folder)
        if (times := [(file, file.stat().st_mtime_ns) for file in files.values()]) == self._times:
            return self.saved
        chapters, self._times = {n: Chapter.read(file) for n, file in files.items()}, times
        return chapters


def _code(chapters: Mapping[str, Chapter]) -> dict[str, list[str]]:
    return {n: [s.meaning for s in c.behind(c.names)] for n, c in chapters.items() if c.names}


def _meanings(*cells: str) -> list[str]:
    try:
        return [statement.meaning for cell in cells for statement in statements(cell)]
    except SyntaxError:
        return [*cells]
