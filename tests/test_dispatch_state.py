"""Saved states: those of earlier formats resume, and damaged ones are refused."""

import json
from dataclasses import replace
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
from days import make_day, transit

from refuel.dispatch import Dispatcher, Proposal
from refuel.methods.greedy import greedy
from refuel.model.day import Message, Shift
from refuel.model.errors import InputError

FIXTURES = Path(__file__).parent / "fixtures"
PUMPING = FIXTURES / "dispatcher-format-1-pumping.json"
"""The tiny day under greedy with real uplifts, saved at 07:30 while F2 and F3 are fuelled."""


def finished(dispatcher):
    while not dispatcher.done:
        dispatcher.plan(dispatcher.now + 10)
    return [(f.flight, f.vehicle, f.start, f.end) for f in dispatcher.schedule().fuellings]


def test_format_1_resumes_with_no_price_on_waiting():
    """The file is the tiny day under greedy, with all its messages, saved after 07:10."""
    prices = set()

    def spy(situation):
        prices.add(situation.settings.wait_weight)
        return greedy(situation)

    assert finished(Dispatcher.resume(FIXTURES / "dispatcher-format-1.json", spy)) == [
        ("F1", "1", 410, 430),
        ("F2", "1", 440, 470),
        ("F3", "2", 445, 455),
        ("F4", "2", 640, 670),
    ]
    assert prices == {0}


def test_format_1_goes_on_as_the_version_that_saved_it_did(tmp_path):
    Dispatcher.resume(PUMPING).save(tmp_path / "state.json")
    dispatcher = Dispatcher.resume(tmp_path / "state.json")
    ends = {"F3": 457, "F2": 475, "F4": 665}
    dispatcher.receive(*(Message(end, flight, "fuelled") for flight, end in ends.items()))
    dispatcher.advance(500)
    assert finished(dispatcher) == [
        ("F1", "1", 410, 426),
        ("F2", "1", 440, 475),
        ("F3", "2", 445, 457),
        ("F4", "2", 640, 665),
    ]
    assert "F9" in dispatcher.schedule().notes[0]


def test_a_flight_fuelled_in_format_1_can_be_topped_up():
    dispatcher = Dispatcher.resume(PUMPING)
    dispatcher.receive(Message(450, "F1", "fuel", 6600))
    dispatcher.advance(450)
    assert [(job.flight, job.fuel_kg) for job in dispatcher.waiting] == [("F1", 6600 - 4800)]


def test_format_2_goes_on_as_the_version_that_saved_it_did():
    dispatcher = Dispatcher.resume(FIXTURES / "dispatcher-format-2.json")
    ends = {"F3": 457, "F2": 475, "F4": 665}
    dispatcher.receive(*(Message(end, flight, "fuelled") for flight, end in ends.items()))
    assert finished(dispatcher) == [
        ("F1", "1", 410, 426),
        ("F2", "1", 440, 475),
        ("F3", "2", 445, 457),
        ("F4", "2", 640, 665),
    ]
    assert [f.fuel_kg for f in dispatcher.schedule().fuellings] == [4800, 9000, 3600, 9000]


def test_format_3_goes_on_and_its_hold_ups_are_judged_from_the_flight():
    """F came at 09:50, so it could leave at 10:35. News undid G's first fuelling."""
    dispatcher = Dispatcher.resume(FIXTURES / "dispatcher-format-3.json")
    ends = {"G": 625, "F": 640, "H": 712}
    dispatcher.receive(*(Message(end, flight, "fuelled") for flight, end in ends.items()))
    dispatcher.plan(660)
    assert finished(dispatcher) == [
        ("F", "1", 590, 640),
        ("G", "2", 613, 625),
        ("H", "2", 700, 712),
    ]
    assert [f.past_departure for f in dispatcher.schedule().fuellings] == [True, False, False]


def dawdling(situation):
    return Proposal(greedy(situation), columns=[(1, 2)], starts={"7": np.float64(503.2)})


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        (dawdling, [("7", "2", 504, 514), ("8", "2", 514, 524)]),
        ("manual", [("7", "2", 500, 510), ("8", "2", 514, 524)]),
    ],
)
@pytest.mark.parametrize("saved_at", [None, 480, 490, 500, 510])
def test_numbers_for_names_and_fractional_starts_resume_alike(method, expected, saved_at, tmp_path):
    day = make_day([transit("7", "A", 500), transit("8", "A", 510)], shifts=[Shift(1), Shift(2)])
    dispatcher = Dispatcher(day, method)
    dispatcher.receive(Message(485, 7, "eta", 500), Message(485, np.int64(8), "eta", 510))
    dispatcher.receive(Message(485, 1, "out_of_service"))
    for now in range(480, 520, 10):
        dispatcher.plan(now)
        if now == saved_at:
            dispatcher.save(tmp_path / "state.json")
            dispatcher = Dispatcher.resume(tmp_path / "state.json", method)
    assert finished(dispatcher) == expected


@pytest.mark.parametrize(
    ("first", "then", "start"), [("manual", "savings", 554), ("savings", "manual", 514)]
)
def test_the_excuse_from_rests_goes_with_the_method_that_resumes(first, then, start, tmp_path):
    day = make_day([transit("F", "A", 500), transit("G", "A", 510)], max_trip_work_min=10)
    dispatcher = Dispatcher(day, first)
    dispatcher.receive(Message(460, "F", "eta", 500), Message(470, "G", "eta", 510))
    dispatcher.plan(480)
    dispatcher.save(tmp_path / "state.json")
    dispatcher = Dispatcher.resume(tmp_path / "state.json", then)
    assert (finished(dispatcher)[1][2], dispatcher.schedule().method) == (start, then)


def test_numpy_values_are_saved(tiny, tmp_path):
    flights = tuple(replace(flight, std=np.int64(flight.std)) for flight in tiny.flights)
    dispatcher = Dispatcher(replace(tiny, flights=flights), "greedy")
    dispatcher.receive(Message(np.int64(390), "F1", "fuel", np.float32(900)))
    dispatcher.plan(400)
    dispatcher.save(tmp_path / "state.json")
    assert Dispatcher.resume(tmp_path / "state.json").waiting == dispatcher.waiting


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"format": 5}', "has format 5"),
        ('{"format": 1}', "damaged"),
        ("[]", "damaged"),
        ('{"form', "damaged"),
        (None, "cannot be read"),
    ],
)
def test_a_file_that_is_no_state_is_refused(tmp_path, text, cause):
    if text:
        (tmp_path / "state.json").write_text(text)
    with pytest.raises(InputError, match=rf"state\.json .*{cause}"):
        Dispatcher.resume(tmp_path / "state.json")


def paths(node, path=()):
    """The way to each value in a piece of JSON."""
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield (*path, key)
            yield from paths(node[key], (*path, key))


@pytest.mark.parametrize("wrong", ["nonsense", None, "missing"])
def test_wrong_content_anywhere_is_refused_or_does_no_harm(wrong, tmp_path):
    file, refused = tmp_path / "state.json", 0
    Dispatcher.resume(PUMPING).save(file)
    sound = file.read_text()
    for *way, key in paths(json.loads(sound)):
        saved = json.loads(sound)
        parent = reduce(getitem, way, saved)
        parent[key] = wrong
        if wrong == "missing":
            del parent[key]
        file.write_text(json.dumps(saved))
        try:
            dispatcher = Dispatcher.resume(file)
        except InputError:
            refused += 1
        else:
            dispatcher.plan(510)
            dispatcher.schedule()
    assert refused > 100
