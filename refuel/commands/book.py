"""A run's executed chapters as linked pages, which need no network and run no script."""

import base64
import contextlib
import html
import io
import re
from collections.abc import Mapping
from itertools import groupby
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit

import jinja2
import nbformat
from bs4 import BeautifulSoup
from math_core import LatexError, LatexToMathML
from nbconvert.filters import strip_ansi
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from PIL import Image
from pygments.formatters import HtmlFormatter

Bundle = Mapping[str, str]
"""One output or attachment, by media type."""

_MACROS = {"mbox": r"\text{#1}", "pmb": r"\boldsymbol{#1}"}
_MACROS |= {"substack": r"\begin{matrix}#1\end{matrix}"}
_ENVIRONMENTS = {"split": "aligned", "smallmatrix": "matrix", "eqnarray": "align"}
"""With `_MACROS`, what Jupyter draws and math-core lacks, in terms of what it has."""
_WIDE_SPACE_EM = 0.25  # As wide as \; or more, which is how an author sets a formula's parts apart.
_SENTENCE = 30  # A cell with more characters is prose, which must not wrap at every word.


def write_book(notebooks: Path, folder: Path) -> list[str]:
    """Write a page for each notebook, with ``index.html`` as their table of contents.

    A chapter that cannot be shown gets a page that says so. Those sentences are also returned.
    """
    files = sorted(notebooks.glob("*.ipynb"))
    links = {file.name: quote(file.stem) + ".html" for file in files}
    pages = jinja2.Environment(loader=jinja2.PackageLoader("refuel.commands", ""), autoescape=True)
    parts: Any = pages.get_template("book_cells.html.jinja").module
    chapters = []
    for file in files:
        chapter = {"name": file.stem, "title": file.stem}
        try:
            chapter["body"] = parts.cells(nbformat.read(file, 4).cells, _Renderer(links))
        except Exception as error:  # A reader's cells may hold anything.
            chapter["failure"] = (
                f"The book cannot show {file.name} ({type(error).__name__}: {error})."
                f" Open notebooks/{file.name} in JupyterLab instead."
            )
        if heading := (page := _parsed(chapter.get("body", ""))).h1:
            chapter["title"] = heading.text.removesuffix("¶")
            bold = page.select_one("h1 + p > strong:only-child")
            chapter["question"] = bold.text if bold else ""
        chapters.append(chapter)

    folder.mkdir(parents=True, exist_ok=True)
    colours = HtmlFormatter().get_style_defs(".highlight")
    pages.get_template("book.css.jinja").stream(colours=colours).dump(str(folder / "book.css"))
    for number, chapter in enumerate([{"name": "index"}, *chapters]):
        text = pages.get_template("book.html.jinja").render(chapters=chapters, number=number)
        (folder / f"{chapter['name']}.html").write_text(text, "utf-8", errors="replace")
    return [chapter["failure"] for chapter in chapters if "failure" in chapter]


class _Renderer(IPythonRenderer):
    """One chapter as Jupyter shows it, with formulas in MathML, which browsers draw unaided."""

    def __init__(self, pages: dict[str, str]) -> None:
        super().__init__(escape=False, allow_harmful_protocols=False)
        self.pages = pages
        self.parse = MarkdownWithMath(self).render
        options = LatexToMathML(macros=_MACROS, allow_unreliable_rendering=True, global_group=True)
        self.mathml = options.convert_with_global_state

    def prose(self, source: str, attachments: Mapping[str, Bundle] | None = None) -> str:
        """A Markdown cell, with the pictures that were pasted into it."""
        return _fitted(self.parse(source), attachments or {})

    def output(self, output: Any) -> str:
        """A cell's output, in the richest form that needs no script."""
        data = output.get("data", {})
        if address := _picture(data):
            about = "A figure, which the text beside it describes"
            return _fitted(self.image(about, address), {})
        if "text/html" in data and "text/markdown" not in data:
            return _fitted(data["text/html"], {})
        if source := data.get("text/markdown") or data.get("text/latex"):
            return self.prose(source)
        lines = output.get("traceback") or [data.get("text/plain") or output.get("text", "")]
        return "<pre>" + html.escape(strip_ansi("\n".join(lines))) + "</pre>"

    def image(self, text: str, url: str, title: str | None = None) -> str:
        """The address is left as it is for `_fitted`, which also sees pictures given in HTML."""
        return f'<img src="{html.escape(url)}" alt="{html.escape(_parsed(text).text)}">'

    def inline_math(self, body: str) -> str:
        return self._formula(body, is_block=False)

    def block_math(self, body: str) -> str:
        return self._formula(body, is_block=True)

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(rf"\begin{{{name}}}{body}\end{{{name}}}")

    def _formula(self, typed: str, is_block: bool) -> str:
        # Jupyter lets a new command take a name that is in use, such as \R.
        latex = re.sub(
            r"\\newcommand\{(\\\w+)\}", r"\\providecommand{\1}{}\\renewcommand{\1}", typed
        )
        for theirs, ours in _ENVIRONMENTS.items():
            latex = re.sub(rf"(\\begin|\\end)\{{{theirs}", rf"\1{{{ours}", latex)
        # Jupyter takes a tag or a label anywhere, and math-core only at an equation's own level.
        mark = r"\\(?:tag\*?|label)\s*\{(?:[^{}]|\{[^{}]*\})*\}"
        marked = re.sub(mark, "", latex) + "".join(re.findall(mark, latex))
        for attempt in (latex, rf"\begin{{equation*}}{marked}\end{{equation*}}"):
            with contextlib.suppress(LatexError):
                mathml = self.mathml(attempt, displaystyle=is_block)
                return _in_pieces(mathml) if is_block else mathml
        return f"<code>{html.escape(typed)}</code> {_aside('a formula that only JupyterLab draws')}"

    def link(self, text: str, url: str, title: str | None = None) -> str:
        """A link to a file that does not travel with the book only names the file."""
        parts = urlsplit(url)
        if parts.scheme or not parts.path:
            return super().link(text, url, title)
        file = unquote(parts.path)
        if file in self.pages:
            return super().link(text, parts._replace(path=self.pages[file]).geturl(), title)
        name = self.escape_html(file.removeprefix("../"))
        return text if name in text else f"{text} (<code>{name}</code>)"


