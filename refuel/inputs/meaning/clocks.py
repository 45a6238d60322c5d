"""A clock in a cell, with the date, the zone or the half of the day that may stand by it."""

import re
from functools import lru_cache
from typing import NamedTuple

from refuel.inputs.meaning.dates import dates_in
from refuel.inputs.meaning.words import KNOWN, fold, words

_AROUND_CLOCK = r"""
    (?P<before>.*?) \s* CLOCK \s* (?P<half>[ap]\b\.?)?
    \s* (?: \(? (?:utc|gmt) \s* (?P<east>[+-]\d\d?(?::?\d\d)?) \)?         # UTC+1 is no day later
          | (?: \(? (?P<zone>z|l|h|hrs|local|uhr|utc|(?!oct|sat)[a-z]{1,3}t) \b \)? )?
            \s* (?: \(? (?P<days>[+-][12]?) \s* (?:d|days?)? \)?           # +1
                  | (?P<offset>[+-]\d\d?(?::?\d\d)?) )? )
    (?P<after>(?:[\s,]+.{4,})?)
"""


def _around(clock: str) -> re.Pattern[str]:
    return re.compile(_AROUND_CLOCK.replace("CLOCK", clock), re.VERBOSE)


_COLON = _around(
    r"(?<![\d:+])(?P<h>\d\d?)[:h时点時시]\ ?(?P<m>\d\d?)[分분]?(?::\d\d?(?:[.,]\d+)?|\d\d?秒)?"
)
# 0635 or 6.35
_DIGITS = _around(r"(?<![^\st])(?P<h>\d\d?)\.?(?P<m>\d\d)(?:\.?\d\d)?(?!,?\s+\d)")
# the 6 of 6 pm
_HOUR = _around(r"(?<![^\s])(?P<h>\d\d?)(?P<m>)[时点時시]?(?=\s*(?:[a-z]{3})?$|\s\s)")
_HALF = re.compile(rf"(?:(?P<pm>{words('pm').pattern})|{words('am').pattern})\.?")
_LAST_HOUR = {"a": 11, "p": 24, "": 47}  # by the half of the day, if one is named


class Written(NamedTuple):
    """A cell taken apart. A `bare` clock says nothing of its day, and `east` is its UTC offset."""

    date: str = ""
    minutes: int | None = None
    bare: bool = False
    east: float | None = None


@lru_cache(maxsize=20_000)
def read_clock(text: str) -> Written | None:
    """Text with a clock in it, taken apart. None if that is no real time."""
    text = fold(text[:80]).replace("−", "-").removesuffix("+0")
    said = _HALF.search(text)
    text = _HALF.sub("  ", text).strip()
    patterns = (_COLON, _HOUR, _DIGITS) if said else (_COLON, _DIGITS)
    matches = (pattern.fullmatch(text) for pattern in patterns)
    found = next(filter(None, matches), None)
    if not found:
        return None

    half = (found["half"] or "")[:1]
    if said:
        half = "p" if said["pm"] else "a"
    hour, minute = int(found["h"]), int(found["m"] or 0)
    if half and hour <= 12:
        hour = hour % 12 + (12 if half == "p" else 0)
    date = _date_beside(found)
    if hour > _LAST_HOUR[half] or minute > 59 or (date and not dates_in(date)):
        return None
    days = int(found["days"].ljust(2, "1")) if found["days"] else 0  # A bare + is +1.
    is_bare = not (date or days or hour >= 24)
    return Written(date, days * 1440 + hour * 60 + minute, is_bare, _minutes_east(found))


def _date_beside(found: re.Match[str]) -> str:
    text = f"{found['before']} {found['after']}".strip(" ,")
    if re.search("1899|1900", text):  # how some exporters write a time with no date
        return ""
    return re.sub(r"(?<=\d)t$", "", text)


def _minutes_east(found: re.Match[str]) -> float | None:
    """The offset from UTC that a clock gives in figures, or else by the name of its zone."""
    if offset := re.fullmatch(r"(.)(\d\d?):?(\d\d)?", found["east"] or found["offset"] or ""):
        sign, hours, minutes = offset.groups("0")
        size = 60 * int(hours) + int(minutes)
        return -size if sign == "-" else size
    if found["zone"] in KNOWN["zones"]:
        return 60 * KNOWN["zones"][found["zone"]]
    return None
