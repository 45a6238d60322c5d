"""The annealing's three moves.

One has two vehicles trade the jobs that they do in a span of time, which is cheap and evens out
their work. One moves a rest. The third removes strings of related jobs and puts each back where
it costs least, after the string removals of Christiaens and Vanden Berghe.
"""

from typing import NamedTuple

import numpy as np

from refuel.engine.compiled import inner
from refuel.engine.problem import Problem
from refuel.engine.roster import (
    ALWAYS,
    Balance,
    Change,
    Piece,
    Roster,
    add_up,
    changed_cost,
    rewrite,
    row_cost,
    spell_out,
    tail_of,
)

LONGEST_STRING = 5
MOST_STRINGS = 4
BLINK = 0.03
"""The chance that an insertion overlooks a place, so that it does not always choose alike."""


class Walker(NamedTuple):
    """What every move works on."""

    problem: Problem
    roster: Roster
    balance: Balance
    random: np.ndarray
    """The state of a xorshift generator, as NumPy's would take a third of the time."""
    spare: np.ndarray
    """A row of jobs for each of the roster's, and two more."""
    spare_ends: np.ndarray
    """For a row that `spare` holds as it was, its length. Otherwise −1."""


@inner
def uniform(walker: Walker) -> float:
    bits = walker.random[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    walker.random[0] = bits
    return np.int64(bits >> np.uint64(11)) / 2.0**53


@inner
def _pick(walker: Walker, count: int) -> int:
    return int(uniform(walker) * count)


@inner
def trade(walker: Walker, job: int, allowance: float) -> None:
    """Let two rows, a and b, swap their jobs from `job` on, or from it to a later moment."""
    problem = walker.problem
    roster = walker.roster
    balance = walker.balance
    dropped = len(roster.ends) - 1
    a = roster.rows[job]
    b = _pick(walker, dropped)
    first = roster.places[job]
    if a in (b, dropped):
        return
    start = _meeting_point(walker, a, first, b, 1)
    last = first + _pick(walker, LONGEST_STRING)
    if last == first or last >= roster.ends[a]:
        mine = Change(a, first, Piece(b, start, start), tail_of(roster, b, start))
        theirs = Change(b, start, Piece(a, first, first), tail_of(roster, a, first))
    else:
        stop = _meeting_point(walker, a, last, b, start)
        mine = Change(a, first, Piece(b, start, stop), tail_of(roster, a, last))
        theirs = Change(b, start, Piece(a, first, last), tail_of(roster, b, stop))
    limit = row_cost(problem, roster, balance, a) + row_cost(problem, roster, balance, b)
    limit += allowance
    kept_cost = roster.stops[a, first - 1].cost
    if mine.tail.first < mine.tail.last:
        kept_cost += roster.costs[mine.tail.row] - roster.stops[mine.tail.row, mine.tail.first].cost
    limit -= changed_cost(problem, roster, balance, theirs, limit - kept_cost)
    if limit >= 0 and changed_cost(problem, roster, balance, mine, limit) <= limit:
        jobs_a = walker.spare[-1]
        jobs_b = walker.spare[-2]
        count_a = spell_out(roster, mine, jobs_a)
        count_b = spell_out(roster, theirs, jobs_b)
        rewrite(problem, roster, a, first, jobs_a[:count_a])
        rewrite(problem, roster, b, start, jobs_b[:count_b])


@inner
def _meeting_point(walker: Walker, row: int, place: int, other: int, cut: int) -> int:
    """Where, from `cut` on, to cut the `other` row: at a random moment just before this stop."""
    stops = walker.roster.stops
    jobs = walker.problem.jobs
    half = jobs[stops[row, place].node].service // 2
    gap = stops[row, place].free - stops[row, place - 1].free
    moment = stops[row, place].free - half - _pick(walker, gap)
    while cut < walker.roster.ends[other]:
        if stops[other, cut].free - jobs[stops[other, cut].node].service // 2 >= moment:
            break
        cut += 1
    return cut


@inner
def move_rest(walker: Walker, job: int, allowance: float) -> None:
    """Change the plan's mind on resting before a job."""
    problem = walker.problem
    roster = walker.roster
    row = roster.rows[job]
    place = roster.places[job]
    before = roster.rests[job]
    if row < len(roster.ends) - 1:
        roster.rests[job] = (before + 1 + _pick(walker, 2)) % 3
        # Resting at any price would be in the way of later moves, so it has to gain at once.
        limit = row_cost(problem, roster, walker.balance, row)
        if roster.rests[job] == ALWAYS:
            limit -= 1e-6
        else:
            limit += allowance
        change = Change(row, place, Piece(row, place, place + 1), tail_of(roster, row, place + 1))
        if changed_cost(problem, roster, walker.balance, change, limit) <= limit:
            jobs = walker.spare[-1]
            count = spell_out(roster, change, jobs)
            rewrite(problem, roster, row, place, jobs[:count])
        else:
            roster.rests[job] = before


@inner
def rebuild(walker: Walker, related: np.ndarray, allowance: float) -> None:
    """Drop a few strings around these jobs and put them back. Undo it if that costs too much."""
    roster = walker.roster
    dropped = len(walker.roster.ends) - 1
    walker.spare_ends[:] = -1
    _remember(walker, dropped)
    rise = 0.0
    strings = 1 + _pick(walker, MOST_STRINGS)
    for job in related:
        row = roster.rows[job]
        if strings and walker.spare_ends[row] < 0:
            length = 1 + _pick(walker, 1 + _pick(walker, LONGEST_STRING))
            first = max(1, roster.places[job] - _pick(walker, length))
            rise += _drop(walker, Piece(row, first, min(first + length, roster.ends[row])))
            strings -= 1
    rise += put_back(walker)
    newly_dropped = roster.ends[dropped] - 1 - walker.spare_ends[dropped]
    rise += walker.problem.rules.drop_penalty * newly_dropped
    if not rise <= allowance:  # Infinity less infinity is no number, and is undone too.
        _undo(walker)


@inner
def _undo(walker: Walker) -> None:
    """Put back each row that was remembered, as it was."""
    roster = walker.roster
    dropped = len(roster.ends) - 1
    roster.ends[dropped] = 1
    for job in walker.spare[dropped, : walker.spare_ends[dropped]]:
        set_aside(walker, job)
    for row in range(dropped):
        if walker.spare_ends[row] >= 0:
            rewrite(walker.problem, roster, row, 1, walker.spare[row, : walker.spare_ends[row]])


@inner
def _remember(walker: Walker, row: int) -> None:
    if walker.spare_ends[row] < 0:
        whole = Change(row, 1, Piece(row, 1, 1), tail_of(walker.roster, row, 1))
        walker.spare_ends[row] = spell_out(walker.roster, whole, walker.spare[row])


@inner
def _make(walker: Walker, change: Change) -> float:
    """Change a row, in a way that can be undone. Gives the rise in cost."""
    problem = walker.problem
    roster = walker.roster
    jobs = walker.spare[-1]
    before = row_cost(problem, roster, walker.balance, change.row)
    _remember(walker, change.row)
    count = spell_out(roster, change, jobs)
    rewrite(problem, roster, change.row, change.kept, jobs[:count])
    return row_cost(problem, roster, walker.balance, change.row) - before


@inner
def _drop(walker: Walker, string: Piece) -> float:
    row, first, last = string
    for place in range(first, last):
        set_aside(walker, walker.roster.stops[row, place].node)
    nothing = Piece(row, first, first)
    tail = tail_of(walker.roster, row, last)
    return _make(walker, Change(row, first, nothing, tail))


@inner
def set_aside(walker: Walker, job: int) -> None:
    """Add a job to the row of the dropped."""
    roster = walker.roster
    dropped = len(walker.roster.ends) - 1
    roster.stops[dropped, roster.ends[dropped]].node = job
    roster.rows[job] = dropped
    roster.ends[dropped] += 1


@inner
def put_back(walker: Walker) -> float:
    """Place the dropped jobs in random order, each where it costs least. Gives the rise in cost."""
    roster = walker.roster
    dropped = len(walker.roster.ends) - 1
    waiting = roster.stops[dropped]
    count = roster.ends[dropped]
    rise = 0.0
    roster.ends[dropped] = 1
    for k in range(1, count):
        other = k + _pick(walker, count - k)
        job = waiting[other].node
        waiting[other].node = waiting[k].node
        waiting[k].node = job
        add_up(walker.problem, roster, dropped, k)
        change = _cheapest_place(walker, Piece(dropped, k, k + 1))
        if change.row == dropped:
            set_aside(walker, job)
        else:
            rise += _make(walker, change)
    return rise


@inner
def _cheapest_place(walker: Walker, piece: Piece) -> Change:
    """The best change that takes in a dropped job. Failing any, its row is that of the dropped."""
    problem = walker.problem
    roster = walker.roster
    balance = walker.balance
    stops = roster.stops
    dropped = piece.row
    new = roster.stops[piece.row, piece.first].node
    job = problem.jobs[new]
    travel = problem.travel
    least = problem.rules.drop_penalty
    best = Change(dropped, 1, piece, piece)
    most_saved = balance.weight * job.load
    row = _pick(walker, dropped)
    for _ in range(dropped):
        row = row + 1 if row + 1 < dropped else 0
        if problem.barred[stops[row, 0].node - len(problem.jobs), new]:
            continue
        for at in range(_first_place(walker, row, job.earliest), roster.ends[row] + 1):
            # Lateness here and at the next stop rules out most places before any is priced.
            before = stops[row, at - 1]
            start = max(job.earliest, before.free + travel[before.node, new])
            clash = job.late_penalty * max(0, start - job.latest) - most_saved
            if start > job.deadline or clash >= least:
                break
            if at < roster.ends[row]:
                after = stops[row, at]
                then = problem.jobs[after.node]
                begin = start + job.service + travel[new, after.node]
                put_off = begin - max(then.latest, after.free - then.service)
                if begin > then.deadline or clash + then.late_penalty * max(0, put_off) >= least:
                    continue
            if best.row != dropped and uniform(walker) < BLINK:
                continue
            change = Change(row, at, piece, tail_of(roster, row, at))
            now = row_cost(problem, roster, balance, row)
            cost = changed_cost(problem, roster, balance, change, now + least)
            if cost < now + least:
                least = cost - now
                best = change
    return best


@inner
def _first_place(walker: Walker, row: int, opens: int) -> int:
    """Skip the stops that are over and past their window when another job's window `opens`."""
    for place in range(1, walker.roster.ends[row]):
        stop = walker.roster.stops[row, place]
        if max(stop.free, walker.problem.jobs[stop.node].latest) >= opens:
            return place
    return walker.roster.ends[row]
