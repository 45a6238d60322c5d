"""What a header rules out. Values may choose among columns, but never against their headers."""

import re
from collections.abc import Iterable, Sequence

from refuel.inputs.meaning.headers import VETOES, hints, ideas_in, ideas_of
from refuel.inputs.meaning.words import fold, is_word, words

_TO = re.compile(r"[Tt][Oo][\W_]|[Tt]o[A-Z]")


def vetoed(header: str, column: str, turns: bool) -> bool:
    """Whether a header is about something that one of our columns cannot be.

    In a list of `turns`, an aircraft arrives here from its origin. In any other list, a flight
    leaves its origin, which is here, and arrives at the other end.
    """
    ideas = ideas_of(header)
    onward = _is_onward(header)
    origin = hints(header, "origin") and not onward
    counted = hints(header, "count") and not ideas & {"stand", "gate", "flight", "dep"}
    numbered = hints(header, "other_number") or is_word(header.split(".")[-1].strip("_"), "serial")
    far_end = (origin and not says(header, "dep")) if turns else arrives(header)
    about = {
        "amount": counted or hints(header, "amount"),
        "other_number": numbered and not ideas & {"stand", "gate"},
        "other_event": hints(header, "other_event") and "dep" not in ideas,
        "other_end": onward or far_end,
        "other_place": hints(header, "elsewhere") or "end" in ideas,
        "inbound": turns and arrives(header),
        "origin": origin and not hints(header, "station"),
    }
    return any(about[topic] for topic in VETOES.get(column, "").split())


def _is_onward(header: str) -> bool:
    return "destination" in ideas_of(header) or hints(header, "onward") or bool(_TO.match(header))


def says(header: str, side: str) -> bool:
    """Whether a header speaks of "arr" or "dep". "In" and "A" do so only among known words."""
    spaced = fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", header))
    found = words({"arr": "arrival", "dep": "departure"}[side]).findall(spaced)
    return side in ideas_in(header) or any(len(word) > 2 or not word.isascii() for word in found)


def arrives(header: str) -> bool:
    return says(header, "arr") and not says(header, "dep")


def numbers_inbound(headers: Iterable[str]) -> bool:
    """Whether a list gives the number that an aircraft came in under."""
    return any(ideas_in(header) == {"arr", "flight"} for header in headers)


def lists_turns(headers: Sequence[str]) -> bool:
    """Whether the arrivals that some headers speak of are here, as far as headers can show."""
    arriving = [header for header in headers if arrives(header)]
    placed = any(hints(header, "airport") for header in arriving)
    placed |= _has_both_gates(headers)
    return numbers_inbound(arriving) or (any(map(_is_time, arriving)) and not placed)


def _has_both_gates(headers: Iterable[str]) -> bool:
    """Whether a list gives the gates at a flight's origin and destination, and none between."""
    gates = [header for header in headers if ideas_of(header) & {"stand", "gate"}]
    origins = [header for header in gates if not _is_onward(header)]
    return 0 < len(origins) < len(gates) and all(hints(header, "origin") for header in origins)


def _is_time(header: str) -> bool:
    timed = ideas_of(header) & {"time", "plan", "est", "act"} or ideas_in(header) == {"arr"}
    other = ideas_of(header) & {"stand", "gate"} or hints(header, "no_time")
    return bool(timed or is_word(header, "arrival") or hints(header, "duration")) and not other
