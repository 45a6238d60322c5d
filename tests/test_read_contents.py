"""Lists whose headers say nothing, or nothing true: the count is right, or there is a question."""

import csv
import io
import json
import os
import pickle
import random
import sys
import tomllib

import pytest
from exports import answered, follow, jobs, notes, offers, pasted, read, trusting, write

from refuel.inputs import read_dataset
from refuel.inputs.cells import files
from refuel.model.day import clock
from refuel.model.errors import InputError
from refuel.model.settings import options

DAY = "2019-08-27"
AIRPORTS = ["OSL", "RIX", "VNO", "CNX", "CAN", "LHR", "MAD", "FCO", "TLL", "WAW", "ZRH", "DUB"]
TYPES = [
    ["A320", "B738", "E190", "AT76"],
    ["320", "73H", "E90", "321"],
    ["Boeing 737-800", "ATR 72"],
]


def departures(rng, count):
    """A day's aircraft, in one of the many ways that airports spell them."""
    number = rng.choice(["{}{}", "{} {}", "{}{:04d}"])
    airlines = rng.choice([["QX", "CX", "ZY"], ["U2", "W6", "9W"], ["QXA", "ZYB"], ["B6"]])
    stand = rng.choice(["{1}", "1{1:02d}", "{0}{1}", "{0}{1:02d}", "3{1:02d}", "{1}{0}"])
    when = rng.choice([f"{DAY} {{}}", f"{DAY}T{{}}:00+02:00", "27.08.2019 {}", "{}"])
    types, step = rng.choice(TYPES), rng.choice([1, 5])
    minutes = sorted(rng.sample(range(330, 1380, step), count))
    return [
        {
            "Flight": number.format(rng.choice(airlines), 100 + 7 * n),
            "Gate": stand.format(rng.choice("ABD"), rng.randint(1, 14)),
            "STD": when.format(clock(minute)),
            "Destination": rng.choice(AIRPORTS),
            "Aircraft": rng.choice(types),
        }
        for n, minute in enumerate(minutes)
    ]


def as_text(rows, headers=None):
    out = io.StringIO()
    csv.writer(out).writerows([headers or rows[0], *(row.values() for row in rows)])
    return out.getvalue()


def shuffled(rng, rows):
    order = rng.sample(list(rows[0]), len(rows[0]))
    return [{header: row[header] for header in order} for row in rows]


def board(count=40):
    """Clean rows, with an actual time and a registration."""
    return [
        {
            "Flight": f"{('QX', 'ZY', 'CX')[n % 3]}{100 + n}",
            "Gate": f"A{n % 8 + 1}",
            "STD": f"{DAY} {clock(330 + 25 * n)}",
            "ATD": f"{DAY} {clock(333 + 25 * n + n % 7)}",
            "Reg": f"LN-R{chr(65 + n % 26)}{chr(65 + n // 26)}",
            "Destination": AIRPORTS[n % 11],
        }
        for n in range(count)
    ]


@pytest.mark.parametrize("seed", range(12))
def test_five_columns_need_no_headers(tmp_path, seed):
    rng = random.Random(seed)
    rows = departures(rng, rng.choice([6, 15, 60]))
    right = read(tmp_path, as_text(rows), DAY).flights.drop(columns="row")
    text = as_text(shuffled(rng, rows), ["c1", "c2", "c3", "c4", "c5"])
    found = read(tmp_path, text.split("\n", seed % 2)[-1], DAY).flights.drop(columns="row")
    assert found.equals(right)


DECOYS = [
    lambda rng, row: rng.randint(40, 300),
    lambda rng, row: f"{rng.choice(['CX', 'KL'])}{rng.randint(1, 9999)}",
    lambda rng, row: rng.choice(["T1", "T2"]),
    lambda rng, row: f"{DAY} 04:00",
    lambda rng, row: row["Flight"][:2] + "A",
    lambda rng, row: rng.choice(["", "", "VIP", "late crew"]),
]
OTHER_END = {
    "{} gate": lambda rng: f"F{rng.randint(1, 40)}",
    "{}.info.stand": lambda rng: rng.randint(500, 560),
    "{} terminal": lambda rng: rng.choice("123"),
    "{} clock": lambda rng: f"{DAY} {clock(rng.randrange(400, 1400, 5))}",
    "walking_distance": lambda rng: rng.randint(100, 900),
    "TotalCount": lambda rng: rng.randint(10, 99),
}


