"""The uplift to assume when an aircraft's type is all that is known."""

import re
import tomllib
from pathlib import Path

_CLASSES = tomllib.loads(Path(__file__).with_name("aircraft.toml").read_text(encoding="utf-8"))
TYPICAL_KG = {name: facts["kg"] for name, facts in _CLASSES.items()}


def aircraft_class(aircraft: str) -> str | None:
    """The class of a type such as ``B738``, ``73H`` or ``Boeing 737-800``, or `None`."""
    words = re.findall(r"[A-Z0-9]+", re.sub("BOEING|AIRBUS|MAX|NEO", " ", aircraft.upper()))
    # Each word alone and joined to the next, since "A-320" and "MD 11" are written too.
    for word, following in zip(words, [*words[1:], ""], strict=False):
        matches = [
            (match.end(), name)
            for name, facts in _CLASSES.items()
            for text in (word, word + following)
            if (match := re.match(facts["types"], text, re.VERBOSE))
        ]
        if matches:
            # The longest match, and of equals the smaller class: A319 is not an A310.
            return max(reversed(matches), key=lambda match: match[0])[1]
    return None
