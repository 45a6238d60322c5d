"""Tankers, skills and breaks, on days followed by hand and on random ones."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import pandas as pd
import pytest
from days import make_day, random_day, transit, unreliable_day, with_real_fleet
from test_dispatch_properties import erratic

from refuel.dispatch import Dispatcher, Proposal, run_method
from refuel.methods import METHODS
from refuel.methods.greedy import greedy
from refuel.methods.hindsight import hindsight
from refuel.model.check import breaches
from refuel.model.day import Message, Shift
from refuel.model.errors import InputError
from refuel.model.score import fair_shares, score
from refuel.model.windows import final_jobs, real_uplift_kg
from refuel.study import tables

TANKER = Shift("T", tank_kg=6000)


def visits(schedule):
    return [(f.flight, f.vehicle, f.trip, f.start, f.fuel_kg) for f in schedule.fuellings]


def first_vehicle(situation):
    """A method that knows nothing of fleets."""
    return {situation.fuellers[0].vehicle: [job.flight for job in situation.due]}


def two_flights(shift, **settings):
    """F takes 4,500 kg from 500 to 515, and G 3,000 kg from 520. The depot is 2 minutes away."""
    flights = [transit("F", "A", 500, 15), transit("G", "A", 520)]
    return make_day(flights, shifts=[shift], **settings)


@pytest.mark.parametrize(
    ("shift", "settings", "trip", "start"),
    [
        (Shift("T", tank_kg=7500), {}, 1, 520),
        (TANKER, {}, 2, 517 + 40 + 2),
        (TANKER, {"refill_min": 50}, 2, 517 + 50 + 2),
        (Shift("T", breaks=((532, 600),)), {}, 1, 520),
        (Shift("T", breaks=((531, 600),)), {}, 2, 602),
        (Shift("T", breaks=((517, 530),)), {}, 2, 517 + 40 + 2),
        (Shift("T", breaks=((517, 530), (570, 580))), {}, 2, 582),
    ],
)
def test_the_tank_or_a_break_forces_a_return(shift, settings, trip, start):
    schedule = run_method(two_flights(shift, **settings), first_vehicle)
    assert visits(schedule) == [("F", "T", 1, 500, 4500), ("G", "T", trip, start, 3000)]


def test_manual_is_excused_the_rest_but_not_the_refill():
    schedule = run_method(two_flights(TANKER), "manual")
    assert [(f.start, f.late_reason) for f in schedule.fuellings] == [
        (500, ""),
        (517 + 20 + 2, "all fuellers were refilling"),
    ]


@pytest.mark.parametrize("method", METHODS)
def test_an_uplift_that_no_tank_holds_takes_several_visits(method):
    day = make_day([transit("F", "A", 500, 50)], shifts=[replace(TANKER, vehicle=v) for v in "123"])
    schedule = run_method(day, method)
    assert [f.fuel_kg for f in schedule.fuellings] == [6000, 6000, 3000]
    assert all(one.end <= other.start for one, other in pairwise(schedule.fuellings))
    assert score(day, schedule).late_min == 0


@pytest.mark.parametrize(
    ("large", "amounts"),
    [
        (Shift("L", tank_kg=20000), [9000]),
        (Shift("L", breaks=((490, 530),)), [9000]),
        (Shift("L", 900, tank_kg=20000), [6000, 3000]),
        (Shift("L", 0, 400), [6000, 3000]),
    ],
)
def test_an_uplift_is_split_only_if_no_larger_vehicle_is_at_work(large, amounts):
    day = make_day([transit("F", "A", 500, 30)], shifts=[TANKER, large])
    for method in ("greedy", "hindsight"):
        assert [f.fuel_kg for f in run_method(day, method).fuellings] == amounts


@pytest.mark.parametrize(
    "changes",
    [
        {"uplift": "actual", "uplift_kg": {"F": 7500}},
        {"messages": [Message(505, "F", "fuel", 7500)]},
        {"messages": [Message(499, "F", "fuel", 7500)], "uplift": "actual"},
    ],
)
def test_what_empties_a_tanker_leaves_the_rest_to_another_visit(changes):
    day = make_day([transit("F", "A", 500, 15)], shifts=[TANKER], **changes)
    schedule = run_method(day, "greedy")
    assert visits(schedule) == [("F", "T", 1, 500, 6000), ("F", "T", 2, 564, 1500)]
    assert schedule.fuellings[1].late_reason == "the tanker before it ran dry"


def test_live_the_next_visit_waits_for_the_first_and_puts_in_what_that_left():
    day = make_day([transit("F", "A", 500, 30)], shifts=[TANKER, replace(TANKER, vehicle="U")])
    dispatcher = Dispatcher(replace(day, settings=replace(day.settings, uplift="actual")), "greedy")
    dispatcher.receive(Message(460, "F", "eta", 500), Message(526, "F", "fuelled", 5900))
    for now in range(490, 540, 10):
        dispatcher.plan(now)
    assert visits(dispatcher.schedule()) == [("F", "T", 1, 500, 5900), ("F", "U", 1, 526, 3100)]


def test_a_confirmed_tankful_leaves_the_rest_to_do_although_the_tanker_then_broke_down():
    news = [Message(518, "T", "out_of_service"), Message(517, "F", "fuelled", 6000, received=519)]
    fleet = [TANKER, replace(TANKER, vehicle="U")]
    day = make_day([transit("F", "A", 500, 30)], news, fleet, uplift="actual")
    assert [f.fuel_kg for f in run_method(day, "greedy").fuellings] == [6000, 3000]


def test_a_vehicle_that_reports_more_than_its_part_is_believed():
    """The dispenser's shift is too short for all 9,000 kg, so it was sent for a tankful."""
    fleet, news = [Shift("D", end=525), TANKER], [Message(519, "F", "fuelled", 9000)]
    day = make_day([transit("F", "A", 500, 30)], news, fleet, uplift="actual")
    assert visits(run_method(day, "greedy")) == [("F", "D", 1, 500, 9000)]


