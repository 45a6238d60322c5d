"""The chapters as each release shipped them, and which files of a folder are chapters.

``python -m refuel.study.releases``, which ``make cells`` runs, records today's.
"""

import ast
import json
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from refuel.model.errors import InputError
from refuel.study.cells import Cell, Chapter
from refuel.study.saved import Book

UNEDITED = Path(__file__).with_name("unedited.json")
"""Each release's modules, oldest first. The notebooks themselves cannot serve, since in a
checkout they are the very files that a reader edits."""
_PARAMETERS = "parameters"
"""In a release's record, the key of its parameters cells. Every other key is a file's name."""


@cache
def _records() -> list[dict[str, Any]]:
    return list(reversed(json.loads(UNEDITED.read_bytes()).values()))


@cache
def releases() -> list[Book]:
    """The shipped chapters of each release, newest first."""
    return [_book(record) for record in _records()]


def _book(record: dict[str, Any]) -> Book:
    chapters = {}
    for file, cells in record.items():
        if file != _PARAMETERS:
            chapters[file[:2]] = Chapter(file, tuple(Cell(*cell) for cell in cells))
    return Book(chapters)


def shipped_parameters(number: str) -> str:
    """Today's parameters cell of a chapter, or nothing if we ship no such chapter."""
    return _records()[0].get(_PARAMETERS, {}).get(number, "")


def origin(number: str, chapter: Chapter) -> Book:
    """The release that a chapter is a copy of: the one from which it differs least."""
    own = chapter.meanings

    def differences(book: Book) -> int:
        return len(own ^ book.chapters.get(number, Chapter()).meanings)

    return min(releases(), key=differences)


def is_ours(file: str) -> bool:
    """Whether a release has shipped a chapter under this name."""
    return any(file in record for record in _records())


def notebooks_in(folder: Path) -> list[Path]:
    """The numbered notebooks of a folder, in order."""
    return sorted(folder.glob("[0-9][0-9]_*.ipynb"))


def chapter_files(folder: Path) -> dict[str, Path]:
    """A folder's notebooks by number. Of a chapter and its copies, the chapter is taken."""
    files = notebooks_in(folder)
    if not files:
        raise InputError(f"{folder} holds no chapters. Give the notebooks/ that refuel init wrote.")
    files.sort(key=lambda file: (is_ours(file.name), -len(file.name)))  # The last of each wins.
    return dict(sorted({file.name[:2]: file for file in files}.items()))


def copies_in(folder: Path) -> list[Path]:
    """The notebooks that would overwrite a chapter's results, such as ``03_name-Copy1.ipynb``.

    Each has the number of one of our chapters, or a name that goes on from another notebook's.
    """
    chapters = chapter_files(folder)
    files = notebooks_in(folder)

    def is_copy(file: Path) -> bool:
        chapter = chapters[file.name[:2]]
        if is_ours(chapter.name):
            return file != chapter
        return any(file.stem.startswith(other.stem) for other in files if other != file)

    return list(filter(is_copy, files))


def modules_in(folder: Path) -> dict[str, Any]:
    """What `UNEDITED` holds for a release, if the folder's notebooks are its own."""
    record: dict[str, Any] = {_PARAMETERS: {}}
    for number, file in chapter_files(folder).items():
        chapter = Chapter.read(file)
        record[chapter.file] = [list(cell) for cell in chapter.cells]
        record[_PARAMETERS][number] = ast.unparse(ast.parse(chapter.parameters))
    return record


def _record_today() -> None:
    version = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]["version"]
    stored = json.loads(UNEDITED.read_bytes())
    stored[version] = modules_in(Path("notebooks"))
    one_line = json.dumps(stored, indent=0).replace("\n", "")
    UNEDITED.write_text(one_line.replace("],[", "],\n[") + "\n")  # A cell a line, for diffs.


if __name__ == "__main__":
    _record_today()
