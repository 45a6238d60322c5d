"""Which encoding a file's text is in."""

import codecs
import re
from collections.abc import Collection
from contextlib import suppress
from itertools import islice

from refuel.inputs.meaning.words import KNOWN, fold


def unicode_form(data: bytes) -> str | None:
    """The form of Unicode that the bytes are in, if any."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    start = data[:400]
    if start.count(0) > len(start) / 8:
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    with suppress(UnicodeDecodeError):
        if data.startswith(codecs.BOM_UTF8) or data.decode():
            return "utf-8"
    return None


def likeliest_encoding(data: bytes, expected: Collection[str]) -> str:
    """UTF-8 with a few damaged letters, an encoding that shows known words, or else GBK or cp1252.

    A flight list has too little prose for charset-normalizer, which misreads some lists with a
    few place names even when offered only these two. But common Chinese characters are pairs of
    high bytes, whereas accented letters stand singly or inside Latin words.
    """
    runs = [found[0] for found in islice(re.finditer(rb"[a-z]?[\x80-\xff]+", data), 2000)]
    letters = re.sub(r"[a-z ]", "", b" ".join(runs).decode(errors="replace"))
    if letters.count("\ufffd") < len(letters) / 4:
        return "utf-8"
    if encoding := _showing_known_words(data, expected):
        return encoding
    chinese = sum(len(run) for run in runs if run[0] > 127 and len(run) > 1)
    return "gb18030" if chinese > 0.6 * sum(map(len, runs)) else "cp1252"


def _showing_known_words(data: bytes, expected: Collection[str]) -> str | None:
    """The encoding in which the text has most of our Greek, Cyrillic and East Asian words."""
    listed = " ".join([*expected, *KNOWN["words"].values(), *KNOWN["clues"].values()])
    known = set(re.findall(r"[\u0370-\u04ff]{4,}|[\u3000-\ud7ff]{2,}", fold(listed)))
    hits = {}
    for encoding in KNOWN["encodings"]:
        text = fold(data[:50_000].decode(encoding, "replace"))
        hits[encoding] = sum(word in text for word in known)
    best = max(hits, key=lambda encoding: hits[encoding])
    return best if hits[best] else None
