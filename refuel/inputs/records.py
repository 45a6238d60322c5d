"""JSON as rows: an array of records, arrays that an object wraps, or a record on each line."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from refuel.inputs import files
from refuel.inputs.files import File

MAX_DEPTH = 20
Record = dict[str, Any]


def read_records(file: File, text: str) -> dict[str, list[list[Any]]]:
    """Each array's header and rows, by the array's name."""
    if re.match(r"\s*\{.*\}\s*\n\s*\{", text):
        text = "[" + ",\n".join(filter(str.strip, text.split("\n"))) + "]"
    document = file.load_json(text, parse_int=str)
    if isinstance(document, list) and all(isinstance(row, list) for row in document):
        return {"": [list(map(_cell, row)) for row in document]}
    arrays = {name: items for name, items in _fields(file, document) if isinstance(items, list)}
    if not any(key for records in arrays.values() for record in records for key in record):
        cure = """Write it like [{"flight": …}, …], as pandas does with orient="records"."""
        raise file.error(f"this is JSON with no array of records. {cure}")
    return dict(table for name in arrays for table in _tables(file, name, arrays[name]))


def _cell(value: Any) -> str | float:
    """JSON can spell half of a character, which no other file could hold."""
    return value if isinstance(value, float) else str(value).encode(errors="replace").decode()


def _fields(file: File, value: Any, name: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Nested values under dotted names. Only an array of records stays a list, of flat ones."""
    file.limit(depth, MAX_DEPTH, "levels of nesting")
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _fields(file, inner, f"{name}.{_cell(key)}".lstrip("."), depth + 1)
    elif isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
        yield name, [dict(_fields(file, item, "", depth + 1)) for item in value]
    elif isinstance(value, list):
        yield name, _cell(", ".join(map(str, value)))
    elif value is not None:
        yield name, _cell(value)


def _tables(file: File, name: str, records: list[Record]) -> Iterator[tuple[str, list[list[Any]]]]:
    """An array within records holds the rows if it says more than they do, as a day's flights do.

    Otherwise it holds details, such as a flight's numbers, and its first entry is read.
    """
    headers = list(dict.fromkeys(key for record in records for key in record))
    file.limit(len(records), files.MAX_ROWS, "rows")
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
            yield from _tables(file, f"{name}.{key}".lstrip("."), rows)
            holding = True
    if not nested:
        yield name, [headers, *([record.get(key, "") for key in headers] for record in records)]
    elif not holding:
        file.assume(f"Of each record's {' and '.join(nested)}, the first is read.")
        for key, lists in arrays.items():
            for record, entries in zip(records, lists, strict=True):
                record |= {f"{key}.{field}": value for field, value in entries[0].items()}
        yield from _tables(file, name, records)
