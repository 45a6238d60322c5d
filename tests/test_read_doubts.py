"""A list gives the right aircraft, at once or after its printed advice is followed."""

import random
from collections import Counter

import pandas as pd
import pytest
from exports import answered, at, follow, jobs, notes, pasted, read, write

from refuel.model.day import clock
from refuel.model.errors import InputError

DAY = "2019-08-27"
ONE, TWO = "QX1 1 07:00", "QX1 1 07:00, QX2 2 09:30"


def with_column(header, *cells):
    """Flights QX1 at 07:00, QX2 at 09:30, QX3 at 13:15 and so on, with further columns."""
    times = ["07:00", "09:30", "13:15", "16:40", "19:05"]
    rows = (
        f"QX{n};{n};{time};{cell}"
        for n, (time, cell) in enumerate(zip(times, cells, strict=False), 1)
    )
    return "\n".join([f"Flight;Gate;STD;{header}", *rows])


def table(text):
    return text.replace(" / ", "\n")


CANCELS = (
    "CXLD; Annulliert; ODWOŁANY; Рейс отменён; 航班已取消; Vuelo cancelado; Cancellato; Inställd; "
    "Flight has been cancelled; Cancelled due to late catering; DEL/CNX; Cancelled - no crew; "
    "WX cancelled; Cancelled (07:10)"
)
FLIES = (
    "Not cancelled; Cancelled meal order; Cancellation revoked; Inbound cancelled; Gate closed; "
    "Delay cancelled; Cancelled - reinstated"
)


@pytest.mark.parametrize("header", ["Status", "Remarks", "Estado"])
def test_words_that_cancel_a_flight_and_words_that_do_not(tmp_path, header):
    said = dict.fromkeys(CANCELS.split("; "), True) | dict.fromkeys(FLIES.split("; "), False)
    rows = (f"QX{n};{n};07:{n:02d};{word}" for n, word in enumerate(said))
    flights = read(tmp_path, "\n".join([f"Flight;Gate;STD;{header}", *rows]), DAY).flights
    assert dict(zip(said, flights["cancelled"], strict=True)) == said


def test_unknown_statuses_are_counted_and_can_be_explained(tmp_path):
    text = with_column("Status", "Boarding", "Kuondolewa", "Kuondolewa")
    said = " ".join(note.text for note in read(tmp_path, text, DAY).notes)
    assert "'Kuondolewa' (2)" in said and "Boarding" not in said
    assert "--set values.status.Kuondolewa=cancelled" in said
    assert jobs(read(tmp_path, text, DAY, {"values.status.Kuondolewa": "cancelled"})) == ONE


