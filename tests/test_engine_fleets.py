"""The engine with tankers, skills and breaks, against brute force on random small slices."""

import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from brute_force import best_cost
from days import line_travel
from test_engine import PLAIN, random_slice

from refuel.engine import Strategy, solve
from refuel.engine.annealing import _falling, anneal
from refuel.engine.compact import solve_compact
from refuel.engine.problem import plan_cost
from refuel.methods.assignment import slice_cost
from refuel.methods.formulate import formulate
from refuel.model.day import Job
from refuel.model.settings import Settings
from refuel.model.situation import REST, Fueller

SEEDS = range(80)


@cache
def mixed_slice(seed, most_jobs=6):
    """A random slice with a mixed fleet, in which the first fueller can do any job."""
    plain, rng = random_slice(seed, most_jobs), random.Random(-seed)
    jobs = [
        replace(
            job,
            fuel_kg=rng.choice([1000, 2500, 4000, 6000]),
            hydrant=rng.random() < 0.7,
            needs=("wide",) * (rng.random() < 0.25),
        )
        for job in plain.jobs
    ]
    fuellers = []
    for k, fueller in enumerate(plain.fuellers):
        tank_kg = rng.choice([None, None, 5000, 8000] if k else [6000, 12000])
        edges = sorted(rng.sample(range(605, 720, 5), rng.choice([0, 2, 2, 4])))
        mixed = {
            "tank_kg": tank_kg,
            "trip_kg": rng.choice([0, 3000]) if tank_kg and fueller.place != "depot" else 0,
            "skills": ("wide",) * (k == 0 or rng.random() < 0.5),
            "breaks": tuple(zip(edges[::2], edges[1::2], strict=True)),
        }
        fuellers.append(replace(fueller, **mixed))
    settings = replace(plain.settings, refill_min=rng.choice([5, 25]))
    return replace(plain, jobs=tuple(jobs), fuellers=tuple(fuellers), settings=settings)


@cache
def posed_and_optimum(seed, cost, hold, most_jobs=6):
    s = mixed_slice(seed, most_jobs)
    given, weight = (s.jobs, s.fuellers, s.travel, s.settings), s.settings.balance_weight
    if cost == "trips":
        posed = formulate(*given, trip_weight=weight, hold_trips=hold)
        return posed, best_cost(*given, trip_weight=weight, hold=hold)
    fair = sum(job.service_min for job in s.jobs) / len(s.fuellers)
    posed = formulate(
        *given, duty_weight=weight, wait_weight=1, deficit=lambda _: fair, hold_trips=hold
    )
    return posed, best_cost(*given, targets={f.vehicle: fair for f in s.fuellers}, hold=hold)


@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize("cost", ["trips", "day"])
def test_equals_brute_force(cost, hold):
    for seed in SEEDS if cost == "trips" else SEEDS[:10]:
        posed, best = posed_and_optimum(seed, cost, hold)
        solution = solve(posed.problem, Strategy(annealing_steps=5) if seed % 2 else PLAIN)
        assert (solution.cost, solution.proven) == (pytest.approx(best), True), seed


def test_a_walk_is_timed_as_attempt_times_it():
    for seed in SEEDS:
        situation, (posed, _) = mixed_slice(seed), posed_and_optimum(seed, "trips", False)
        duties = anneal(posed.problem, (), Strategy())
        planned = posed.duties(duties)
        assert plan_cost(posed.problem, duties) == pytest.approx(slice_cost(situation, planned))


def test_compact_mip_equals_brute_force():
    for seed in (2, 5, 6, 7, 11, 12, 13, 15):  # SCIP takes seconds over the others.
        posed, best = posed_and_optimum(seed, "trips", True, most_jobs=4)
        result = solve_compact(posed.problem, at_most=2 * best)
        assert (result.cost, result.proven) == (pytest.approx(best, abs=0.1), True), seed


def test_annealing_alone_nearly_always_finds_the_optimum():
    found = 0
    for seed in SEEDS:
        posed, best = posed_and_optimum(seed, "trips", False)
        cost = plan_cost(posed.problem, anneal(posed.problem, (), Strategy(annealing_steps=200)))
        assert best - 1e-6 <= cost < posed.problem.rules.drop_penalty, seed
        found += cost < best + 1e-6
    assert found >= 0.85 * len(SEEDS)


def one_fueller(fueller, hold_trips=False, **settings):
    """Two jobs of 10 minutes and 3 t, at one stand that is 5 minutes from the depot."""
    jobs = [Job(f"F{k}", "A", "transit", 3000, 10, 600 + 10 * k, 660, 720) for k in range(2)]
    travel, rules = line_travel(A=5), Settings(rest_min=10, **settings)
    posed = formulate(jobs, [fueller], travel, rules, hold_trips=hold_trips)
    duties = solve(posed.problem).duties
    return posed.duties(duties)["1"], sorted(posed.starts(duties).values())


def test_a_tanker_stays_for_the_longer_of_rest_and_refill():
    tanker = Fueller("1", 590, tank_kg=5999)
    assert one_fueller(tanker, refill_min=36) == (["F0", REST, "F1"], [600, 656])
    assert one_fueller(tanker, refill_min=0)[1] in ([600, 630], [610, 640])
    assert REST not in one_fueller(replace(tanker, tank_kg=6000))[0]


def test_a_trip_waits_for_a_break_only_if_it_must_or_may_be_held():
    def with_break(start, end, **choices):
        return one_fueller(Fueller("1", 590, breaks=((start, end),)), **choices)

    assert with_break(625, 680) == (["F0", "F1"], [600])
    assert with_break(614, 645)[1] == [650]
    jobs = [Job(f"F{k}", "A", "transit", 0, 10, 600, 660, 720) for k in range(2)]
    given = jobs, [Fueller("1", 590, breaks=((615, 645),))], line_travel(A=5), Settings(rest_min=9)
    for hold_trips, starts in [(False, [600, 650]), (True, [650])]:
        posed = formulate(*given, hold_trips=hold_trips)
        assert sorted(posed.starts(solve(posed.problem).duties).values()) == starts


def test_a_fueller_whom_an_overrun_kept_out_in_a_break_goes_home_first():
    on_trip = Fueller("1", 600, "A", follow_until=700, breaks=((590, 598),))
    stops, starts = one_fueller(on_trip)
    assert (stops[0], starts) == (REST, [620])


def test_the_last_bit_of_a_power_changes_no_plan(monkeypatch):
    rng, stands = random.Random(0), {f"S{k}": k for k in range(1, 6)}
    jobs = [
        Job(f"F{k}", rng.choice(list(stands)), "transit", 0, rng.randint(5, 30), t, t + 10, t + 90)
        for k, t in enumerate(range(600, 1000, 10))
    ]
    given = jobs, [Fueller(str(k), 590) for k in range(7)], line_travel(**stands), Settings()
    problem = formulate(*given, duty_weight=10, wait_weight=1, deficit=lambda _: 700 / 7.1).problem
    before = anneal(problem, (), Strategy(annealing_steps=3000))
    for name in ("geomspace", "logspace", "power", "exp"):
        exact = getattr(np, name)
        monkeypatch.setattr(np, name, lambda *given, f=exact: np.nextafter(f(*given), 0))
    assert anneal(problem, (), Strategy(annealing_steps=3000)) == before


def test_the_annealing_schedule_has_the_same_bits_everywhere():
    assert np.allclose(_falling(300, 900_000), np.geomspace(1, 1 / 300, 900_000))
    assert _falling(300, 900_000)[-1].hex() == "0x1.b4e81b4e9d355p-9"
