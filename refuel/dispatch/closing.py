"""Keeps any method from leaving a flight until everyone who could fuel it has gone home."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from refuel.dispatch.orders import lay_out
from refuel.model.day import Job
from refuel.model.schedule import Visit
from refuel.model.situation import REST, Duties, Fueller, Proposal, Situation, unfit

CLOSING_MIN = 240
"""A job is watched from this long before the last shift that suits it ends."""
OVERRULED = "a flight was put first, as the last shift that suits it was about to end"


def in_time_for_closing(
    situation: Situation, proposal: Proposal, whole: Mapping[str, Job], *, singly: bool
) -> Proposal:
    """The method's proposal, unless what it freezes would leave a flight with no one to fuel it.

    The flights at risk then go first, if that saves any. `whole` is as for `lay_out`, and
    `singly` keeps to one flight a trip.
    """
    limit = situation.now + CLOSING_MIN
    staying = [f for f in situation.fuellers if f.shift_end is None or f.shift_end > limit]
    leaving = [f for f in situation.fuellers if f.shift_end is not None and f.shift_end <= limit]
    at_risk = [
        job
        for job in situation.jobs
        if leaving and job.earliest < limit and all(unfit(f, job) for f in staying)
    ]
    if not at_risk:
        return proposal
    next_slice, frozen, later = situation.now + situation.settings.slice_min, set(), []
    planned: dict[str, Visit] = {}
    for fueller in leaving:
        visits, orders = lay_out(situation, fueller, proposal, whole)
        planned |= {visit.flight: visit for visit in visits}
        for order in orders:
            if job := situation.by_flight.get(order.flight):
                frozen.add(job.flight)
                fueller = fueller.after(job, planned[job.flight].start, situation.settings)
            else:
                fueller = situation.rested(fueller)
        later.append(fueller.but(free=max(fueller.free, next_slice)))
    rescue, lost_anyway = _packed(situation, leaving, at_risk, singly)
    _, lost = _packed(situation, later, [j for j in at_risk if j.flight not in frozen], singly)
    lost = min(lost, sum(job.flight not in planned for job in at_risk))
    if lost <= lost_anyway:
        return proposal
    taken = {flight for duty in rescue.values() for flight in duty} - {REST}
    duties = {v: [s for s in duty if s not in taken] for v, duty in proposal.duties.items()}
    return replace(
        proposal,
        duties={**duties, **rescue},
        proven=proposal.proven and False,
        starts={flight: start for flight, start in proposal.starts.items() if flight not in taken},
        note="; ".join(filter(None, [proposal.note, OVERRULED])),
    )


def _packed(
    situation: Situation, fuellers: Iterable[Fueller], jobs: Sequence[Job], singly: bool
) -> tuple[Duties, int]:
    """Each job in turn to whoever can start it soonest, and how many that leaves out.

    Of equals, the one whose shift ends first takes it, which keeps the others for later jobs.
    """
    ready = {fueller.vehicle: fueller for fueller in fuellers}
    duties: dict[str, list[str]] = {}
    lost = 0
    for job in jobs:
        able = map(situation.rested, ready.values()) if singly else ready.values()
        if attempts := situation.attempts(able, job):
            best = min(attempts, key=lambda a: (a.start, a.after.shift_end or math.inf))
            duties.setdefault(best.vehicle, []).extend([REST] * singly + [job.flight])
            ready[best.vehicle] = best.after
        else:
            lost += 1
    return duties, lost