HIDDEN = {"flight": "Flight", "stand": "Gate", "std": "STD", "status": "Status"}


def knowing(file, truth):
    """What a user gets who picks the true answer to each question, and accepts any mere doubt."""
    settings = {}
    for _ in range(5):
        try:
            return read_dataset(file, settings, DAY)
        except InputError as error:
            for answers in offers(error):
                choices = [pasted(answer) for answer in answers]
                true = [c for c in choices if c.items() <= truth.items() or "accept" in c]
                assert true, f"No true answer is offered: {error}"
                settings |= true[0]
    pytest.fail("The file is refused, whatever is answered.")


@pytest.mark.parametrize("seed", range(int(os.environ.get("FUZZ_SEEDS", 25))))
def test_hidden_columns_give_the_right_plan_at_once_or_with_true_answers(tmp_path, seed):
    rng = random.Random(seed)
    real = departures(rng, rng.randint(15, 60))
    real.append(real[3] | {"Flight": "YY901", "Destination": "BOS"})  # at a bus gate
    right = jobs(read(tmp_path, as_text(real), DAY))
    rows = [row | {"Status": "Departed"} for row in real]
    rows += [row | {"Flight": f"KL{9000 + n}"} for n, row in enumerate(rng.sample(rows, 3))]
    rows += [rows[n] | {"Flight": f"XX{n + 500}", "Gate": "99", "Status": "CNX"} for n in (1, 2)]
    decoys = rng.sample(DECOYS, rng.randint(0, 3))
    rows = [row | {f"Q{n}": decoy(rng, row) for n, decoy in enumerate(decoys)} for row in rows]
    end = rng.choice(["destination", "Dest", "arrival"])
    far = {h.format(end): OTHER_END[h] for h in rng.sample(list(OTHER_END), rng.randint(1, 4))}
    rows = shuffled(rng, [row | {header: far[header](rng) for header in far} for row in rows])
    headers = [
        header if header in far else rng.choice([header, f"c{n}", "Колонка " + "я" * n])
        for n, header in enumerate(rows[0])
    ]
    file = write(tmp_path / "flights.csv", as_text(rows, headers))
    named = dict(zip(rows[0], map(str.strip, headers), strict=True))
    truth = {f"columns.{ours}": named[theirs] for ours, theirs in HIDDEN.items()}
    assert jobs(trusting(file, DAY) or knowing(file, truth)) == right


def test_directions_are_no_status(tmp_path):
    rows = [row | {"Q": "ARR" if n % 2 else "DEP"} for n, row in enumerate(board())]
    assert len(read(tmp_path, as_text(rows, "abcdefg")).flights) == 20


def test_the_reading_as_a_table(tmp_path):
    table = read(
        tmp_path, "Lento,Portti,Aika,Muu\nQX11,A1,07:00,x\nQX12,A2,08:00,", DAY
    ).columns_read()
    assert sorted(table.to_numpy().tolist()) == [
        ["Aika", "std", "07:00, 08:00"],
        ["Lento", "flight", "QX11, QX12"],
        ["Muu", "not used", "x"],
        ["Portti", "stand", "A1, A2"],
    ]


def test_rivals_that_agree_are_no_question(tmp_path):
    text = f"""Nr,Nr 2,Bay,Spot,Aika,Aika 2
        QX11,QX 11,A1,A01,07:00,{DAY} 07:00
        QX12,QX 12,A2,,08:00,{DAY} 08:00"""
    assert jobs(read(tmp_path, text)).replace("QX ", "QX") == "QX11 A1 07:00, QX12 A2 08:00"


def test_the_timetable_is_told_from_the_actual_times(tmp_path):
    text = as_text(board(), "abcdef")
    assert jobs(read(tmp_path, text)).startswith("QX100 A1 05:30, ZY101 A2 05:55")


