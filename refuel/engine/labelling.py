"""Pricing by labelling: find the duties of least reduced cost, for all vehicle classes at once.

A label is the beginning of a duty. Labels are extended in order of time and dropped when they are
dominated, or when their completion bound shows that they cannot pay. Duties are ng-routes
(Baldacci, Mingozzi and Roberti, 2011): a label remembers only nearby jobs, so it may return to one
that it has forgotten. That weakens the bound a little and keeps it valid.
"""

import heapq
from typing import NamedTuple

import numpy as np

from refuel.engine.compiled import empty_list_of, inner, kernel
from refuel.engine.completion import Completion, bound_after
from refuel.engine.cuts import WORDS, CutPrices
from refuel.engine.problem import (
    DIRECT,
    NEVER,
    RESTED,
    Problem,
    State,
    final_cost,
    off_target,
    serve,
    set_out,
)

LABEL = np.dtype(
    [
        ("cost", "f8"),  # reduced cost so far
        ("deficit", "f8"),
        ("tank", "f8"),
        ("free", "i4"),
        ("slack", "i4"),
        ("load", "i4"),
        ("end", "i4"),
        ("kit", "i4"),
        ("next", "i4"),  # in its bucket
        ("memory", "i8"),  # a bit for each neighbour that it may not visit
        ("half_cuts", "i8", (WORDS,)),  # a bit for each cut that the next visit pays for
        ("promise", "f8"),  # cost plus completion bound
        ("node", "i4"),
        ("parent", "i4"),
        ("way", "u1"),
        ("dominated", "?"),
    ],
    align=True,
)
BAND = 80
"""Exact pricing compares labels only within bands of deficit, each worth this much."""
LOW_HALF = 2**32 - 1
"""The bits of a packed number that hold its second part."""


class Neighbours(NamedTuple):
    """The jobs that a label remembers at each job, and the bit that stands for each."""

    jobs: np.ndarray
    bit: np.ndarray


def neighbourhoods(problem: Problem, size: int) -> Neighbours:
    """For each job, itself and the jobs through which it is quickest to come back."""
    jobs = problem.jobs
    n = len(problem.jobs)
    leg = jobs["service"][:, None] + problem.travel[:n, :n]
    leg = np.maximum(leg, jobs["earliest"] - jobs["latest"][:, None])
    overrun = (jobs["earliest"][:, None] + leg - jobs["latest"]).clip(min=0)
    loop = leg + leg.T + 10 * (overrun + overrun.T)
    np.fill_diagonal(loop, -1)
    nearest = np.argsort(loop, axis=1, kind="stable")[:, :size]
    bit = np.zeros((len(problem.travel), n), np.int64)
    np.put_along_axis(bit[:n], nearest, 1 << np.arange(nearest.shape[1]), axis=1)
    return Neighbours(np.ascontiguousarray(nearest), bit)


class Labelled(NamedTuple):
    """What one run found."""

    ends: np.ndarray
    """The labels that end a duty below the threshold."""
    reduced_costs: np.ndarray
    ways: np.ndarray
    """Like `Problem.arcs`: the ways that some duty below the threshold may use."""
    complete: bool
    """Whether no label was given up for want of room or work. Only then is anything proven."""
    work: int


