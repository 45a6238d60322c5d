"""The dispatcher and the replay, on days that can be followed by hand.

Stands A, B and C are 2, 3 and 6 minutes from the depot along one road.
"""

import json
from dataclasses import replace

import pytest
from days import make_day, random_day, transit

from refuel.dispatch import REST, Dispatcher, Proposal, replay, run_method
from refuel.methods.greedy import greedy
from refuel.model.day import Message, Shift
from refuel.model.errors import InputError


def legs(schedule):
    return [(drive.vehicle, drive.destination, drive.start) for drive in schedule.drives]


def starts(schedule):
    return [(f.flight, f.vehicle, f.start) for f in schedule.fuellings]


def test_vehicles_leave_as_late_and_start_as_early_as_they_can(tiny):
    schedule = run_method(tiny, "greedy")
    assert starts(schedule) == [
        ("F1", "1", 410),
        ("F2", "1", 440),
        ("F3", "2", 445),
        ("F4", "2", 640),
    ]
    assert [f.committed for f in schedule.fuellings] == [400, 430, 430, 630]
    assert legs(schedule) == [
        ("1", "A", 408),
        ("1", "B", 439),
        ("2", "C", 439),
        ("2", "depot", 455),
        ("1", "depot", 470),
        ("2", "A", 638),
        ("2", "depot", 670),
    ]


def test_an_arrival_hours_early_is_served_on_time():
    day = make_day([transit("F", "C", 500)], [Message(-70, "F", "eta", -30)])
    assert starts(run_method(day, "greedy")) == [("F", "1", -30)]


def test_a_provisional_flight_is_planned_but_never_committed():
    day = make_day([transit("F", "C", 500)], [Message(525, "F", "eta", 526)], notice_min=0)
    schedule = run_method(day, lambda situation: {"1": [job.flight for job in situation.jobs]})
    assert all(plan.visits for plan in schedule.plans if plan.time <= 530)
    assert legs(schedule)[0] == ("1", "C", 530)


def test_a_cancellation_on_the_way_wastes_the_drive():
    schedule = run_method(
        make_day([transit("F", "C", 508)], [Message(504, "F", "cancelled")]), "greedy"
    )
    assert (starts(schedule), legs(schedule)) == ([], [("1", "C", 502), ("1", "depot", 510)])


def test_a_stand_change_on_the_way_means_driving_on():
    day = make_day([transit("F", "C", 508)], [Message(504, "F", "stand", "A")])
    schedule = run_method(day, "greedy")
    assert legs(schedule) == [("1", "C", 502), ("1", "A", 508), ("1", "depot", 522)]


def test_a_flight_that_slips_far_frees_the_vehicle_at_its_stand():
    news = [Message(460, "F", "eta", 508), Message(504, "F", "eta", 600)]
    schedule = run_method(
        make_day([transit("F", "C", 508), transit("G", "B", 520)], news), "greedy"
    )
    assert starts(schedule) == [("G", "1", 520), ("F", "1", 600)]
    assert [leg[1] for leg in legs(schedule)] == ["C", "B", "depot", "C", "depot"]


def test_a_vehicle_out_of_service_finishes_its_drive_and_goes_home():
    day = make_day([transit("F", "C", 508)], [Message(504, "1", "out_of_service")], 2)
    schedule = run_method(day, "greedy")
    assert starts(schedule) == [("F", "2", 516)]
    assert legs(schedule)[:2] == [("1", "C", 502), ("1", "depot", 508)]


def test_a_job_goes_to_someone_who_can_be_home_by_the_end_of_their_shift():
    def vehicle(shift_end):
        shifts = [Shift("early", 0, shift_end), Shift("late", 500, 600)]
        return run_method(make_day([transit("F", "C", 500)], shifts=shifts), "greedy").fuellings[0]

    assert (vehicle(515).vehicle, vehicle(515).start) == ("late", 506)
    assert (vehicle(516).vehicle, vehicle(516).start) == ("early", 500)


def test_a_real_uplift_is_learnt_only_as_it_overruns():
    seen = {}

    def spy(situation):
        seen[situation.now] = situation.fuellers[0].free
        return greedy(situation)

    flights = [transit("F", "A", 500, 15), transit("G", "A", 530)]
    day = make_day(flights, uplift_kg={"F": 300 * 35}, uplift="actual")
    assert [(f.start, f.end) for f in run_method(day, spy).fuellings] == [(500, 535), (535, 545)]
    assert [seen[now] for now in (510, 520, 530)] == [515, 521, 531]


@pytest.mark.parametrize(
    ("second", "settings"), [(511, {"max_trip_work_min": 19}), (561, {"horizon_min": 90})]
)
def test_a_rest_is_put_in_where_rule_5_or_6_forces_one(second, settings):
    day = make_day([transit("F", "A", 500), transit("G", "A", second)], notice_min=90, **settings)
    schedule = run_method(day, lambda situation: {"1": [job.flight for job in situation.due]})
    assert [(f.trip, f.start) for f in schedule.fuellings] == [(1, 500), (2, max(554, second))]


