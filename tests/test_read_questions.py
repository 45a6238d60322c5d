"""Only what a file shows is offered, a header can veto, and there is always a way out."""

import gzip
import json
import re

import pandas as pd
import pytest
from exports import CLEAN, follow, jobs, notes, offers, read, trusting, write

from refuel.forecast.typical import aircraft_class
from refuel.inputs import read_dataset
from refuel.inputs.cells import files
from refuel.inputs.cells.json_size import JsonSize
from refuel.model.day import Shift
from refuel.model.errors import InputError

DAY = "2019-08-27"
THREE = "QX11 A1 07:00, QX12 A2 09:30, QX13 A1 13:15"
COLUMNS = {"Flight": "QX11 QX12 QX13", "Gate": "A1 A2 A1", "STD": "07:00 09:30 13:15"}


def listing(more=(), without=()):
    """Three flights as CSV, with columns added, replaced or left out."""
    columns = {h: cells.split() for h, cells in (COLUMNS | dict(more)).items() if h not in without}
    return pd.DataFrame(columns).to_csv(index=False)


def refusal(path, day=DAY, **settings):
    with pytest.raises(InputError) as asked:
        read_dataset(path, settings, day)
    return asked.value


def last_line(folder, text, name="flights.csv", day=DAY):
    return refusal(write(folder / name, text), day).for_shell().splitlines()[-1]


UNIX = {"STD": "1566882000 1566891000 1566904500"}
ZULU = {"STD": f"{DAY}T05:00Z {DAY}T07:30Z {DAY}T11:15Z"}
OSLO, RIGA = "Europe/Oslo " * 3, "Europe/Riga " * 3


@pytest.mark.parametrize(
    ("more", "line"),
    [
        (UNIX, "timezone=FILL_IN"),
        (UNIX | {"tz": OSLO}, "timezone=Europe/Oslo"),
        (UNIX | {"origin.tz": OSLO, "destination.tz": RIGA}, "timezone=Europe/Oslo"),
        (UNIX | {"arrivalTimezone": RIGA}, "timezone=FILL_IN"),
        (UNIX | {"tz1": OSLO, "tz2": RIGA}, "timezone=FILL_IN"),
        ({"From": "OSL OSL TRF"}, "keep.From=FILL_IN"),
        ({"Aircraft": "A320 Train B738"}, "drop.Aircraft=FILL_IN"),
        ({"Terminal": "1 1 2", "Gate": "5 6 5"}, "columns.stand=FILL_IN"),
        ({"Ankunft": "06:00 08:40 12:20"}, "columns.sta=FILL_IN"),
        ({"Erwartet": "07:10 09:30 13:50"}, "columns.etd=FILL_IN"),
        ({"InboundFlightTime": "06:00 08:40 12:20"}, "columns.sta=FILL_IN"),
        ({"Время прилета": "06:00 08:40 12:20"}, "columns.sta=FILL_IN"),
        ({"Ankunft": "06:00 08:40 12:20", "Herkunft": "OSL RIX VNO"}, "columns.sta=FILL_IN"),
        ({"On chocks": "06:00 08:40 12:20"}, "columns.sta=FILL_IN"),
        (ZULU | {"tz": OSLO}, "timezone=Europe/Oslo"),
        ({"before_departure_mn": "5 5 9"}, "columns.before_departure_min=before_departure_mn"),
    ],
)
def test_the_line_has_a_value_only_where_the_file_shows_it(tmp_path, more, line):
    assert last_line(tmp_path, listing(more)) == f"--set {line}"
    dataset = trusting(tmp_path, DAY)
    assert dataset is None if "FILL_IN" in line else jobs(dataset) == THREE


