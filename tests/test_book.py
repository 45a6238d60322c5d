"""The chapters' pages, in a real browser that has no network."""

import base64
import io
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import nbclient
import nbformat
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image

from refuel.folders import shipped
from refuel.notebook import say
from refuel.study.output.book import write_book
from refuel.study.output.execute import _finish

REFERENCE = Path(__file__).parents[1] / "results" / "reference" / "notebooks"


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
        for width in (390, 1366):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") == width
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
    assert page.locator("merror, .aside").all_inner_texts() == []
    assert "$" not in page.locator("main").inner_text()


def test_formulas_are_laid_out(page, tmp_path):
    aligned = r"$$\begin{aligned} x + 1000 &= \frac{7}{8} \\ y &< 9 \end{aligned}$$"
    open_book(page, tmp_path, new_markdown_cell(aligned), new_markdown_cell(r"$\nonsense$"))
    seven, eight, equals, less = (
        page.locator("math").get_by_text(sign, exact=True).bounding_box() for sign in "78=<"
    )
    assert seven["x"] == eight["x"] and seven["y"] + seven["height"] < eight["y"]
    assert equals["x"] == pytest.approx(less["x"], abs=1) and equals["y"] < less["y"]
    assert page.locator("main p").last.inner_text() == (
        r"\nonsense (a formula that only JupyterLab draws)"
    )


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


def page_of(folder, *cells):
    """Write a chapter of these cells, and read its page without a browser."""
    nbformat.write(new_notebook(cells=list(cells)), folder / "01_mine.ipynb")
    assert write_book(folder, folder / "book") == []
    return BeautifulSoup((folder / "book" / "01_mine.html").read_text("utf-8"), "html.parser")


def picture(kind, width):
    image = io.BytesIO()
    Image.new("RGB", (width, 20), "teal").save(image, kind)
    return {f"image/{kind}": base64.b64encode(image.getvalue()).decode()}


def showing(data):
    return new_code_cell(outputs=[new_output("display_data", data)])


def test_pasted_pictures_and_every_kind_of_figure_show(page, tmp_path):
    svg = '<svg xmlns="http://www.w3.org/2000/svg" width="50" height="20"><text>津</text></svg>'
    pasted = {"a b.png": picture("png", 10), "b.jpg": picture("jpeg", 20)}
    pasted["c.svg"] = {"image/svg+xml": base64.b64encode(svg.encode()).decode()}
    source = '![](attachment:a%20b.png) <img src="attachment:b.jpg"> ![c](attachment:c.svg)'
    open_book(
        page,
        tmp_path,
        new_markdown_cell(source, attachments=pasted),
        new_markdown_cell("![](attachment:a%20b.png)", attachments={"a b.png": picture("png", 30)}),
        showing({"image/svg+xml": svg, "text/plain": "<Figure>"}),
        showing(picture("gif", 60)),
        showing(picture("png", 17_000)),  # Too wide for WebP.
        new_markdown_cell("![](attachment:gone.png) ![](beside.png)"),
    )
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert widths == [10, 20, 50, 30, 50, 60, 17_000]
    assert page.locator(".aside").all_inner_texts() == [
        f"(a picture that is not in the notebook: {name})" for name in ("gone.png", "beside.png")
    ]


@pytest.mark.parametrize("width", [390, 1366])
def test_a_click_enlarges_a_figure_and_another_puts_it_back(page, tmp_path, width):
    page.set_viewport_size({"width": width, "height": 800})
    open_book(page, tmp_path, showing(picture("png", 1100)))
    sizes = []
    for _ in range(3):
        sizes.append(page.locator("img").bounding_box()["width"])
        assert page.evaluate("document.documentElement.scrollWidth") == width
        page.locator(".figure").click()
    assert sizes[0] == sizes[2] < width and sizes[1] > max(1000, 1.4 * sizes[0])


@pytest.mark.parametrize("index", [[], ["method"], ["day", "method"]])
def test_a_wide_table_takes_the_margins_and_its_row_names_stay(page, tmp_path, index):
    table = pd.DataFrame({"day": "Monday", "method": ["savings", "lookahead"]})
    table = table.assign(**{f"some_measure_{n}": 1 for n in range(11)}, cost=4142)
    table = table.set_index(index) if index else table.drop(columns="day")
    open_book(page, tmp_path, showing({"text/html": table.to_html()}))
    for width in (1366, 390):
        page.set_viewport_size({"width": width, "height": 800})
        scrolled = page.locator(".scrolls").evaluate("e => (e.scrollLeft = 9999, e.scrollLeft)")
        assert bool(scrolled) == (width == 390)
        name, cost = (page.get_by_text(t).last.bounding_box() for t in ("lookahead", "4142"))
        assert 0 < name["x"] < name["x"] + name["width"] < cost["x"] < width - cost["width"]
        assert page.get_by_text("cost").bounding_box()["x"] == cost["x"]