def test_only_manual_goes_without_rest():
    def one_by_one(situation):
        return {"1": [step for job in situation.due for step in (REST, job.flight)]}

    day = make_day([transit("F", "A", 500), transit("G", "A", 510)])
    assert run_method(day, "manual").fuellings[1].start == 514
    assert run_method(day, one_by_one).fuellings[1].start == 554


def test_a_function_called_manual_rests_also_when_resumed(tmp_path):
    def manual(situation):
        return {"1": [step for job in situation.due for step in (REST, job.flight)]}

    day = make_day([transit("F", "A", 500), transit("G", "A", 510)])
    assert run_method(day, manual).fuellings[1].start == 554
    dispatcher = Dispatcher(day, manual)
    dispatcher.receive(Message(460, "F", "eta", 500), Message(470, "G", "eta", 510))
    dispatcher.plan(490)
    dispatcher.save(path := tmp_path / "state.json")
    with pytest.raises(InputError, match="Give it again"):
        Dispatcher.resume(path)
    dispatcher = Dispatcher.resume(path, manual)
    while not dispatcher.done:
        dispatcher.plan(dispatcher.now + 10)
    assert dispatcher.schedule().fuellings[1].start == 554


@pytest.mark.parametrize(
    ("wish", "news", "shift_end", "start"),
    [
        (507, [], None, 507),
        (490, [], None, 500),
        (530, [], None, 510),
        (509, [], 521, 505),
        (509, [Message(501, "F", "eta", 498)], None, 508),
        (505, [Message(495, "F", "eta", 520)], None, 520),
    ],
)
def test_a_trip_can_be_put_off_but_never_made_late(wish, news, shift_end, start):
    def method(situation):
        return Proposal(greedy(situation), starts={"F": wish})

    messages = [Message(460, "F", "eta", 500), *news]
    day = make_day([transit("F", "C", 500)], messages, [Shift("1", None, shift_end)])
    (fuelling,) = (schedule := run_method(day, method)).fuellings
    assert (fuelling.start, fuelling.late_min) == (start, 0)
    assert legs(schedule)[0] == ("1", "C", start - 6)


def test_only_the_first_job_of_a_trip_is_put_off():
    day = make_day([transit("F", "A", 500), transit("G", "A", 515)])
    schedule = run_method(day, lambda now: Proposal(greedy(now), starts={"F": 504, "G": 520}))
    assert starts(schedule) == [("F", "1", 504), ("G", "1", 515)]


@pytest.mark.parametrize(
    ("day", "reason"),
    [
        (make_day([transit("F", "C", 500)], [Message(501, "F", "eta", 502)]), "message came too"),
        (
            make_day(
                [transit("F", "C", 508)], [Message(505, "F", "stand", "A")], transit_window_min=2
            ),
            "message came too",
        ),
        (
            make_day(
                [transit("F", "A", 500), transit("G", "A", 510)],
                uplift_kg={"F": 7500},
                uplift="actual",
            ),
            "previous job overran",
        ),
        (make_day([transit("F", "A", 500, 30), transit("G", "A", 505)]), "fuellers were busy"),
        (make_day([transit("F", "A", 490), transit("G", "A", 532)]), "fuellers were resting"),
        (make_day([transit("F", "A", 500)], shifts=[Shift("1", 520)]), "fuellers were off shift"),
        (
            make_day(
                [transit("F", "A", 500, 30), transit("G", "A", 505)],
                [Message(400, "3", "out_of_service")],
                [Shift("1"), Shift("2", 600), Shift("3")],
            ),
            "fuellers were busy, off shift or out of service",
        ),
        (make_day([transit("F", "C", 502)], horizon_min=1), "free fueller was not sent"),
    ],
)
def test_a_late_flight_gets_its_reason(day, reason):
    *others, late = run_method(day, "greedy").fuellings
    assert late.late_min > 0 and reason in late.late_reason
    assert not any(fuelling.late_reason for fuelling in others)


def test_fuelling_past_the_departure_is_marked():
    day = make_day([transit("F", "A", 500, 60), transit("G", "A", 501, 5)])
    assert [f.past_departure for f in run_method(day, "greedy").fuellings] == [False, True]


def test_a_late_arrival_holds_a_flight_up_and_fuelling_does_not():
    """Both land 90 minutes late, and cannot leave before 635 however promptly they are fuelled."""
    news = [Message(550, flight, "eta", 590) for flight in "FG"]
    day = make_day([transit("F", "A", 500, 40), transit("G", "A", 500)], news)
    first, second = run_method(day, "greedy").fuellings
    assert (first.end, first.knock_on_min, first.past_departure) == (630, 75, False)
    assert (second.end, second.knock_on_min, second.past_departure) == (640, 75, True)


