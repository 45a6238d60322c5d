"""What a gap in someone's shift is: a break, a split in their day, or the night between two."""

from dataclasses import replace

from refuel.model.day import Shift

LONGEST_BREAK_MIN = 120
"""Someone who is away for longer has gone home, if only between the parts of a split shift."""
NIGHT_MIN = 480
"""A time at home that is at least this long also ends their working day."""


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
