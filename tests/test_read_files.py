"""However a list is saved or spelt, it reads as the clean one does."""

import datetime as dt
import gzip
import zipfile

import openpyxl
import pandas as pd
import pytest
from exports import CLEAN, ROWS, at, notes, read, write

from refuel.inputs import read_dataset, store_frame
from refuel.inputs.cells import files
from refuel.inputs.meaning.headers import FLIGHTS
from refuel.model.errors import InputError

HEADER, *BODY = CLEAN.splitlines(keepends=True)
SEMICOLONS = CLEAN.replace(",", ";")
WORKBOOK = [
    ["Departures"],
    [],
    ["Date", "Flight No.", "Stand", "Dest", "A/C type", "Reg", "STA", "STD", "Fuel\n(t)"],
    [dt.date(2019, 8, 27), "CA1", "007", "Málaga", "A320", "B1", None, dt.time(6, 35), 4.25],
    [43704, "CA2", 12, "PEK", "B738", "B2", 485 / 1440, dt.datetime(2019, 8, 27, 9), "12600.5 kg"],
    [None, "CA3", "A3", "SHA", "A333", "B3", 2310, dt.timedelta(hours=24, minutes=20), 0.9],
    ["Total", None, None, None, None, None, None, None, 17.75],
]
SAVINGS = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "gbk": (
        "日期,航班号,停机位,目的地,机型,机号,计划到达,计划起飞,加油量\n" + "".join(BODY)
    ).encode("gbk"),
    "gzip": gzip.compress(CLEAN.encode()),
    "old mac": CLEAN.replace("\n", "\r"),
    "sep line": "sep=|\r\n" + CLEAN.replace(",", "|"),
    "decimal comma": SEMICOLONS.replace("4250", "4.250").replace("12600.5", "12.600,5"),
    "spaced thousands": SEMICOLONS.replace("12600.5", "12\u202f600,5"),
    "quoted thousands": CLEAN.replace("4250", '"4,250"').replace("12600.5", '"12,600.5"'),
    "padding": CLEAN.replace(",", " , ").replace("007", '="007"'),
    "clutter": "Report, August\n\n" + CLEAN.replace("4250\n", f"4250\n,,,\n{HEADER}") + "3 rows\n",
    "reversed": HEADER + "".join(reversed(BODY)),
    "text workbook": ROWS,
    "typed workbook": WORKBOOK,
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read(tmp_path_factory.mktemp("clean")).flights.drop(columns="row")


def test_the_clean_list(clean):
    assert list(clean["stand"]) == ["007", "12", "A3"]
    assert list(clean["std"]) == [at("27 06:35"), at("27 09:00"), at("28 00:20")]
    assert list(clean["date"]) == [at("27")] * 3
    assert list(clean["fuel_kg"]) == [4250, 12600.5, 900]


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_saving_reads_as_the_clean_list(tmp_path, clean, saving):
    flights = read_dataset(write(tmp_path / "export", SAVINGS[saving])).flights
    pd.testing.assert_frame_equal(flights.drop(columns="row"), clean)


@pytest.mark.parametrize(
    ("column", "headers"),
    list(
        {
            "flight": "FLIGHTNR; Flight_Number; flight (dep); flight_d; Out flight; 出发\n航班",
            "stand": "Gate; Parking Position; Stand/Gate; stand_dep; 机位; 停机位 Stand",
            "std": " Std ; SOBT; Sched. off-block time; DepTime; STD (hh:mm); 计划起飞时间",
            "etd": "EOBT; TOBT; Estimated time of departure; 预计起飞",
            "atd": "AOBT; actual_departure; 实际起飞",
            "sta": "SIBT; Scheduled Arrival; time_arr; 计划到达",
            "eta": "EIBT; expectedArrivalTime; 预计到达",
            "ata": "AIBT; Actual in-block",
            "std_date": "Departure date; STD date; 出发日期",
            "aircraft": "ACTYPE; Aircraft Type (ICAO); 飞机型号",
            "registration": "Tail number; A/C Reg; 机号",
            "fuel_kg": "Uplift [lbs]; Fuel (US gal); 加油量（吨）",
            "planned_fuel_kg": "Planned fuel (kg); 计划加油量",
            None: "data; Arrival flight; Fuel on board; Dep delay; Flight time; Apron; 上线机场",
        }.items()
    ),
)
def test_headers_in_the_fields_own_terms(column, headers):
    for header in headers.split("; "):
        assert (FLIGHTS.meaning(header) or [None])[0] == column, header


