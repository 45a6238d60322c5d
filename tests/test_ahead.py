"""`branch_price_ahead` against brute force, and `fair_greedy` on cases worked by hand."""

from dataclasses import replace

import pytest
from brute_force import best_cost
from days import line_travel, make_day, transit
from test_engine import random_slice
from test_engine_fleets import mixed_slice

from refuel import Flight, Shift, solve
from refuel.engine.problem import as_duty, plan_cost
from refuel.methods.branch_price_ahead import annealed_start, branch_price_ahead, pose_slice
from refuel.methods.fair_greedy import fair_greedy
from refuel.methods.pacing import paced
from refuel.model.day import Job
from refuel.model.score import score, workloads
from refuel.model.settings import Settings
from refuel.model.situation import REST, Fueller, Situation
from refuel.notebook import balance_weight_now, methods_of

SEEDS = range(20)


def shared_out(situation):
    """The slice with equal shares, and with some work done that leaves no one above their own."""
    share = 1 / len(situation.fuellers)
    fuellers = [replace(f, share=share, work_min=k % 3) for k, f in enumerate(situation.fuellers)]
    return replace(situation, fuellers=tuple(fuellers), work_min=sum(f.work_min for f in fuellers))


def cost_of(situation, proposal):
    posed = pose_slice(situation)
    duties = [as_duty(posed.problem, walk) for walk in posed.walks(proposal.duties)]
    return plan_cost(posed.problem, duties)


def job(name, stand, opens, minutes=10, **more):
    return Job(name, stand, "transit", 0, minutes, opens, opens + 10, opens + 90, **more)


def slice_of(jobs, fuellers, **settings):
    travel, work_min = line_travel(A=2, B=3), sum(fueller.work_min for fueller in fuellers)
    return Situation(600, (*jobs,), (*fuellers,), travel, Settings(**settings), work_min=work_min)


@pytest.mark.parametrize("make", [random_slice, mixed_slice])
def test_a_small_slice_gets_the_brute_force_optimum_and_its_proof(make):
    for seed in SEEDS:
        s = shared_out(make(seed, 5))
        s = replace(s, jobs=tuple(replace(job, departure=9999) for job in s.jobs))
        total_min = s.work_min + sum(job.service_min for job in s.jobs)
        targets = {f.vehicle: f.share * total_min - f.work_min for f in s.fuellers}
        settings = replace(s.settings, balance_weight=pose_slice(s).problem.rules.duty_weight)
        proposal = branch_price_ahead(s)
        best = best_cost(s.jobs, s.fuellers, s.travel, settings, targets=targets)
        assert (cost_of(s, proposal), proposal.proven) == (pytest.approx(best), True), seed


def test_the_exact_search_never_loses_to_its_annealed_start_and_sometimes_wins():
    slices = [shared_out(random_slice(seed, 12)) for seed in SEEDS]
    gains = [cost_of(s, annealed_start(s)) - cost_of(s, branch_price_ahead(s)) for s in slices]
    assert min(gains) > -1e-6
    assert max(gains) > 1


def with_effort(situation, proof_effort):
    return replace(situation, settings=replace(situation.settings, proof_effort=proof_effort))


def test_more_proof_effort_proves_more_and_none_is_the_annealed_start():
    slices = [shared_out(random_slice(seed, 12)) for seed in range(3)]
    none, little, much = (
        [branch_price_ahead(with_effort(s, effort)) for s in slices] for effort in (0, 0.01, 10)
    )
    assert none == [annealed_start(s) for s in slices]
    assert sum(p.proven for p in little) < sum(p.proven for p in much)


def test_a_slice_that_runs_out_of_work_keeps_a_whole_plan_and_claims_no_proof():
    situation = with_effort(shared_out(random_slice(0, 12)), 1e-6)
    proposal = branch_price_ahead(situation)
    planned = {stop for duty in proposal.duties.values() for stop in duty} - {REST}
    assert (planned, proposal.proven) == (set(situation.by_flight), False)


@pytest.mark.parametrize(("lookahead_min", "seen"), [(59, 1), (60, 2), (300, 3)])
def test_it_plans_the_timetable_as_far_as_lookahead_min(lookahead_min, seen):
    jobs = [job("F0", "A", 610), job("F1", "A", 660, provisional=True), job("F2", "B", 900)]
    situation = slice_of(jobs, [Fueller("1", 600)], lookahead_min=lookahead_min)
    duty = branch_price_ahead(situation).duties["1"]
    assert [stop for stop in duty if stop != REST] == ["F0", "F1", "F2"][:seen]


def test_a_swamped_slice_claims_no_proof():
    situation = slice_of([job(f"F{k}", "A", k) for k in range(40)], [Fueller("1", 600)])
    proposal = branch_price_ahead(situation)
    assert set(proposal.duties["1"]) - {REST} == {f"F{k}" for k in range(30)}
    assert proposal.proven is False
    assert "overdue" in proposal.note


@pytest.mark.parametrize(
    "name", ["branch_price_ahead", "lookahead", "look_ahead", "minding_savings"]
)
def test_a_flight_that_must_leave_when_full_is_not_kept_waiting_to_save_a_drive(name):
    """One fueller could do both, if the second started four minutes into its window."""
    day = make_day([transit("F", "C", 600), Flight("G", "C", 636, 9000, sta=606)], shifts=2)
    day = replace(day, settings=replace(day.settings, balance_weight=0))
    assert score(day, solve(day, "branch_price")).delay_min == 4
    assert score(day, solve(day, getattr(methods_of(8), name, name))).delay_min == 0


def test_with_no_shifts_the_pacing_is_by_the_day():
    jobs = [job(f"F{n}", "A", 610 + 40 * n, minutes=20) for n in range(12)]
    fuellers = [
        Fueller("1", 600, work_min=50, share=0.5),
        Fueller("2", 630, work_min=10, share=0.5),
    ]
    situation = slice_of(jobs, fuellers)
    weight, deficits = paced(situation, jobs[:3])
    assert deficits == {"1": (60 + 60) / 2 - 50, "2": (60 + 60) / 2 - 10}
    assert weight == pytest.approx(balance_weight_now(situation) * 3 / 12)


def test_the_morning_shift_gets_its_share_before_it_goes_home():
    """The one who stays has all the evening's flights, so the morning's are the other's."""
    times = [400, 480, 560, 640, *range(900, 1300, 40)]
    flights = [transit(f"F{time}", "A", time, minutes=20) for time in times]
    day = make_day(flights, shifts=[Shift("early", 300, 720), Shift("long", 360, 1380)])
    assert workloads(day, solve(day, "branch_price_ahead"))["early"] == 80
    assert workloads(day, solve(day, methods_of(8).unpaced))["early"] < 80


@pytest.mark.parametrize(
    ("near_min", "far_free", "chosen"), [(100, 600, "near"), (200, 600, "far"), (200, 650, "near")]
)
def test_fair_greedy_drives_further_for_fairness_but_is_never_late_for_it(
    near_min, far_free, chosen
):
    near = Fueller("near", 610, "A", 10, near_min, follow_until=700, share=0.5)
    far = Fueller("far", far_free, work_min=100, share=0.5)
    assert fair_greedy(slice_of([job("F", "A", 610)], [near, far]))[chosen] == ["F"]


def test_fair_greedy_measures_work_against_each_share():
    half_day = Fueller("half", 600, work_min=60, share=1 / 3)
    whole_day = Fueller("whole", 600, work_min=80, share=2 / 3)
    assert fair_greedy(slice_of([job("F", "A", 610)], [half_day, whole_day]))["whole"] == ["F"]
