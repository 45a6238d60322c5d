"""News that comes late, revised orders, added flights and breakdowns, on days followed by hand."""

import datetime as dt
import random
from dataclasses import replace

import pytest
from days import make_day, transit, unreliable_day

from refuel.dispatch import Dispatcher, run_method
from refuel.model.check import breaches
from refuel.model.day import Flight, Message
from refuel.model.errors import InputError
from refuel.model.windows import final_jobs, jobs_at, real_uplift_kg

ON_TIME = Message(380, "F", "eta", 420)


def one_flight(*news, **settings):
    """Left alone, vehicle 1 leaves at 414 and puts 6,000 kg into F from 420 to 440."""
    return make_day([transit("F", "C", 420, 20)], [ON_TIME, *news], shifts=2, **settings)


def visits(schedule):
    return [(f.vehicle, f.stand, f.start, f.end) for f in schedule.fuellings]


def finished(dispatcher):
    while not dispatcher.done:
        dispatcher.plan(dispatcher.now // 10 * 10 + 10)
    return dispatcher.schedule()


def pumping_at(now, **settings):
    dispatcher = Dispatcher(one_flight(**settings), "greedy")
    dispatcher.receive(ON_TIME)
    dispatcher.plan(410)
    dispatcher.advance(now)
    return dispatcher


@pytest.mark.parametrize("uplift", ["forecast", "actual"])
@pytest.mark.parametrize(
    ("news", "expected"),
    [
        ([(415, "F", "eta", 540, 422)], [("1", "C", 540, 560)]),
        ([(415, "F", "eta", 540, 470)], [("2", "C", 540, 560)]),
        ([(415, "F", "eta", 425, 422)], [("1", "C", 425, 445)]),
        ([(415, "F", "eta", 418, 422)], [("1", "C", 420, 440)]),
        ([(415, "F", "eta", 540, 426), (423, "F", "eta", 550)], [("1", "C", 550, 570)]),
        ([(415, "F", "stand", "A", 422)], [("1", "A", 426, 446)]),
        ([(415, "F", "cancelled", None, 422)], []),
        ([(417, "1", "out_of_service", None, 422)], [("2", "C", 436, 456)]),
        (
            [(417, "1", "out_of_service", None, 422), (421, "1", "in_service")],
            [("2", "C", 436, 456)],
        ),
        ([(425, "1", "out_of_service")], [("1", "C", 420, 425), ("2", "C", 436, 451)]),
        ([(425, "1", "out_of_service", None, 455)], [("1", "C", 420, 425), ("2", "C", 466, 481)]),
        ([(440, "1", "out_of_service")], [("1", "C", 420, 440)]),
        ([(400, "F", "fuel", 9000)], [("1", "C", 420, 450)]),
        ([(430, "F", "fuel", 9000)], [("1", "C", 420, 450)]),
        ([(425, "F", "fuel", 3000)], [("1", "C", 420, 430)]),
        ([(455, "F", "fuel", 3000)], [("1", "C", 420, 440)]),
        ([(455, "F", "fuel", 6100)], [("1", "C", 420, 440), ("2", "C", 466, 467)]),
        ([(430, "F", "fuel", 9000, 455)], [("1", "C", 420, 440), ("2", "C", 466, 476)]),
        ([(455, "F", "fuel", 9000), (462, "F", "fuel", 6000)], [("1", "C", 420, 440)]),
        ([(435, "1", "out_of_service"), (436, "F", "fuel", 3000)], [("1", "C", 420, 435)]),
        ([(425, "F", "added")], [("1", "C", 436, 456)]),
    ],
)
def test_news_changes_the_day_as_worked_by_hand(news, expected, uplift):
    day = one_flight(*(Message(*message) for message in news), uplift=uplift)
    found = visits(run_method(day, "greedy"))
    assert [visit[1:] for visit in found] == [visit[1:] for visit in expected]
    if any(field == "out_of_service" for _, _, field, *_ in news):
        assert found == expected


def test_whoever_finishes_a_job_hooks_up_again():
    """In 8 minutes the first vehicle hooks up and pumps 1,500 kg."""
    schedule = run_method(one_flight(Message(428, "1", "out_of_service"), hookup_min=3), "greedy")
    assert [(f.end - f.start, f.fuel_kg, f.interrupted) for f in schedule.fuellings] == [
        (8, 1500, True),
        (18, 4500, False),
    ]
    assert "cut short the fuelling of F" in schedule.notes[0]


def test_a_flight_that_a_breakdown_made_late_says_so():
    schedule = run_method(one_flight(Message(421, "1", "out_of_service")), "greedy")
    assert [f.late_reason for f in schedule.fuellings] == ["", "the first vehicle broke down"]


def test_live_a_late_estimate_reopens_a_day_that_was_done():
    dispatcher = pumping_at(422)
    finished(dispatcher)
    dispatcher.receive(late := Message(415, "F", "eta", 540))
    schedule = finished(dispatcher)
    assert [fuelling.start for fuelling in schedule.fuellings] == [540]
    assert "undid the fuelling of F that was assumed from 07:00" in schedule.notes[0]
    assert breaches(one_flight(late), schedule) == []


@pytest.mark.parametrize("late", [(415, "F", "eta", 540), (425, "1", "out_of_service")])
def test_a_confirmed_fuelling_is_never_undone(late):
    dispatcher = pumping_at(445, uplift="actual")
    dispatcher.receive(Message(438, "F", "fuelled", 5400))
    dispatcher.advance(446)
    dispatcher.receive(Message(*late))
    assert visits(finished(dispatcher)) == [("1", "C", 420, 438)]


@pytest.mark.parametrize("now", [422, 445])
@pytest.mark.parametrize("apart_min", [0, 3])
@pytest.mark.parametrize("late", [("eta", 540), ("stand", "A"), ("cancelled", None)])
def test_a_confirmation_outweighs_late_news_that_came_with_it_or_before_it(late, apart_min, now):
    dispatcher = pumping_at(now, uplift="actual")
    news = [Message(415, "F", *late, now), Message(424, "F", "fuelled", 1200, now + apart_min)]
    dispatcher.receive(*news)
    dispatcher.advance(now + 3)
    assert not dispatcher.pumping
    schedule = finished(dispatcher)
    assert [(f.stand, f.start, f.fuel_kg) for f in schedule.fuellings] == [("C", 420, 1200)]
    assert breaches(one_flight(*news, uplift="actual"), schedule) == []
    assert len(run_method(one_flight(*news, uplift="actual"), "greedy").fuellings) == 1


@pytest.mark.parametrize("out", [412, 417, 425])
@pytest.mark.parametrize("apart_min", [0, 3])
def test_a_confirmation_outweighs_a_breakdown_that_came_with_it_or_before(out, apart_min, tmp_path):
    dispatcher = pumping_at(445, uplift="actual")
    dispatcher.receive(Message(out, "1", "out_of_service"))
    if apart_min:
        dispatcher.advance(445 + apart_min)
        dispatcher.save(tmp_path / "state.json")
        dispatcher = Dispatcher.resume(tmp_path / "state.json")
    dispatcher.receive(Message(438, "F", "fuelled"))
    schedule = finished(dispatcher)
    assert visits(schedule) == [("1", "C", 420, 438)]
    assert [drive.start for drive in schedule.drives] == [414, 445 + apart_min]


def test_a_report_of_what_was_in_by_a_breakdown_leaves_the_rest_to_do():
    news = Message(425, "1", "out_of_service"), Message(426, "F", "fuelled", 1500)
    schedule = run_method(one_flight(*news, uplift="actual"), "greedy")
    assert [f.fuel_kg for f in schedule.fuellings] == [1500, 4500]


def test_a_top_up_adds_to_the_real_uplift():
    day = one_flight(Message(470, "F", "fuel", 6000), uplift="actual", uplift_kg={"F": 4500})
    assert [f.fuel_kg for f in run_method(day, "greedy").fuellings] == [4500, 1500]


def test_a_smaller_order_takes_out_nothing_that_is_in():
    """By 435, 4,500 kg are in."""
    day = one_flight(Message(435, "F", "fuel", 1500), Message(470, "F", "fuel", 6000))
    assert [f.fuel_kg for f in run_method(day, "greedy").fuellings] == [4500, 1500]


def test_a_late_confirmation_recalls_whoever_was_sent_to_finish():
    dispatcher = pumping_at(442, uplift="actual")
    dispatcher.receive(Message(442, "1", "out_of_service"))
    dispatcher.plan(450)
    dispatcher.advance(465)
    assert [fuelling.vehicle for fuelling in dispatcher.pumping] == ["2"]
    dispatcher.receive(Message(440, "F", "fuelled"))
    dispatcher.advance(465)
    assert not dispatcher.pumping
    assert visits(finished(dispatcher)) == [("1", "C", 420, 440)]


def test_a_message_may_say_again_what_an_earlier_one_said():
    stands = [Message(400, "F", "stand", stand) for stand in "ABA"]
    service = [Message(400, "1", f"{state}_service") for state in ("out_of", "in", "out_of")]
    schedule = run_method(one_flight(*stands, *service), "greedy")
    assert (visits(schedule), schedule.notes) == ([("2", "A", 420, 440)], ())


@pytest.mark.parametrize("no", ["no", " No", "false", "0", 0, False])
def test_no_means_no_as_it_does_in_a_file(no):
    news = [Message(390, "F", "cancelled", "fog"), Message(391, "1", "out_of_service", "tyre")]
    assert visits(run_method(one_flight(*news), "greedy")) == []
    news += [Message(395, "F", "cancelled", no), Message(395, "1", "out_of_service", no)]
    assert visits(run_method(one_flight(*news), "greedy")) == [("1", "C", 420, 440)]


def test_an_added_flight_gets_the_news_that_came_before_it(tmp_path):
    dispatcher = pumping_at(422)
    dispatcher.receive(Message(423, "D", "eta", 470))
    dispatcher.advance(425)
    dispatcher.save(tmp_path / "state.json")
    dispatcher = Dispatcher.resume(tmp_path / "state.json")
    dispatcher.add(transit("D", "A", 460))
    schedule = finished(dispatcher)
    assert ([f.start for f in schedule.fuellings], schedule.notes) == ([420, 470], ())


def test_an_added_flight_is_unknown_until_its_message():
    day = one_flight(Message(425, "F", "added"))
    assert [len(jobs_at(day, now)) for now in (424, 425)] == [0, 1]


def test_what_cannot_be_used_is_refused_and_changes_nothing(tmp_path):
    dispatcher = pumping_at(422)
    dispatcher.save(tmp_path / "before")
    for misuse, cause in [
        (lambda: dispatcher.receive(ON_TIME, Message(423, "F", "eta", dt.time(9))), "minutes"),
        (lambda: dispatcher.receive(Message(423, "F", "stand", ["A"])), "number or text"),
        (lambda: dispatcher.receive(Message(423, "F", "eta", 500, "07:05")), "whole minutes"),
        (lambda: dispatcher.receive(Message(423, None, "eta", 500)), "holds None"),
        (lambda: dispatcher.add(transit(None, "A", 500)), "as text"),
        (lambda: Dispatcher(make_day([transit(101, "A", 500)]), "greedy"), "101. Give it as text"),
        (lambda: dispatcher.add(Flight("D", "A", 540, 3000, window=("8", "9"))), "window of D"),
        (lambda: dispatcher.add(transit("F", "A", 500)), "F twice"),
        (lambda: dispatcher.add(transit("D", "Z", 500)), "no stand"),
        (lambda: dispatcher.add(Flight("D", "A", dt.time(9), 3000)), "std of D"),
        (lambda: dispatcher.add(Flight("D", "A", 540, float("nan"))), "fuel_kg of D"),
    ]:
        with pytest.raises(InputError, match=cause):
            misuse()
    dispatcher.save(tmp_path / "after")
    assert (tmp_path / "after").read_bytes() == (tmp_path / "before").read_bytes()


def test_hindsight_fuels_each_final_order_in_one_visit():
    day = one_flight(Message(425, "1", "out_of_service"), Message(470, "F", "fuel", 9000, 480))
    assert (final_jobs(day)[0].fuel_kg, real_uplift_kg(day)) == (9000, {"F": 9000})
    assert visits(run_method(day, "hindsight")) == [("2", "C", 420, 450)]


def test_replays_of_unreliable_days_pass_the_checker():
    for seed in range(40):
        day = unreliable_day(seed)
        for method in ("savings", "hindsight") if seed < 6 else ("savings",):
            fuelled = {fuelling.flight for fuelling in run_method(day, method).fuellings}
            assert fuelled >= {job.flight for job in final_jobs(day)}


def dispatch_live(day, rng, path):
    """Feed each message when it arrives, with no `received`, and restart now and then."""
    messages = sorted(day.messages, key=lambda message: message.received or message.time)
    added = {message.subject for message in messages if message.field == "added"}
    timetable = tuple(flight for flight in day.flights if flight.name not in added)
    dispatcher = Dispatcher(replace(day, flights=timetable), "greedy")
    for now in range(300, 3000):
        dispatcher.advance(now)
        while messages and (messages[0].received or messages[0].time) <= now:
            message = messages.pop(0)
            if message.field != "added":
                dispatcher.receive(replace(message, received=None))
            elif message.subject in added:
                added.remove(message.subject)
                dispatcher.add(day.by_name[message.subject])
        if path and rng.random() < 0.02:
            dispatcher.save(path)
            dispatcher = Dispatcher.resume(path)
        if now % day.settings.slice_min == 0:
            dispatcher.plan(now)
        if dispatcher.done and not messages:
            return dispatcher.schedule()
    raise AssertionError("The day never ended.")


def truth(day, subject, fields, time):
    """The last word on a matter by a time, however late it was heard."""
    told = [m for m in day.messages if m.subject == subject and m.field in fields]
    told.sort(key=lambda message: (message.time, message.received or message.time))
    return next((message for message in reversed(told) if message.time <= time), None)


def test_whatever_the_post_every_flight_is_fuelled_in_full_and_none_too_soon(tmp_path):
    notes = ""
    for seed in range(30):
        day = unreliable_day(seed)
        flights = tuple(replace(flight, service_min=None) for flight in day.flights)
        day = replace(day, flights=flights, settings=replace(day.settings, uplift="forecast"))
        schedule = dispatch_live(day, random.Random(seed), tmp_path / "state.json")
        assert schedule == dispatch_live(day, None, None)
        assert breaches(day, schedule) == []
        notes += "".join(schedule.notes)
        for flight in flights:
            own = [f for f in schedule.fuellings if f.flight == flight.name]
            pumped_kg = sum(300 * max(0, f.end - f.start - day.settings.hookup_min) for f in own)
            order, gone = (truth(day, flight.name, [f], 9999) for f in ("fuel", "cancelled"))
            if not gone or gone.value is False:
                assert pumped_kg >= (order.value if order else flight.fuel_kg)
            for fuelling in own:
                if flight.sta is not None:
                    assert fuelling.start >= truth(day, flight.name, ["eta"], fuelling.start).value
                for minute in range(fuelling.start, fuelling.end):
                    state = truth(day, fuelling.vehicle, ["out_of_service", "in_service"], minute)
                    assert state is None or state.field == "in_service"
    assert all(notes.count(word) > 10 for word in ("undid", "cut short", "duplicate", "of order"))