LISTS = {
    # Which rows fly
    "status in a gate": (
        table("Flight,Gate,STD / QX1,1,07:00 / QX2,Annulé,08:00 / QX3,unassigned,09:00"),
        ONE,
    ),
    "status in an estimate": (with_column("ETD", "Delayed to 07:40", "pünktlich", "CNX"), TWO),
    "status in the timetable": (table("Flight,Gate,STD / QX1,1,07:00 / QX2,2,Cancelled"), ONE),
    "status in a name": (
        table(
            "Flight,Gate,STD,To / QX1,1,07:00,CNX / QX2 CANCELLED,2,08:00,OSL / CX123,3,09:30,"
            "Cancún / QX4,4,10:00,Oslo (annulé) / Cancelled,5,11:00,RIX / QX6,6,12:00,取消"
        ),
        f"{ONE}, CX123 3 09:30",
    ),
    "doubtful remark": (with_column("Remark", "", "Cancelled limousine"), TWO, "=scheduled"),
    "unnamed status": (with_column("Info", "", "Cancelled"), ONE, "columns.status"),
    "status of something else": (with_column("Info", "", "Cancelled"), TWO, "accept"),
    "second status": (with_column("Status;Ops", "OK;", "OK;CNX"), ONE, "columns.remark"),
    "unnamed flag": (with_column("Was cancelled", "0", "1"), ONE, "columns.cancelled"),
    "unknown flag": (with_column("Cancelled", "", "K"), ONE, "K=cancelled"),
    "flag of operating": (with_column("Operates", "Y", "N"), ONE, "drop"),
    "flag of deleting": (with_column("Deleted", "0", "1"), ONE, "columns.cancelled"),
    "errors in German": (table("Flight,Gate,STD / QX1,1,07:00 / QX2,#BEZUG!,08:00"), ONE),
    # Which rows leave this airport
    "directions as headings": (
        table("Departures / Flight,Gate,Time / QX1,1,07:00 / Arrivals / QX2,2,08:00"),
        ONE,
    ),
    "cities": (with_column("Departure city", "Hub", "Hub", "Oslo"), TWO, "keep"),
    "directions": (with_column("Sentido", "Salida", "Llegada"), ONE),
    "direction as a flag": (with_column("is_departure", "1", "0"), ONE),
    "direction as a letter": (with_column("Leg", "D", "A"), ONE, "columns.direction"),
    "unknown direction": (
        with_column("Direction", "Lähtö", "Tulo"),
        ONE,
        "Lähtö=departure",
        "Tulo=arrival",
    ),
    "direction by status": (
        table("Flight,Gate,Time,Status / QX1,1,07:00,Departed / QX2,2,08:00,Landed 08:02"),
        ONE,
        "drop",
    ),
    "legs both ways": (with_column("Desde;Dest", "HUB;OSL", "HUB;RIX", "OSL;HUB"), TWO, "keep"),
    "directions in words": (with_column("Leg", "Intl departure", "Domestic arrival"), ONE, "keep"),
    "routes": (with_column("Route", "HUB-OSL", "HUB-RIX", "OSL-HUB"), TWO, "keep"),
    "two bases": (with_column("Dep airport", "Hub One", "Hub One", "OSL"), TWO, "keep"),
    "from or to": (with_column("From;To", ";OSL", "RIX;"), ONE, "keep"),
    "night stop": (table("Flight,Gate,STA,STD / QX1,1,06:00,07:00 / QX2,2,21:00,"), ONE),
    "no time": (table("Flight,Gate,STD / QX1,1,07:00 / QX2,2,"), ONE, "drop"),
    # Which rows are one aircraft
    "updates in any order": (
        table(
            "Flight,Gate,STD,Last update / QX1,1,07:00,06:10 / "
            "QX1,9,06:50,05:00 / QX2,2,09:30,05:00"
        ),
        TWO,
    ),
    "updates with no stamp": (table("Flight,Gate,STD / QX1,9,07:00 / QX1,1,07:00"), ONE, "=last"),
    "cancelled later": (
        table("Flight,Gate,STD,Status / QX1,1,07:00, / QX2,2,09:30, / QX2,2,09:30,Cancelled"),
        ONE,
        "=last",
    ),
    "twice in an hour": (
        table("Flight,Gate,STD / QX1,1,07:00 / QX1,2,07:30"),
        f"{ONE}, QX1 (2) 2 07:30",
        "=separate",
    ),
    "two legs of a flight": (table("Flight,Gate,STD,To / QX1,1,07:00,OSL / QX1,1,07:00,RIX"), ONE),
    "codeshares' arrivals": (
        table("Flight,Gate,STA,STD / QX1,1,06:00,07:00 / ZY8,1,05:10,07:00"),
        ONE,
    ),
    "terminals": (
        table("Flight,Aérogare,Gate,STD / QX1,1,4,07:00 / QX2,2,4,09:30"),
        "QX1 1-4 07:00, QX2 2-4 09:30",
        "columns.stand",
    ),
    "one stand too soon": (
        table(
            "Flight,Terminal,Stand,STD / QX1,1,4,07:00 / QX2,2,4,07:10 / "
            "QX3,1,5,09:00 / QX4,1,6,09:00"
        ),
        "QX1 1-4 07:00, QX2 2-4 07:10, QX3 1-5 09:00, QX4 1-6 09:00",
        "columns.stand",
    ),
    "a number with zeros": (table("Flight,Gate,STD / QX1,1,07:00 / QX001,9,07:10"), ONE, "=first"),
    "piers": (
        table("Flight,Pier,Gate,STD / QX1,B,4,07:00 / QX2,C,4,07:00"),
        "QX1 B4 07:00, QX2 C4 07:00",
        "columns.stand",
    ),
    "stand or else gate": (table("Flight,Bay,Gate,STD / QX1,1,7,07:00 / QX2,-,2,09:30"), TWO),
    "code and name": (with_column("Dest;Destination name", "OSL;Oslo"), ONE),
    "rival stands": (table("Flight,Bay,Spot,STD / QX1,9,1,07:00"), ONE, "=Spot"),
    "departure is a place": (
        table("Flight,Gate,Departure,CTOT / QX1,1,EXMP,07:00"),
        ONE,
        "columns.std",
    ),
    # Which day
    "dates as headings": (
        table("Flight,Gate,STD / Tue 27 Aug 2019 / QX1,1,07:00 / Wed 28 Aug 2019 / QX2,2,08:00"),
        ONE,
    ),
    "a date in parts": (with_column("Year;Month;Day", "2019;8;27", "2019;8;28"), ONE, "columns"),
    "unknown weekdays": (with_column("Days", "Tue", "Feiertage"), ONE, "weekdays", "1234567 := 67"),
    "dates": (with_column("Fecha", "27/08/2019", "28/08/2019"), ONE),
    "unnamed dates": (with_column("Päivä", "27.8.2019", "28.8.2019"), ONE, "columns.date"),
    "six digits": (
        with_column("Päivä", "190827", "190828"),
        ONE,
        "columns.date",
        "=ymd",
    ),
    "serial dates": (with_column("Giorno", "43704", "43705"), ONE, "columns.date"),
    "a column for each day": (
        with_column("Mon;Tue;Wed;Thu;Fri", "x;x;;;", "x;;x;x;x"),
        ONE,
        "keep",
    ),
    "no year": (with_column("Date", "Aug 27", "27/08", "8月28日"), TWO),
    "weekdays": (with_column("Frequency", "-2-4---", "Mon-Fri", "X2", "1010100", "Sa Su"), TWO),
    "one weekday": (with_column("Day", "Tue", "Wed"), ONE),
    "unnamed weekdays": (with_column("Päivät", "12.....", "..3...."), ONE, "columns.weekdays"),
    "seasons": (
        with_column(
            "Days;Valid from;Valid to",
            "Daily;1 Apr 2019;26 Oct 2019",
            "Daily;1 Sep 2019;26 Oct 2019",
        ),
        ONE,
    ),
    "past midnight": (
        table("Flight,Gate,STD / QX1,1,07:00 / QX2,2,23:10 / QX3,3,00:40"),
        f"{ONE}, QX2 2 23:10, QX3 3 00:40+1",
    ),
    "days of the month": (with_column("DT", "27", "27", "28"), TWO, "columns.date"),
    "days of the month, so named": (with_column("Day", "27", "27", "28"), TWO),
    "numbers that are no days": (with_column("Q", "27", "30"), TWO),
    # Which stand
    "stand with a remark": (
        table("Flight,Gate,STD / QX1,1 (changed),07:00 / ZY8,1,07:00 / QX2,2*,09:30"),
        TWO,
        "values.stand",
    ),
    "stands in and out": (table("Flight,Gate,STD / QX1,2 > 1,07:00 / QX2,2,09:30"), TWO, "values"),
    "a double stand": (
        table("Flight,Gate,STD / QX1,1,07:00 / QX2,2/3,09:30"),
        f"{ONE}, QX2 2/3 09:30",
    ),
    # Which clock
    "a local twin": (table("Flight,Gate,STD,STD local / QX1,1,05:00,07:00"), ONE),
    "a database's empty time": (with_column("ETD", "0000-00-00 00:00:00"), ONE),
    "halves of the day": (
        table(
            "Flight;Gate;STD / QX1;1;午前7:00 / QX2;2;9:30 π.μ. / QX3;3;午後3時05分 / QX4;4;4 p. m."
        ),
        f"{TWO}, QX3 3 15:05, QX4 4 16:00",
    ),
    "halves apart": (with_column("Half", "AM", "PM"), f"{ONE}, QX2 2 21:30", "columns.std"),
    "a fall at noon": (
        table("Flight,Gate,STD / QX1,1,7:00 / QX2,2,12:40 / QX3,3,1:15"),
        f"QX3 3 01:15, {ONE}, QX2 2 12:40",
        "accept",
    ),
    "whole hours": (table("Flight,Gate,STD / QX1,1,7 / QX2,2,9:30"), TWO),
    "minutes after midnight": (
        table("Flight,Gate,STD / QX0,3,7 / QX1,1,700"),
        f"QX0 3 00:07, {ONE}",
    ),
    "decimal hours": (table("Flight;Gate;STD / QX1;1;7 / QX2;2;9,75"), f"{ONE}, QX2 2 09:45"),
    "half hours": (table("Flight,Gate,STD / QX1,1,7 / QX2,2,9.5"), TWO, "=hours"),
    "fifty minutes": (
        table("Flight,Gate,STD / QX1,1,7 / QX2,2,9.5"),
        f"{ONE}, QX2 2 09:50",
        "=hhmm",
    ),
    "all just after midnight": (
        table("Flight,Gate,STD / QX1,1,00:05 / QX2,2,00:10 / QX3,3,00:15"),
        "QX1 1 00:05, QX2 2 00:10, QX3 3 00:15",
        "accept",
    ),
    "dates for times": (
        table(
            "Flight,Gate,Departure,Uhr / QX1,1,2019-08-27 00:00,07:00 / "
            "QX2,2,2019-08-27 00:00,09:30 / QX3,3,2019-08-28 00:00,09:30"
        ),
        TWO,
        "columns.date",
    ),
    "unix": (
        table("Flight,Gate,STD / QX1,1,1566882000 / QX2,2,1566891000000"),
        TWO,
        "FILL_IN := Europe/Oslo",
    ),
    "zones by row": (
        table("Flight,Gate,STD / QX1,1,2019-08-27T05:00Z / QX2,2,2019-08-27T09:30+02:00"),
        TWO,
        "FILL_IN := Europe/Oslo",
    ),
    # Columns that look suspect, and are not
    "inbound origins": (with_column("STA;From;To", "06:00;OSL;RIX", "08:30;OSL;OSL"), TWO),
    "domestic and international": (with_column("Sector", "D", "I"), TWO),
    "an airline called CX": (with_column("Carrier", "CX", "FR"), TWO),
    "a date of printing": (with_column("Printed", "26/08/2019", "26/08/2019"), TWO),
    "a flight called SUM": (table("Flight,Gate,STD / SUM1,1,07:00"), "SUM1 1 07:00"),
    "staff numbers": (with_column("Agent", "100312", "110405"), TWO),
    "two nights' lists": (
        table("Flight,Gate,STD / QX1,1,1:00 / QX2,2,11:00 / QX3,3,1:30"),
        "QX1 1 01:00, QX3 3 01:30, QX2 2 11:00",
    ),
    "passengers": (with_column("Pax", "123", "156"), TWO),
    "a stand for two terminals": (
        table("Flight,Terminal,Stand,STD / QX1,1,1,07:00 / QX2,2,1,09:30"),
        f"{ONE}, QX2 1 09:30",
    ),
    "two airlines' number": (
        table("Airline,Flight,Gate,STD / QX,10,1,07:00 / ZY,10,2,07:20"),
        "QX10 1 07:00, ZY10 2 07:20",
    ),
    "cancelled and listed anew": (
        table("Flight,Gate,STD,Status / QX1,9,06:40,Cancelled / QX1,1,07:00,"),
        "QX1 (2) 1 07:00",
    ),
}