def test_the_best_of_rival_columns_is_used_and_the_others_named(tmp_path):
    text = "Flight,Gate,Stand,STD (UTC),STD,EOBT,TOBT\nA,G1,S1,04:00,06:00,06:10,06:20\n"
    dataset = read(tmp_path, text, "2019-08-27")
    assert dataset.flights.loc[0, ["stand", "std", "etd"]].tolist() == [
        "S1",
        at("27 06:00"),
        at("27 06:20"),
    ]
    assert notes(dataset, "columns")[0].text == "Not used: 'Gate', 'STD (UTC)', 'EOBT'."


def test_a_header_in_two_rows(tmp_path):
    text = "Arrival,,Departure,,\nFlight,Time,Flight,Time,Stand\nA1,05:00,A2,06:00,7\n"
    flight = read(tmp_path, text, "2019-08-27").flights.iloc[0]
    assert [flight["flight"], flight["sta"], flight["std"]] == [
        "A2",
        at("27 05:00"),
        at("27 06:00"),
    ]


FULL = (
    "2019-08-27T18:05:30; 2019/8/27 18:5; 27/08/2019 18:05; 8/27/19 6:05 PM; 27.08.2019 18.05; "
    "27-Aug-19 18:05; 27 Aug 2019 1805; Tue, 27 Aug 2019 18:05:00 +0200; 27AUG19 1805; "
    "August 27th, 2019 at 6:05 p.m.; Tue Aug 27 18:05:00 2019; "
    "2019年8月27日 下午6:05; 201908271805; "
    "20190827T180500Z; 2019-08-27 18:05+08:00; 2019-08-27T18:05:00.000-05; 43704.753472; "
    "2019-08-27 18:05 UTC +2; 2019-08-27 18:05 GMT -1; 2019-08-27 18:05 (UTC+08:00); "
    "2019-08-27 18:05 UTC+1; 18:05 27/08/2019; 2019-08-26 18:05+1; 2019-08-27 18:05 CEST"
)
BARE = {
    "0635": "27 06:35",
    "635": "27 06:35",
    "5": "27 00:05",
    "8:5": "27 08:05",
    "6h35": "27 06:35",
}
BARE |= {"25:10": "28 01:10", "2510": "28 01:10", "270635": "27 06:35", "063500": "27 06:35"}
BARE |= {"24:00": "28 00:00", "2400": "28 00:00", "00:20+1": "28 00:20", "0020+": "28 00:20"}
BARE |= {
    "23:50 (-1)": "26 23:50",
    "12:10 AM": "27 00:10",
    "12 pm": "27 12:00",
    "６：３５": "27 06:35",
}
BARE |= {
    "0.274306": "27 06:35",
    "1.013889": "28 00:20",
    "6.35": "27 06:35",
    "06:35+0800": "27 06:35",
}


@pytest.mark.parametrize(
    ("cell", "time"), [*((cell, "27 18:05") for cell in FULL.split("; ")), *BARE.items()]
)
def test_spellings_of_a_time(tmp_path, cell, time):
    day = "2019-08-27" if cell in BARE else None
    assert read(tmp_path, f"flight;stand;std\nA;1;{cell}", day).flights["std"][0] == at(time)


@pytest.mark.parametrize(
    "cell",
    ["soon", "48:10", "06:61", "13:00 AM", "2019-02-30 06:00", "2019-08-27", "27 Aug 2019", "99"],
)
def test_what_is_not_a_time(tmp_path, cell):
    with pytest.raises(
        InputError, match=f"flights.csv, row 2: std '{cell}' (is not a|has no) time"
    ):
        read(tmp_path, f"flight,stand,std\nA,1,{cell}", "2019-08-27")


