"""JSON as rows: an array of records, arrays that an object wraps, or a record on each line."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from refuel.inputs.cells import files
from refuel.inputs.cells.files import File
from refuel.inputs.loading import load_records, way_into_json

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
        raise file.error(f"this is JSON with no array of records. {way_into_json(document, loads)}")
    found: list[Array] = []
    for name, records in arrays.items():
        found += _tables(file, name, records, [])
    beside = {name: value for name, value in fields.items() if name not in arrays}
    return [(array, load_records(loads, array.name, array.outer)) for array in found], beside


def _cell(value: Any) -> str | float:
    """JSON can spell half of a character, which no other file could hold."""
    return value if isinstance(value, float) else str(value).encode(errors="replace").decode()


def _fields(file: File, value: Any, name: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Nested values under dotted names. Only an array of records stays a list, of flat ones."""
    file.limit(depth, files.MAX_DEPTH, "levels of nesting")
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _fields(file, inner, _path(name, _cell(key)), depth + 1)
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
    nested = _take_arrays(records)
    if not nested:
        cells = ([record.get(key, "") for key in headers] for record in records)
        yield Array(name, [headers, *cells], outer)
        return

    holding = [key for key, arrays in nested.items() if _says_more(arrays, len(headers))]
    for key in holding:
        entries = list(chain(*nested[key]))
        file.limit(len(entries) * len(headers), files.MAX_CELLS, "cells")
        rows = []
        for record, array in zip(records, nested[key], strict=True):
            rows += [record | entry for entry in array]
        hidden = {*nested, *chain(*entries)}
        own = [header for header in headers if header not in hidden and "." not in header]
        own = [header for header in own if not any(path.endswith(header) for path in outer)]
        given = [_path(name, header) for header in own]
        yield from _tables(file, _path(name, key), rows, [*outer, *given])
    if not holding:
        file.assume(f"Of each record's {' and '.join(nested)}, the first is read.")
        for key, arrays in nested.items():
            for record, array in zip(records, arrays, strict=True):
                record |= {f"{key}.{field}": value for field, value in array[0].items()}
        yield from _tables(file, name, records, outer)


def _take_arrays(records: list[Record]) -> dict[str, list[list[Record]]]:
    """Remove the arrays from records. Return each record's, or one empty entry, by their field."""
    keys = {key for record in records for key, value in record.items() if isinstance(value, list)}
    arrays: dict[str, list[list[Record]]] = {key: [] for key in sorted(keys)}
    for record in records:
        for key in arrays:
            has_array = isinstance(record.get(key), list)
            arrays[key].append(record.pop(key) if has_array else [{}])
    return arrays


def _says_more(arrays: list[list[Record]], width: int) -> bool:
    """Whether arrays have more fields than the records around them, or more entries than cells."""
    entries = list(chain(*arrays))
    return len(set().union(*entries)) > width or len(entries) > width * len(arrays)


def _path(outer: str, inner: object) -> str:
    return f"{outer}.{inner}".lstrip(".")
