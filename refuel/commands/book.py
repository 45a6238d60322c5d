"""A run's executed chapters as linked pages, which need no network and run no script."""

import base64
import io
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

import jinja2
import nbformat
from bs4 import BeautifulSoup
from math_core import LatexToMathML
from nbconvert.filters import strip_ansi
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from PIL import Image
from pygments.formatters import HtmlFormatter


def write_book(notebooks: Path, folder: Path) -> None:
    """Write a page for each notebook, with ``index.html`` as their table of contents."""
    files = sorted(notebooks.glob("*.ipynb"))
    renderer = _Renderer({file.name: quote(file.stem) + ".html" for file in files})
    markdown = MarkdownWithMath(renderer).render
    pages = jinja2.Environment(loader=jinja2.PackageLoader("refuel.commands", ""), autoescape=True)
    pages.filters.update(markdown=markdown, code=renderer.block_code, plain=strip_ansi, webp=_webp)
    chapters = []
    for file in files:
        cells = nbformat.read(file, 4).cells
        prose = next((cell.source for cell in cells if cell.cell_type == "markdown"), "")
        opening = BeautifulSoup(markdown(prose), "html.parser")
        title = opening.h1.text.removesuffix("¶") if opening.h1 else file.stem
        question = "".join(bold.text for bold in opening.select("h1 + p > strong:only-child"))
        chapters.append({"name": file.stem, "title": title, "question": question, "cells": cells})

    folder.mkdir(parents=True, exist_ok=True)
    colours = HtmlFormatter().get_style_defs(".highlight")
    pages.get_template("book.css.jinja").stream(colours=colours).dump(str(folder / "book.css"))
    for number, page in enumerate([{"name": "index"}, *chapters]):
        text = pages.get_template("book.html.jinja").stream(chapters=chapters, number=number)
        text.dump(str(folder / f"{page['name']}.html"))


class _Renderer(IPythonRenderer):
    """Markdown as Jupyter reads it, with formulas in MathML, which browsers draw by themselves."""

    def __init__(self, pages: dict[str, str]) -> None:
        super().__init__(escape=False, allow_harmful_protocols=False)
        self.pages = pages
        self.mathml = LatexToMathML(continue_on_error=True).convert_with_local_state

    def inline_math(self, body: str) -> str:
        return self.mathml(body, displaystyle=False)

    def block_math(self, body: str) -> str:
        return self.mathml(body, displaystyle=True)

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(rf"\begin{{{name}}}{body}\end{{{name}}}")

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


def _webp(png: str) -> str:
    """A figure as an address that holds it. WebP keeps each pixel in under half the bytes."""
    small = io.BytesIO()
    Image.open(io.BytesIO(base64.b64decode(png))).save(small, "webp", lossless=True, method=2)
    return "data:image/webp;base64," + base64.b64encode(small.getvalue()).decode()