def needing(*needs, shifts=1, messages=(), no_hydrant=()):
    flight = replace(transit("F", "A", 500), needs=needs)
    return replace(make_day([flight], messages, shifts), no_hydrant=no_hydrant)


@pytest.mark.parametrize("method", METHODS)
def test_a_flight_that_no_vehicle_suits_is_refused_with_the_cause(method):
    day = needing("wide", shifts=[Shift("D", skills=("wide",)), TANKER], no_hydrant=("A",))
    with pytest.raises(InputError, match=r"flight F: .*T lacks the skill 'wide'.*D has no tank"):
        run_method(day, method)
    cancelled = replace(day, messages=(Message(480, "F", "cancelled"),))
    assert run_method(cancelled, method).fuellings == ()


def test_a_move_to_a_stand_with_no_hydrant_calls_for_a_tanker():
    news = [Message(499, "F", "stand", "B")]
    day = needing(shifts=[Shift("D"), TANKER], messages=news, no_hydrant=("B",))
    assert visits(run_method(day, "greedy")) == [("F", "T", 1, 503, 3000)]


def test_a_flight_that_a_message_strands_waits_and_is_noted():
    day = needing(messages=[Message(480, "F", "stand", "B")], no_hydrant=("B",))
    dispatcher = Dispatcher(day, first_vehicle)
    dispatcher.receive(Message(460, "F", "eta", 500), *day.messages)
    assert (dispatcher.plan(490).visits, dispatcher.done) == ((), True)
    assert [job.flight for job in dispatcher.waiting] == ["F"]
    assert "leaves no one to fuel F: vehicle 1 has no tank" in dispatcher.schedule().notes[0]
    dispatcher.receive(Message(495, "F", "stand", "A"))
    assert [visit.start for visit in dispatcher.plan(500).visits] == [502]
    for method in ("greedy", "hindsight"):
        with pytest.raises(InputError, match="no vehicle can serve flight F"):
            run_method(day, method)


@pytest.mark.parametrize("shift", [Shift("T", tank_kg=0), Shift("T", breaks=((5, 9), (1, 6)))])
def test_a_vehicle_that_makes_no_sense_is_refused(shift):
    with pytest.raises(InputError, match="vehicle T has"):
        run_method(two_flights(shift), "hindsight")


def test_a_flight_whose_only_vehicle_has_gone_home_is_named():
    day = needing("wide", shifts=[Shift("1"), Shift("2", 0, 480, skills=("wide",))])
    with pytest.raises(InputError, match="no one is left to fuel F: from 08:00"):
        run_method(day, "greedy")


@pytest.mark.parametrize(
    ("day", "cause"),
    [
        (needing("wide", shifts=[TANKER, Shift("2", skills=("wide",))]), "lacks the skill 'wide'"),
        (needing(shifts=[Shift("D"), TANKER], no_hydrant=("A",)), "has no tank for stand A"),
        (needing(shifts=[Shift("S", tank_kg=2000), TANKER]), "holds only 2,000 kg"),
    ],
)
def test_an_order_that_breaks_a_rule_is_refused_with_the_cause(day, cause):
    with pytest.raises(InputError, match=f"gave F to vehicle .*, which {cause}"):
        run_method(day, first_vehicle)


