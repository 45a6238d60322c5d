"""What the rows mean: aircraft, days, messages and shifts."""

import datetime as dt
import hashlib
import os
import pickle
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
from exports import CLEAN, at, follow, notes, read, write

from refuel import Study
from refuel.inputs import read_dataset
from refuel.model.day import Message, Shift
from refuel.model.errors import InputError

DAY = "2019-08-27"
TWO_DAYS = """\
flight,stand,sta,std
UA1,1,,2019-08-27 08:00
UA1,2,2019-08-27 22:30,2019-08-27 23:50
LH9,2,2019-08-27 22:30,2019-08-27 23:50
UA1,1,,2019-08-28 08:00
UA2,007,,2019-08-28 00:30
"""


def test_codeshares_are_one_aircraft_but_other_tails_and_routes_are_not(tmp_path):
    text = """flight,stand,std,registration,destination,fuel_kg
        KL1,D6,08:00,,MAN,
        DL9,D6,08:00,PH-NXI,,3000
        AF5,d6,08:00,PHNXI,MAN,3000
        KL2,D6,08:00,PH-EZY,MAN,2000
        KL3,D6,08:00,,LCY,1000
        KL1,D6,08:00,,MAN,"""
    dataset = read(tmp_path, text, DAY)
    assert dataset.flights[["flight", "registration", "fuel_kg"]].to_numpy().tolist() == [
        ["KL1", "PH-NXI", 3000],
        ["KL2", "PH-EZY", 2000],
        ["KL3", "", 1000],
    ]
    assert [(note.row, note.kind) for note in dataset.notes if note.row] == [
        (3, "codeshare"),
        (4, "codeshare"),
        (7, "duplicate"),
    ]


def test_every_row_is_a_flight_or_has_a_note(tmp_path):
    text = """Flight,Gate,STD,Status
        A,1,06:00,Departed
        B,,07:00,Cancelled
        C,TBD,08:00,Not cancelled

        A,2,09:00,
        ,3,10:00,
        Confidential, do not pass on"""
    dataset = read(tmp_path, text, DAY)
    assert list(dataset.flights["flight"]) == ["A", "B", "A (2)", "unnamed"]
    assert list(dataset.flights["cancelled"]) == [False, True, False, False]
    kinds = {note.row: note.kind for note in dataset.notes if note.row}
    assert kinds == {3: "cancelled", 4: "no stand", 6: "renamed", 7: "no number", 8: "footer"}
    assumed = " ".join(note.text for note in notes(dataset, "assumption"))
    assert all(words in assumed for words in ("no date", "no fuel", "No apron"))


@pytest.mark.parametrize(
    ("header", "arrives", "leaves"),
    [
        ("A/D,Time", "A,{}", "D,{}"),
        ("Type,Scheduled", "ARR,{}", "DEP,{}"),
        ("STA,STD", "{},", ",{}"),
    ],
)
def test_arrivals_pair_with_the_next_departure_of_their_aircraft(tmp_path, header, arrives, leaves):
    moves = [
        ("X2,N-1", leaves, "09:00"),
        ("X0,N1", leaves, "05:00"),
        ("X1,N1", arrives, "08:00"),
        ("X3,N1", leaves, "15:00"),
        ("Y1,", arrives, "08:10"),
        ("Y2,", leaves, "09:10"),
    ]
    rows = "".join(f"{names},1,{side.format(time)}\n" for names, side, time in moves)
    dataset = read(tmp_path, f"Flight,Reg,Stand,{header}\n{rows}", DAY)
    assert list(dataset.flights["flight"]) == ["X0", "X2", "Y2", "X3"]
    assert dataset.flights.set_index("flight")["sta"].dropna().to_dict() == {"X2": at("27 08:00")}
    assert {note.row: note.kind for note in dataset.notes if note.row} == {
        4: "paired",
        6: "arrival",
    }


def test_turnarounds_with_dates_and_times_apart(tmp_path):
    text = """"到达\n日期","到达\n时刻","到达\n航班","出发\n日期","出发\n时刻","出发\n航班",机位
        27-Aug-19, 7:5,NV1,27-Aug-19,12:10,*****,S6
        27-Aug-19,11:20,NV3,27-Aug-19,12:10,NV4,S6
        26-Aug-19,23:00,NV5,28-Aug-19, 0:5,*****,T1"""
    dataset = read(tmp_path, text.encode("gbk"))
    assert list(dataset.flights["sta"]) == [at("27 07:05"), at("27 11:20"), at("26 23:00")]
    assert [len(dataset.flights_on(day)) for day in dataset.days] == [2, 1]