def _in_pieces(mathml: str) -> str:
    """A displayed formula, cut at its wider spaces, where a narrow screen may then wrap it."""
    page = _parsed(f'<span class="formula scrolls">{mathml}</span>')
    piece = page.math
    runs = [list(run) for _, run in groupby(piece.children, key=lambda part: part.name == "mspace")]
    gaps_em = [sum(_space_em(part) for part in run) for run in runs]
    # Narrower spaces hold together what belongs together, such as an equation and its number.
    least_em = max(_WIDE_SPACE_EM, max(gaps_em, default=0) / 2)
    for run, gap_em in zip(runs, gaps_em, strict=True):
        piece.extend(run)
        if gap_em >= least_em:
            piece = page.new_tag("math", displaystyle="true")
            page.span.append(piece)
    return str(page)


def _space_em(part: Any) -> float:
    """How wide a part of a formula is, if it is a space."""
    width = part.get("width", "") if part.name == "mspace" else ""
    return float(width.removesuffix("em")) if re.fullmatch(r"[\d.]+em", width) else 0


def _fitted(fragment: str, attachments: Mapping[str, Bundle]) -> str:
    """HTML whose pictures are held in the page and can be enlarged, and whose tables scroll."""
    page = _parsed(fragment)
    for image in page.select("img"):
        address = image.get("src", "")
        name = unquote(address).removeprefix("attachment:")
        pasted = attachments.get(name) or attachments.get(address.removeprefix("attachment:"), {})
        image["src"] = _picture(pasted) or address
        if not image["src"].startswith("data:"):
            image.replace_with(_parsed(_aside(f"a picture that is not in the notebook: {name}")))
        elif not image.find_parent("a"):
            image.wrap(page.new_tag("label", attrs={"class": "figure"}))
            image.insert_before(_parsed('<input type="checkbox" aria-label="Enlarge">'))
    for table in page.select("table"):
        table.wrap(page.new_tag("div", attrs={"class": "scrolls"}))
        for cell in table.select("td"):
            if len(cell.text) > _SENTENCE:
                cell["class"] = ["sentence"]
        if table.select("thead th") and table.select("tbody th"):  # As pandas writes one.
            _fit_frame(page, table)
        else:
            for first in table.select("tr > :first-child"):
                first["class"] = [*first.get("class", []), "name"]
    return str(page)


def _fit_frame(page: Any, table: Any) -> None:
    """Join each row's names in one cell, which stays in sight, and let long headers wrap."""
    table["class"] = ["dataframe"]
    head, body = table.select("thead tr"), table.select("tbody tr")
    levels = len(body[0].select("th"))
    # Rows that are only numbered are known by their first column.
    is_numbered = not any(row.select_one("th").text.strip() for row in head) and all(
        name.text.strip(".").isdigit() or name.text == "..." for name in table.select("tbody th")
    )
    for row in (*head, *body):
        own = levels if row.parent.name == "thead" else len(row.select("th"))
        names = row.select("th, td")[: own + is_numbered]
        if not names or any(name.get("colspan") for name in names):
            continue
        joined = page.new_tag("th", attrs={"class": "name" if own == levels else "name inner"})
        names[0].insert_before(joined)
        joined.append(page.new_tag("div"))
        for name in names:
            name.name, name.attrs = "span", {}
            joined.div.append(name)
    for text in [text for cell in table.select("th") for text in cell.find_all(string=True)]:
        text.replace_with(_parsed(html.escape(text).replace("_", "_<wbr>")))


def _picture(bundle: Bundle) -> str:
    """An address that holds the bundle's picture, or nothing if it has none."""
    kind = next((kind for kind in bundle if kind.startswith("image/")), "")
    if not kind:
        return ""
    text = bundle[kind]  # An SVG is text as an output, and base64 as an attachment.
    content = text.encode() if "<" in text else base64.b64decode(text)
    if kind == "image/png":  # WebP keeps each pixel in under half the bytes, but has a size limit.
        with contextlib.suppress(OSError, ValueError), io.BytesIO() as small:
            Image.open(io.BytesIO(content)).save(small, "webp", lossless=True, method=2)
            kind, content = "image/webp", small.getvalue()
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _aside(text: str) -> str:
    return f'<span class="aside">({html.escape(text)})</span>'


def _parsed(fragment: str) -> Any:
    return BeautifulSoup(io.StringIO(fragment), "html.parser")  # Text might be taken for a path.
