"""JSON as rows: an array of records, arrays that an object wraps, or a record on each line."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from refuel.inputs.cells import files
from refuel.inputs.cells.files import File
from refuel.inputs.loading import load_records, three_lines

Record = dict[str, Any]


class Array(NamedTuple):
    """An array of records as a table, under its dotted path."""

    name: str
    rows: list[list[Any]]
    """The header first."""
    outer: list[str]
    """The fields that its rows take from the records around it, by their dotted paths."""


def read_records(file: File, text: str, source: str) -> tuple[list[tuple[Array, str]], Record]:
    """Each array with the pandas that loads it, and the values outside all arrays.

    `source` is an expression for the text.
    """
    loads = f"json.loads({source})"
    if re.match(r"\s*\{.*\}\s*\n\s*\{", text):
        text = "[" + ",\n".join(filter(str.strip, text.split("\n"))) + "]"
        loads = f"[json.loads(line) for line in {source}.split('\\n') if line.strip()]"
    document = file.load_json(text, parse_int=str)
    if isinstance(document, list) and all(isinstance(row, list) for row in document):
        file.limit(len(document) * max(map(len, document), default=0), files.MAX_CELLS, "cells")
        rows = [list(map(_cell, row)) for row in document]
        return [(Array("", rows, []), f"pd.DataFrame({loads})")], {}
    fields = dict(_fields(file, document))
    arrays = {name: items for name, items in fields.items() if isinstance(items, list)}
    if not any(key for records in arrays.values() for record in records for key in record):
        raise file.error(f"this is JSON with no array of records. {_way_in(document, loads)}")
    found = [array for name in arrays for array in _tables(file, name, arrays[name], [])]
    beside = {name: value for name, value in fields.items() if name not in arrays}
    return [(array, load_records(loads, array.name, array.outer)) for array in found], beside


def _way_in(document: Any, loads: str) -> str:
    """How to load rows beside their headers, or a table by column or by key, however wrapped."""
    parts = document.items() if isinstance(document, dict) else ()
    if not (inner := {key: part for key, part in parts if part and isinstance(part, dict | list)}):
        return 'Write it like [{"flight": …}, …].'
    key = max(inner, key=lambda key: len(str(inner[key])))
    largest, others = inner[key], {k: part for k, part in inner.items() if k != key}
    if isinstance(largest, list) and isinstance(largest[0], list):
        names = [k for k in others if len(others[k]) == len(largest[0])]
        columns = f", columns={loads}[{names[0]!r}]" if names else ""
        return three_lines(f"pd.DataFrame({loads}[{key!r}]{columns})")
    if isinstance(largest, list) or (all(map(str.isdecimal, largest)) and others):
        return three_lines(f"pd.DataFrame({loads})")
    alike = [part for part in others.values() if isinstance(part, dict) and part.keys() & largest]
    if not alike and any(isinstance(part, dict | list) for part in largest.values()):
        return _way_in(largest, f"{loads}[{key!r}]")
    records = f"{{'key': k, **v}} for k, v in {loads}.items() if isinstance(v, dict)"
    return three_lines(f"pd.json_normalize([{records}])")


def _cell(value: Any) -> str | float:
    """JSON can spell half of a character, which no other file could hold."""
    return value if isinstance(value, float) else str(value).encode(errors="replace").decode()


def _fields(file: File, value: Any, name: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Nested values under dotted names. Only an array of records stays a list, of flat ones."""
    file.limit(depth, files.MAX_DEPTH, "levels of nesting")
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _fields(file, inner, f"{name}.{_cell(key)}".lstrip("."), depth + 1)
    elif isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
        yield name, [dict(_fields(file, item, "", depth + 1)) for item in value]
    elif isinstance(value, list):
        yield name, _cell(", ".join(map(str, value)))
    elif value is not None:
        yield name, _cell(value)


def _tables(file: File, name: str, records: list[Record], outer: list[str]) -> Iterator[Array]:
    """An array within records holds the rows if it says more than they do, as a day's flights do.

    Otherwise it holds details, such as a flight's numbers, and its first entry is read.
    """
    headers = list(dict.fromkeys(key for record in records for key in record))
    file.limit(len(records) * len(headers), files.MAX_CELLS, "cells")
    nested = sorted({key for r in records for key in r if isinstance(r[key], list)})
    arrays: dict[str, list[Any]] = {
        k: [r.pop(k) if isinstance(r.get(k), list) else [{}] for r in records] for k in nested
    }
    holding = False
    for key, lists in arrays.items():
        inner, width = list(chain(*lists)), len(headers)
        if len(set().union(*inner)) > width or len(inner) > width * len(records):
            file.limit(len(inner) * width, files.MAX_CELLS, "cells")
            rows = [r | e for r, entries in zip(records, lists, strict=True) for e in entries]
            own = [h for h in headers if h not in {*nested, *chain(*inner)} and "." not in h]
            own = [h for h in own if not any(path.endswith(h) for path in outer)]
            given = [f"{name}.{header}".lstrip(".") for header in own]
            yield from _tables(file, f"{name}.{key}".lstrip("."), rows, [*outer, *given])
            holding = True
    if not nested:
        cells = ([record.get(key, "") for key in headers] for record in records)
        yield Array(name, [headers, *cells], outer)
    elif not holding:
        file.assume(f"Of each record's {' and '.join(nested)}, the first is read.")
        for key, lists in arrays.items():
            for record, entries in zip(records, lists, strict=True):
                record |= {f"{key}.{field}": value for field, value in entries[0].items()}
        yield from _tables(file, name, records, outer)