def test_estimates_stand_in_for_a_missing_timetable(tmp_path):
    flight = read(tmp_path, "航班号,机位,预计到达,预计起飞\nA,1,06:00,07:00", DAY).flights.iloc[0]
    assert [flight["sta"], flight["std"]] == [at("27 06:00"), at("27 07:00")]


def test_another_service_gives_its_own_windows(tmp_path):
    text = "flight,stand,std,service_min,earliest,latest\nA,1,00:30,12.5,23:40,00:05"
    flight = read(tmp_path, text, DAY).flights.iloc[0]
    assert flight[["service_min", "earliest", "latest"]].tolist() == [
        13,
        at("26 23:40"),
        at("27 00:05"),
    ]
    with pytest.raises(InputError, match="row 2: latest '23:30' is before earliest"):
        read(tmp_path, text.replace("00:05", "23:30"), DAY)


def test_fuel_that_cannot_be_planned_on_is_noted(tmp_path):
    def advised(dataset):
        return [str(note.date) for note in dataset.notes if "forecast=truth" in note.text]

    assert advised(read(tmp_path)) == ["2019-08-27"]
    assert not advised(read(tmp_path, settings={"forecast": "truth"}))
    assert not advised(read(tmp_path, CLEAN.replace("fuel_kg", "planned_fuel_kg")))
    assert not advised(read(tmp_path, fuel_history="date,destination,fuel_kg\n2019-08-01,PEK,900"))


def test_the_day_and_the_settings(tmp_path):
    assert read(tmp_path, TWO_DAYS).default_day == dt.date(2019, 8, 27)
    stored = read(
        tmp_path,
        TWO_DAYS,
        settings={"seed": "2"},
        settings_toml="day = 2019-08-28\nseed = 1\nvehicles = 3",
    )
    assert (stored.default_day.day, stored.settings.seed, stored.settings.vehicles) == (28, 2, 3)
    assert read_dataset(tmp_path, day="27 Aug 2019").default_day.day == 27
    with pytest.raises(
        InputError, match=r"flights.csv: no flights.*2019-09-01.*nearest.*2019-08-28"
    ):
        read_dataset(tmp_path, day="2019-09-01")
    with pytest.raises(InputError, match=r"settings.toml: .*line 1"):
        read(tmp_path, settings_toml="vehicles: 3")
    with pytest.raises(InputError, match=r"(?s)row 2: std '06:00' has no date.*--day"):
        read(tmp_path, "flight,stand,std\nA,1,06:00", settings_toml="")


def test_the_files_of_a_folder(tmp_path):
    with pytest.raises(InputError, match=r"no flights.csv"):
        read_dataset(tmp_path)
    with pytest.raises(InputError, match=r"missing: No such file|missing: The system"):
        read_dataset(tmp_path / "missing")
    history = "date,destination,fuel (t)\n2019-08-01,pek,4.5\n2019-08-02,PEK,"
    dataset = pickle.loads(pickle.dumps(read(tmp_path, fuel_history=history, mesages="x")))
    assert dataset.fuel_history.to_numpy().tolist() == [[at("01"), "PEK", "", 4500]]
    assert dataset.hashes["flights.csv"] == hashlib.sha256(CLEAN.encode()).hexdigest()
    assert "Did you mean 'messages.csv'" in notes(dataset, "file")[0].text
    write(tmp_path / "Flights.tsv", CLEAN)
    with pytest.raises(InputError, match=r"both Flights.tsv and flights.csv"):
        read_dataset(tmp_path)


def test_each_message_finds_its_departure_and_its_day(tmp_path):
    messages = """time,subject,field,value
        2019-08-27 06:00,UA1,stand,7
        2019-08-27 06:00,UA1,stand,7
        2019-08-27 05:00,ua 1,ETA,23:05
        2019-08-28 00:10,LH9,etd,01:15
        2019-08-27 22:00,UA2,cancelled,
        2019-08-28 06:00,UA1,canceled,no
        2019-08-27 12:00,ZZ9,stand,nowhere
        2019-09-15 12:00,UA1,cancelled,1"""
    dataset = read(tmp_path, TWO_DAYS, messages=messages)
    assert dataset.messages_on(DAY) == (
        Message(360, "UA1", "stand", "7"),
        Message(360, "UA1", "stand", "7"),
        Message(300, "UA1 (2)", "eta", 1385),
        Message(1450, "UA1 (2)", "etd", 1515),
        Message(720, "ZZ9", "stand", "nowhere"),
    )
    assert dataset.messages_on("2019-08-28") == (
        Message(-120, "UA2", "cancelled"),
        Message(360, "UA1", "cancelled", False),
    )
    assert [note.row for note in notes(dataset, "message")] == [9]


