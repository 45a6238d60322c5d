"""A table found in a file: its header located, its columns named and its clutter set aside."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import pairwise, zip_longest
from pathlib import Path

import pandas as pd

from refuel.errors import InputError
from refuel.inputs.files import Grid, read_bytes, read_text
from refuel.inputs.headers import FLIGHTS, Layout, ideas_in, plain
from refuel.inputs.reshape import combine, mapping, parts_of, select, translate
from refuel.inputs.table import Note, Table, clean, label
from refuel.inputs.words import fold, words
from refuel.inputs.workbooks import UNSAVED, read_sheets
from refuel.settings import Settings, did_you_mean, option

_FOOTER = re.compile(
    rf"{words('footer').pattern}(?!(?<=[a-z])\d)|(notes?|source) ?:"
    r"|\(?\d+ (rows|records|flights)\b|# |©"
)
_SENTENCE = re.compile(r"\d+\W+\w+\W+\d{4}|\d{4}-\d\d|: |(\S+ ){4}")  # or a date: not a name
_ERRORS = ["#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", UNSAVED]
_ANY_SERVES = ("destination", "aircraft", "status", "remark", "shift")  # such as a code and a name


def read_table(path: Path, layout: Layout, settings: Settings, notes: list[Note]) -> Table:
    """Find the table of a given layout in a file."""
    # These settings are about the flight list; the other tables have few, fixed columns.
    mapped = mapping(settings.columns) if layout is FLIGHTS else {}
    sheet = settings.sheet if layout is FLIGHTS else None

    def fit(headers: Sequence[str]) -> float:
        found = _rivals(headers, layout, mapped)
        return sum(column in found for column in layout.required) + min(len(found), 9) / 10

    grid, row, headers, body = find_header(path, fit, len(layout.required), settings, notes, sheet)
    sources = _choose(f"{path.name}, row {row}", grid, headers, body, layout, mapped)
    required = [parts_of(sources[column], headers)[-1] for column in layout.required]
    kept = without_clutter(path.name, headers, body, required, notes)
    if grid.delimiter:  # most often a decimal comma that split a number in two
        spilt = kept & (body.iloc[:, len(headers) :] != "").any(axis=1)
        if spilt.any():
            cause = "more cells than the header has."
            cure = f"Put quotation marks around any value that holds {grid.delimiter!r}."
            raise InputError(f"{path.name}, row {spilt.idxmax()}: {cause} {cure}")
    body = body[kept]
    if layout is FLIGHTS:
        body = select(path.name, headers, body, sources, settings, notes)
    named = {column: headers[s] if isinstance(s, int) else s for column, s in sources.items()}
    used = {place for source in sources.values() for place in parts_of(source, headers)}
    spare = {header: body[at] for at, header in enumerate(headers) if header and at not in used}
    cells = pd.DataFrame(
        {c: combine(c, s, headers, body) for c, s in sources.items()}, dtype=object
    )
    table = Table(path.name, cells, named, grid.delimiter, settings, notes, spare, grid.from_1904)
    if not set(layout.required) & {"flight", "vehicle"}:  # their readers may yet find a use
        table.note_spare()
    return _without_errors(translate(table, layout is FLIGHTS), layout)


def _without_errors(table: Table, layout: Layout) -> Table:
    """A spreadsheet's error is an empty cell, and is named."""
    for column, header in table.headers.items():
        cells = table.cells[column]
        if column in layout.required:
            cause = "is a formula with no saved value. Open the workbook and save it again."
            table.refuse(cells == UNSAVED, column, cause)
        if column != "std" and (wrong := cells.isin(_ERRORS)).any():
            shown = cells[wrong].replace(UNSAVED, "a formula with no saved value")
            found = pd.DataFrame({"header": header, "cell": shown})
            table.note(found, "error cell", "{header} holds {cell}, and is taken as empty.")
            table = table.having(column, cells.mask(wrong, ""))
    return table