@pytest.mark.parametrize("kind", LISTS)
def test_the_right_aircraft(tmp_path, kind):
    text, right, *choices = LISTS[kind]
    assert jobs(follow(tmp_path, text, *choices)) == right


def visits(rng, stands=12):
    """The (stand, arrival, departure) of each aircraft on a day, in minutes."""
    for stand in range(1, stands + 1):
        free = 330
        while (arrival := free + rng.randint(10, 150)) < 1250:
            free = arrival + rng.randint(40, 90)
            yield stand, arrival, free


def marked(moves):
    """A list of (stand, minute, mark), with the marks under a header that says nothing."""
    rows = (f"QX{n},{stand},{clock(time)},{mark}" for n, (stand, time, mark) in enumerate(moves))
    return "\n".join(["Flight,Gate,STD,Q", *rows])


@pytest.mark.parametrize(("arrives", "leaves"), ["12", "LS"])
def test_directions_in_any_code_alternate_at_a_stand(tmp_path, arrives, leaves):
    turns = list(visits(random.Random(0), stands=3))
    moves = [(s, t, mark) for s, a, d in turns for t, mark in ((a, arrives), (d, leaves))]
    answers = "columns.direction", f"{arrives}=arrival", f"{leaves}=departure"
    flights = follow(tmp_path, marked(moves), *answers).flights
    assert sorted(flights["std"].dt.strftime("%H:%M")) == sorted(clock(d) for *_, d in turns)


