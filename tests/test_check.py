"""The checker must catch a breach of each rule, and the score must match a sum by hand."""

import ast
from dataclasses import replace
from pathlib import Path

import pytest
from days import tiny_day

from refuel.model import breach, check, check_flights, check_trips, evidence, facts
from refuel.model.check import breaches
from refuel.model.day import Message, Shift
from refuel.model.schedule import Drive, Fuelling, Plan, Schedule, Visit
from refuel.model.score import fair_shares, score, workloads

DAY = tiny_day()
SOUND = Schedule(
    "by hand",
    (
        Fuelling("F1", "A", "1", 1, 410, 430, 410, 425, 480, committed=400),
        Fuelling("F2", "B", "1", 1, 440, 470, 440, 450, 510, committed=430),
        Fuelling("F3", "C", "2", 1, 457, 467, 445, 455, 520, committed=450),
        Fuelling("F4", "A", "2", 2, 640, 670, 640, 655, 720, committed=630),
    ),
    (
        Drive("1", 1, "depot", "A", 408, 410),
        Drive("1", 1, "A", "B", 439, 440),
        Drive("1", 1, "B", "depot", 470, 473),
        Drive("2", 1, "depot", "C", 451, 457),
        Drive("2", 1, "C", "depot", 467, 473),
        Drive("2", 2, "depot", "A", 638, 640),
        Drive("2", 2, "A", "depot", 670, 672),
    ),
)
HINDSIGHT = replace(SOUND, fuellings=tuple(replace(f, committed=None) for f in SOUND.fuellings))


def edited(part, index, **changes):
    """The sound schedule with one step changed or, given no changes, left out."""
    steps = list(getattr(SOUND, part))
    steps[index : index + 1] = [replace(steps[index], **changes)] if changes else []
    return replace(SOUND, **{part: tuple(steps)})


def told(*message):
    return replace(DAY, messages=(*DAY.messages, Message(*message)))


@pytest.mark.parametrize(
    ("day", "schedule"),
    [
        (DAY, SOUND),
        (DAY, HINDSIGHT),
        (tiny_day(rest_min=165, max_trip_work_min=50), SOUND),
        (replace(DAY, shifts=(Shift("1", 408, 473), Shift("2"))), SOUND),
        (told(641, "F4", "cancelled"), SOUND),
        (told(470, "1", "out_of_service"), SOUND),
    ],
)
def test_a_sound_schedule_passes_also_at_the_limits(day, schedule):
    assert breaches(day, schedule) == []


@pytest.mark.parametrize(
    ("rule", "words", "day", "schedule"),
    [
        (1, "never fuelled", DAY, edited("fuellings", 3)),
        (1, "2 times", DAY, replace(SOUND, fuellings=SOUND.fuellings * 2)),
        (1, "no flight", DAY, edited("fuellings", 3, flight="F9")),
        (1, "was cancelled", told(640, "F4", "cancelled"), SOUND),
        (1, "was cancelled", told(641, "F4", "cancelled"), HINDSIGHT),
        (1, "stands at B", told(600, "F4", "stand", "B"), SOUND),
        (1, "30 min", DAY, edited("fuellings", 3, end=669)),
        (1, "31 min", replace(tiny_day(uplift="actual"), uplift_kg={"F4": 9001}), SOUND),
        (2, "1 min before", told(435, "F2", "eta", 441), SOUND),
        (2, "records", DAY, edited("fuellings", 2, latest=457)),
        (2, "announced", DAY, edited("fuellings", 1, committed=390)),
        (2, "before it was committed", DAY, edited("fuellings", 1, committed=450)),
        (3, "no vehicle", DAY, edited("drives", 0, vehicle="9")),
        (3, "jumps from depot", DAY, edited("drives", 0)),
        (3, "jumps from A", DAY, edited("drives", 1)),
        (3, "end at the depot", DAY, edited("drives", 2)),
        (3, "driving time", DAY, edited("drives", 0, start=409)),
        (3, "two things", DAY, edited("drives", 1, start=429, end=430)),
        (3, "before it is back", DAY, edited("drives", 5, start=470, end=472)),
        (4, "only 165 min", tiny_day(rest_min=166), SOUND),
        (5, "50 min", tiny_day(max_trip_work_min=49), SOUND),
        (7, "before its shift", replace(DAY, shifts=(Shift("1", 409), Shift("2"))), SOUND),
        (7, "after its shift", replace(DAY, shifts=(Shift("1", 0, 472), Shift("2"))), SOUND),
        (7, "out of service", told(440, "1", "out_of_service"), SOUND),
        (7, "out of service", told(469, "1", "out_of_service"), SOUND),
        (7, "out of service", told(440, "1", "out_of_service", None, 500), SOUND),
        (2, "1 min before", told(435, "F2", "eta", 441, 500), SOUND),
        (2, "announced", told(620, "F4", "added", None, 631), SOUND),
        (1, "31 min", told(650, "F4", "fuel", 9300), SOUND),
        (1, "31 min", told(700, "F4", "fuel", 9300), SOUND),
        (1, "30 min", told(660, "2", "out_of_service"), edited("fuellings", 3, end=660)),
    ],
)
def test_each_breach_is_caught(rule, words, day, schedule):
    assert any(b.rule == rule and words in b.text for b in breaches(day, schedule))


