"""What the words in a cell mean: statuses, directions and days of the week."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, Literal

from refuel.model.day import DENIALS


def load(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(name).read_text("utf-8"))


KNOWN = load("words.toml")
KNOWN["words"]["no"] = DENIALS
_LISTS = KNOWN["words"] | KNOWN["clues"]
_LETTER = "[a-zа-яα-ω]"  # of the scripts that put spaces between words


def fold(text: str) -> str:
    """Text without case and accents."""
    if text.isascii():
        return text.lower()
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", bare).casefold()


@cache
def words(name: str) -> re.Pattern[str]:
    """A pattern that finds any word of a list in folded text."""
    listed = sorted(fold(_LISTS.get(name, name)).split(), key=len, reverse=True)
    choices = "|".join(map(re.escape, listed)).replace(r"\*", f"{_LETTER}*").replace("_", "[ _-]?")
    return re.compile(f"(?<!{_LETTER})(?:{choices})(?!{_LETTER})")


def is_word(text: str, name: str) -> bool:
    return bool(words(name).fullmatch(fold(text).removesuffix(".")))


def mentions(text: str, name: str) -> bool:
    return bool(words(name).search(fold(text)))


def is_flag(text: str) -> bool:
    return is_word(text, "yes") or is_word(text, "no")


def numbered(name: str) -> dict[str, int]:
    """The number of each name of a month or weekday, from 1."""
    return {word: n for n, row in enumerate(KNOWN["numbered"][name], 1) for word in row.split()}


@lru_cache(maxsize=20_000)
def status(text: str) -> Literal["cancelled", "doubtful", "flies", "unknown"]:
    """What a status or remark says. "Cancelled" before words that we do not know is doubtful."""
    text = re.sub(r"\bcx ?\d+\b(?!:)", "number", fold(text[:200]))  # CX271 is a flight.
    found = words("cancelled").search(text)
    if not found:
        return "flies" if not text.isdigit() and _only(text, "flies", "filler") else "unknown"
    if words("not_cancelled").search(text):
        return "flies"
    *earlier, before = re.split(r"[^\w\s']", text[: found.start()])
    after = re.split(rf"[^\w\s']|{words('because').pattern}", text[found.end() :])[0]
    if not (_only(" ".join(earlier), "flies", "filler") and _only(before, "filler")):
        return "unknown"
    if words("not_the_flight").search(after):
        return "flies"
    return "cancelled" if _only(after, "filler", "cancelled") else "doubtful"


def _only(text: str, *lists: str) -> bool:
    for name in lists:
        text = words(name).sub(" ", text)
    return not re.search(r"[^\W\d_]", text)


def direction(text: str) -> str | None:
    return next((side for side in ("arrival", "departure") if is_word(text, side)), None)


_WEEKDAYS = numbered("weekdays")


def weekdays(text: str) -> set[int]:
    """The days meant by 1.3.5.., 1010100, Mon-Fri or X7, with Monday as 1. Empty, if unknown."""
    text, week = fold(text), set(range(1, 8))
    if is_word(text, "daily"):
        return week
    if re.fullmatch(r"[01]{7}|[yn]{7}|[mtwfs._ -]{7}", text):
        return {day for day in week if text[day - 1] not in "0n._ -"}
    text, excepted = words("except").subn("", re.sub("星期|周", "", text))
    text = re.sub(r"[^\W\d_]+", lambda name: str(_WEEKDAYS.get(name[0], name[0])), text)
    if span := re.fullmatch(r" ?([1-7]) ?[-–] ?([1-7])", text):
        first, last = int(span[1]), int(span[2])
        text = "".join(str(day) for day in week if (day - first) % 7 <= (last - first) % 7)
    days = [int(day) for day in re.findall("[1-7]", text)]
    if not days or len(set(days)) < len(days) or re.search(r"[^0-7.,;/_* -]", text):
        return set()
    return week - set(days) if excepted else set(days)
