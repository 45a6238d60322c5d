"""Equations 20 to 23, and what is known of a job at a given time."""

from dataclasses import replace

import pytest
from days import make_day

from refuel.model.day import Flight, Message, clock, service_minutes
from refuel.model.news import outages
from refuel.model.settings import Settings
from refuel.model.windows import final_jobs, job_of, jobs_at


def test_the_tiny_days_windows_are_those_worked_by_hand(tiny):
    assert [(j.flight, j.kind, j.service_min, j.earliest, j.latest) for j in final_jobs(tiny)] == [
        ("F1", "originating", 20, 410, 425),
        ("F2", "transit", 30, 440, 450),
        ("F3", "transit", 10, 445, 455),
        ("F4", "originating", 30, 640, 655),
    ]


@pytest.mark.parametrize(
    ("fuel_kg", "hookup_min", "minutes"), [(3000, 0, 10), (3001, 0, 11), (3000, 4, 14), (0, 0, 1)]
)
def test_service_is_rounded_up(fuel_kg, hookup_min, minutes):
    assert service_minutes(fuel_kg, Settings(hookup_min=hookup_min)) == minutes


@pytest.mark.parametrize(("sta", "kind"), [(360, "transit"), (359, "originating")])
def test_a_long_turn_counts_as_originating(sta, kind):
    assert job_of(Flight("F", "A", 600, 3000, sta), Settings(), {}).kind == kind


@pytest.mark.parametrize(
    ("given", "window"),
    [
        ({"earliest": 500, "latest": 560}, (500, 560)),
        ({"earliest": 500, "sta": 400}, (500, 510)),
        ({"latest": 560}, (545, 560)),
        ({"service_min": 25}, (525, 540)),
    ],
)
def test_given_values_override_the_formulas(given, window):
    job = job_of(Flight("F", "A", 600, 3000, **given), Settings(), {}, now=0)
    assert (job.earliest, job.latest, job.provisional) == (*window, False)


def test_a_transit_flight_is_provisional_until_announced(tiny):
    def f2(now):
        job = next(job for job in jobs_at(tiny, now) if job.flight == "F2")
        return job.earliest, job.provisional

    assert f2(300) == (430, True)
    assert f2(399) == (439, True)
    assert f2(400) == (440, False)


def test_the_newest_message_holds_in_whatever_order_they_are_listed(tiny):
    news = [
        Message(500, "F4", "etd", 800),
        Message(450, "F4", "etd", 750),
        Message(300, "F1", "cancelled"),
        Message(300, "F3", "cancelled"),
        Message(310, "F3", "cancelled", False),
    ]
    jobs = {j.flight: j for j in final_jobs(replace(tiny, messages=(*tiny.messages, *news)))}
    assert list(jobs) == ["F2", "F3", "F4"]
    assert jobs["F4"].latest == 800 - 30 - 35


def test_outages_ignore_repeats():
    fields = ["in_service", "out_of_service", "out_of_service", "in_service", "out_of_service"]
    day = make_day([], [Message(10 * n, "1", field) for n, field in enumerate(fields)], shifts=2)
    assert outages(day) == {"1": [(10, 30), (40, None)], "2": []}


def test_clock_marks_other_days():
    assert [clock(minute) for minute in (395, 1460, -10)] == ["06:35", "00:20+1", "23:50-1"]