def test_terminals_and_airports_under_any_header_clash_at_a_stand(tmp_path):
    rng = random.Random(0)
    moves = [(stand, time, place) for place in "NS" for stand, _, time in visits(rng)]
    moves = list({move[:2]: move for move in moves}.values())  # or they would be codeshares
    with pytest.raises(InputError, match=r"(?s)columns.stand=Q\+Gate.*keep.Q=N"):
        read(tmp_path, marked(moves), "2019-08-27")
    joined = read(tmp_path, marked(moves), "2019-08-27", {"columns.stand": "Q+Gate"}).flights
    assert joined["stand"].nunique() == 24
    kept = read(tmp_path, marked(moves), "2019-08-27", {"keep.Q": "N"}).flights
    assert len(kept) == Counter(place for *_, place in moves)["N"]


@pytest.mark.parametrize("seed", range(5))
def test_a_column_of_chance_or_of_waves_is_no_mixture(tmp_path, seed):
    rng = random.Random(seed)
    bus_gate = [(99, 0, time) for time in range(400, 1200, 15)]
    by_chance = [(stand, time, rng.choice("12")) for stand, _, time in [*visits(rng), *bus_gate]]
    waves = [(n, 300 + 120 * wave + rng.randrange(40), wave) for wave in (1, 2) for n in range(20)]
    for moves in (by_chance, waves):
        assert len(follow(tmp_path, marked(moves)).flights) == len(moves)


