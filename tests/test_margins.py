"""The room that the methods which look ahead keep for an uplift above its forecast."""

from dataclasses import replace

import pytest
from days import line_travel

from refuel.methods.branch_price_ahead import branch_price_ahead
from refuel.methods.lookahead import lookahead
from refuel.model.day import Job
from refuel.model.settings import Settings
from refuel.model.situation import REST, Fueller, Situation

pytestmark = pytest.mark.parametrize("method", [lookahead, branch_price_ahead])


def job(flight, earliest, latest, margin_kg=600):
    """Ten minutes and 3 t, which may well become twelve and 3.6 t."""
    return Job(flight, "A", "transit", 3000, 10, earliest, latest, 800, margin_kg=margin_kg)


def planned(method, jobs, fuellers, uplift="actual"):
    settings = Settings(uplift=uplift, balance_weight=0, rest_min=20)
    duties = method(Situation(590, tuple(jobs), tuple(fuellers), line_travel(A=5), settings)).duties
    return sorted(duty for duty in duties.values() if duty)


def test_a_job_does_not_follow_one_whose_overrun_would_make_it_late(method):
    pair, fuellers = [job("F", 600, 600), job("G", 605, 611)], [Fueller(v, 590) for v in "12"]
    assert planned(method, pair, fuellers) == [["F"], ["G"]]
    assert planned(method, pair, fuellers, uplift="forecast") == [["F", "G"]]
    assert planned(method, [job("F", 600, 600, margin_kg=300), pair[1]], fuellers) == [["F", "G"]]


@pytest.mark.parametrize(("margin_kg", "vehicle"), [(300, "busy"), (600, "idle")])
def test_the_job_in_hand_may_overrun_too(method, margin_kg, vehicle):
    busy = Fueller("busy", 600, "A", 10, 10, follow_until=700, margin_kg=margin_kg)
    given = (job("F", 595, 601),), (busy, Fueller("idle", 590)), line_travel(A=5)
    situation = Situation(590, *given, Settings(uplift="actual", balance_weight=0))
    assert method(situation).duties[vehicle] == ["F"]


def test_a_tanker_is_not_planned_to_its_last_kilogram(method):
    pair, tanker = [job("F", 600, 610), job("G", 630, 660)], Fueller("1", 590, tank_kg=7000)
    assert planned(method, pair, [tanker]) == [["F", REST, "G"]]
    assert planned(method, pair, [replace(tanker, tank_kg=7200)]) == [["F", "G"]]


@pytest.mark.parametrize(
    "just_enough", [{"tank_kg": 3000}, {"shift_end": 615}, {"breaks": ((615, 700),)}]
)
def test_a_job_that_only_just_fits_is_still_done_on_time(method, just_enough):
    given = (job("F", 600, 600),), (Fueller("1", 590, **just_enough),), line_travel(A=5)
    proposal = method(Situation(590, *given, Settings(uplift="actual")))
    assert (proposal.duties, proposal.starts) == ({"1": ["F"]}, {"F": 600})