def find_header(
    path: Path,
    fit: Callable[[Sequence[str]], float],
    enough: float,
    settings: Settings,
    notes: list[Note],
    sheet: str | None = None,
) -> tuple[Grid, int, list[str], pd.DataFrame]:
    """The grid and the row that `fit` scores best as a header, its headers, and the rows below."""
    data = read_bytes(path)  # Its content says what kind it is, as extensions often lie.
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        grids = read_sheets(path.name, data)
    else:
        grids = read_text(path.name, data, settings.encoding, [*settings.columns.values()])
    if sheet and (names := [grid.sheet for grid in grids if grid.sheet]):
        grids = [grid for grid in grids if plain(grid.sheet) == plain(sheet)]
        if not grids:
            raise InputError(f"{path.name}: no sheet {sheet!r}. It has {', '.join(names)}.")
    options = [
        (fit(headers) + bias, sum(map(bool, headers)), -row, -at, headers)
        for at, grid in enumerate(grids)
        for row, bias, headers in _header_rows(grid)
    ]
    if not options:
        raise InputError(f"{path.name}: the file is empty.")
    fitting = {grids[-option[3]].sheet for option in options if option[0] >= enough}
    if len(fitting) > 1:
        cure = f"For a flight list, choose one as in {option('sheet', min(fitting))}"
        raise InputError(f"{path.name}: the sheets {sorted(fitting)} all fit. {cure}")
    *_, row, at, headers = max(options, key=lambda o: (o[0], 0 if o[0] >= 1 else o[1], o[2:4]))
    grid = grids[-at]
    if grid.guessed_encoding:
        text = f"Read as {grid.guessed_encoding}. If names look wrong, use --set encoding=NAME."
        notes.append(Note(path.name, None, None, "assumption", text))
    # A file with no fitting header is about to be refused, so it is not read to its end.
    cells = grid.cells() if fitting else pd.DataFrame(grid.head, dtype=object).fillna("")
    cells = cells.set_axis(range(1, len(cells) + 1))
    return grid, -row, headers, cells.loc[1 - row :]


def _header_rows(grid: Grid) -> list[tuple[int, float, list[str]]]:
    """Each row of the head, alone and joined to the one above, with a bias that breaks ties.

    The join is the likelier if the row repeats itself, as it does under groups.
    """
    rows = [[" ".join(label(clean(cell)).split()) for cell in row] for row in grid.head]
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


def _rivals(
    headers: Sequence[str], layout: Layout, mapped: Mapping[str, str]
) -> dict[str, list[tuple[int, int]]]:
    """For each of our columns, the (rank, place) of the headers that could be it."""
    named = {ours: parts_of(theirs, headers) for ours, theirs in mapped.items()}
    found = {ours: [(0, places[0])] for ours, places in named.items() if places}
    taken = {place for places in named.values() for place in places}
    for place, header in enumerate(headers):
        meaning = layout.meaning(header) if header and place not in taken else None
        if meaning and meaning[0] not in mapped:
            found.setdefault(meaning[0], []).append((meaning[1], place))
    if "etd" in found and not {"std", "sta"} & {*found, *mapped}:  # estimates are all it has
        pairs = {"std": "etd", "sta": "eta", "std_date": "etd_date", "sta_date": "eta_date"}
        found |= {plan: found[guess] for plan, guess in pairs.items() if guess in found}
    return found