@pytest.mark.parametrize(
    ("name", "title", "day"),
    [
        ("dep_20190827.csv", "", DAY),
        ("27 Aug 2019.csv", "", DAY),
        ("osl-2019_08_27T0500.csv", "Departures on 27.08.2019\n", DAY),
        ("07-08-2019.csv", "", "FILL_IN"),
        ("export 2019-08-26.csv", "Departures on 27.08.2019\n", "FILL_IN"),
        ("flights.csv", "", "FILL_IN"),
    ],
)
def test_a_day_is_offered_only_from_the_files_name(tmp_path, name, title, day):
    assert last_line(tmp_path, title + listing(), name, None) == f"--day {day}"


def test_arrivals_are_thrown_away_only_if_none_can_be_here(tmp_path):
    def line(*arrivals):
        times = {"STD": ["07:00", "09:30", "13:15"], "STA": arrivals}
        dated = {header: " ".join(f"{DAY}T{t}" for t in times[header]) for header in times}
        return last_line(tmp_path, listing(dated))

    assert line("06:00", "09:40", "12:00") == "--set columns.sta=FILL_IN"
    assert line("09:00", "11:40", "15:00") == "--set columns.sta="


def test_a_line_that_would_stop_is_not_offered(tmp_path):
    text = listing({"Fuel (kg)": "100 lots 300"})
    said = refusal(write(tmp_path / f"{DAY}.csv", text), None).for_shell()
    assert "'lots' is not a number" in said and not re.search("(?m)^--", said)


@pytest.mark.parametrize(
    ("missing", "decoys"),
    [
        ("Gate", {"Arrival gate": "F1 F7 G3"}),
        ("Gate", {"arrival.gate": "F1 F7 G3", "arrival.iata": "OSL RIX VNO"}),
        ("Gate", {"arrival.gate": "F1 F7 G3", "arrival.time": "09:00 11:00 15:00"}),
        ("Gate", {"to.gate": "F1 F7 G3"}),
        ("Gate", {"toGate": "F1 F7 G3"}),
        ("Gate", {"Ankunftsgate": "F1 F7 G3"}),
        ("Gate", {"runway": "12 14 12"}),
        ("Gate", {"DestGate": "F1 F7 G3"}),
        ("Gate", {"Gate at origin": "F1 F7 G3", "Inbound flight": "QX1 QX2 QX3"}),
        ("Gate", {"gate_count": "12 14 12"}),
        ("Gate", {"Chute": "S1 S2 S1"}),
        ("Gate", {"Bramka przylotu": "F1 F7 G3"}),
        ("Gate", {"previous_gate": "F1 F7 G3"}),
        ("Gate", {"end.gate": "F1 F7 G3"}),
        ("Gate", {"from.gate": "F1 F7 G3", "to.gate": "C1 C7 D3", "STA": "06:00 08:40 12:20"}),
        ("Flight", {"flight_distance": "410 1250 880"}),
        ("STD", {"times.planned.arrival": "09:00 11:00 15:00"}),
        ("STD", {"destination.planned": "09:00 11:00 15:00"}),
        ("STD", {"start_time": "06:00 08:30 12:00"}),
        ("STD", {"占用开始时间": "06:00 08:30 12:00"}),
        ("STD", {"scheduled_boarding": "06:00 08:30 12:00"}),
        ("STD", {"block_start": "06:00 08:30 12:00", "block_end": "07:01 09:33 13:14"}),
    ],
)
def test_a_column_that_is_missing_is_not_made_of_another(tmp_path, missing, decoys):
    assert trusting(write(tmp_path / "flights.csv", listing(decoys, [missing])), DAY) is None


@pytest.mark.parametrize("header", ["id", "_id", "meta.uniqueID", "Pasajeros"])
def test_numbers_that_are_no_stands_among_unknown_headers(tmp_path, header):
    text = f"Lento,Aika,{header}\nQX11,07:00,31\nQX12,09:30,32\nQX13,13:15,33"
    assert trusting(write(tmp_path / "flights.csv", text), DAY) is None