def test_an_outage_reaches_into_the_day_on_which_it_ends(tmp_path):
    messages = """time,subject,field
        2019-08-27 10:00,1,out of service
        2019-08-27 11:00,2,out_of_service
        2019-08-28 09:00,1,in_service"""
    dataset = read(tmp_path, TWO_DAYS, messages=messages)
    assert [message.time for message in dataset.messages_on(DAY)] == [600, 660]
    assert dataset.messages_on("2019-08-28") == (
        Message(-90, "1", "out_of_service"),
        Message(540, "1", "in_service"),
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2019-08-27 06:00,UA1,stnad,2", "field 'stnad' is not one of.*Did you mean 'stand'"),
        ("2019-08-27 06:00,UA1,eta,", "the value is empty"),
        ("2019-08-27 06:00,UA1,eta,late", "value 'late' is not a time"),
        ("2019-08-27 06:00,UA1,stand,99", "stand '99' is unknown"),
        ("06:00,UA1,cancelled,", "time '06:00' has no date"),
    ],
)
def test_bad_messages(tmp_path, row, message):
    roads = "from,to,metres\ndepot,1,40\n1,2,40\n2,007,40"
    with pytest.raises(InputError, match=f"messages.csv, row 2: {message}"):
        read(tmp_path, TWO_DAYS, roads=roads, messages=f"time,subject,field,value\n{row}")


def test_a_file_of_no_messages(tmp_path):
    assert read(tmp_path, messages="time,subject,field,value\n").messages_on(DAY) == ()


def test_shifts_and_the_setting_vehicles(tmp_path):
    fleet = "vehicle,shift_start,shift_end\nearly,05:00,14:00\nnight,22:00,06:00\nspare,,"
    nights = {"start": -120, "end": 1800, "breaks": ((360, 1320),)}
    listed = (Shift("early", 300, 840), Shift("night", **nights), Shift("spare"))
    dataset = read(tmp_path, fleet=fleet, settings_toml="vehicles = 9")
    assert any("vehicles is 9: the list is followed" in note.text for note in dataset.notes)
    assert (dataset.shifts_on(DAY), dataset.settings.vehicles) == (listed, 3)
    more = (*listed, Shift("4", 300, 840), Shift("5", **nights))
    for vehicles in (2, 5):
        dataset = read_dataset(tmp_path, {"vehicles": vehicles})
        assert dataset.shifts_on(DAY) == more[:vehicles]
        assert any(f"vehicles is {vehicles}" in note.text for note in dataset.notes_on(DAY))
    with pytest.raises(InputError, match=r"fleet.csv, row 5: vehicle 'early' is listed twice"):
        read(tmp_path, fleet=fleet + "\nearly,13:00,20:00")


def test_dated_shifts(tmp_path):
    fleet = """vehicle,shift_start,shift_end
        A,2019-08-27 05:00,2019-08-27 14:00
        B,2019-08-26 22:00,2019-08-27 09:00"""
    dataset = read(tmp_path, TWO_DAYS, fleet=fleet)
    assert dataset.shifts_on(DAY) == (Shift("A", 300, 840), Shift("B", -120, 540))
    with pytest.raises(InputError, match=r"fleet.csv: no one is on shift on 2019-08-28"):
        dataset.shifts_on("2019-08-28")


@pytest.mark.skipif("REFUEL_OUTSIDE_DATA" not in os.environ, reason="REFUEL_OUTSIDE_DATA is unset")
def test_real_exports_read_to_their_known_counts():
    outside = Path(os.environ["REFUEL_OUTSIDE_DATA"])
    schiphol = read_dataset(outside / "real-exports/schiphol-departures.xlsx", day=DAY)
    assert (~schiphol.flights["cancelled"]).sum() == 639
    kinds = Counter(note.kind for note in schiphol.notes if note.row)
    assert kinds == {"cancelled": 5, "no stand": 38, "footer": 1}  # 4 cancelled have no gate either

    sfo = read_dataset(outside / "real-exports/sfo-movements.csv").flights_on("2025-07-28")
    assert (len(sfo), sfo["flight"].str.removesuffix(" (2)").nunique()) == (573, 562)

    gbk = read_dataset(outside / "real-exports/turnarounds-gbk.csv", {"columns.stand": "任务1"})
    days = gbk.flights["date"].value_counts().to_dict()
    assert days == {pd.Timestamp("2018-01-20"): 195, pd.Timestamp("2018-01-21"): 54}

    tianjin = read_dataset(outside / "tianjin")
    assert (len(tianjin.flights_on("2019-08-07")), tianjin.notes) == (205, ())