def _choose(
    where: str,
    grid: Grid,
    headers: list[str],
    body: pd.DataFrame,
    layout: Layout,
    mapped: Mapping[str, str],
) -> dict[str, int | str]:
    """The source of each of our columns: a place, or headers as the setting `columns` has them."""
    sources: dict[str, int | str] = {}
    for column, rivals in _rivals(headers, layout, mapped).items():
        if column in mapped:
            sources[column] = mapped[column]
            continue
        rivals = [rival for rival in rivals if not _misleads(headers[rival[1]], body[rival[1]])]
        filled = [rival for rival in rivals if len(rivals) > 1 and any(body[rival[1]] != "")]
        if not rivals:
            continue
        (rank, place), *others = sorted(filled or rivals)
        tied = others and others[0][0] == rank and not body[place].equals(body[others[0][1]])
        if tied and column not in _ANY_SERVES:
            first, second = headers[place], headers[others[0][1]]
            choices = " or ".join(option(f"columns.{column}", name) for name in (first, second))
            cure = (
                f"Choose with {choices}" if layout is FLIGHTS and first != second else "Rename one."
            )
            raise InputError(f"{where}: {first!r} and {second!r} could both be {column}. {cure}")
        sources[column] = place
        if column == "stand" and layout is FLIGHTS and others:  # An empty stand is at its gate.
            gates = [at for _, at in others if "arr" not in ideas_in(headers[at])]
            empty = body[place].map(clean) == ""
            if gates and any(body[gates[0]][empty].map(clean) != ""):
                sources[column] = f"{headers[place]}|{headers[gates[0]]}"
    listed = f" The headers are: {', '.join(header[:40] for header in headers[:60] if header)}."
    if grid.guessed_encoding:
        listed += " If they look wrong, name the encoding, as in --set encoding=cp949 for Korean."
    for column, theirs in mapped.items():
        if column not in sources and theirs:
            hint = did_you_mean(theirs, headers) or listed
            raise InputError(f"{where}: no column {theirs!r}, which columns.{column} names.{hint}")
    if missing := [column for column in layout.required if column not in sources]:
        cure = f"It needs {', '.join(layout.required)}."
        if layout is FLIGHTS:
            timed = (
                h for at, h in enumerate(headers) if re.search(r"\d:\d\d", str([*body[at][:9]]))
            )
            guesses = [option("columns.std", h) for h in timed if missing[0] == "std"]
            choices = " or ".join(guesses) or f'--set columns.{missing[0]}="HEADER"'
            cure = f"Say which it is with {choices}"
        raise InputError(f"{where}: no column for {' or '.join(missing)}.{listed} {cure}")
    return sources


def _misleads(header: str, cells: pd.Series) -> bool:
    """Whether a column called just "Arrival", "Departure" or "Day" holds something else."""
    if ideas_in(header) not in ({"arr"}, {"dep"}, {"date"}):
        return False
    texts = {label(clean(cell)) for cell in cells.unique()[:50]} - {"", header}
    return bool(texts) and not any(re.search(r"[2-9]|\d\d", text) for text in texts)


def without_clutter(
    file: str, headers: list[str], body: pd.DataFrame, required: Collection[int], notes: list[Note]
) -> "pd.Series[bool]":
    """Which rows hold data. Footers, headings and repeated headers are noted; empty rows not."""
    kept = (body != "").any(axis=1)
    needed = body[list(required)]
    doubtful = kept & needed.isin(["", " ", *headers]).any(axis=1)
    doubtful[kept[kept].index[-10:]] = True
    for row, raw in zip(body.index[doubtful], body[doubtful].to_numpy(), strict=True):
        cells = [label(clean(cell)) for cell in raw]
        texts = [cell for cell in cells if cell]
        given = sum(bool(cells[place]) for place in required)
        repeated = all(plain(cells[place]) == plain(headers[place]) for place in required)
        lone = len(texts) == 1 and (len(required) > 1 or _SENTENCE.search(texts[0]))
        footer = (
            texts and _FOOTER.match(fold(texts[0])) and (len(texts) < 4 or given < len(required))
        )
        prose = given < len(required) and re.fullmatch(r"\D* \D*", ",".join(texts))
        if repeated or lone or footer or prose or not given:
            kept[row] = False
            if texts:
                text = f"Set aside as a footer or heading: {', '.join(texts)[:80]!r}."
                notes.append(Note(file, int(row), None, "footer", text))
    return kept
