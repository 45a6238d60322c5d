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
    choices = "|".join(map(re.escape, listed))
    choices = choices.replace(r"\*", f"{_LETTER}*").replace("_", "[ _-]?")
    return re.compile(f"(?<!{_LETTER})(?:{choices})(?!{_LETTER})")


def is_word(text: str, name: str) -> bool:
    return bool(words(name).fullmatch(fold(text).removesuffix(".")))


def mentions(text: str, name: str) -> bool:
    return bool(words(name).search(fold(text)))


def is_flag(text: str) -> bool:
    return is_word(text, "yes") or is_word(text, "no")


def numbered(name: str) -> dict[str, int]:
    """The number of each name of a month or weekday, from 1."""
    numbers: dict[str, int] = {}
    for number, row in enumerate(KNOWN["numbered"][name], start=1):
        numbers |= dict.fromkeys(fold(row).split(), number)
    return numbers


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


WEEK = frozenset(range(1, 8))
_WEEKDAYS = numbered("weekdays")


@lru_cache(maxsize=20_000)
def weekdays(text: str) -> frozenset[int]:
    """The days meant by 1.3.5.., 1010100, Mon-Fri or X7, with Monday as 1. Empty, if unknown."""
    text = fold(text)
    if is_word(text, "daily"):
        return WEEK
    if re.fullmatch(r"[01]{7}|[yn]{7}", text) or _is_in_initials(text):
        return frozenset(day for day in WEEK if text[day - 1] not in "0n._ -")
    text, excepted = words("except").subn("", _in_digits(text))
    if not re.fullmatch(r"[1-7-]{7}", text):  # In -2-4--- the hyphens are days that are left out.
        text = re.sub(r"(?<![\d-])([1-7])\.? ?- ?([1-7])(?![\d-])", _days_between, text)
    days = [int(day) for day in re.findall("[1-7]", text)]
    if not days or len(set(days)) < len(days) or re.search(r"[^0-7.,;/_* -]", text):
        return frozenset()
    return WEEK - set(days) if excepted else frozenset(days)


def _is_in_initials(text: str) -> bool:
    """Whether a text has each day's initial in its place, or a gap, as mtw-f-- has."""
    places = zip(text, "mtwtfss", strict=False)
    return len(text) == 7 and all(letter in f"{initial}._ -" for letter, initial in places)


def _in_digits(text: str) -> str:
    """Text with a digit for each name of a day, a hyphen for "to" and a comma for "and"."""
    for name, digits in (("daily", ""), ("working_week", "12345"), ("weekend", "67")):
        text = words(name).sub(digits, text)
    text = words("beside_weekdays").sub(" ", text).strip()
    for name, signs, mark in (("through", "[–—~〜]", "-"), ("and", "[&+、・]", ",")):
        text = re.sub(rf"{signs}|(?<=\D){words(name).pattern}(?=\D)", mark, text)  # not in A320
    return re.sub(r"[a-zа-я]+|[^\W\d_]", _day_number, text)


def _day_number(word: re.Match[str]) -> str:
    return str(_WEEKDAYS.get(word[0], word[0]))


def _days_between(span: re.Match[str]) -> str:
    """The days from one to another, which may be in the next week."""
    first, last = int(span[1]), int(span[2])
    return "".join(str(day) for day in WEEK if (day - first) % 7 <= (last - first) % 7)