def test_a_short_sentence_is_no_vehicle(tmp_path):
    dataset = read(tmp_path, fleet="vehicle\nT1\nSpare truck\nDo not edit.")
    assert [shift.vehicle for shift in dataset.shifts_on(DAY)] == ["T1", "Spare truck"]


def test_tickets_add_up_and_a_nil_uplift_is_none(tmp_path):
    text = """Flight,Gate,STD,Bowser,Planned fuel
        QX1,1,07:00,B1,9000
        QX1,1,07:00,B2,{}
        QX2,2,09:30,B1,Nil"""
    assert list(follow(tmp_path, text.format(9000)).flights["planned_fuel_kg"]) == [18000, 0]
    unnamed = text.format(500).replace("Bowser", "Wagen")
    assert follow(tmp_path, unnamed, "=add").flights["planned_fuel_kg"][0] == 9500


def test_arrivals_at_the_destination_make_no_flight_transit(tmp_path):
    clocks = with_column("To;Arrival", "OSL;09:00", "RIX;09:10", "VNO;15:00")
    dated = f"Flight,Gate,STD,STA,ETA\nQX1,1,{DAY} 07:00,{DAY} 09:00,{DAY} 09:10"
    for text in (clocks, dated):
        assert follow(tmp_path, text, "columns.sta").flights["sta"].isna().all()