def slipped(told_at):
    """F2 slips to 486, a minute more than rule 6 allows after F1."""
    f1, f2, *others = SOUND.fuellings
    f2 = replace(f2, start=486, end=516, earliest=486, latest=496)
    home = replace(edited("drives", 2, start=516, end=519), fuellings=(f1, f2, *others))
    return told(told_at, "F2", "eta", 486), home


def test_rule_6_binds_what_was_known_when_the_job_was_committed():
    assert [breach.rule for breach in breaches(*slipped(430))] == [6]
    assert breaches(*slipped(431)) == []


@pytest.mark.parametrize("subject", ["F1", "F2", "F4"])
def test_news_on_its_way_does_not_excuse_rules_5_and_6(subject):
    day, schedule = slipped(430)
    late = Message(425, subject, "cancelled", False, received=500)
    settings = replace(day.settings, max_trip_work_min=49)
    day = replace(day, messages=(*day.messages, late), settings=settings)
    assert [breach.rule for breach in breaches(day, schedule)] == [5, 6]


@pytest.mark.parametrize(("subject", "rules"), [("F3", []), ("F4", [6])])
def test_rule_6_is_excused_only_by_late_news_of_a_job_in_between(subject, rules):
    day, schedule = slipped(430)
    plan = Plan(430, (Visit("F3", "1", 445, new_trip=False, frozen=True),))
    day = replace(day, messages=(*day.messages, Message(425, subject, "cancelled", False, 450)))
    assert [breach.rule for breach in breaches(day, replace(schedule, plans=(plan,)))] == rules


def test_rule_5_counts_a_real_uplift_once_it_is_known():
    day = replace(tiny_day(uplift="actual", max_trip_work_min=50), uplift_kg={"F2": 9300})
    longer = replace(
        edited("fuellings", 1, end=471), drives=edited("drives", 2, start=471, end=474).drives
    )
    assert breaches(day, longer) == []
    known = replace(longer, fuellings=tuple(replace(f, committed=None) for f in longer.fuellings))
    assert [breach.rule for breach in breaches(day, known)] == [5]


def test_manual_needs_no_rest():
    assert breaches(tiny_day(rest_min=166), replace(SOUND, method="manual")) == []


def test_a_function_called_manual_gets_no_excuse():
    (breach,) = breaches(tiny_day(rest_min=166), replace(SOUND, method="manual", custom=True))
    assert breach.rule == 4


def test_the_checker_shares_only_dataclasses_and_manuals_excuse_with_the_rest():
    modules = (breach, check, check_flights, check_trips, evidence, facts)
    own = {module.__name__ for module in modules}
    text = "".join(Path(module.__file__).read_text("utf-8") for module in modules)
    imports = [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.ImportFrom)]
    shared = [n for n in imports if n.module.startswith("refuel") and n.module not in own]
    names = {alias.name for node in shared for alias in node.names}
    of_a_day = {"DEPOT", "Day", "Flight", "Message", "Shift"}
    assert names == of_a_day | {"Drive", "Fuelling", "Schedule", "Visit", "is_excused_rests"}


def test_the_score_is_the_one_worked_by_hand():
    result = score(DAY, SOUND)
    assert (result.flights, result.trips, result.travel_min, result.workload_sd) == (4, 3, 22, 5)
    assert (result.late_flights, result.late_min) == (1, 2)
    assert result.cost == 15 * 22 + 10 * (5 + 5) + 1000 * 2 + 9


def test_waiting_distance_and_the_longest_trip_are_those_worked_by_hand():
    """Vehicle 1 is out from 408 to 473, and stands idle at A from 430 to 439."""
    metres = {a: {b: 250 * minutes for b, minutes in row.items()} for a, row in DAY.travel.items()}
    result = score(replace(DAY, metres=metres), SOUND)
    assert (result.wait_min, result.travel_km, result.longest_trip_min) == (9, 5.5, 65)
    assert score(DAY, SOUND).travel_km is None
    assert score(tiny_day(wait_weight=3), SOUND).cost - result.cost == 2 * 9


def test_idle_vehicles_count_and_shifts_set_the_fair_workload():
    day = replace(DAY, shifts=(Shift("1", 400, 900), Shift("2", 400, 700), Shift("3", 0, 100)))
    assert workloads(day, SOUND) == {"1": 50, "2": 40, "3": 0}
    assert fair_shares(day) == pytest.approx({"1": 5 / 9, "2": 3 / 9, "3": 1 / 9})
    assert score(day, SOUND).cost == 15 * 22 + 10 * (0 + 10 + 10) + 1000 * 2 + 9
    assert score(day, SOUND).workload_sd == pytest.approx((200 / 3) ** 0.5)