@pytest.mark.parametrize(
    ("rule", "words", "shift", "changes"),
    [
        (8, "1 kg more than its tank", Shift("T", tank_kg=4499), {}),
        (8, "refills for only 40 min", TANKER, {"settings": make_day([], refill_min=41).settings}),
        (9, "no hydrant or tank", Shift("T"), {"no_hydrant": ("A",)}),
        (
            9,
            "without wide",
            TANKER,
            {"flights": (*needing("wide").flights, transit("G", "A", 520))},
        ),
        (7, "out during a break", replace(TANKER, breaks=((516, 520),)), {}),
        (7, "sets out during a break", replace(TANKER, breaks=((517, 558),)), {}),
    ],
)
def test_the_checker_catches_each_breach(rule, words, shift, changes):
    schedule = run_method(day := two_flights(TANKER), "greedy")
    found = breaches(replace(day, shifts=(shift,), **changes), schedule)
    assert any(breach.rule == rule and words in breach.text for breach in found)


def test_the_checker_counts_the_kilograms_and_the_visits():
    day = make_day([transit("F", "A", 500, 30)], shifts=[TANKER])
    first, second = (schedule := run_method(day, "greedy")).fuellings
    short = replace(schedule, fuellings=(first, replace(second, fuel_kg=2000)))
    assert [breach.text for breach in breaches(day, short)] == ["F is left 1000 kg short"]
    larger = replace(day, shifts=(Shift("T", tank_kg=9000),))
    assert [breach.text for breach in breaches(larger, schedule)] == ["F is fuelled 2 times"]


@pytest.mark.parametrize(
    ("wide_min", "expected"),
    [(10, [30, 30, 60]), (30, [30, 30, 60]), (90, [90, 10, 20]), (120, [120, 0, 0])],
)
def test_those_who_alone_can_do_some_work_are_spared_the_rest(wide_min, expected):
    """Of 120 minutes' work, some is for the first alone. The third has twice the others' hours."""
    flights = [
        replace(transit(f"F{k}", "A", 500), needs=("wide",) * (10 * k < wide_min))
        for k in range(12)
    ]
    shifts = [
        Shift("1", 400, 600, skills=("wide",)),
        Shift("2", 400, 700, breaks=((500, 600),)),
        Shift("3", 400, 800),
    ]
    shares = fair_shares(make_day(flights, shifts=shifts))
    assert [120 * share for share in shares.values()] == pytest.approx(expected, abs=1e-6)


def test_the_roster_shows_refills_and_breaks_and_the_score_the_longest_day():
    day = two_flights(replace(TANKER, breaks=((400, 430), (540, 550), (700, 730))))
    schedule = run_method(day, "greedy")
    roster = tables.with_clock(day, tables.roster_table(day, schedule))
    assert roster.query("place == 'depot' and activity != 'drive'")[
        ["activity", "start", "end"]
    ].values.tolist() == [
        ["break", "06:40", "07:10"],
        ["refill", "08:37", "08:57"],
        ["rest", "08:57", "09:00"],
        ["break", "09:00", "09:10"],
        ["rest", "09:10", "09:17"],
        ["break", "11:40", "12:10"],
    ]
    assert score(day, schedule).longest_day_min == 571 - 498


def test_planned_minutes_follow_the_real_uplift_and_a_new_order():
    flight = replace(transit("F", "A", 500), planned_min=20)
    day = make_day([flight], uplift="actual", uplift_kg={"F": 4500})
    assert final_jobs(day)[0].service_min == 20
    for method in ("greedy", "hindsight"):
        for news, minutes in [((), 30), ((Message(480, "F", "fuel", 1500),), 10)]:
            (done,) = run_method(replace(day, messages=news), method).fuellings
            assert done.end - done.start == minutes


def test_a_method_sees_the_margin_of_a_job_and_of_the_fuelling_in_hand():
    seen = {}

    def spy(situation):
        seen[situation.now] = situation.fuellers[0].margin_kg, situation.jobs[0].margin_kg
        return greedy(situation)

    flights = [replace(transit("F", "A", 500, 15), margin_kg=900), transit("G", "A", 560)]
    run_method(make_day(flights, uplift="actual"), spy)
    assert [seen[now] for now in (480, 510, 520)] == [(0, 900), (900, 0), (0, 0)]