def test_clock_times_cross_midnight_around_the_departure(tmp_path):
    text = "flight,stand,sta,eta,std,etd\nA,1,23:30,00:05,00:40,00:55\nB,1,22:00,21:50,23:50,00:30"
    flights = read(tmp_path, text, "2019-08-27").flights
    assert list(flights["sta"]) == [at("26 23:30"), at("27 22:00")]
    assert list(flights["eta"]) == [at("27 00:05"), at("27 21:50")]
    assert list(flights["etd"]) == [at("27 00:55"), at("28 00:30")]


def test_day_and_month_are_never_guessed(tmp_path):
    text = "flight,stand,std\nA,1,07/08/2019 06:35\n"
    with pytest.raises(InputError, match=r"(?s)row 2.*07 August or 08 July.*date_order=dmy"):
        read(tmp_path, text)
    assert read(tmp_path, text, settings={"date_order": "mdy"}).days == (dt.date(2019, 7, 8),)
    assert read(tmp_path, text + "B,1,13/08/2019 06:35").days[0] == dt.date(2019, 8, 7)
    assert read(tmp_path, text.replace("std", "std (dd/mm/yyyy)")).days == (dt.date(2019, 8, 7),)
    with pytest.raises(InputError, match=r"row 4.*order dmy"):
        read(tmp_path, text + "B,1,13/08/2019 06:35\nC,1,08/14/2019 06:35\nD,1,15/08/2019 06:35")


@pytest.mark.parametrize(
    ("header", "cell", "settings", "kg"),
    [
        ("Fuel (t)", "4,250", {}, 4250),
        ("Fuel (kg)", "4,250", {}, 4250),
        ("Fuel (kg)", "4.250", {}, 4250),
        ("fuel_lbs", "6613.87", {}, 3000),
        ("Uplift litres", "5000", {}, 4000),
        ("Uplift (L)", "5000", {"fuel_density_kg_per_l": 0.78}, 3900),
        ("Fuel (USG)", "1000", {}, 3028),
        ("Fuel", "4.2", {"fuel_unit": "t"}, 4200),
        ("fuel_kg", "4200", {"fuel_unit": "lb"}, 4200),
        ("Fuel;Unit", "5000;L", {}, 4000),
    ],
)
def test_fuel_in_any_unit(tmp_path, header, cell, settings, kg):
    text = f"flight;stand;std;{header}\nA;1;2019-08-27 06:35;{cell}"
    assert read(tmp_path, text, settings=settings).flights["fuel_kg"][0] == kg


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("stand", "Pax", r"row 1: no column for stand.*Pax \(007, 12, A3\).*something else: .*Pax"),
        (",std", ",atd", "row 1: 'atd' could be std"),
        (CLEAN, "flight,std\nA,07:00", "row 1: no column for stand.*--set columns.stand=FILL_IN"),
        (",sta,", ",std,", "row 1: 'std' and 'std.1' could both be std"),
        ("4250", "-1", "row 2: fuel_kg '-1' is negative"),
        ("4250", "lots", "row 2: fuel_kg 'lots' is not a number"),
        ("4250", "4250 bbl", "row 2: fuel_kg '4250 bbl' has an unknown unit"),
        ("4250", "4250000", "row 2: .* more than any aircraft holds"),
        ("fuel_kg", "Fuel (imp gal)", "row 2: .* does not look like kg.*fuel_unit"),
        ("12600.5", "12600,5", "row 3: more cells than the header"),
        ("PEK", '"PEK', "row 3: a quotation mark is not closed"),
        ("2019-08-27 09:00", "", "row 3: std is empty"),
        ("2019-08-27 09:00", "2019-09-27 09:00", "row 3: std .* is not on the row's date"),
        ("08:05", "10:05", "row 3: sta .* is after the departure"),
        (CLEAN, "", "the file is empty"),
        (CLEAN, HEADER, "no flights to fuel"),
    ],
)
def test_bad_input_names_file_row_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"(?s)^flights.csv.*{message}"):
        read(tmp_path, CLEAN.replace(old, new))