def test_a_table_of_sentences_does_not_wrap_at_every_word_on_a_phone(page, tmp_path):
    page.set_viewport_size({"width": 390, "height": 800})
    row = "| the same, with a price on being ahead " * 4
    open_book(page, tmp_path, new_markdown_cell(f"|a|b|c|d|\n|-|-|-|-|\n{row}|"))
    name, *others = (cell.bounding_box()["width"] for cell in page.locator("td").all())
    assert 120 < name < 390 / 2 and min(others) > 180
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_markdown_table_keeps_its_row_names_on_a_phone(page, tmp_path):
    page.set_viewport_size({"width": 390, "height": 800})
    row = "| savings " + "| the same, with a price on being ahead " * 2 + "| 4142 |"
    open_book(page, tmp_path, new_markdown_cell(f"|a|b|c|d|\n|-|-|-|-|\n{row}"))
    assert page.locator(".scrolls").evaluate("e => (e.scrollLeft = 9999, e.scrollLeft)") > 100
    name, cost = (page.get_by_text(text).bounding_box() for text in ("savings", "4142"))
    assert 0 < name["x"] < name["x"] + name["width"] < cost["x"] < 390 - cost["width"]


def test_a_wide_formula_wraps_on_a_phone_and_keeps_its_numbers_with_it(page, tmp_path):
    equations = [rf"a + b + c + d + e + f = {n}00 \quad ({n})" for n in (7, 8)]
    open_book(page, tmp_path, new_markdown_cell("$$" + r" \qquad\qquad ".join(equations) + "$$"))
    for width, lines in ((1366, 1), (390, 2)):
        page.set_viewport_size({"width": width, "height": 800})
        boxes = {n: page.get_by_text(str(n), exact=True).bounding_box() for n in (700, 7, 800, 8)}
        assert all(0 < box["x"] < width - box["width"] for box in boxes.values())
        line = {n: round((box["y"] - boxes[700]["y"]) / 20) for n, box in boxes.items()}
        assert (line[700], line[800]) == (line[7], line[8])
        assert len({*line.values()}) == lines


@pytest.mark.parametrize(
    ("formula", "drawn"),
    [
        (r"x \tag{7}", "(7)"),
        (r"\begin{aligned} a &= b \tag{7} \end{aligned} \label{rule}", "(7)"),
        (r"\widetilde{c}", "c"),
        (r"\sum_{\substack{i \\ j}} \pmb x \mbox{if}", "if"),
        (r"\begin{split} a &= 5 \end{split}", "5"),
        (r"\newcommand{\R}{42} \newcommand{\twice}[1]{#1 + #1}$$ and $$\twice{\R}", "42+42"),
    ],
)
def test_what_jupyter_draws_is_drawn(tmp_path, formula, drawn):
    page = page_of(tmp_path, new_markdown_cell(f"$${formula}$$"))
    assert drawn in page.select("math")[-1].text
    assert not page.select(".aside, merror")


def test_a_chapter_that_cannot_be_shown_costs_only_its_own_page(tmp_path):
    (tmp_path / "01_bad.ipynb").write_text("not a notebook")
    nbformat.write(new_notebook(cells=[new_markdown_cell("# Good")]), tmp_path / "02_good.ipynb")
    (failure,) = write_book(tmp_path, tmp_path / "book")
    assert failure.startswith("The book cannot show 01_bad.ipynb")
    pages = {file.stem: file.read_text("utf-8") for file in tmp_path.glob("book/*.html")}
    assert "cannot show" in pages["01_bad"] and "cannot show" in pages["index"]
    assert ">Good<" in pages["02_good"]


def test_a_chapter_says_where_its_controls_were(tmp_path):
    widget = {"application/vnd.jupyter.widget-view+json": {"model_id": "1"}, "text/plain": "VBox()"}
    nbformat.write(new_notebook(cells=[showing(widget)]), file := tmp_path / "13.ipynb")
    file.with_suffix(".log").touch()
    _finish(file, 0, {})
    assert "widget-view" not in file.read_text()
    page = page_of(tmp_path, *nbformat.read(file, 4).cells)
    assert "run this notebook in JupyterLab" in page.select_one(".output").text


@pytest.mark.slow
def test_a_progress_bar_is_text_and_so_outlives_its_kernel(monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    cell = new_code_cell("from refuel.progress import progress\nn = sum(progress([1], 'Backtest'))")
    outputs = nbclient.execute(new_notebook(cells=[cell]), startup_timeout=300).cells[0].outputs
    assert {output.output_type for output in outputs} == {"stream"}
    assert "Backtest" in outputs[0].text
