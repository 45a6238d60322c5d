"""Days that the tests share: a tiny one, and random ones of any temper."""

import datetime as dt
import random
from dataclasses import replace

from refuel.model.day import DEPOT, Day, Flight, Message, Shift
from refuel.model.settings import Settings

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


def transit(name, stand, sta, minutes=10):
    """A flight that is announced 40 minutes ahead, unless a test's messages give its eta."""
    return Flight(name, stand, std=sta + 60, fuel_kg=300 * minutes, sta=sta)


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


def unreliable_day(seed):
    """A rough day with revised orders and added flights, whose news comes late and twice."""
    rng = random.Random(seed)
    day = random_day(seed, vehicles=2 + seed % 3, rough=True, hookup_min=rng.choice([0, 3]))
    flights, messages = [], list(day.messages)
    for flight in day.flights:
        opens = flight.std - 75
        if rng.random() < 0.2:
            messages.append(Message(opens + rng.randint(-50, 10), flight.name, "added"))
        for _ in range(rng.choice([0, 0, 1, 2])):
            order_kg = flight.fuel_kg * rng.uniform(0.7, 1.6)
            messages.append(Message(opens + rng.randint(-20, 70), flight.name, "fuel", order_kg))
        own = rng.choice([{}, {}, {}, {"service_min": 17}, {"window": (opens + 5, opens + 30)}])
        flights.append(replace(flight, **own))
    for vehicle in rng.choices([shift.vehicle for shift in day.shifts], k=2):
        out = rng.randint(400, 640)
        messages.append(Message(out, vehicle, "out_of_service"))
        messages.append(Message(out + rng.randint(1, 30), vehicle, "in_service"))
    messages += rng.sample(messages, 4)
    messages = [replace(m, received=m.time + rng.choice([0, 0, 2, 7, 45])) for m in messages]
    # A repeat in the very minute of the return would count as the newer, and end the day.
    messages.append(Message(800, "1", "in_service"))
    return replace(day, flights=tuple(flights), messages=tuple(messages))


def with_real_fleet(day, seed):
    """The day with tankers, skills, breaks and stands with no hydrant.

    The first vehicle is a tanker with every skill, so that every flight can be served.
    """
    rng, shifts = random.Random(seed), []
    for number, shift in enumerate(day.shifts):
        times = sorted(rng.sample(range(380, 720, 5), rng.choice([0, 2, 2, 4])))
        pauses = zip(times[::2], times[1::2], strict=True)
        shifts.append(
            replace(
                shift,
                tank_kg=rng.choice([9000, 14000, 25000, *[None, None] * (number > 0)]),
                skills=tuple(s for s in ("wide", "high") if number == 0 or rng.random() < 0.5),
                breaks=tuple((start, min(end, start + 60)) for start, end in pauses),
            )
        )
    flights = [
        replace(flight, needs=tuple(s for s in ("wide", "high") if rng.random() < 0.2))
        for flight in day.flights
    ]
    settings = replace(day.settings, refill_min=rng.choice([10, 20, 50]))
    no_hydrant = tuple(rng.sample(sorted(day.travel.keys() - {DEPOT}), 2))
    return replace(
        day, flights=(*flights,), shifts=(*shifts,), settings=settings, no_hydrant=no_hydrant
    )


def with_contracts(day, seed):
    """The day under either window rule, with flights' own terms and long stays that come late."""
    rng, flights, messages = random.Random(seed), [], list(day.messages)
    settings = replace(day.settings, windows=rng.choice(["paper", "agreement", "agreement"]))
    for flight in day.flights:
        own = {
            "after_arrival_min": rng.choice([0, 12]),
            "opens_before_min": rng.choice([40, 90]),
            "before_departure_min": rng.choice([0, 25]),
            "fuel_rate_kg_per_min": rng.choice([200, 850.5]),
            "earliest": flight.std - rng.randint(60, 100),
            "latest": flight.std - rng.randint(30, 60),
            "etd": flight.std + rng.randint(0, 30),
            "margin_kg": 900,
        }
        flight = replace(flight, **{name: v for name, v in own.items() if rng.random() < 0.25})
        if flight.sta is None and rng.random() < 0.7:
            flight, arrival = replace(flight, sta=flight.std - 400), flight.std - rng.randrange(90)
            messages.append(Message(arrival - settings.notice_min, flight.name, "eta", arrival))
            messages += [Message(flight.std - 170, flight.name, "delayed")] * (rng.random() < 0.7)
        flights.append(flight)
    return replace(day, flights=(*flights,), messages=(*messages,), settings=settings)