@pytest.mark.parametrize(
    ("header", "usual", "rare", "lacking"),
    [
        ("Status", "Lähtenyt", "PER", "ATD"),
        ("Estado", "Departed", "PER", "ATD"),
        ("Q", "0", "1", "ATD"),
        ("Q", "Lento", "Juna", "Reg"),
    ],
)
def test_a_rare_value_whose_rows_lack_something(tmp_path, header, usual, rare, lacking):
    rows = [row | {header: usual} for row in board()]
    for n in (4, 13, 20):
        rows[n] |= {header: rare, lacking: ""}
    dataset, asked = answered(write(tmp_path / "flights.csv", as_text(rows)))
    assert asked and (~dataset.flights["cancelled"]).sum() == 37


def test_flights_that_are_not_yet_due_are_no_question(tmp_path):
    rows = board()
    rows = [r | {"Status": "Lähtenyt"} for r in rows[:33]] + [
        r | {"Status": "Tulossa", "ATD": ""} for r in rows[33:]
    ]
    assert len(read(tmp_path, as_text(rows)).flights) == 40


def test_a_board_saved_at_midday_is_no_question(tmp_path):
    rows = [row | {"Gone": "true"} for row in board()]
    for n in (20, 25, *range(28, 39)):  # Two are delayed, and the last has a time by mistake.
        rows[n] |= {"Gone": "false", "ATD": ""}
    assert len(read(tmp_path, as_text(rows)).flights) == 40


@pytest.mark.parametrize("header", ["viaAirport", "Via station", "Zwischenstopp", "Q"])
def test_a_stopover_is_no_second_airport(tmp_path, header):
    rows = [row | {header: ""} for row in board()]
    for n, stop in ((3, "DXB"), (12, "DOH"), (21, "IST")):
        rows[n][header] = stop
        rows += [rows[n] | {"Flight": f"{airline}{n}"} for airline in ("YY", "XX")]
    assert len(read(tmp_path, as_text(rows)).flights) == 40


def test_a_question_that_hangs_on_an_earlier_answer_waits_for_it(tmp_path):
    text = "Flight,Gate,STD,From,Aircraft\nQX1,1,07:00,OSL,A320\nQX2,2,08:00,OSL,Train\n"
    text += "QX3,3,09:00,OSL,A320\nQX4,4,10:00,TRF,A320"
    with pytest.raises(InputError) as asked:
        read(tmp_path, text, DAY)
    assert "may be a train" not in str(asked.value)
    assert jobs(follow(tmp_path, text, "From=TRF")) == "QX4 4 10:00"
    assert jobs(follow(tmp_path, text, "From=OSL", "drop")) == "QX1 1 07:00, QX3 3 09:00"


@pytest.mark.parametrize("header", ["Aircraft", "Q"])
def test_trains_have_no_type_of_aircraft(tmp_path, header):
    rows = [r | {header: "ZUG" if r["Gate"] == "A8" else "A320"} for r in board()]
    assert len(answered(write(tmp_path / "flights.csv", as_text(rows)))[0].flights) == 35


@pytest.mark.parametrize(
    ("first", "second", "kept"),
    [("SVO", "DME", 25), ("虹桥", "浦东", 25), ("T1", "T2", 40), ("Contact", "Remote", 40)],
)
def test_values_that_part_the_stands(tmp_path, first, second, kept):
    rows = [row | {"Q": first if row["Gate"] < "A6" else second} for row in board()]
    dataset, asked = answered(write(tmp_path / "flights.csv", as_text(rows)))
    assert (len(dataset.flights), asked) == (kept, kept < 40)


@pytest.mark.parametrize(
    ("own", "other", "aircraft"),
    [
        (lambda n, row: AIRPORTS[n % 11], "BOS", 41),
        (lambda n, row: f"D-AIB{chr(65 + n % 26)}", "G-EUPA", 41),
        (lambda n, row: f"{AIRPORTS[n % 11].title()} City", "Boston", 41),
        (lambda n, row: row["Flight"][:2] + "A", "YYA", 40),
    ],
)
def test_what_tells_aircraft_from_codeshares(tmp_path, own, other, aircraft):
    rows = [r | {"Reg": "", "Destination": own(n, r)} for n, r in enumerate(board())]
    rows.append(rows[5] | {"Flight": "YY1", "Destination": other})
    text = as_text(rows).replace("Destination", "Q")
    assert len(answered(write(tmp_path / "flights.csv", text))[0].flights) == aircraft


