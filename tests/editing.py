"""A reader's ways to change the notebooks in the current folder."""

from pathlib import Path

import nbformat

from refuel import Study
from refuel.study.releases import chapter_files

ONE_BY_ONE = "return {s.fuellers[-1].vehicle: [job.flight for job in s.due]}"


def notebook(chapter):
    file = chapter_files(Path("notebooks"))[f"{chapter:02d}"]
    return file, nbformat.read(file, 4)


def change(chapter, old, new):
    file, book = notebook(chapter)
    cell = next(cell for cell in book.cells if cell.cell_type == "code" and old in cell.source)
    cell.source = cell.source.replace(old, new)
    nbformat.write(book, file)


def add_cell(chapter, after, code, tags=("method",)):
    file, book = notebook(chapter)
    at = next(n for n, cell in enumerate(book.cells) if f"def {after}(" in cell.source)
    book.cells.insert(at + 1, nbformat.v4.new_code_cell(code, metadata={"tags": [*tags]}))
    nbformat.write(book, file)


def wrap(chapter, name, result="usual(*given, **named)"):
    """Redefine a function in terms of itself. By default, that changes nothing."""
    add_cell(chapter, name, f"def {name}(*given, usual={name}, **named): return {result}")


def edited(data="airport", **settings):
    return Study(data, notebooks="notebooks", **settings)
