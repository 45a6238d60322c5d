"""Days that the tests share: a tiny one, and random ones of any temper."""

import datetime as dt
import random

from refuel.day import DEPOT, Day, Flight, Message, Shift
from refuel.settings import Settings

DATE = dt.date(2024, 5, 1)


def line_travel(**places):
    """Travel between the depot, at 0, and stands that many minutes along one road."""
    places = {DEPOT: 0, **places}
    return {a: {b: abs(x - y) for b, y in places.items()} for a, x in places.items()}


def make_day(flights, messages=(), shifts=1, uplift_kg=None, **settings):
    """A day on a road with stands A, B and C at 2, 3 and 6 minutes from the depot."""
    if isinstance(shifts, int):
        shifts = [Shift(str(number + 1)) for number in range(shifts)]
    settings = Settings(vehicles=len(shifts), **settings)
    travel = line_travel(A=2, B=3, C=6)
    return Day(DATE, tuple(flights), tuple(shifts), travel, settings, (*messages,), uplift_kg or {})


def tiny_day(**settings):
    """Windows: F1 410-425 (20 min), F2 440-450 (30), F3 445-455 (10), F4 640-655 (30)."""
    flights = [
        Flight("F1", "A", std=480, fuel_kg=6000),
        Flight("F2", "B", std=510, fuel_kg=9000, sta=430),
        Flight("F3", "C", std=520, fuel_kg=3000, sta=445),
        Flight("F4", "A", std=720, fuel_kg=9000),
    ]
    messages = [Message(400, "F2", "eta", 440), Message(405, "F3", "eta", 445)]
    return make_day(flights, messages, shifts=2, **settings)


def random_day(seed, flights=8, vehicles=3, span_min=240, rough=False, **settings):
    """A random day. A rough one has shifts, outages, real uplifts and unruly messages."""
    rng = random.Random(seed)
    stands = {f"S{number}": rng.randint(0, 7) for number in range(5)}
    if rough:
        settings = {
            "uplift": rng.choice(["forecast", "actual"]),
            "slice_min": rng.choice([5, 10, 10, 15]),
            "notice_min": rng.choice([5, 40, 40]),
            "rest_min": rng.choice([0, 20, 40]),
            "max_trip_work_min": rng.choice([40, 120]),
            "max_wait_min": rng.choice([5, 40]),
            "trip_target_min": 40,
        } | settings
    settings = Settings(vehicles=vehicles, **settings)
    timetable, messages, uplift_kg = [], [], {}
    for number in range(flights):
        name, opens = f"F{number}", 400 + rng.randrange(span_min)
        fuel_kg = rng.randrange(1500, 13500, 100)
        sta = opens if rng.random() < 0.7 else None
        timetable.append(Flight(name, rng.choice(list(stands)), opens + 75, fuel_kg, sta))
        uplift_kg[name] = fuel_kg * rng.uniform(0.6, 1.5)
        if sta is not None:
            eta = sta + rng.randint(-15, 30)
            messages.append(Message(eta - settings.notice_min, name, "eta", eta))
        for _ in range(rng.randrange(4) if rough else 0):
            field, value = rng.choice(
                [
                    ("eta", opens + rng.randint(-20, 70)),
                    ("etd", opens + 75 + rng.randint(-20, 70)),
                    ("stand", rng.choice([*stands, "nowhere"])),
                    ("cancelled", rng.choice([None, None, False])),
                ]
            )
            messages.append(Message(opens + rng.randint(-30, 20), name, field, value))
    shifts = [Shift(str(number + 1)) for number in range(vehicles)]
    if rough:
        # The first vehicle stays to the end, so that every flight can be served.
        for number in range(1, vehicles):
            start = 340 + rng.randrange(span_min // 2)
            shifts[number] = Shift(str(number + 1), start, start + rng.randint(60, span_min + 60))
        for shift in rng.sample(shifts, k=min(2, vehicles)):
            out = 400 + rng.randrange(span_min)
            messages.append(Message(out, shift.vehicle, "out_of_service"))
            messages.append(Message(out + rng.randint(1, 90), shift.vehicle, "in_service"))
        messages += [*rng.choices(messages, k=2), Message(420, "nobody", "eta", 460)]
        rng.shuffle(messages)
    else:
        messages.sort(key=lambda message: message.time)
    travel = line_travel(**stands)
    return Day(DATE, tuple(timetable), tuple(shifts), travel, settings, (*messages,), uplift_kg)