def test_a_method_that_gives_up_or_runs_out_of_time_says_so(monkeypatch):
    spent_s = []

    def weary(situation):
        spent_s.append(5 if situation.now == 490 else 1)
        return Proposal(greedy(situation), note="greedy planned it" * (situation.now < 490))

    clock = SimpleNamespace(perf_counter=lambda: sum(spent_s), process_time=lambda: 0)
    monkeypatch.setattr("refuel.dispatch.dispatcher.time", clock)
    day = make_day([transit("F", "A", 500)], time_limit_s=5)
    schedule = run_method(day, weary)
    assert schedule.timed_out
    assert schedule.notes == (
        "weary, at 3 of 6 slices: greedy planned it.",
        "weary, at 1 of 6 slices: the search was stopped by time_limit_s.",
    )
    assert tables.slices_table(day, [schedule])["note"][0] == "greedy planned it"
    assert list(tables.notes_table([], [schedule])["kind"]) == ["method", "method"]
    assert run_method(make_day(day.flights, time_limit_s=0.001), "hindsight").timed_out


def test_the_headline_says_why_a_dispatcher_beat_hindsight():
    """Planned to be home for the break, the dispatcher overruns into it. Hindsight must wait."""
    shift = Shift("T", breaks=((512, 600),))
    day = make_day([transit("F", "A", 500)], (), [shift], {"F": 3600}, uplift="actual")
    table = tables.comparison_table(day, [run_method(day, m) for m in ("greedy", "hindsight")])
    assert "Even hindsight costs more than greedy" in tables.headline(table)
    assert "hindsight" not in tables.headline(table[:1])


def test_an_edited_method_can_be_the_cheapest():
    day = two_flights(Shift("1"))
    schedule = run_method(day, "greedy")
    renamed = [
        replace(schedule, method="savings"),
        replace(schedule, method="savings_edited", custom=True),
    ]
    table = tables.comparison_table(day, renamed)
    table.loc[0, "cost"] += 1
    headline = tables.headline(table)
    assert headline.startswith("The cheapest dispatcher is savings_edited")
    assert "For savings, the paper's baseline" in headline


def fleet_day(seed):
    """In turn a calm day, a rough one, and one whose news is unreliable."""
    day = unreliable_day(seed) if seed % 3 == 2 else random_day(seed, rough=seed % 3 == 1)
    return with_real_fleet(day, seed)


@pytest.mark.parametrize("method", [*METHODS, erratic])
def test_random_days_keep_every_rule(method):
    """`run_method` calls the checker. The tanks and breaks are also counted here."""
    is_quick = method in ("manual", "greedy", "savings", erratic)
    for day in map(fleet_day, range(24 if is_quick else 3)):
        schedule, put_kg, trip_kg = run_method(day, method), Counter(), Counter()
        shifts = {shift.vehicle: shift for shift in day.shifts}
        for visit in schedule.fuellings:
            put_kg[visit.flight] += visit.fuel_kg
            trip_kg[visit.vehicle, visit.trip] += visit.fuel_kg
            assert all(not a <= visit.start < b for a, b in shifts[visit.vehicle].breaks)
        assert all(kg <= (shifts[v].tank_kg or kg) + 1e-6 for (v, _), kg in trip_kg.items())
        wanted_kg = real_uplift_kg(day)
        assert all(put_kg[job.flight] >= wanted_kg[job.flight] - 1e-6 for job in final_jobs(day))


def test_no_dispatcher_beats_the_bound_on_days_with_split_uplifts():
    split = 0
    for day in (with_real_fleet(random_day(seed, flights=5), seed) for seed in range(4)):
        day = replace(day, shifts=tuple(replace(shift, tank_kg=9000) for shift in day.shifts))
        # The search's own day, which no dispatcher's has been compared with.
        best = hindsight(day)
        split += len(best.fuellings) > len(day.flights)
        costs = [score(day, run_method(day, m)).cost for m in ("greedy", "savings", "lookahead")]
        assert 0 < best.bound <= min(costs)
    assert split >= 2


@pytest.mark.parametrize("name", ["hindsight", "record"])
def test_a_users_method_may_bear_a_name_of_ours(name):
    row = dict.fromkeys(tables.SCORES, 0) | {"breaches": 0}
    table = pd.DataFrame([row | {"method": "greedy"}, row | {"method": name, "cost": 1}])
    assert name in tables.headline(table)
    table.attrs["custom"] = [name]
    assert name not in tables.headline(table)