def test_a_list_with_the_gates_at_both_ends_leaves_from_its_origins(tmp_path):
    more = {"gate_destination": "F1 F7 G3", "scheduled_in": "09:00 11:00 15:00"}
    assert jobs(read(tmp_path, listing(more).replace("Gate", "gate_origin"), DAY)) == THREE


@pytest.mark.parametrize(
    ("std", "etd", "settings"),
    [("Aika", "Erwartet", {"columns.etd": "Erwartet"}), ("leg.scheduledTime", "ETD", {})],
)
def test_estimates_do_not_replace_a_timetable_under_an_unknown_header(tmp_path, std, etd, settings):
    text = listing({etd: "07:10 09:30 13:50"}).replace("STD", std)
    dataset = read(tmp_path, text, DAY, settings)
    assert jobs(dataset) == THREE
    assert list(dataset.flights["etd"].dt.minute) == [10, 30, 50]


def test_an_unread_estimate_is_compared_on_the_airports_clock(tmp_path):
    text = listing(UNIX | {"Erwartet": "1566882600 1566891000 1566906600"})
    asked = refusal(write(tmp_path / "flights.csv", text), timezone="Europe/Oslo")
    assert offers(asked)[0][0] == "--set columns.etd=Erwartet"


def test_the_user_overrules_a_veto_and_a_turnaround_needs_no_overruling(tmp_path):
    text = listing().replace("Gate", "Arrival gate")
    assert jobs(read(tmp_path, text, DAY, {"columns.stand": "Arrival gate"})) == THREE
    turns = listing({"STA": "06:00 08:40 12:20"}).replace("Gate", "Arrival gate")
    assert jobs(read(tmp_path, turns, DAY)) == THREE


def test_the_origin_is_not_the_destination(tmp_path):
    more = {"Origin airport code": "OSL RIX VNO", "STA": "06:00 08:40 12:20"}
    text = listing(more).replace("Gate", "Portti")
    assert set(read(tmp_path, text, DAY).flights["destination"]) == {""}


@pytest.mark.parametrize("leaving_first", [False, True])
def test_a_row_with_an_arrival_and_a_departure_under_the_same_headers(tmp_path, leaving_first):
    halves = [
        ["Flight,A/D,Time,Stand", "QX1,ARR,06:00,R1", ",,,", "QX3,ARR,11:00,R3"],
        ["Flight,A/D,Time,Stand", "QX11,DEP,07:00,A1", "QX12,DEP,09:30,A2", ",,,"],
    ]
    text = "\n".join(map(",".join, zip(*halves[:: -1 if leaving_first else 1], strict=True)))
    dataset = read(tmp_path, text, DAY)
    assert jobs(dataset) == "QX11 A1 07:00, QX12 A2 09:30"
    assert dataset.flights["sta"][0].hour == 6


def test_twin_headers_with_no_direction_are_asked_about(tmp_path):
    text = "flight,stand,std,stand.1\nQX1,R1,07:00,A1"
    assert jobs(follow(tmp_path, text, "stand=stand.1")) == "QX1 A1 07:00"


def test_a_carrier_and_a_number_are_one_flight(tmp_path):
    text = listing({"Flight": "11 12 13", "Airline IATA": "QX qx QX.", "Handler": "AB AB CD"})
    news = "time,subject,field,value\n06:00,QX11,etd,07:10\n06:00,12,etd,09:40"
    dataset = read(tmp_path, text, DAY, messages=news)
    assert jobs(dataset) == THREE
    assert [message.subject for message in dataset.messages_on(DAY)] == ["QX11", "QX12"]
    (tmp_path / "messages.csv").unlink()
    two = listing({"Flight": "11 12 13", "Carrier": "ZY YY ZY", "Operator": "QX QX QX"})
    assert jobs(follow(tmp_path, two, "Operator+Flight")) == THREE


