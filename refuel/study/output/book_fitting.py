"""A cell's pictures and tables, fitted to a page that stands alone and may be narrow."""

import base64
import contextlib
import html
import io
from collections.abc import Mapping
from typing import Any
from urllib.parse import unquote

from bs4 import BeautifulSoup
from PIL import Image

Bundle = Mapping[str, str]
"""One output or attachment, by media type."""

_SENTENCE = 30  # A cell with more characters is prose, which must not wrap at every word.


def fitted(fragment: str, attachments: Mapping[str, Bundle]) -> str:
    """HTML whose pictures are held in the page and can be enlarged, and whose tables scroll."""
    page = parsed(fragment)
    for image in page.select("img"):
        _fit_image(page, image, attachments)
    for table in page.select("table"):
        _fit_table(page, table)
    return str(page)


def picture_address(bundle: Bundle) -> str:
    """An address that holds the bundle's picture, or nothing if it has none."""
    kinds = [kind for kind in bundle if kind.startswith("image/")]
    if not kinds:
        return ""
    kind = kinds[0]
    text = bundle[kind]  # An SVG is text as an output, and base64 as an attachment.
    content = text.encode() if "<" in text else base64.b64decode(text)
    if kind == "image/png":  # WebP keeps each pixel in under half the bytes, but has a size limit.
        with contextlib.suppress(OSError, ValueError):
            content = _as_webp(content)
            kind = "image/webp"
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def aside(text: str) -> str:
    """A remark of the book's own, in place of what it cannot show."""
    return f'<span class="aside">({html.escape(text)})</span>'


def parsed(fragment: str) -> Any:
    return BeautifulSoup(io.StringIO(fragment), "html.parser")  # Text might be taken for a path.


def _as_webp(png: bytes) -> bytes:
    webp = io.BytesIO()
    Image.open(io.BytesIO(png)).save(webp, "webp", lossless=True, method=2)
    return webp.getvalue()


def _fit_image(page: Any, image: Any, attachments: Mapping[str, Bundle]) -> None:
    """Put a pasted picture into the page, and give it the hidden box that enlarges it."""
    address = image.get("src", "")
    written = address.removeprefix("attachment:")
    name = unquote(written)
    pasted = attachments.get(name) or attachments.get(written, {})
    image["src"] = picture_address(pasted) or address
    if not image["src"].startswith("data:"):
        image.replace_with(parsed(aside(f"a picture that is not in the notebook: {name}")))
    elif not image.find_parent("a"):
        image.wrap(page.new_tag("label", attrs={"class": "figure"}))
        image.insert_before(parsed('<input type="checkbox" aria-label="Enlarge">'))


def _fit_table(page: Any, table: Any) -> None:
    """Let a table scroll, while the names of its rows stay in sight."""
    table.wrap(page.new_tag("div", attrs={"class": "scrolls"}))
    for cell in table.select("td"):
        if len(cell.text) > _SENTENCE:
            cell["class"] = ["sentence"]
    is_from_pandas = table.select("thead th") and table.select("tbody th")
    if is_from_pandas:
        table["class"] = ["dataframe"]
        _join_row_names(page, table)
        _let_headers_wrap(table)
    else:
        for first in table.select("tr > :first-child"):
            first["class"] = [*first.get("class", []), "name"]


def _join_row_names(page: Any, table: Any) -> None:
    """Put all the levels of each row's index in one cell, as only one can stay in sight."""
    head = table.select("thead tr")
    body = table.select("tbody tr")
    levels = len(body[0].select("th"))
    # Rows that are only numbered are known by their first column.
    further = 1 if _is_only_numbered(table) else 0
    for row in (*head, *body):
        # An outer level that spans several rows stands only in the first of them.
        own_levels = levels if row.parent.name == "thead" else len(row.select("th"))
        names = row.select("th, td")[: own_levels + further]
        if not names or any(name.get("colspan") for name in names):
            continue
        kind = "name" if own_levels == levels else "name inner"
        joined = page.new_tag("th", attrs={"class": kind})
        names[0].insert_before(joined)
        joined.append(page.new_tag("div"))
        for name in names:
            name.name = "span"
            name.attrs = {}
            joined.div.append(name)


def _is_only_numbered(table: Any) -> bool:
    """Whether the index has no heading, and only numbers or the dots for rows left out."""
    if any(row.select_one("th").text.strip() for row in table.select("thead tr")):
        return False
    names = [name.text for name in table.select("tbody th")]
    return all(name.strip(".").isdigit() or name == "..." for name in names)


def _let_headers_wrap(table: Any) -> None:
    """Allow a new line after each underscore."""
    for cell in table.select("th"):
        for text in cell.find_all(string=True):
            breakable = html.escape(text).replace("_", "_<wbr>")
            text.replace_with(parsed(breakable))