def with_people(day, seed):
    """The day with each vehicle handed from one person to a second, and perhaps back."""
    rng, shifts, messages = random.Random(seed), [], list(day.messages)
    for shift in day.shifts:
        first, last = shift.start or 380, shift.end or 700
        over, back = sorted(rng.sample(range(first + 10, last - 10), 2))
        early, late = (
            replace(shift, vehicle=who + shift.vehicle, truck=shift.vehicle) for who in "AB"
        )
        if shift.breaks or rng.random() < 0.5:
            shifts += [replace(early, end=over), replace(late, start=over + rng.choice([0, 0, 5]))]
        else:
            shifts += [replace(early, breaks=((over, back),)), replace(late, start=over, end=back)]
    ill, out = rng.choice(shifts).vehicle, rng.randint(400, 640)
    messages += [Message(out, ill, "out_of_service"), Message(out + 30, ill, "in_service")]
    return replace(day, shifts=(*shifts,), messages=(*messages,))


def apron_day(seed):
    """A random day with contracts, and in turn with people, a real fleet and unreliable news."""
    day = unreliable_day(seed) if seed % 2 else random_day(seed, rough=seed % 4 == 0)
    day = with_contracts(day, seed)
    day = with_real_fleet(day, seed) if seed % 3 else day
    return with_people(day, seed) if seed % 5 else day


def closing_day(seed, surprises=False):
    """A few flights around the handover of shared trucks to people whose shifts are the last.

    Without `surprises`, all is known from the start.
    """
    rng, shifts = random.Random(seed), []
    for truck in "TU"[: rng.choice([1, 1, 2])]:
        over = rng.randrange(760, 800, 5)
        early = Shift(f"A{truck}", 360, over, rng.choice([9000, 20000, 20000, None]), truck=truck)
        late = replace(early, vehicle=f"B{truck}", start=over, end=over + rng.randrange(25, 95, 5))
        shifts += [early, late]
    flights, messages = [], []
    for number in range(rng.randint(2, len(shifts) + 2)):
        opens = rng.randrange(710, 810)
        flight = Flight(
            f"F{number}", rng.choice("ABC"), opens + 120, rng.randrange(900, 11000, 300)
        )
        if surprises and rng.random() < 0.5:
            flight = replace(flight, sta=opens)
            eta = opens + rng.randint(-15, 30)
            messages.append(Message(eta - 40, flight.name, "eta", eta))
        flights.append(replace(flight, earliest=None if flight.sta else opens))
    return make_day(
        flights,
        sorted(messages, key=lambda message: message.time),
        shifts,
        windows=rng.choice(["paper", "agreement"]),
        rest_min=rng.choice([10, 40]),
        refill_min=rng.choice([10, 20, 30]),
    )


def with_next_morning(day, seed):
    """The day with a flight that comes after the last shift, and the next day's first shifts."""
    rng = random.Random(seed)
    eta = max(shift.end for shift in day.shifts) + rng.randrange(600)
    news = Message(rng.choice([600, 700, eta - 40]), "overdue", "eta", eta)
    shifts = []
    for shift in day.shifts:
        if shift.start > 360:
            shifts.append(shift)
        elif rng.random() < 0.5:
            shifts.append(replace(shift, end=shift.end + 1440, breaks=((shift.end, 1800),)))
        else:
            shifts += [shift, replace(shift, vehicle=f"C{shift.truck}", start=1800, end=2280)]
    return replace(
        day,
        flights=(*day.flights, transit("overdue", "A", 800)),
        shifts=tuple(shifts),
        messages=tuple(sorted([*day.messages, news], key=lambda message: message.time)),
    )