@kernel
def label_duties(
    problem: Problem,
    duals: np.ndarray,
    cuts: CutPrices,
    table: Completion,
    neighbours: Neighbours,
    labels: np.ndarray,
    threshold: float,
    beam: int,
    most_work: int,
    stop: np.ndarray,
) -> Labelled:
    """Find duties with a reduced cost below `threshold`, using `labels` as working space.

    With a `beam` above 0, each job keeps only that many labels, the most promising ones.
    Another thread can end the run by setting ``stop[0]``.
    """
    n = len(problem.jobs)
    depot = len(problem.travel) - 1
    band = int(min(max(1, BAND / problem.rules.duty_weight), NEVER))
    bands = 1 if beam else table.after_job.shape[1] // band + 1
    buckets = np.full(n * bands, -1, np.int64)
    ways = np.zeros_like(problem.arcs)
    successors, successor_count = _successors(problem)
    queue = empty_list_of(_place_in_queue(0, 0))
    for used in range(depot - n):
        _begin(labels[used], set_out(problem, n + used), duals[n + used])
        heapq.heappush(queue, _place_in_queue(labels[used].free, used))

    ends = empty_list_of(0)
    reduced_costs = empty_list_of(0.0)
    used = depot - n
    work = 0
    complete = True
    while queue:
        if stop[0] or work > most_work or used + 2 * n > len(labels):
            complete = False
            break
        index = heapq.heappop(queue) & LOW_HALF
        label = labels[index]
        if label.dominated:
            continue
        state = _load(label)
        here = state.node
        if final_cost(problem, state) < threshold:
            ends.append(index)
            reduced_costs.append(final_cost(problem, state))
        work += 100 + 12 * successor_count[here]
        for k in range(successor_count[here]):
            held, job, way = _unpacked(successors[here, k])
            if label.memory & neighbours.bit[here, job]:
                continue
            after = serve(problem, state, job, way, held)
            if after.cost == np.inf:
                continue
            rest_of_duty = bound_after(table, problem, after)
            if after.cost - duals[job] + rest_of_duty >= threshold:
                continue
            new = labels[used]
            _store(new, after, index, way)
            new.cost += _cross_cuts(label, new, cuts) - duals[job]
            new.promise = new.cost + rest_of_duty
            if new.promise >= threshold:
                continue
            ways[here, job] |= way
            new.memory = _remember(label, new, problem, neighbours)
            bucket = job * bands + min(int(after.deficit) // band, bands - 1)
            kept, crowded, compared = _admit(labels, used, buckets, bucket, beam, problem, cuts)
            work += 30 + 5 * compared
            complete &= not crowded
            if kept:
                heapq.heappush(queue, _place_in_queue(after.free, used))
                used += 1
    return Labelled(np.array(ends), np.array(reduced_costs), ways, complete, work)


@inner
def _begin(label: np.record, state: State, dual: float) -> None:
    """Make this the label of a vehicle that has not moved."""
    _store(label, state, -1, DIRECT)
    label.cost = -dual
    label.memory = 0
    for word in range(WORDS):
        label.half_cuts[word] = 0


@inner
def _place_in_queue(time: int, index: int) -> int:
    """A label's time and index as one number, which a heap compares faster than a pair."""
    return (np.int64(time) << 32) | index  # type: ignore[return-value]


@kernel
def _successors(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """For each node, its allowed moves as ``2³² × held + 4 × job + way``, and their number."""
    nodes = len(problem.arcs)
    n = len(problem.jobs)
    holds = 1 + problem.breaks.shape[1] if problem.rules.hold_trips else 1
    moves = np.empty((nodes, 2 * n * holds), np.int64)
    count = np.zeros(nodes, np.int64)
    for node in range(nodes):
        for job in range(n):
            for way in (DIRECT, RESTED):
                if problem.arcs[node, job] & way:
                    may_open_trip = way == RESTED or node >= n
                    for held in range(holds if may_open_trip else 1):
                        moves[node, count[node]] = (held << 32) + 4 * job + way
                        count[node] += 1
    return moves, count


@inner
def _unpacked(move: int) -> tuple[int, int, int]:
    """One of the `_successors`: the breaks that it waits out, its job and its way."""
    return move >> 32, (move & LOW_HALF) >> 2, move & 3


@inner
def _load(label: np.record) -> State:
    """A label's state. Adding 0 widens its short integers to those of every other state."""
    return State(
        label.node + 0,
        label.free + 0,
        label.slack + 0,
        label.load + 0,
        label.deficit,
        label.end + 0,
        label.kit + 0,
        label.tank,
        label.cost,
    )


@inner
def _store(label: np.record, state: State, parent: int, way: int) -> None:
    label.node = state.node
    label.free = state.free
    label.slack = state.slack
    label.load = state.load
    label.deficit = state.deficit
    label.end = state.end
    label.kit = state.kit
    label.tank = state.tank
    label.cost = state.cost
    label.parent = parent
    label.way = way
    label.dominated = False


@inner
def _remember(old: np.record, new: np.record, problem: Problem, neighbours: Neighbours) -> int:
    """The new job, and those of the old memory that are its neighbours and still within reach."""
    memory = 1
    bits = old.memory
    k = 0
    while bits:
        if bits & 1:
            job = neighbours.jobs[old.node, k]
            if problem.jobs[job].deadline >= new.free:
                memory |= neighbours.bit[new.node, job]
        bits >>= 1
        k += 1
    return memory


@inner
def _cross_cuts(old: np.record, new: np.record, cuts: CutPrices) -> float:
    """Carry the cuts' state to the new label. Every second visit to a cut's jobs pays its dual."""
    paid = 0.0
    for word in range(WORDS):
        half = old.half_cuts[word] & cuts.remembers[new.node, word]
        new.half_cuts[word] = half ^ cuts.contains[new.node, word]
        paid += _price_of(half & cuts.contains[new.node, word], word, cuts)
    return paid


@inner
def _price_of(bits: int, word: int, cuts: CutPrices) -> float:
    total = 0.0
    byte = 8 * word
    while bits:
        total += cuts.price_by_byte[byte, bits & 255]
        bits >>= 8
        byte += 1
    return total


@inner
def _dominates(a: np.record, b: np.record, problem: Problem, cuts: CutPrices) -> bool:
    """Whether every completion of `b` is open to `a`, at no greater cost.

    It is open if `a` is free no later, has no more load, is on shift as long, remembers no more,
    and has the same kit and as much fuel. A break can make it worse to be early, by cutting short
    a trip that `b` drives after it. So none may lie between the two, and while one is ahead, `a`
    must be able to hold its trips, or else be free at the same time.

    It can then cost `a` more only in four ways: through the trip's target, by no more than if both
    ended now, as that charge is convex; through the duty's, by the difference in deficit; through
    waiting, by as much as `b` can put off its next job further; and through the cuts that `a`
    alone is half-way to paying.
    """
    if a.cost > b.cost + 1e-9 or a.free > b.free:
        return False
    if a.load > b.load and (problem.rules.capacity < NEVER or problem.rules.trip_weight > 0):
        return False
    if a.end < b.end or a.memory & ~b.memory or a.kit != b.kit or a.tank < b.tank:
        return False
    if a.free < b.free:
        for k in range(problem.breaks.shape[1]):
            ends = problem.breaks[a.kit, k, 1]
            if a.free < ends < NEVER and (ends <= b.free or not problem.rules.hold_trips):
                return False
    worst = a.cost + off_target(problem.rules, a.load) - off_target(problem.rules, b.load)
    worst += problem.rules.duty_weight * abs(a.deficit - b.deficit)
    worst += problem.rules.wait_weight * max(0, b.free + b.slack - a.free - a.slack)
    for word in range(WORDS):
        worst += _price_of(a.half_cuts[word] & ~b.half_cuts[word], word, cuts)
    return worst <= b.cost + 1e-9


@inner
def _admit(
    labels: np.ndarray,
    index: int,
    buckets: np.ndarray,
    bucket: int,
    beam: int,
    problem: Problem,
    cuts: CutPrices,
) -> tuple[bool, bool, int]:
    """Put a label in its bucket unless it is dominated, and strike those that it dominates.

    Returns whether it was kept, whether the beam was too narrow, and how many labels it met.
    """
    new = labels[index]
    at = buckets[bucket]
    before = -1
    weakest = index
    living = 1
    compared = 0
    while at >= 0:
        old = labels[at]
        compared += 1
        if not old.dominated and _dominates(old, new, problem, cuts):
            return False, False, compared
        if old.dominated or _dominates(new, old, problem, cuts):
            old.dominated = True
            if before < 0:
                buckets[bucket] = old.next
            else:
                labels[before].next = old.next
        else:
            living += 1
            before = at
            if old.promise > labels[weakest].promise:
                weakest = at
        at = old.next
    crowded = 0 < beam < living
    if crowded:
        if weakest == index:
            return False, True, compared
        labels[weakest].dominated = True
    new.next = buckets[bucket]
    buckets[bucket] = index
    return True, crowded, compared


@kernel
def varied_walks(labels: np.ndarray, ends: np.ndarray, depot: int, most: int) -> list[np.ndarray]:
    """Trace back the best of `ends`, passing over those that mostly repeat the jobs of others."""
    uses = np.zeros(depot + 1, np.int64)
    walk = np.empty(8 * depot, np.int64)
    walks = empty_list_of(walk)
    for index in ends:
        at = len(walk) - 1
        fresh = 0
        jobs = 0
        walk[at] = depot
        while index >= 0 and at >= 2:
            label = labels[index]
            at -= 1
            walk[at] = label.node
            jobs += 1
            if uses[label.node] < 3:
                fresh += 1
            if label.way == RESTED:
                at -= 1
                walk[at] = depot
            index = label.parent
        if index < 0 and 3 * fresh >= jobs:
            walks.append(walk[at:].copy())
            for node in walk[at:]:
                uses[node] += 1
            if len(walks) == most:
                break
    return walks