def with_rare(count, usual, rare):
    """A board on which the second row and every seventh after it differ, and how many do not."""
    rows = [row | usual | (rare if n % 7 == 1 else {}) for n, row in enumerate(board(count))]
    return as_text(rows), count - len(rows[1::7])


@pytest.mark.parametrize("count", [5, 40])
@pytest.mark.parametrize(
    ("usual", "rare"),
    [
        ({"Q": "Flug"}, {"Q": "Zug"}),
        ({"Q": "Aircraft"}, {"Q": "Bus"}),
        ({}, {"Destination": "Köln Hbf"}),
        ({"Aircraft": "A320"}, {"Aircraft": "ICE 4"}),
        ({"Aircraft": "A320"}, {"Aircraft": "X2000", "Gate": "T4", "Reg": ""}),
        ({"Аэропорт": "SVO"}, {"Аэропорт": "DME"}),
        ({"Q": "1"}, {"Q": "9", "ATD": ""}),
        ({"Status": "DEP"}, {"Status": "CAN"}),
    ],
)
def test_rows_that_are_no_aircraft_here_in_a_list_of_any_length(tmp_path, count, usual, rare):
    text, right = with_rare(count, usual, rare)
    dataset, _ = answered(write(tmp_path / "flights.csv", text))
    assert (~dataset.flights["cancelled"]).sum() == right


@pytest.mark.parametrize("count", [12, 40])
@pytest.mark.parametrize(
    ("usual", "rare"),
    [
        ({}, {"Gate": "T4", "Reg": "", "Destination": "QKL"}),
        ({"Terminal": "1"}, {"Terminal": "TN", "Gate": "90", "Reg": "", "Destination": "QKL"}),
        ({"Q": "A320"}, {"Gate": "Gleis 4", "Reg": "", "Q": ""}),
    ],
)
def test_stands_with_no_aircraft_may_be_a_station(tmp_path, count, usual, rare):
    text, right = with_rare(count, usual, rare)
    file = write(tmp_path / "flights.csv", text)
    assert len(answered(file)[0].flights) == right
    assert len(read_dataset(file, {"accept": "platforms"}).flights) == count


@pytest.mark.parametrize(
    ("usual", "rare"),
    [
        ({}, {"Reg": "", "Destination": "BOS"}),
        ({}, {"Reg": "", "Gate": "R1"}),
        ({"Aircraft": "A320"}, {"Reg": "", "Gate": "F1", "Destination": "MEM"}),
        ({"Q": "Bridge"}, {"Q": "Bus", "Gate": "R1"}),
        ({"Q": "AAA"}, {"Q": "BBB", "Gate": "R1", "Flight": "YY1"}),  # an airline's handler
        ({"Remarks": ""}, {"Remarks": "crew by train"}),
        ({"Aircraft": "A320"}, {"Aircraft": "Dreamliner", "Gate": "E1"}),
        ({"Alternate": "AMS"}, {"Alternate": "BRU"}),
        ({}, {"Destination": "Townsville"}),
        ({}, {"Destination": "TRN"}),
    ],
)
def test_rare_values_that_are_no_question(tmp_path, usual, rare):
    assert len(read(tmp_path, with_rare(40, usual, rare)[0]).flights) == 40


def test_a_codeshare_may_show_either_of_two_stops(tmp_path):
    text = "Flight,Gate,STD,To\nQX1,1,07:00,SIN\nQX1,1,07:00,SYD\nZY8,1,07:00,SYD"
    assert jobs(read(tmp_path, text, DAY)) == "QX1 1 07:00"


def test_a_turnaround_with_no_headers_is_asked_about(tmp_path):
    rows = (f"PK25{n},0{n}:00,QX{n}11,0{n}:55,QX{n}12,A{n}" for n in range(1, 7))
    dataset = follow(tmp_path, "\n".join(rows), "flight=c5", "std=c4")
    assert jobs(dataset).startswith("QX112 A1 01:55")


