"""The chapters' pages, in a real browser that has no network."""

from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from refuel.commands.book import write_book
from refuel.folders import shipped
from refuel.notebook import say

REFERENCE = Path(__file__).parents[1] / "results" / "reference" / "notebooks"


@pytest.fixture
def page(browser):
    """A page that fails its test if it asks for anything but a file, or is refused anything."""
    with browser.new_context(offline=True) as context:
        page, asked, complaints = context.new_page(), [], []
        page.on("request", lambda request: asked.append(urlsplit(request.url).scheme))
        page.on("requestfailed", lambda request: complaints.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        yield page
    assert set(asked) <= {"file", "data"} and not complaints


def follow(link):
    """Click, and wait for the whole page. A click returns while the page is still being parsed."""
    address = link.evaluate("link => link.href")
    link.click()
    link.page.wait_for_url(lambda url: url == address, wait_until="load")


def open_book(page, folder, *cells):
    """Open the page of a chapter of these cells."""
    nbformat.write(new_notebook(cells=list(cells)), folder / "01 mine #1.ipynb")
    write_book(folder, folder / "book")
    page.goto((folder / "book" / "index.html").as_uri())
    follow(page.locator("dt a"))


@pytest.mark.skipif(not REFERENCE.exists(), reason="needs the committed run")
def test_a_reader_can_page_through_a_whole_run(page, tmp_path):
    write_book(REFERENCE, tmp_path)
    notebooks = sorted(REFERENCE.glob("*.ipynb"))
    page.goto((tmp_path / "index.html").as_uri())
    titles = page.locator("dt").all_inner_texts()
    assert page.locator("dd").nth(1).inner_text().endswith("?")
    follow(page.locator("dt a").first)
    for file, title in zip(notebooks, titles, strict=True):
        assert page.url.endswith(f"/{file.stem}.html")
        assert page.locator("h1").inner_text() == title
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) == file.read_text("utf-8").count('"image/png": "') and all(widths)
        for link in map(urlsplit, page.evaluate("[...document.links].map(link => link.href)")):
            assert link.scheme == "https" or Path(url2pathname(link.path)).is_file()
        assert page.locator("a p").count() == 0
        if file != notebooks[-1]:
            follow(page.locator("[rel=next]").last)
    assert page.locator("[rel=next]").count() == 0
    follow(page.locator("[rel=prev]").first)
    assert page.url.endswith(f"/{notebooks[-2].stem}.html")
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) < 2.5e6


def test_every_formula_of_the_chapters_is_drawn(page, tmp_path):
    chapters = [nbformat.read(file, 4) for file in sorted(shipped("notebooks").glob("*.ipynb"))]
    prose = [c.source for chapter in chapters for c in chapter.cells if c.cell_type == "markdown"]
    open_book(page, tmp_path, *map(new_markdown_cell, prose))
    assert page.locator("math[display=block]").count() == " ".join(prose).count("$$") / 2
    assert page.locator("merror, .math-core-error").all_inner_texts() == []
    assert "$" not in page.locator("main").inner_text()


def test_formulas_are_laid_out(page, tmp_path):
    aligned = r"$$\begin{aligned} x + 1000 &= \frac{7}{8} \\ y &< 9 \end{aligned}$$"
    open_book(page, tmp_path, new_markdown_cell(aligned), new_markdown_cell(r"$\nonsense$"))
    seven, eight, equals, less = (
        page.locator("math").get_by_text(sign, exact=True).bounding_box() for sign in "78=<"
    )
    assert seven["x"] == eight["x"] and seven["y"] + seven["height"] < eight["y"]
    assert equals["x"] == pytest.approx(less["x"], abs=1) and equals["y"] < less["y"]
    assert page.locator(".math-core-error").inner_text() == r"\nonsense"


def test_text_from_the_data_is_only_text(page, tmp_path, monkeypatch):
    name = "<b>A1</b> $5 or $6 *x* [y](z.html) &amp; 天津"
    said = []
    monkeypatch.setattr(f"{say.__module__}.display", said.append)
    say("{name}", name=name)
    outputs = [
        new_output("display_data", {"text/markdown": said[0].data}),
        new_output("display_data", {"text/html": pd.DataFrame([[name]]).to_html()}),
        new_output("display_data", {"text/plain": name}),
        new_output("stream", text=name),
        new_output("error", ename="", evalue="", traceback=[f"\x1b[31m{name}\x1b[0m"]),
    ]
    open_book(page, tmp_path, new_code_cell(f"data = {name!r}", outputs=outputs))
    page.get_by_text("code").click()
    assert page.locator("main").inner_text().count(name) == len(outputs) + 1
    assert page.locator("main").locator("b, em, a, math").count() == 0


def test_a_link_to_what_is_not_in_the_book_names_the_file(page, tmp_path):
    links = "[Rules](../docs/model.md#rules), [next](02_absent.ipynb), "
    links += "[end](01%20mine%20%231.ipynb#End)"
    open_book(page, tmp_path, new_markdown_cell(links), new_markdown_cell("## End"))
    assert page.locator("p").inner_text() == "Rules (docs/model.md), next (02_absent.ipynb), end"
    follow(page.locator("p a"))
    assert page.locator(":target").inner_text() == "End"