def test_messages_say_all_that_a_live_dispatcher_can_be_told(tmp_path):
    messages = """time,subject,field,value,received
        05:00,CA1,fuel,5.5 t,05:07
        05:10,CA2,added,,
        05:20,1,out_of_service,,
        05:20,1,in_service,,
        05:20,1,out_of_service,,
        23:55,CA3,Fuel,0,00:05"""
    assert read(tmp_path, messages=messages).messages_on(DAY) == (
        Message(300, "CA1", "fuel", 5500, 307),
        Message(310, "CA2", "added"),
        *(Message(320, "1", f) for f in ("out_of_service", "in_service", "out_of_service")),
        Message(1435, "CA3", "fuel", 0, 1445),
    )


@pytest.mark.parametrize("word", ["No", "não", "0", "flat tyre"])
def test_a_file_and_a_live_message_take_the_same_words_for_no(tmp_path, word):
    rows = f"05:00,CA1,cancelled,{word}\n05:10,1,out_of_service,{word}"
    told = read(tmp_path, messages=f"time,subject,field,value\n{rows}").messages_on(DAY)
    live = Message(300, "CA1", "cancelled", word), Message(310, "1", "out_of_service", word)
    denied = word != "flat tyre"
    for cancellation, outage in (told, live):
        assert (cancellation.value is False, outage.field == "in_service") == (denied, denied)


def test_a_file_of_messages_is_replayed(tmp_path):
    messages = """time,subject,field,value,received
        05:00,CA1,fuel,9000,05:07
        08:40,CA2,added,,
        05:20,1,out_of_service,,
        05:20,1,in_service,,
        05:20,1,out_of_service,,"""
    read(tmp_path, messages=messages)
    study = Study(tmp_path, vehicles=2, forecast="truth")
    done = pd.DataFrame(study.schedule("greedy").fuellings)
    assert done.groupby("flight")["fuel_kg"].sum()["CA1"] == 9000
    assert done.groupby("flight")["start"].min()["CA2"] >= 8 * 60 + 40
    assert done.groupby("vehicle")["end"].max()["1"] == 5 * 60 + 20


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (
            "messages",
            "time,subject,field,date\n2091-08-27 05:00,CA1,cancelled,2019-08-27",
            "far from",
        ),
        ("messages", "time,subject,field\n2091-08-27 05:00,1,in_service", "2091.* months away"),
        ("messages", "time,subject,field,received\n05:00,CA1,cancelled,04:50", "received"),
        ("messages", "time,subject,field\n05:00,CA9,added", "the flight list lacks it"),
        ("fleet", "vehicle,shift_start\nT,2091-08-27 05:00", "2091.* months away"),
        ("fleet", "vehicle,date,shift_start\nT,2019-08-27,2091-08-27 05:00", "days away"),
        ("fleet", "vehicle,shift_start,shift_end\nT,2019-08-27 05:00,2091-08-27 14:00", "a year"),
    ],
)
def test_messages_and_shifts_that_fit_no_flight(tmp_path, name, text, message):
    with pytest.raises(InputError, match=f"{name}.csv, row 2: .*{message}"):
        read(tmp_path, **{name: text})


@pytest.mark.parametrize(
    ("fleet", "choices"),
    [
        ("Truck,Shift\nT1,05:00-14:00\nT2,2200 – 0600\nRevised on Monday,", []),
        ("Truck,Dienst\nT1,5:00 am to 2:00 pm\nT2,22:00-06:00\nDienstplan 20.08.2019,", []),
        ("Truck,Shift\nT1,Early turn\nT2,22:00-06:00", ["HOURS := 05:00-14:00"]),
        ("Truck,Shift\nT1,05:00-14:00\nT3,OFF\nT2,22:00-06:00", []),
    ],
)
def test_shifts_in_one_column_and_stray_lines(tmp_path, fleet, choices):
    shifts = follow(tmp_path, CLEAN, *choices, fleet=fleet).shifts_on(DAY)
    assert shifts == (Shift("T1", 300, 840), Shift("T2", -120, 1800, breaks=((360, 1320),)))
