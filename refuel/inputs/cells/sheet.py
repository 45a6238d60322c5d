"""The table in a file: its header located, its clutter set aside, and its columns combined."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise, zip_longest
from typing import Self

import pandas as pd

from refuel.inputs.asking.questions import Shown, either
from refuel.inputs.cells.files import File
from refuel.inputs.cells.grids import Cell, Grid, label, read_grids
from refuel.inputs.cells.table import Table, clean, distinct
from refuel.inputs.meaning.headers import plain, tight
from refuel.inputs.meaning.profiles import profile, shapes_of
from refuel.inputs.meaning.vetoes import arrives, says
from refuel.inputs.meaning.words import fold, words

Recipe = list[list[int]]
"""How a column is made: the first of these that is not empty, each joining the cells at places."""

_FOOTER = re.compile(
    rf"{words('footer').pattern}(?!(?<=[a-z])\d)|(notes?|source) ?:"
    r"|\(?\d+ (rows|records|flights)\b|# |©"
)
_SENTENCE = re.compile(r"\d+\W+\w+\W+\d{4}|\d{4}-\d\d|: |(\S+ ){4}| [a-z]{4,}[.!]$")  # or a date


@dataclass(frozen=True, eq=False)
class Sheet(File):
    """The `headers` in a `row` of a grid, and the clean cells below, by row and by place."""

    grid: Grid
    row: int
    headers: list[str]
    body: pd.DataFrame

    def titles(self) -> dict[str, str]:
        """The lines above the header, the sheet's name, and what JSON holds beside its arrays."""
        lines = [" ".join(map(label, row)).strip() for row in self.grid.head[: self.row - 1]]
        beside = {name: label(cell) for name, cell in self.grid.beside.items()}
        return {line: line for line in [self.grid.sheet, *lines[: self.row]] if line} | beside

    def load(self) -> str:
        """The pandas that loads this table under these headers."""
        written = [label(cell) for row in self.grid.head[self.row - 1 : self.row] for cell in row]
        own = [header for header in self.headers if header != "heading" or header in written]
        names = [header or f"c{n}" for n, header in enumerate(own, 1)]
        if self.row and [*filter(None, written)] == [*filter(None, self.headers)]:
            return self.grid.load(f"skiprows={self.row - 1}, " * (self.row > 1))
        return self.grid.load(f"skiprows={self.row}, header=None, names={names!r}, ")

    def without_clutter(self, required: Sequence[int]) -> Self:
        """The rows that hold data. Footers, headings and repeated headers are noted."""
        body, kept = self.body, (self.body != "").any(axis=1)
        written = [re.sub(r"\.\d$", "", header) for header in self.headers]
        doubtful = kept & body[list(required)].isin(["", *written]).any(axis=1)
        doubtful[kept[kept].index[-10:]] = True
        for row, cells in zip(body.index[doubtful], body[doubtful].to_numpy(), strict=True):
            texts = [label(cell) for cell in cells if cell != ""]
            given = [label(cells[at]) for at in required]
            repeated = [*map(plain, given)] == [plain(written[at]) for at in required]
            lone = len(texts) == 1 and (len(required) > 1 or _SENTENCE.search(texts[0]))
            footer = _FOOTER.match(fold(texts[0])) and (len(texts) < 4 or not all(given))
            prose = not all(given) and re.fullmatch(r"\D* \D*", ",".join(texts))
            if repeated or lone or footer or prose or not any(given):
                kept[row] = False
                text = f"Set aside as a footer or heading: {', '.join(texts)[:80]!r}."
                self.remark("footer", text, int(row))
        return replace(self, body=body[kept])

    def combine(self, column: str, recipe: Recipe) -> pd.Series:
        def join(first: pd.Series, second: pd.Series) -> pd.Series:
            glue = {"flight": "", "stand": "-"}.get(column, " ")
            text = distinct(first, label, str) + glue + distinct(second, label, str)
            text = text.str.strip(glue)
            if column == "stand":  # Pier A and gate 5 are A5, and a terminal alone is no stand.
                text = text.str.replace(r"^([^\d-]+)-", r"\1", regex=True).mask(second == "", "")
            return text.astype(object)

        choices = [reduce(join, (self.body[at] for at in places)) for places in recipe]
        return reduce(lambda first, second: first.mask(first == "", second), choices)

    def table(self, recipes: Mapping[str, Recipe]) -> Table:
        """The table that has these columns, and the others as spare ones."""
        cells = pd.DataFrame({c: self.combine(c, recipes[c]) for c in recipes}, dtype=object)
        named = {
            column: "|".join("+".join(self.headers[at] for at in places) for places in recipe)
            for column, recipe in recipes.items()
        }
        used = {at for recipe in recipes.values() for places in recipe for at in places}
        headers = _numbered(self.headers)
        unused = {h: self.body[at] for at, h in enumerate(headers) if h and at not in used}
        spare = pd.DataFrame({h: distinct(unused[h], label, str) for h in unused}, cells.index)
        profiles = {header: profile(column) for header, column in unused.items()}
        file = self.path, self.settings, self.notes
        return Table(*file, self.grid, cells, named, spare, profiles, self.titles())


def recipe_for(name: str, headers: Sequence[str]) -> Recipe:
    """What a header means, or several with + or | between them. Empty if one is missing."""
    places = {tight(header): at for at, header in reversed([*enumerate(headers)]) if header}
    if tight(name) in places:
        return [[places[tight(name)]]]
    choices = [choice.split("+") for choice in tight(name).split("|")]
    known = all(part in places for choice in choices for part in choice)
    return [[places[part] for part in choice] for choice in choices] if known else []