@pytest.mark.parametrize(
    ("settings", "kept"),
    [
        ({"keep.flight": "UA,b6"}, "UA1 UA12 B6700"),
        ({"keep.Flight": "UA*"}, "UA1 UA12 UAE5"),
        ({"drop.flight": "UA1|*****"}, "UA12 UAE5 B6700"),
    ],
)
def test_airlines_are_chosen_by_their_numbers_with_one_note(tmp_path, settings, kept):
    rows = (f"{f},{n},0{n}:40" for n, f in enumerate(["UA1", "UA12", "UAE5", "B6700", "*****"]))
    dataset = read(tmp_path, "\n".join(["Flight,Gate,STD", *rows]), DAY, settings)
    assert " ".join(dataset.flights["flight"]) == kept
    assert ["2 of 5 rows" in note.text for note in notes(dataset, "filtered")] == [True]
    assert dataset.reading(DAY)[1] == "Rows: 5. Aircraft to fuel: 3."


def test_columns_names_the_fleets_columns(tmp_path):
    fleet = f"Auto,Päivä,Alku,shift_edn\nT1,{DAY},05:00,14:00"
    with pytest.raises(InputError, match=r"(?s)Auto \(T1\).*columns.vehicle=FILL_IN"):
        read(tmp_path, fleet=fleet)
    named = {"columns": {"vehicle": "Auto", "fleet": {"date": "Päivä"}, "shift_start": "Alku"}}
    assert offers(refusal(tmp_path, **named))[0][0] == "--set columns.shift_end=shift_edn"
    dataset = read_dataset(tmp_path, named | {"columns.shift_end": "shift_edn"})
    assert [(s.vehicle, s.start, s.end) for s in dataset.shifts_on(DAY)] == [("T1", 300, 840)]


MATRIX = (
    "{},depot,007,12,A3\ndepot,0,{a},{b},{c}\n007,{a},0,{a},{b}\n12,{b},{a},0,{a}\nA3,{c},{b},{a},0"
)


@pytest.mark.parametrize(
    ("corner", "cells", "metres"),
    [
        ("Travel time (s)", (60, 120, 150), 750),
        ("t [s]", (60, 120, 150), 750),
        ("Sek.", (60, 120, 150), 750),
        ("Apron S", (60, 120, 150), 150),
        ("minutes", (1, 2, 2.5), 750),
        ("Driving times in seconds\nfrom/to", (60, 120, 150), 750),
        ("min distance", (60, 120, 150), 150),
        ("Stand(s)", (60, 120, 150), 150),
        ("", (60, 120, 9999), 180),
        ("", (60, 120, 10000), 180),
        ("", (60, 120, 65535), 180),
        ("", (60, 120, 1e9), 180),
        ("minutes", (1, 2, 999), 900),
        ("", (600, 800, 999), 999),
    ],
)
def test_times_and_missing_roads_in_a_matrix(tmp_path, corner, cells, metres):
    matrix = MATRIX.format(corner, **dict(zip("abc", cells, strict=True)))
    assert read(tmp_path, distances=matrix).apron.distances.loc["depot", "A3"] == metres


def test_a_time_with_no_unit_is_asked_about_and_roads_follow_the_same_rules(tmp_path):
    matrix = MATRIX.format("Fahrzeit", a=60, b=120, c=150)
    assert follow(tmp_path, CLEAN, "=s", distances=matrix).apron.distances.loc["depot", "12"] == 600
    (tmp_path / "distances.csv").unlink()
    roads = "from,to,Travel time (s)\ndepot,007,60\n007,12,60\n12,A3,99999"
    with pytest.raises(InputError, match="'A3' is unreachable"):
        read(tmp_path, roads=roads)


