"""The departure delay that dispatch could have avoided, on cases worked by hand."""

from dataclasses import replace

import pytest
from days import make_day, random_day

from refuel import Flight, Message, solve
from refuel.model.schedule import Fuelling, Schedule
from refuel.notebook import score
from refuel.study.tables import schedule_table


def delay_min(flight, spans, messages=(), **settings):
    visits = [Fuelling(flight.name, "A", "1", 1, start, end, 0, 0, 0) for start, end in spans]
    day = make_day([flight], messages, **settings)
    return score(day, Schedule("by hand", tuple(visits), ())).delay_min


@pytest.mark.parametrize("windows", ["paper", "agreement"])
@pytest.mark.parametrize(
    ("sta", "spans", "messages", "minutes"),
    [
        (600, [(620, 660)], [], 0),
        (600, [(627, 667)], [], 7),
        (600, [(600, 675)], [], 0),  # The fuelling outlasts the stay, and could not end sooner.
        (600, [(605, 680)], [], 5),
        (None, [(627, 667)], [], 7),
        (None, [(600, 675)], [], 15),
        (600, [(650, 690)], [Message(600, "F", "eta", 640)], 5),  # It stays for 45 minutes.
        (600, [(650, 690)], [Message(600, "F", "etd", 700)], 0),
        (600, [(600, 640), (650, 690)], [], 10),  # Two visits, which take 80 minutes in all
        (600, [(627, 667)], [Message(670, "F", "cancelled")], 0),
    ],
)
def test_a_flight_that_is_due_out_at_660(windows, sta, spans, messages, minutes):
    flight = Flight("F", "A", std=660, fuel_kg=12_000, sta=sta)
    assert delay_min(flight, spans, messages, windows=windows) == minutes


def test_the_wait_for_the_passengers_counts_against_an_agreement():
    day = make_day([Flight("F", "A", std=630, fuel_kg=12_000, sta=600)])
    agreed = replace(day, settings=replace(day.settings, windows="agreement"))
    assert score(day, solve(day, "greedy")).delay_min == 0
    assert score(agreed, solve(agreed, "greedy")).delay_min == agreed.settings.after_arrival_min


def test_the_rows_of_a_schedule_add_up_to_its_score():
    day = random_day(3, flights=14, vehicles=1)
    schedule = solve(day, "greedy")
    assert schedule_table(day, [schedule])["delay_min"].sum() == score(day, schedule).delay_min > 0
