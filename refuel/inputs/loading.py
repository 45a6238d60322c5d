"""The way out that always works: three lines of pandas that load a file and hand it to Study."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from xml.etree import ElementTree

from refuel.inputs.asking.questions import as_arguments
from refuel.inputs.cells.files import File

_AS_TEXT = "dtype=str, keep_default_na=False"
_MODULES = {
    "gzip.": "import gzip",
    "json.loads": "import json",
    "re.sub": "import re",
    "Path(": "from pathlib import Path",
    "xml_records(": "from refuel.inputs.loading import xml_records",
    "BeautifulSoup(": "from bs4 import BeautifulSoup",
}


def three_lines(load: str, rename: Mapping[str, str] = {}, settings: Mapping[str, Any] = {}) -> str:
    """Advice that ends with the code. `load` is an expression that gives the file's table."""
    imports = [line for use, line in _MODULES.items() if use in load]
    table = f"table.rename(columns={dict(rename)!r})" if rename else "table"
    arguments = f"{table}, {as_arguments(settings)}" if settings else table
    return "\n    ".join([
        "You can also clean the table yourself, in Python. After the second line, keep one row for"
        "\neach departure, and call your columns flight, stand and std.",
        "; ".join(["import pandas as pd, refuel", *imports]),
        f"table = {load}",
        f"study = refuel.Study({arguments})",
    ])  # fmt: skip


def way_into_json(document: Any, loads: str) -> str:
    """How to load rows beside their headers, or a table by column or by key, however wrapped."""
    parts = document if isinstance(document, dict) else {}
    others = {key: part for key, part in parts.items() if part and isinstance(part, dict | list)}
    if not others:
        return 'Write it like [{"flight": …}, …].'
    key = max(others, key=lambda key: len(str(others[key])))
    largest = others.pop(key)
    if isinstance(largest, list) and isinstance(largest[0], list):
        headers = [name for name, part in others.items() if len(part) == len(largest[0])]
        columns = f", columns={loads}[{headers[0]!r}]" if headers else ""
        return three_lines(f"pd.DataFrame({loads}[{key!r}]{columns})")
    has_numbered_rows = isinstance(largest, dict) and all(map(str.isdecimal, largest))
    if isinstance(largest, list) or (others and has_numbered_rows):
        return three_lines(f"pd.DataFrame({loads})")
    has_alike = any(isinstance(part, dict) and part.keys() & largest for part in others.values())
    is_wrapper = any(isinstance(part, dict | list) for part in largest.values())
    if is_wrapper and not has_alike:
        return way_into_json(largest, f"{loads}[{key!r}]")
    records = f"{{'key': k, **v}} for k, v in {loads}.items() if isinstance(v, dict)"
    return three_lines(f"pd.json_normalize([{records}])")


def text_of(file: File, encoding: str) -> str:
    """An expression for a file's text."""
    path = f"Path({str(file.path)!r})"
    encoding = "utf-8-sig" if encoding == "utf-8" else encoding
    if file.is_packed():
        return f"gzip.decompress({path}.read_bytes()).decode({encoding!r})"
    return f"{path}.read_text({encoding!r})"


def load_text(file: File, encoding: str, delimiter: str, rows: str) -> str:
    """Delimited text. `rows` are the arguments that say where its header is."""
    packed = "'gzip'" if file.is_packed() else None
    how = f"sep={delimiter!r}, encoding={encoding!r}, {rows}{_AS_TEXT}"
    if packed or file.path.suffix == ".gz":
        how += f", compression={packed}"
    return f"pd.read_csv({str(file.path)!r}, {how}, skipinitialspace=True, index_col=False)"


def load_sheet(file: File, name: str, rows: str) -> str:
    path = repr(str(file.path))
    path = f"gzip.open({path})" if file.is_packed() else path
    return f"pd.read_excel({path}, {name!r}, {rows}{_AS_TEXT}, engine='calamine')"


def load_records(document: str, path: str, outer: Sequence[str]) -> str:
    """The array at a dotted `path` in JSON, with the `outer` fields of the records that hold it."""
    how = ""
    if path:
        how += f", {path.split('.')!r}"
    if outer:
        how += f", {[field.split('.') for field in outer]!r}, errors='ignore'"
    return f"pd.json_normalize({document}{how})"


def load_html(text: str) -> str:
    cells = "[cell.get_text(' ', strip=True) for cell in row(['th', 'td'])]"
    return f"pd.DataFrame({cells} for row in BeautifulSoup({text}, 'html.parser')('tr'))"


def load_xml(file: File, content: str, text: str) -> str:
    """The repeated element that holds most. `text` is an expression for the `content`."""
    held: Counter[str] = Counter()
    try:
        for parent in ElementTree.fromstring(content.lstrip()).iter():
            siblings = Counter(child.tag for child in parent)
            for child in parent:  # Its different fields count, so a list of flights holds only one.
                fields = {name for inner in child.iter() for name in (inner.tag, *inner.attrib)}
                held[_name(child.tag)] += (len(fields) - 1) * min(2, siblings[child.tag])
    except (ElementTree.ParseError, ValueError) as error:
        raise file.error(f"this is XML, but not valid ({error}). Export it again.") from None
    tag = max(held, key=lambda tag: held[tag], default="")
    return f"pd.DataFrame(xml_records({text}, {tag!r}))"


def xml_records(text: str, tag: str) -> list[dict[str, str]]:
    """A record for each element with this tag. Its fields are named by their paths, as in JSON."""
    elements = ElementTree.fromstring(text.lstrip()).iter()
    return [dict(_fields(element)) for element in elements if _name(element.tag) == tag]


def _fields(element: ElementTree.Element, path: str = "") -> Iterator[tuple[str, str]]:
    """A tag that comes again is numbered, so that no value hides another."""
    if text := (element.text or "").strip():
        yield path[1:] or "text", text
    for key, value in element.items():
        yield f"{path}.{_name(key)}"[1:], value
    seen = Counter(map(_name, element.attrib))
    for child in element:
        name = _name(child.tag)
        numbered = f"{name}.{seen[name]}" if seen[name] else name
        yield from _fields(child, f"{path}.{numbered}")
        seen[name] += 1


def _name(tag: str) -> str:
    """A tag without its namespace."""
    return tag.rpartition("}")[2]