def test_a_list_full_of_clashes_is_questioned_and_a_bus_gate_is_named(tmp_path):
    rows = [
        f"{a}{n},{n},{7 + n}:00,{to}"
        for n in range(12)
        for a, to in (("QX", "OSL"), ("ZY", "Oslo"))
    ]
    text = "\n".join(["Flight,Gate,STD,To", *rows])
    assert len(follow(tmp_path, text, "columns.destination").flights) == 12
    few = read(tmp_path, text[: text.index("QX1")], DAY)
    assert "same minute as another: 1, at 0." in few.reading(DAY)[-1]


def test_midnight_is_no_estimate_unless_it_could_be(tmp_path):
    text = table("Flight,Gate,STD,ETD / QX1,1,07:00,00:00 / QX2,2,23:40,00:00")
    assert list(read(tmp_path, text, DAY).flights["etd"]) == [pd.NaT, at("28 00:00")]


@pytest.mark.parametrize(
    ("text", "choice"),
    [
        (with_column("ETD", "05:10", "07:30", "11:20"), "utc_columns=etd"),
        (table("Flight,Gate,STD,ETD / QX1,1,05:00,07:10 / QX2,2,07:30,09:35"), "utc_columns=std"),
        (with_column("ETD", "01:40", "04:00", "07:50"), "utc_columns=etd"),  # as in India
        (with_column("ETD (UTC)", "12:10"), "FILL_IN := America/Chicago"),
        (with_column("ETD", "0510Z"), "FILL_IN := Europe/Oslo"),
    ],
)
def test_two_clocks_in_a_row(tmp_path, text, choice):
    flight = follow(tmp_path, text, choice).flights.iloc[0]
    assert [flight["std"], flight["etd"]] == [at("27 07:00"), at("27 07:10")]


@pytest.mark.parametrize("settings", [{}, {"timezone": "America/Chicago"}])
def test_offsets_between_files_and_over_a_change_of_the_clocks(tmp_path, settings):
    text = """flight,stand,sta,std
        QX0,1,,2019-03-09T12:00-06:00
        QX1,1,2019-03-10T01:30-06:00,2019-03-10T03:20-05:00
        QX2,1,,2019-03-10T12:00-05:00"""
    messages = "time,subject,field,value\n2019-03-09T23:50-06:00,QX1,eta,2019-03-10T07:40Z"
    fleet = "vehicle,shift_start,shift_end\nT,2019-03-10T10:00Z,2019-03-10T19:00Z"
    dataset = read(tmp_path, text, "2019-03-10", settings, messages=messages, fleet=fleet)
    assert [f"{time:%H:%M}" for time in dataset.flights["std"]] == ["12:00", "03:20", "12:00"]
    assert (dataset.flights["std"] - dataset.flights["sta"])[1] == pd.Timedelta(minutes=50)
    assert [(m.time, m.value) for m in dataset.messages_on("2019-03-10")] == [(50, 160)]
    assert [(s.start, s.end) for s in dataset.shifts_on("2019-03-10")] == [(300, 840)]


@pytest.mark.parametrize(
    "text",
    [
        "flight,stand,std\nQX1,1,2019-08-26T22:00Z",
        "flight,stand,date,STD UTC\nQX1,1,2019-08-26,22:00",
    ],
)
def test_a_list_in_utc_moves_to_the_local_day(tmp_path, text):
    assert jobs(read(tmp_path, text, DAY, {"timezone": "Asia/Tokyo"})) == ONE


