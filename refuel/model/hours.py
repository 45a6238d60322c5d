"""What a gap in someone's shift is: a break, a split in their day, or the night between two."""

from dataclasses import replace

import numpy as np

from refuel.model.day import Shift

LONGEST_BREAK_MIN = 120
"""Someone who is away for longer has gone home, if only between the parts of a split shift."""
NIGHT_MIN = 480
"""A time at home that is at least this long also ends their working day."""
DAY_MIN = 1440


def stints(shift: Shift) -> list[Shift]:
    """A shift as its fueller would tell it: in parts, if they go home in between."""
    parts = [replace(shift, breaks=())]
    for left, back in shift.breaks:
        last = parts.pop()
        if back - left > LONGEST_BREAK_MIN:
            parts += [replace(last, end=left), replace(last, start=back, breaks=())]
        else:
            parts.append(replace(last, breaks=(*last.breaks, (left, back))))
    return parts


def new_days(shift: Shift) -> list[int]:
    """When further working days begin in a shift, such as tonight's after last night's."""
    return [back for left, back in shift.breaks if back - left >= NIGHT_MIN]


def minutes_at_work(shift: Shift, first: int, last: int) -> int:
    """How long someone works on this day. An open end counts from `first`, or up to `last`.

    A shift may hold last night's hours and tomorrow's too, so each time of day counts only once:
    in the stint that begins on this day, or else on this day's own date.
    """
    closed = replace(
        shift,
        start=first if shift.start is None else shift.start,
        end=last if shift.end is None else shift.end,
    )
    parts = [range(part.start or 0, part.end or 0) for part in stints(closed)]
    own = [part for part in parts if 0 <= part.start < DAY_MIN]
    if shift.start is None or not own:
        own.append(parts[0])
    counted = np.arange(DAY_MIN)  # For each time of day, the minute that stands for it.
    for part in own:
        begins = part.start if len(part) <= DAY_MIN else max(part.start, 0)
        minutes = np.arange(begins, min(part.stop, begins + DAY_MIN))
        counted[minutes % DAY_MIN] = minutes
    at_work = [(start <= counted) & (counted < end) for start, end in closed.spans]
    return int(np.sum(at_work))
