"""What must hold for every dispatcher, on random days with unruly streams of messages."""

import random
from dataclasses import replace

import pytest
from days import random_day, unreliable_day, with_real_fleet

from refuel.dispatch import REST, Dispatcher, loop, replay
from refuel.methods import DISPATCHERS, resolve
from refuel.model.check import breaches
from refuel.model.day import Message
from refuel.model.windows import final_jobs


def erratic(situation):
    """Any duties at all: the dispatcher, not the method, is what keeps the rules."""
    rng = random.Random(situation.now)
    duties = {fueller.vehicle: [] for fueller in situation.fuellers}
    for job in situation.jobs[:5]:
        duty = rng.choice(
            [duties[f.vehicle] for f in situation.fuellers if f.may_serve(job)] or [[]]
        )
        duty += rng.choice([[job.flight], [job.flight], [REST, job.flight], []])
    return duties


METHODS = {name: name for name in DISPATCHERS} | {"erratic": erratic}
pytestmark = pytest.mark.parametrize("name", METHODS)


def days(name, count):
    """The solvers get fewer days, as they take longer."""
    fewer = {"branch_price": 4, "lookahead": 4, "fair_greedy": 4, "branch_price_ahead": 8}
    count //= fewer.get(name, 1)
    for seed in range(count):
        yield random_day(seed, flights=8, vehicles=2 + seed % 3, rough=seed % 4 != 3)


def test_no_rule_is_broken_and_no_flight_is_lost_or_fuelled_twice(name):
    for day in days(name, 60):
        schedule = replay(day, METHODS[name])
        assert breaches(day, schedule) == []
        fuelled = [fuelling.flight for fuelling in schedule.fuellings if not fuelling.interrupted]
        assert len(fuelled) == len(set(fuelled))
        assert {job.flight for job in final_jobs(day)} <= set(fuelled)
        assert all(bool(f.late_min) == bool(f.late_reason) for f in schedule.fuellings)


def with_another_future(day, schedule, cut, rng):
    """The day as it was up to `cut`, with different news and uplifts after it."""
    messages = [
        replace(m, time=m.time + 7, value=m.value + rng.randint(-20, 40))
        if m.time > cut and m.field in ("eta", "etd")
        else m
        for m in day.messages
    ]
    for flight in rng.sample(day.flights, 3):
        field, value = rng.choice([("cancelled", None), ("stand", "S0"), ("etd", cut + 50)])
        messages.append(Message(cut + rng.randint(1, 5), flight.name, field, value))
    messages.append(Message(cut + 1, day.shifts[-1].vehicle, "out_of_service"))
    ended = {fuelling.flight for fuelling in schedule.fuellings if fuelling.end <= cut}
    uplift_kg = {name: kg + 3000 * (name not in ended) for name, kg in day.uplift_kg.items()}
    return replace(day, messages=tuple(messages), uplift_kg=uplift_kg)


def test_later_events_never_change_earlier_decisions(name):
    def past(schedule, cut):
        return (
            [plan for plan in schedule.plans if plan.time <= cut],
            [drive for drive in schedule.drives if drive.start <= cut],
            [(f.flight, f.vehicle, f.start) for f in schedule.fuellings if f.start <= cut],
        )

    rng, changed = random.Random(0), []
    for day in days(name, 24):
        schedule, cut = replay(day, METHODS[name]), rng.randrange(380, 600)
        other = replay(with_another_future(day, schedule, cut, rng), METHODS[name])
        assert past(other, cut) == past(schedule, cut)
        changed.append(other.fuellings != schedule.fuellings)
    assert sum(changed) > len(changed) / 2


def test_saving_and_resuming_at_every_slice_gives_the_same_day(name, tmp_path, monkeypatch):
    path, method = tmp_path / "state.json", resolve(METHODS[name])

    class Restarted:
        """A dispatcher that is rebuilt from its file before and after each plan."""

        def __init__(self, *arguments):
            self.inner = Dispatcher(*arguments)

        def __getattr__(self, attribute):
            return getattr(self.inner, attribute)

        def restart(self):
            self.inner.save(path)
            self.inner = Dispatcher.resume(path, method)

        def plan(self, now):
            self.restart()
            plan = self.inner.plan(now)
            self.restart()
            return plan

    chosen = [*days(name, 4), *map(unreliable_day, range(2)), with_real_fleet(unreliable_day(2), 2)]
    expected = [(day, replay(day, method, name)) for day in chosen]
    monkeypatch.setattr(loop, "Dispatcher", Restarted)
    for day, schedule in expected:
        assert replay(day, method, name) == schedule