def test_the_general_tools(tmp_path):
    text = """Carrier,No,Hall,Door,When,Load,Handler
        QX,1,A,5,07:00,pax,us
        QX,2,B,5,09:30,mail,us
        QX,3,B,6,10:00,tow,us
        QX,4,B,7,11:00,pax,them"""
    stored = """keep = {Load = ["pax", "mail", "tow"], Handler = "US"}
        columns = {flight = "Carrier+No", stand = "Hall+Door", std = "When"}
        values.stand.B5 = "R1"
        """
    dataset = read(tmp_path, text, DAY, {"drop.Load": "tow,ferry"}, settings_toml=stored)
    assert jobs(dataset) == "QX1 A5 07:00, QX2 R1 09:30"
    assert [note.row for note in notes(dataset, "filtered")] == [4, 5]
    assert dataset.reading(DAY) == [
        "Columns read: Carrier+No as flight, Hall+Door as stand, When as std.",
        "Rows: 4. Aircraft to fuel: 2.",
        "Set aside or merged: filtered 2. The notes list this day's.",
    ]
    for setting, message in {
        "keep.Handlr": "Did you mean 'Handler'",
        "keep.Handler": "leaves no rows. Handler holds 'us', 'them'",
        "values.Load.tow": "about no column that is read",
    }.items():
        with pytest.raises(InputError, match=message):
            read(tmp_path, text, DAY, {setting: "x"})


@pytest.mark.parametrize("seed", range(20))
def test_rows_that_are_no_jobs_never_change_the_jobs_unnoticed(tmp_path, seed):
    rng = random.Random(seed)
    side, leaves, arrives = rng.choice(
        [
            ("A/D", "D", "A"),
            ("Art", "Abflug", "Ankunft"),
            ("isArrival", "no", "yes"),
            ("X", "O", "I"),
        ]
    )
    state, cancelled = (
        rng.choice(["Status", "Remark", "Statut", "Y"]),
        rng.choice(CANCELS.split("; ")),
    )
    header = ["Flight", "Gate", "Time", rng.choice(["Date", "Datum", "Z"]), side, state]

    def row(name, date=DAY, way=leaves, status=""):
        return [
            name,
            f"G{rng.randrange(99)}",
            f"{rng.randint(5, 22)}:{rng.randrange(60):02d}",
            date,
            way,
            status,
        ]

    def written(rows):
        return "\n".join(map(";".join, [header, *rows]))

    day = [row(f"QX{n}") for n in range(rng.randint(1, 8))]
    kinds = [
        lambda n: row(f"AR{n}", way=arrives),
        lambda n: [f"CS{n}", *rng.choice(day)[1:]],
        lambda n: row(f"CN{n}", status=cancelled),
        lambda n: row(f"QX{n}", date="2019-08-28"),
    ]
    extras = [rng.choice(kinds)(n) for n in range(rng.randint(1, 8))]
    right = jobs(read(tmp_path, written(day), DAY))
    dataset, _ = answered(write(tmp_path / "flights.csv", written(day + extras)), DAY)
    assert jobs(dataset) == right
    assert dataset.reading(DAY)[1].startswith(f"Rows: {len(day + extras)}.")


def test_a_word_in_place_of_a_number_is_noted_with_its_cure(tmp_path):
    text = table("Flight,Gate,STD / QX1,1,07:00 / TERM,2,20:00 / TERM,3,21:00")
    (said,) = (n.text for n in read(tmp_path, text, DAY).notes if "'TERM' (2)" in n.text)
    assert jobs(read(tmp_path, text, DAY, pasted(said[said.index("--set") :]))) == ONE


def test_an_apron_settles_what_is_a_stand(tmp_path):
    text = table("Flight,Gate,STD / QX1,1,07:00 / QX2,1/2,09:30")
    dataset = read(tmp_path, text, DAY, roads="from,to,metres\ndepot,1,100\n1,1/2,50")
    assert jobs(dataset) == f"{ONE}, QX2 1/2 09:30"