SEVERAL = "Flight,Gate,STD,Info,Ops,Fuel\nQX1,1,8.5,,,4.5\nQX2,2,9,CNX,,5\nQX3,3,10,,Cancelled,6"


def test_every_question_comes_at_once_with_a_line_to_paste(tmp_path):
    with pytest.raises(InputError) as asked:
        read(tmp_path, SEVERAL)
    error = pickle.loads(pickle.dumps(asked.value))
    assert len(offers(error)) == 5
    stored = error.for_shell().split("settings.toml:\n")[1].split("\n\n")[0]
    shell = pasted(error.for_shell().splitlines()[-1])
    assert list(shell.values()) == ["FILL_IN"] * 5 and tomllib.loads(stored) == shell
    arguments = eval(f"dict({str(error).splitlines()[-1]})")
    for settings in (shell, arguments):
        with pytest.raises(InputError, match=r"a blank .* For fuel_unit, give kg or t or lb"):
            read_dataset(tmp_path, settings)
    with pytest.raises(InputError, match=r"For columns\.status, give the header"):
        read(tmp_path, SEVERAL, settings_toml=stored)
    (tmp_path / "settings.toml").unlink()
    filled = dict(zip(shell, ["Info", "Ops", "hours", DAY, "t"], strict=True))
    dataset = read_dataset(tmp_path, filled)
    assert (jobs(dataset), dataset.flights["fuel_kg"][0]) == ("QX1 1 08:30", 4500)


def test_accepting_one_doubt_silences_no_other(tmp_path):
    settings = {"accept": "status:Info", "clock_style": "hours", "fuel_unit": "t"}
    with pytest.raises(
        InputError, match=r"(?s)row 4: Ops 'Cancelled'.*accept=status:Info,status:ops"
    ):
        read(tmp_path, SEVERAL, DAY, settings)


def test_the_line_is_quoted_for_windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    line = options({"columns.std": "Off blocks", "keep.A": "1|2", "sheet": "Mon"})
    assert line == '--set "columns.std=Off blocks" --set "keep.A=1|2" --set sheet=Mon'


@pytest.mark.parametrize(
    "text",
    [
        "Flight,Stand,STA,STD\nQX1,1,06:20,07:00\nQX1,R9,01:00,07:00",
        "Flight,Stand,STD,On stand\nQX1,R9,07:00,01:00\nQX1,1,07:00,06:20",
        "Flight,Stand,STD\nTOW,R9,06:00\nQX1,1,07:00",
        "Flight,Stand,STD,Reg\n,R9,05:00,LN-RAA\nQX1,1,07:00,LN-RAA",
        "Flight,Stand,STA,STD,Reg\nQX0,R9,01:00,05:30,LN-RAA\nQX1,1,05:45,07:00,LN-RAA",
        "Flight,Stand,STA,STD\nQX1,R9,01:00,05:30\nQX1,1,05:45,07:00",
        "Flight,Stand,STD,Reg,To\nT01,R9,05:00,LN-RAA,1\nQX1,1,07:00,LN-RAA,OSL",
        "Flight,Stand,STD,Q\nQX1,R9,05:00,Schlepp\nQX1,1,07:00,",
    ],
)
def test_a_towed_aircraft_is_fuelled_once(tmp_path, text):
    assert jobs(answered(write(tmp_path / "flights.csv", text), DAY)[0]) == "QX1 1 07:00"


def test_a_departure_is_no_tow_to_a_row_without_a_stand(tmp_path):
    text = "Flight,Stand,STD,Reg\nQX1,1,07:00,LN-RAA\nQX3,,12:00,LN-RAA"
    assert jobs(read(tmp_path, text, DAY)) == "QX1 1 07:00"


def test_a_bare_date_among_dated_times_is_midnight(tmp_path):
    text = "Flight,Gate,STD\nQX1,1,27.08.2019\nQX2,2,27.08.2019 07:00"
    assert jobs(read(tmp_path, text)) == "QX1 1 00:00, QX2 2 07:00"


