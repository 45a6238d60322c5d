"""A run's executed chapters as linked pages, which need no network and run no script."""

import html
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit

import jinja2
import nbformat
from nbconvert.filters import strip_ansi
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments.formatters import HtmlFormatter

from refuel.study.output.book_fitting import Bundle, fitted, parsed, picture_address
from refuel.study.output.book_formulas import Formulas


def write_book(notebooks: Path, folder: Path) -> list[str]:
    """Write a page for each notebook, with ``index.html`` as their table of contents.

    A chapter that cannot be shown gets a page that says so. Those sentences are also returned.
    """
    files = sorted(notebooks.glob("*.ipynb"))
    links = {file.name: quote(file.stem) + ".html" for file in files}
    templates = jinja2.PackageLoader("refuel.study.output", "")
    pages = jinja2.Environment(loader=templates, autoescape=True)
    chapters = [_chapter(file, pages, links) for file in files]

    folder.mkdir(parents=True, exist_ok=True)
    colours = HtmlFormatter().get_style_defs(".highlight")
    pages.get_template("book.css.jinja").stream(colours=colours).dump(str(folder / "book.css"))
    names = ["index", *(chapter["name"] for chapter in chapters)]
    for number, name in enumerate(names):
        text = pages.get_template("book.html.jinja").render(chapters=chapters, number=number)
        (folder / f"{name}.html").write_text(text, "utf-8", errors="replace")
    return [chapter["failure"] for chapter in chapters if "failure" in chapter]


def _chapter(file: Path, pages: jinja2.Environment, links: dict[str, str]) -> dict[str, str]:
    """A chapter's name and title, with its question and its body, or else with its failure."""
    chapter = {"name": file.stem, "title": file.stem}
    macros: Any = pages.get_template("book_cells.html.jinja").module
    try:
        chapter["body"] = macros.cells(nbformat.read(file, 4).cells, _Renderer(links))
    except Exception as error:  # A reader's cells may hold anything.
        chapter["failure"] = (
            f"The book cannot show {file.name} ({type(error).__name__}: {error})."
            f" Open notebooks/{file.name} in JupyterLab instead."
        )
        return chapter
    page = parsed(chapter["body"])
    if page.h1:
        chapter["title"] = page.h1.text.removesuffix("¶")
        bold = page.select_one("h1 + p > strong:only-child")
        chapter["question"] = bold.text if bold else ""
    return chapter


class _Renderer(IPythonRenderer):
    """One chapter as Jupyter shows it. `pages` gives the page of each notebook in the book."""

    def __init__(self, pages: dict[str, str]) -> None:
        super().__init__(escape=False, allow_harmful_protocols=False)
        self.pages = pages
        self.parse = MarkdownWithMath(self).render
        self.formulas = Formulas()

    def prose(self, source: str, attachments: Mapping[str, Bundle] | None = None) -> str:
        """A Markdown cell, with the pictures that were pasted into it."""
        return fitted(self.parse(source), attachments or {})

    def output(self, output: Any) -> str:
        """A cell's output, in the richest form that needs no script."""
        data = output.get("data", {})
        if address := picture_address(data):
            about = "A figure, which the text beside it describes"
            return fitted(self.image(about, address), {})
        if "text/html" in data and "text/markdown" not in data:
            return fitted(data["text/html"], {})
        if source := data.get("text/markdown") or data.get("text/latex"):
            return self.prose(source)
        traceback = "\n".join(output.get("traceback", []))
        text = traceback or data.get("text/plain") or output.get("text", "")
        return f"<pre>{html.escape(strip_ansi(text))}</pre>"

    def image(self, text: str, url: str, title: str | None = None) -> str:
        """The address is left as it is for `fitted`, which also sees pictures given in HTML."""
        return f'<img src="{html.escape(url)}" alt="{html.escape(parsed(text).text)}">'

    def block_code(self, code: str, info: str | None = None) -> str:
        """Names and punctuation get no colour, and their markup would be a fifth of the book."""
        return re.sub(r'<span class="[np]">([^<]*)</span>', r"\1", super().block_code(code, info))

    def inline_math(self, body: str) -> str:
        return self.formulas.html(body, is_block=False)

    def block_math(self, body: str) -> str:
        return self.formulas.html(body, is_block=True)

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(rf"\begin{{{name}}}{body}\end{{{name}}}")

    def link(self, text: str, url: str, title: str | None = None) -> str:
        """A link to a file that does not travel with the book only names the file."""
        parts = urlsplit(url)
        if parts.scheme or not parts.path:
            return super().link(text, url, title)
        file = unquote(parts.path)
        if file in self.pages:
            in_book = parts._replace(path=self.pages[file])
            return super().link(text, in_book.geturl(), title)
        name = self.escape_html(file.removeprefix("../"))
        return text if name in text else f"{text} (<code>{name}</code>)"
