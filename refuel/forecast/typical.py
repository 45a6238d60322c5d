"""The uplift to assume when an aircraft's type is all that is known."""

import re
import tomllib
from itertools import pairwise
from pathlib import Path

_CLASSES = tomllib.loads(Path(__file__).with_name("aircraft.toml").read_text(encoding="utf-8"))
TYPICAL_KG = {name: facts["kg"] for name, facts in _CLASSES.items()}


def aircraft_class(aircraft: str) -> str | None:
    """The class of a type such as ``B738``, ``73H`` or ``Boeing 737-800``, or `None`."""
    without_makers = re.sub("BOEING|AIRBUS|MAX|NEO", " ", aircraft.upper())
    words = re.findall(r"[A-Z0-9]+", without_makers)
    # Each word alone and joined to the next, since "A-320" and "MD 11" are written too.
    for word, following in pairwise([*words, ""]):
        lengths = {name: _match_length(name, word, word + following) for name in _CLASSES}
        if any(lengths.values()):
            # The longest match, and of equals the smaller class: A319 is not an A310.
            return max(reversed(lengths), key=lambda name: lengths[name])
    return None


def _match_length(name: str, *spellings: str) -> int:
    """How much of any of the spellings is a type of this class."""
    matches = [re.match(_CLASSES[name]["types"], text, re.VERBOSE) for text in spellings]
    return max((match.end() for match in matches if match), default=0)