@pytest.mark.parametrize(
    ("message", "note"),
    [
        (Message(405, "F3", "eta", 445), '06:45, "F3 eta 07:25", was set aside: it is a duplicate'),
        (Message(406, "F9", "eta", 445), "no such flight"),
        (Message(406, "9", "out_of_service"), "no such vehicle"),
        (Message(406, "F3", "stand", "Z"), "no such stand"),
        (Message(406, "F3", "eta", "soon"), "not a time"),
        (Message(406, "F3", "fuel", -5), "not an amount of fuel"),
        (Message(406, "F3", "gate", "A"), "the field is none of"),
        (Message(406, "F3", "fuelled", 100), "no fuelling of that flight"),
        (Message(415, "F1", "cancelled"), "fuelling had begun at 06:50"),
        (Message(401, "F3", "eta", 445), "listed out of order"),
    ],
)
def test_an_unruly_message_does_no_harm_and_is_reported(tiny, message, note):
    schedule = run_method(replace(tiny, messages=(*tiny.messages, message)), "greedy")
    assert starts(schedule) == starts(run_method(tiny, "greedy"))
    assert len(schedule.notes) == 1 and note in schedule.notes[0]


def test_live_an_outdated_message_loses_and_a_future_one_waits(tiny):
    dispatcher = Dispatcher(tiny, "greedy")
    dispatcher.receive(Message(400, "F2", "eta", 440), Message(415, "F2", "eta", 470))
    dispatcher.advance(405)
    dispatcher.receive(Message(390, "F2", "eta", 999))
    assert ("F2", 440) in [(visit.flight, visit.start) for visit in dispatcher.plan(410).visits]
    assert "out of order" in dispatcher.schedule().notes[0]


def test_the_dispatcher_keeps_nothing_of_the_future(tiny, tmp_path):
    Dispatcher(replace(tiny, uplift_kg={"F1": 7777}), "greedy").save(tmp_path / "state.json")
    timetable = json.loads((tmp_path / "state.json").read_text())["timetable"]
    assert (timetable["messages"], timetable["uplift_kg"]) == ([], {})


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (None, "returned NoneType"),
        ({"1": "F1"}, "Give a list"),
        ({"9": ["F1"]}, "used vehicle '9'"),
        ({"1": ["F9"]}, "planned 'F9'"),
        ({"1": ["F1"], "2": ["F1"]}, "planned 'F1' twice"),
        ({}, "still had not sent anyone to F1, F2, F3, F4"),
    ],
)
def test_a_faulty_method_is_told_what_it_did(tiny, answer, cause):
    with pytest.raises(InputError, match=cause):
        replay(tiny, lambda situation: answer)


@pytest.mark.parametrize(
    "changes",
    [
        {"shifts": (Shift("1", 0, 600),)},
        {"shifts": (Shift("1"),), "messages": (Message(600, "1", "out_of_service"),)},
    ],
)
def test_a_flight_that_no_one_is_left_to_serve_is_an_error(tiny, changes):
    with pytest.raises(InputError, match="no one is left to fuel F4: from 10:00"):
        replay(replace(tiny, **changes), "greedy")


def test_misuse_is_explained(tiny):
    dispatcher = Dispatcher(tiny, "greedy")
    dispatcher.plan(400)
    for misuse, cause in [
        (lambda: dispatcher.plan(390), "cannot go back"),
        (lambda: dispatcher.plan("07:00"), "whole minutes"),
        (lambda: dispatcher.receive(Message(6.5, "F1", "cancelled")), "whole minutes"),
        (lambda: Dispatcher(tiny, "saving"), "no method 'saving'"),
        (lambda: Dispatcher(tiny, "hindsight"), "cannot dispatch"),
        (lambda: Dispatcher(replace(tiny, shifts=()), "greedy"), "no vehicles"),
        (lambda: Dispatcher(replace(tiny, flights=tiny.flights * 2), "greedy"), "F1 twice"),
        (lambda: Dispatcher(make_day([transit("F", "Z", 0)]), "greedy"), "no stand"),
    ]:
        with pytest.raises(InputError, match=cause):
            misuse()


@pytest.mark.parametrize("seed", range(6))
def test_a_fueller_knows_what_their_open_trip_has_driven(seed):
    """With no surprise, that is the trip's legs up to the stand at which they will be free."""
    day, seen = random_day(seed, flights=12), []

    def watched(situation):
        seen.extend(situation.fuellers)
        return greedy(situation)

    drives = run_method(day, watched).drives
    assert any(fueller.trip_drive_min for fueller in seen)
    for fueller in seen:
        own = [d for d in drives if d.vehicle == fueller.vehicle and d.end < fueller.free]
        trip = [d for d in own if d.trip == own[-1].trip and fueller.place != "depot"]
        assert fueller.trip_drive_min == sum(drive.end - drive.start for drive in trip)