def test_the_setting_depot_names_a_place_of_the_matrix(tmp_path):
    matrix = MATRIX.format("", a=60, b=120, c=150)
    right = read(tmp_path, distances=matrix).apron.distances
    apron = read(
        tmp_path, settings={"depot": "yard"}, distances=matrix.replace("depot", "Yard")
    ).apron
    assert apron.distances.loc[right.index, right.columns].equals(right)
    dataset = read(tmp_path, settings={"depot": "12"}, distances=matrix)
    assert dataset.apron.distances.equals(right)
    assert any("depot is not used" in note.text for note in dataset.notes)


@pytest.mark.parametrize(
    ("rows", "back", "said"),
    [
        (
            "depot,0,60,90,150 A3,0,0,50,70 12,0,0,0,40 007,0,0,0,0",
            150,
            "Half of the matrix is zero",
        ),
        (
            "depot,0,0,0,0 A3,60,0,,0 12,90,50,0,0 007,150,70,40,0",
            150,
            "Half of the matrix is zero",
        ),
        ("depot,0,60,90,150 A3,60,0,50,70 12,90,50,0,40 007,0,70,40,0", 0, "from 007 to depot"),
    ],
)
def test_a_zero_between_two_places_is_never_silent(tmp_path, rows, back, said):
    dataset = read(tmp_path, distances="\n".join([",depot,A3,12,007", *rows.split()]))
    assert dataset.apron.distances.loc["007", "depot"] == back
    assert any(said in note.text for note in dataset.notes)


@pytest.mark.parametrize(
    "header", ["Fuel Rate Kg Per Min", "fuelRateKgPerMin", "FUEL-RATE-KG-PER-MIN"]
)
def test_our_own_name_in_any_case_and_spacing(tmp_path, header):
    flights = read(tmp_path, listing({header: "450 600 900"}), DAY).flights
    assert list(flights["fuel_rate_kg_per_min"]) == [450, 600, 900]


def test_the_codes_of_an_a319():
    classes = [aircraft_class(code) for code in ("31A", "31B", "31D", "31N", "313", "31Y", "A310")]
    assert classes == ["narrow-body"] * 4 + ["wide-body"] * 3


ROWS = [
    ["Vol", "Porte 口", "Heure", "Chiffre"],
    ["QX11", "007", "07:00", "12"],
    ["QX12", "NA1", "09:30", "14"],
]
RECORDS = [dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]
TEXT = "\n".join(map(";".join, ROWS))
TAGS = "".join(
    f'<f no="{f}"><at><gate>{g}</gate></at><time>{t}</time></f>' for f, g, t, _ in ROWS[1:]
)
FILES = {
    "titled.csv": f"Départs\n\n{TEXT}".encode(),
    "gbk.csv": TEXT.encode("gbk"),
    "wide.txt": TEXT.replace(";", "\t").encode("utf-16"),
    "packed.csv": gzip.compress(TEXT.encode("utf-8-sig")),
    "it's bare.csv": TEXT.partition("\n")[2],
    "book.xlsx": [["Départs"], [], *ROWS],
    "records.json": json.dumps(RECORDS),
    "wrapped.json": json.dumps({"data": {"pages": [{"n": 1, "list": RECORDS}]}}).encode("utf-16"),
    "lines.json": "\n".join(map(json.dumps, RECORDS)),
    "rows.json": json.dumps(ROWS),
    **{f"{o}.json": pd.DataFrame(RECORDS).to_json(orient=o) for o in ("split", "columns", "index")},
    "fields.json": json.dumps({"page": 1, "result": {"fields": ROWS[0], "rows": ROWS[1:]}}),
    "by flight.json": json.dumps(
        {"all": {f: {"at": {"gate": g}, "time": t} for f, g, t, _ in ROWS[1:]}, "meta": {"n": 2}}
    ),
    "nested.xml": f'<?xml version="1.0"?><port name="x"><all>{TAGS}</all></port>',
    "spaced.xml": f'<?xml version="1.0" encoding="gbk"?><a xmlns="urn:口">{TAGS}</a>'.encode("gbk"),
    "page.html": "<table>" + "".join(f"<tr><td>{'</td><td>'.join(r)}</td></tr>" for r in ROWS),
}