def test_six_digits_on_the_hour_have_no_day(tmp_path):
    rows = "".join(f"\nQX{hour},1,{hour:02d}0000" for hour in range(6, 20))
    assert jobs(read(tmp_path, "Flight,Gate,STD" + rows, DAY)).endswith("QX19 1 19:00")


RECORDS = [
    {"number": "QX11", "dep": {"gate": 1, "scheduledTime": {"local": f"{DAY} 07:00"}}, "via": []},
    {
        "number": "QX12",
        "dep": {"gate": "2", "scheduledTime": {"local": f"{DAY} 09:30"}},
        "x": "\ud800",
    },
]
NUMBERS = [
    {"time": "07:00", "gate": "1", "flight": [{"no": "QX11"}, {"no": "ZY8"}], "to": ["OSL"]},
    {"time": "09:30", "gate": "2", "flight": [{"no": "QX12"}], "to": ["RIX", "VNO"]},
]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS, indent=1),
        "\r\n".join(map(json.dumps, RECORDS)) + "\n\n",
        json.dumps({"links": [{"rel": "next"}], "data": {"flights": RECORDS}, "total": 2}),
        json.dumps([{"date": DAY, "list": NUMBERS}]),
        json.dumps([["Flight", "Gate", "STD"], ["QX11", 1, "07:00"], ["QX12", 2, "09:30"]]),
    ],
)
def test_json_in_its_usual_shapes(tmp_path, text):
    write(tmp_path / "flights.json", text)
    assert jobs(read_dataset(tmp_path, day=DAY)) == "QX11 1 07:00, QX12 2 09:30"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[{"flight": "QX1",', "not valid JSON"),
        ('{"flights": 3}', "no array of records"),
        ('{"columns": ["a"], "data": [[1]]}', "no array of records"),
        ('[{"a":' * 30 + "1" + "}]" * 30, "over the limit of 20 levels"),
        ("[" * 100_000, "over the limit of 20 levels"),
        (json.dumps([{str(n): 1} for n in range(50)]), "over the limit of 1,000 cells"),
        (json.dumps({"arrivals": RECORDS, "departures": RECORDS}), "shows: --set sheet=departures"),
        (json.dumps([{"in": RECORDS, "out": RECORDS}]), "shows: --set sheet=out"),
    ],
    ids=range(8),
)
def test_json_that_is_not_read(tmp_path, monkeypatch, text, message):
    monkeypatch.setattr(files, "MAX_CELLS", 1000)
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_distances_in_kilometres_and_closed_roads(tmp_path):
    roads = "from,to,{},closed\ndepot,007,0.4,\n007,12,0.5,no\n12,A3,0.75,\ndepot,A3,0.1,yes"
    with pytest.raises(InputError, match=r"(?s)roads\.csv: .* kilometres.*distance_unit=km"):
        read(tmp_path, roads=roads.format("length"))
    for dataset in (answered(tmp_path)[0], read(tmp_path, roads=roads.format("Length (km)"))):
        assert dataset.apron.distances.loc["depot", "A3"] == 1650
        assert [note.row for note in notes(dataset, "closed")] == [5]


@pytest.mark.parametrize(
    ("headers", "lengths", "marks"),
    [
        ("distanceKm,status", "0.4 0.5 0.75 0.1", "open closed"),
        ("length,Zustand", "400m 0.5km 0.75km 100", "offen gesperrt"),
        ("length,vehicles", "400 500 750 100", "yes no"),
        ("length,oneway", "400 500 750 100", "no closed"),
    ],
)
def test_other_ways_to_give_a_unit_and_to_close_a_road(tmp_path, headers, lengths, marks):
    roads = "from,to,{}\ndepot,007,{},{a}\n007,12,{},{a}\n12,A3,{},{a}\ndepot,A3,{},{b}"
    a, b = marks.split()
    dataset = read(tmp_path, roads=roads.format(headers, *lengths.split(), a=a, b=b))
    assert dataset.apron.distances.loc["depot", "A3"] == 1650


def test_a_long_way_round_hides_no_kilometres(tmp_path):
    with pytest.raises(InputError, match="kilometres"):
        read(tmp_path, roads="from,to,length\ndepot,007,0.4\n007,12,0.5\n12,A3,9999")
