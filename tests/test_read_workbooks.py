"""What workbooks hold that text files do not, and the formats that are not read."""

import datetime as dt
import zipfile

import openpyxl
import pytest
from exports import jobs, notes, read, write
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from refuel.inputs import grids, read_dataset
from refuel.model.errors import InputError

HEADER = ["Flight", "Stand", "STD", "ETD"]
SEVEN = dt.datetime(2019, 8, 27, 7)


def saved(folder, rows, merged=(), **cells):
    book = openpyxl.load_workbook(path := write(folder / "flights.xlsx", rows))
    for span in merged:
        book.active.merge_cells(span)
    for place, value in cells.items():
        book.active[place] = value
    book.save(path)
    return path


def open_document(folder, rows):
    """A spreadsheet with these rows of XML."""
    space = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = " ".join(f'xmlns:{name}="{space}:{name}:1.0"' for name in ("office", "table", "text"))
    with zipfile.ZipFile(path := folder / "flights.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="List">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def test_merged_cells_in_the_title_the_header_and_the_body(tmp_path):
    rows = [
        ["Apron plan"],
        ["Inbound", None, "Outbound", None, "Stand"],
        ["Flight", "Time", "Flight", "Time"],
        ["QX0", dt.time(6), "QX1", SEVEN, "7_x000D_\n"],
        ["QX8", dt.time(8), "QX2", SEVEN.replace(hour=9)],
    ]
    dataset = read_dataset(saved(tmp_path, rows, ["A1:E1", "A2:B2", "C2:D2", "E2:E3", "E4:E5"]))
    assert jobs(dataset) == "QX1 7 07:00, QX2 7 09:00"
    assert list(dataset.flights["sta"].dt.hour) == [6, 8]


def test_errors_and_formulas_with_no_value_are_named(tmp_path):
    rows = [HEADER, ["QX1", 1, SEVEN, "=C2+0.01"], ["QX2", "#NAME?", SEVEN]]
    dataset = read_dataset(saved(tmp_path, rows))
    assert jobs(dataset) == "QX1 1 07:00"
    assert [note.text for note in notes(dataset, "error cell")] == [
        "ETD holds a formula with no saved value, and is taken as empty.",
        "Stand holds #NAME?, and is taken as empty.",
    ]
    with pytest.raises(InputError, match=r"row 3: Stand .* is a formula with no saved value"):
        read_dataset(saved(tmp_path, rows, B3="=B2+1"))


def test_the_last_second_of_the_calendar(tmp_path):
    rows = [[*HEADER, "Until"], ["QX1", 1, SEVEN, None, dt.datetime(9999, 12, 31, 23, 59, 59)]]
    assert jobs(read_dataset(saved(tmp_path, rows))) == "QX1 1 07:00"
    with pytest.raises(InputError, match="row 2: STD '9999-12-31 23:59' is not a time"):
        read_dataset(saved(tmp_path, rows, C2=rows[1][-1]))


def test_a_panic_in_the_library_is_a_message(tmp_path, monkeypatch):
    def panic(data):
        raise type("PanicException", (BaseException,), {})("index out of bounds")

    monkeypatch.setattr(grids, "load_workbook", panic)
    with pytest.raises(InputError, match="not a readable workbook"):
        read_dataset(saved(tmp_path, [HEADER]))


def test_a_workbook_that_counts_from_1904(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in (HEADER, ["QX1", 1, SEVEN], ["QX2", 2, (SEVEN - CALENDAR_MAC_1904).days + 0.5]):
        book.active.append(row)
    book.save(tmp_path / "flights.xlsx")
    assert jobs(read_dataset(tmp_path)) == "QX1 1 07:00, QX2 2 12:00"


def test_only_cells_that_hold_something_count_towards_the_limit(tmp_path):
    book = openpyxl.load_workbook(path := saved(tmp_path, [HEADER, ["QX1", 1, SEVEN]]))
    book.active["ZZ100000"].number_format = "0.0"
    book.save(path)
    assert jobs(read_dataset(path)) == "QX1 1 07:00"
    with pytest.raises(InputError, match="over the limit of 60,000,000 cells"):
        read_dataset(saved(tmp_path, [HEADER], ZZ100000="x"))


def test_open_document_and_its_repeated_rows(tmp_path):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    row = '<table:table-row table:number-rows-repeated="{}">{}</table:table-row>'
    rows = "".join(
        row.format(1, "".join(map(cell.format, cells)))
        for cells in (HEADER[:3], ["QX1", 1, "2019-08-27 07:00"])
    )
    open_document(tmp_path, rows + row.format(4_000_000, "<table:table-cell/>"))
    assert jobs(read_dataset(tmp_path)) == "QX1 1 07:00"
    with pytest.raises(InputError, match="over the limit of 3,000,000 rows"):
        read_dataset(open_document(tmp_path, rows + row.format(4_000_000, cell.format("x"))))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("HTML", "<table><tr><td>Flight"),
        ("XML", '<?xml version="1.0"?><flights/>'),
        ("Parquet", b"PAR1\x15\x04"),
    ],
)
def test_another_format_is_named_with_the_way_in(tmp_path, name, content):
    write(tmp_path / f"flights.{name.lower()}", content)
    with pytest.raises(InputError, match=rf"is {name}.*pd.read_{name.lower()}.*Study\(frame\)"):
        read_dataset(tmp_path)


@pytest.mark.parametrize(
    ("encoding", "header", "word"),
    [("cp949", "주기장", "결항"), ("cp932", "駐機場", "欠航"), ("cp1251", "Стоянка", "Отменен")],
)
def test_known_words_show_the_encoding(tmp_path, encoding, header, word):
    text = f"flight,{header},std,status\nQX1,1,07:00,\nQX2,2,08:00,{word}"
    dataset = read(tmp_path, text.encode(encoding), "2019-08-27", {"columns.stand": header})
    assert jobs(dataset) == "QX1 1 07:00"