@pytest.mark.parametrize("name", FILES)
def test_the_three_lines_of_pandas_run_as_printed(tmp_path, name):
    said = refusal(write(tmp_path / name, FILES[name]), None).for_shell()
    lines = re.findall(r"(?m)^    (.*)", said)
    assert len(lines) == 3
    exec("\n".join(lines), made := {})
    with pytest.raises(InputError, match="FILL_IN"):  # Loading answers no question.
        _ = made["study"].dataset
    stand = next(
        h for h in ("Porte 口", "at.gate", "c2") if h in [*made["table"], *made["table"].iloc[0]]
    )
    dataset = read_dataset(made["table"], {"columns.stand": stand}, DAY)
    assert jobs(dataset) == "QX11 007 07:00, QX12 NA1 09:30"


def test_no_value_of_xml_hides_another(tmp_path):
    ends = "<dep><at><gate>A1</gate></at></dep><arr><at><gate>F7</gate></at></arr>"
    times = '<time of="off">07:00</time><time of="on">09:00</time>'
    said = str(
        refusal(write(tmp_path / "legs.xml", f"<all>{f'<leg>{ends}{times}</leg>' * 2}</all>"))
    )
    exec("\n".join(re.findall(r"(?m)^    (.*)", said)[:2]), made := {})
    gates = {"dep.at.gate": "A1", "arr.at.gate": "F7"}
    clocks = {"time": "07:00", "time.of": "off", "time.1": "09:00", "time.1.of": "on"}
    assert made["table"].to_dict("records") == [gates | clocks] * 2


def test_the_three_lines_keep_the_settings_and_what_the_file_shows(tmp_path):
    said = str(refusal(write(tmp_path / f"{DAY}.csv", listing()), None, vehicles="2"))
    exec("\n".join(re.findall(r"(?m)^    (.*)", said)), made := {})
    assert jobs(made["study"].dataset) == THREE
    assert made["study"].dataset.shifts_on(DAY) == (Shift("1"), Shift("2"))


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (json.dumps([{"a": '"},{\\'}] * 101), "100 rows"),
        (json.dumps({"data": [[1]] * 102}, separators=(",", ":")), "100 rows"),
        (json.dumps([[1] * 50] * 50), "1,000 cells"),
        ('{"a":' * 30, "20 levels"),
        (json.dumps({n: {"a": 1} for n in range(101)}), "100 rows"),
        (json.dumps({"a": [1] * 101, "b": [1] * 101}), "100 rows"),
        (json.dumps([{"a": 1, n: 1} for n in range(50)]), "1,000 cells"),
    ],
    ids=range(7),
)
def test_json_is_measured_before_it_is_parsed(tmp_path, monkeypatch, text, limit):
    monkeypatch.setattr(files, "MAX_ROWS", 100)
    monkeypatch.setattr(files, "MAX_CELLS", 1000)
    monkeypatch.setattr(files.File, "load_json", None)
    with pytest.raises(InputError, match=f"over the limit of {limit}"):
        read(tmp_path, text)


@pytest.mark.parametrize("size", [1, 2, 3, 7, 1000])
def test_the_count_of_json_ignores_strings_wherever_a_piece_ends(size):
    data = json.dumps([{"a": '\\"],[{\\', "b": [1, 2]}] * 5).encode()
    nest = JsonSize()
    for at in range(0, len(data), size):
        nest.count(data[at : at + size])
    assert (nest.rows, nest.cells, nest.deepest) == (10, 15, 3)


def test_terms_that_the_papers_windows_leave_unused_are_noted(tmp_path):
    text = listing({"before_departure_min": "5 5 9"})
    for windows, count in (("paper", 1), ("agreement", 0)):
        dataset = read(tmp_path, text, DAY, {"windows": windows})
        assert sum("do not use before_departure_min" in n.text for n in dataset.notes) == count