def test_a_workbooks_dates_are_not_taken_for_midnight_departures(tmp_path):
    rows = [[f"F{n}", 1, dt.date(2019, 8, 27), f"0{n}:00"] for n in range(3)]
    with pytest.raises(InputError, match=r"row 2: Departure .* is a date with no time"):
        read(tmp_path, [["Flight", "Stand", "Departure", "Time"], *rows])


def test_columns_maps_any_header(tmp_path):
    text = CLEAN.replace("stand", "任务 1")
    assert read(tmp_path, text, settings={"columns.stand": "任务1"}).flights["stand"][0] == "007"
    with pytest.raises(InputError, match=r"no column '任务2'.*headers are.*任务 1"):
        read(tmp_path, text, settings={"columns.stand": "任务2"})
    with pytest.raises(InputError, match=r"no column 'stnd'. Did you mean 'stand'"):
        read(tmp_path, text, settings={"columns.stnd": "任务1"})


def test_other_encodings_can_be_named_and_damage_is_located(tmp_path):
    data = CLEAN.replace("Málaga", "Сочи").encode("cp1251")
    assert read(tmp_path, data, settings={"encoding": "cp1251"}).flights["destination"][0] == "Сочи"
    with pytest.raises(InputError, match="row 3: not utf-8 text"):
        read(tmp_path, CLEAN.replace("Málaga", "Ñuñoa Açú É").encode().replace(b"PEK", b"P\xe9K"))


def test_the_sheet_is_found_or_asked_for(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Cover"])
    for title, rows in (("Monday", ROWS), ("Tuesday", ROWS[:2])):
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "week.xlsx")
    with pytest.raises(InputError, match=r"(?s)Monday.*Tuesday.*--set sheet"):
        read_dataset(path)
    assert len(read_dataset(path, {"sheet": "tuesday"}).flights) == 1
    book["Tuesday"].sheet_state = "hidden"
    book.save(path)
    assert len(read_dataset(path).flights) == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\xd0\xcf\x11\xe0 old Excel", "Save it as .xlsx"),
        (b"PK\x03\x04 cut short", "not a readable workbook"),
        (gzip.compress(CLEAN.encode())[:-20], "cannot be read"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + b"picture" * 99, "not a text file"),
    ],
    ids=["xls", "zip", "gzip", "png"],
)
def test_files_that_are_not_tables(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_limits_hold_for_packed_files_too(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_MB", 1)
    monkeypatch.setattr(files, "MAX_ROWS", 100)
    with zipfile.ZipFile(write(tmp_path / "big.xlsx", ROWS), "a", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/padding.xml", " " * 2_000_000)
    for path, limit in {
        write(tmp_path / "big.csv", "x" * 2_000_000): "1 MB",
        write(tmp_path / "big.csv.gz", gzip.compress(b"x" * 2_000_000)): "1 MB when unpacked",
        tmp_path / "big.xlsx": "1 MB when unpacked",
        write(tmp_path / "long.csv.gz", gzip.compress(CLEAN.encode() * 30)): "100 rows",
        write(tmp_path / "long.xlsx", ROWS * 30): "100 rows",
    }.items():
        with pytest.raises(InputError, match=f"{path.name}: over the limit of {limit}"):
            read_dataset(path)


def test_the_limit_on_stands(tmp_path):
    rows = "".join(f"F{n},{n},2019-08-27 06:00\n" for n in range(files.MAX_STANDS + 1))
    with pytest.raises(InputError, match="over the limit of 2,000 stands"):
        read(tmp_path, "flight,stand,std\n" + rows)


def test_a_frame_reads_as_the_clean_list_and_as_its_stored_file(tmp_path, clean):
    frame = pd.read_csv(write(tmp_path / "clean.csv", CLEAN), dtype={"stand": str})
    frame = frame.astype({"std": "datetime64[ns]", "aircraft": "category"}).set_index("flight")
    dataset = read_dataset(frame)
    pd.testing.assert_frame_equal(dataset.flights.drop(columns="row"), clean)
    assert read_dataset(store_frame(frame, tmp_path)).hashes == dataset.hashes
    assert read_dataset(frame[:2]).hashes != dataset.hashes
    assert len(read_dataset(pd.DataFrame(ROWS)).flights) == 3