def find_sheet(
    file: File,
    fit: Callable[[Sequence[str]], float],
    enough: float,
    is_list: bool = False,
    read: Callable[[Cell], Cell] = clean,
) -> Sheet:
    """The table under the row that `fit` scores best as a header. `is_list` marks a flight list."""
    grids, wanted = read_grids(file), file.settings.sheet
    if is_list and wanted and (names := [grid.sheet for grid in grids if grid.sheet]):
        grids = [grid for grid in grids if plain(grid.sheet) == plain(wanted)]
        if not grids:
            raise file.error(f"no sheet {wanted!r}. It has {', '.join(names)}.")
    options = [(fit(h) + bias, grid, row, h) for grid in grids for row, bias, h in _headers(grid)]
    if not options:
        raise file.error("the file is empty.")
    if is_list and max(score for score, *_ in options) < enough:
        found = [(grid, *header) for grid in grids for header in _above_flights(grid)]
        options = [(enough + fit(h) + b, grid, row, h) for grid, row, b, h in found] or options
    fitting = dict.fromkeys(grid.sheet for score, grid, *_ in options if score >= enough)
    if len(fitting) > 1:
        leaving = [name for name in fitting if says(name, "dep") and not says(name, "arr")]
        clear = len(leaving) == 1 and sum(map(arrives, fitting)) == len(fitting) - 1
        answers = ([Shown(sheet=leaving[0])] if clear else either("sheet", *fitting)) * is_list
        raise file.error(f"the sheets {sorted(fitting)} all fit. Choose one.", None, *answers)
    # The first of the best. If none is any good, the fullest is shown in the error to come.
    ranks = [(score, (score < 1) * sum(map(bool, h)), -row) for score, _, row, h in options]
    _, grid, row, headers = options[ranks.index(max(ranks))]
    # A file with no fitting header is about to be refused, so it is not read to its end.
    rows = grid.cells() if fitting else grid.head
    rows = list(zip(*zip_longest(*rows), strict=True)) if isinstance(rows, list) else rows
    raw = pd.DataFrame(rows, dtype=object).fillna("").to_numpy()
    cleaned = distinct(pd.Series(raw.ravel(), dtype=object), read).to_numpy().reshape(raw.shape)
    cells = pd.DataFrame(cleaned, range(1, len(raw) + 1), dtype=object)
    if is_list and len(set((headings := _headings(cells)).loc[row + 1 :]) - {""}) > 1:
        cells.insert(len(headers), "heading", headings)
        cells, headers = cells.set_axis(range(cells.shape[1]), axis=1), [*headers, "heading"]
    if is_list:
        headers = _numbered(headers)
    return Sheet(file.path, file.settings, file.notes, grid, row, headers, cells.loc[row + 1 :])


def _numbered(headers: list[str]) -> list[str]:
    """A header that comes again is numbered, as by pandas, so that a setting can name it."""
    before = [headers[:at].count(header) for at, header in enumerate(headers)]
    return [f"{h}.{n}" if h and n else h for h, n in zip(headers, before, strict=True)]


def _headings(cells: pd.DataFrame) -> pd.Series:
    """The lone cell last seen above each row. It may give a section's day or direction."""
    filled = (cells != "").sum(axis=1)
    lone = cells[filled == 1].map(label).sum(axis=1).astype(object)
    return lone.reindex(cells.index).ffill().where(filled > 1).fillna("")


def _is_flight(row: Sequence[Cell]) -> bool:
    """Whether a row has two of a time, a flight's number and a stand, in cells that differ."""
    cells = {frozenset(shapes_of(label(clean(cell)))) for cell in row[:200]}
    signs = [{"time", "digit_time"}, {"flight", "number"}, {"gate", "numbered_stand"}]
    shown = [sign for sign in signs if any(sign & shapes for shapes in cells)]
    return len(row) > 2 and len(shown) > 1 and sum(bool(s & set().union(*signs)) for s in cells) > 1


def _above_flights(grid: Grid) -> list[tuple[int, float, list[str]]]:
    """As `_headers`, but just above the first flight. Columns with no name are c1, c2 and so on."""
    rows = ((at, row) for at, row in enumerate(grid.head) if _is_flight(row) and at >= grid.keyed)
    start, row = next(rows, (0, []))
    above = [each for each in _headers(grid) if each[0] <= start]
    above = [each for each in above if sum(map(bool, each[2])) > sum(map(bool, row)) / 2]
    options = [each for each in above if each[0] == above[-1][0]] or [(start, 0, [])]
    for _, _, headers in options:
        headers += [""] * (len(row) - len(headers))
        headers[:] = [
            h if headers.count(h) == 1 and h else f"c{n}" for n, h in enumerate(headers, 1)
        ]
    return [(at, bias + len(row), headers) for at, bias, headers in options if row]


def _headers(grid: Grid) -> list[tuple[int, float, list[str]]]:
    """Each row of the head, alone and joined to the one above, with a bias that breaks ties.

    The join is the likelier if the row repeats itself, as it does under groups.
    """
    rows = [[" ".join(label(clean(cell)).split()) for cell in row] for row in grid.head]
    rows = rows[:1] if grid.keyed else rows
    options = [(at, 0.0, row) for at, row in enumerate(rows, start=1) if any(row)]
    for at, (above, row) in enumerate(pairwise(rows), start=2):
        if sum(map(bool, above)) > 1 and not re.search(r"\d\d", "".join(row)):
            group, joined = "", []
            for top, header in zip_longest(above, row, fillvalue=""):
                group = top or group
                joined.append(f"{group} {header}".strip() if header not in ("", top) else top)
            repeats = len(set(row) - {""}) < sum(map(bool, row))
            options.append((at, 0.01 if repeats else -0.01, joined))
    return options
