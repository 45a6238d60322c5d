"""What workbooks hold that text files do not, and the formats that are not read."""

import datetime as dt
import struct
import zipfile

import openpyxl
import pytest
from exports import jobs, notes, read, write
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from refuel.inputs import read_dataset
from refuel.inputs.cells import workbooks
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
    spaces = " ".join(
        f'xmlns:{name}="{space}:{name}:1.0"' for name in ("office", "table", "text", "calcext")
    )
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

    monkeypatch.setattr(workbooks, "load_workbook", panic)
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


def test_another_format_is_named_with_the_way_in(tmp_path):
    write(tmp_path / "flights.parquet", b"PAR1\x15\x04")
    with pytest.raises(InputError, match=r"is Parquet.*pd.read_parquet.*pyarrow.*Study\(frame\)"):
        read_dataset(tmp_path)


def ods_row(*cells):
    """A row of texts, each with any further attributes after a bar. None is a covered cell."""
    cell = (
        '<table:table-cell office:value-type="string" {2}><text:p>{0}</text:p></table:table-cell>'
    )
    xml = (cell.format(*c.partition("|")) if c else "<table:covered-table-cell/>" for c in cells)
    return f"<table:table-row>{''.join(xml)}</table:table-row>"


def test_a_cell_merged_over_rows_in_open_document(tmp_path):
    rows = ods_row(*HEADER[:3]) + ods_row("QX1", '7|table:number-rows-spanned="2"', "07:00")
    rows += ods_row("QX2", None, "09:00") + ods_row("QX3", None, "10:00")
    dataset = read_dataset(open_document(tmp_path, rows), day="2019-08-27")
    assert jobs(dataset) == "QX1 7 07:00, QX2 7 09:00"


@pytest.mark.parametrize("error", ["#REF!", "#N/A", "#DIV/0!"])
@pytest.mark.parametrize("kind", ["csv", "xlsx", "ods"])
def test_an_error_is_no_empty_tank(tmp_path, error, kind):
    if kind == "ods":
        cell = f'{error}|office:string-value="" calcext:value-type="error"'
        rows = ods_row("vehicle", "tank_kg") + ods_row("T1", cell)
        open_document(tmp_path, rows).rename(tmp_path / "fleet.ods")
    else:
        rows = [["vehicle", "tank_kg"], ["T1", error]]
        write(
            tmp_path / f"fleet.{kind}", rows if kind == "xlsx" else f"vehicle,tank_kg\nT1,{error}"
        )
    with pytest.raises(InputError, match=f"row 2: tank_kg holds the error {error}"):
        read(tmp_path)
    assert read(tmp_path, settings={"accept": "errors"}).shifts_on("2019-08-27")[0].tank_kg is None


def test_errors_in_the_records_of_an_old_workbook():
    sheet = b"\x09\x08\x10\x00\x00\x06\x10\x00"
    typed = struct.pack("<HHHHHBB", 0x205, 8, 1, 2, 15, 42, 1)
    true = struct.pack("<HHHHHBB", 0x205, 8, 2, 2, 15, 0, 0)
    computed = struct.pack("<HHHHH", 6, 27, 3, 0, 15) + b"\x02\x00\x17\x00\x00\x00\xff\xff"
    found = workbooks._xls_errors(sheet + typed + true + sheet + computed)
    assert found == {0: {(1, 2): "#N/A"}, 1: {(3, 0): "#REF!"}}


@pytest.mark.parametrize(
    ("encoding", "header", "word"),
    [("cp949", "주기장", "결항"), ("cp932", "駐機場", "欠航"), ("cp1251", "Стоянка", "Отменен")],
)
def test_known_words_show_the_encoding(tmp_path, encoding, header, word):
    text = f"flight,{header},std,status\nQX1,1,07:00,\nQX2,2,08:00,{word}"
    dataset = read(tmp_path, text.encode(encoding), "2019-08-27", {"columns.stand": header})
    assert jobs(dataset) == "QX1 1 07:00"
