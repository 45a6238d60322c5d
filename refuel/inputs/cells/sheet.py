"""The cells under a header, with their clutter set aside and their columns combined."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import chain
from typing import Self

import pandas as pd

from refuel.inputs.cells.cell import distinct, label
from refuel.inputs.cells.files import File
from refuel.inputs.cells.grids import Grid
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.headers import plain, tight
from refuel.inputs.meaning.profiles import profile
from refuel.inputs.meaning.words import fold, words

Recipe = list[list[int]]
"""How a column is made: the first of these that is not empty, each joining the cells at places."""

_FOOTER = re.compile(
    rf"{words('footer').pattern}(?!(?<=[a-z])\d)|(notes?|source) ?:"
    r"|\(?\d+ (rows|records|flights)\b|# |©"
)
_FOOTER_ROWS = 10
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
        above = self.grid.head[: max(0, self.row - 1)]
        lines = [" ".join(map(label, row)).strip() for row in above]
        titles = {line: line for line in [self.grid.sheet, *lines] if line}
        beside = {name: label(cell) for name, cell in self.grid.beside.items()}
        return titles | beside

    def load(self) -> str:
        """The pandas that loads this table under these headers."""
        header_row = self.grid.head[self.row - 1] if self.row else []
        written = [label(cell) for cell in header_row]
        if self.row and list(filter(None, written)) == list(filter(None, self.headers)):
            return self.grid.load(f"skiprows={self.row - 1}, " if self.row > 1 else "")
        own = [header for header in self.headers if header != "heading" or header in written]
        names = [header or f"c{n}" for n, header in enumerate(own, 1)]
        return self.grid.load(f"skiprows={self.row}, header=None, names={names!r}, ")

    def without_clutter(self, required: Sequence[int], sure: Sequence[int] = ()) -> Self:
        """The rows that hold data, as those that are `sure` do. The others are noted."""
        body = self.body
        written = [re.sub(r"\.\d$", "", header) for header in self.headers]
        headers = [plain(written[at]) for at in required]
        kept = (body != "").any(axis=1)
        doubtful = kept & body[list(required)].isin(["", *written]).any(axis=1)
        last_rows = body.index[kept][-_FOOTER_ROWS:]
        doubtful[last_rows] = True
        doubtful[list(sure)] = False
        for row, cells in zip(body.index[doubtful], body[doubtful].to_numpy(), strict=True):
            texts = [label(cell) for cell in cells if cell != ""]
            given = [label(cells[at]) for at in required]
            if list(map(plain, given)) == headers or _is_clutter(texts, given):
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
        combined = {column: self.combine(column, recipe) for column, recipe in recipes.items()}
        cells = pd.DataFrame(combined, dtype=object)
        used = {at for recipe in recipes.values() for at in places_in(recipe)}
        spare = {}
        profiles = {}
        for at, header in enumerate(number_repeats(self.headers)):
            if header and at not in used:
                spare[header] = distinct(self.body[at], label, str)
                profiles[header] = profile(self.body[at])
        return Table(
            self.path,
            self.settings,
            self.notes,
            self.grid,
            cells,
            headers={column: self._name(recipe) for column, recipe in recipes.items()},
            spare=pd.DataFrame(spare, cells.index),
            profiles=profiles,
            titles=self.titles(),
        )

    def _name(self, recipe: Recipe) -> str:
        """A recipe as the setting `columns` spells it."""
        return "|".join("+".join(self.headers[at] for at in places) for places in recipe)


def _is_clutter(texts: list[str], required: list[str]) -> bool:
    """Whether a row is no data, given its filled cells and the cells that it must have."""
    is_lone = len(texts) == 1 and (len(required) > 1 or _SENTENCE.search(texts[0]))
    is_footer = _FOOTER.match(fold(texts[0])) and (len(texts) < 4 or not all(required))
    is_prose = not all(required) and re.fullmatch(r"\D* \D*", ",".join(texts))
    return bool(is_lone or is_footer or is_prose) or not any(required)


def places_in(recipe: Recipe) -> list[int]:
    return [at for places in recipe for at in places]


def recipe_for(name: str, headers: Sequence[str]) -> Recipe:
    """What a header means, or several with + or | between them. Empty if one is missing."""
    places: dict[str, int] = {}
    for at, header in enumerate(headers):
        if header:
            places.setdefault(tight(header), at)
    if tight(name) in places:
        return [[places[tight(name)]]]
    choices = [choice.split("+") for choice in tight(name).split("|")]
    if any(part not in places for part in chain(*choices)):
        return []
    return [[places[part] for part in choice] for choice in choices]


def number_repeats(headers: list[str]) -> list[str]:
    """A header that comes again is numbered, as by pandas, so that a setting can name it."""
    numbered = []
    for at, header in enumerate(headers):
        before = headers[:at].count(header)
        numbered.append(f"{header}.{before}" if header and before else header)
    return numbered
