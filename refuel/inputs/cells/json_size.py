"""The size of JSON, by its brackets and commas. Parsing it would take ten times the memory."""

import re

import numpy as np

_OTHER_BYTES = bytes(set(range(256)) - set(b'"[]{},:'))
_SAMPLE = 50_000  # the bytes of each piece in which the fields' names are sought


class JsonSize:
    """A running count, which is given a file piece by piece."""

    def __init__(self) -> None:
        self.deepest = 0
        self._depth = 0
        self._opened = 0
        self._commas = 0
        self._records = 0
        self._fields: set[bytes] = set()
        # The backslash and the quotation mark that the last piece left open, if it did.
        self._escape = b""
        self._quote = b""
        self._is_utf8 = True  # In other encodings, part of a letter can look like a quotation mark.

    @property
    def rows(self) -> int:
        """Each object or array within the outermost, unless they are columns and longer."""
        inner = max(1, self._opened - 1)
        return max(inner, (self._commas + 1) // inner)

    @property
    def cells(self) -> int:
        """A field that only some records have takes a cell in all."""
        return max(self._commas + 1, self._records * len(self._fields))

    def count(self, piece: bytes) -> None:
        if not piece.isascii() or b"\0" in piece:
            inner = piece.decode(errors="replace")[3:-3]  # A piece may end within a letter.
            self._is_utf8 &= b"\0" not in piece and "\ufffd" not in inner
        piece = self._without_escapes(piece)
        for record in re.findall(rb",\s*\{([^{}]*)", piece[:_SAMPLE]):
            self._fields.update(re.findall(rb'"([^"]*)"\s*:', record))
        marks = self._marks_outside_strings(piece)
        self._commas += marks.count(b",")
        self._opened += marks.count(b"{") + marks.count(b"[")
        self._records += marks.count(b",{")
        brackets = np.frombuffer(marks.translate(None, b",:"), np.uint8)
        if len(brackets) and self._is_utf8:
            opens = (brackets == ord("[")) | (brackets == ord("{"))
            depths = self._depth + np.where(opens, 1, -1).cumsum()
            self._depth = depths[-1]
            self.deepest = max(self.deepest, depths.max())

    def _without_escapes(self, piece: bytes) -> bytes:
        if self._escape or b"\\" in piece:
            piece = (self._escape + piece).replace(b"\\\\", b"").replace(b'\\"', b"")
            self._escape = b"\\" if piece.endswith(b"\\") else b""
        return piece

    def _marks_outside_strings(self, piece: bytes) -> bytes:
        """The brackets, commas and colons that give JSON its structure."""
        marks = np.frombuffer(self._quote + piece.translate(None, _OTHER_BYTES), np.uint8)
        quotes = marks == ord('"')
        quoted = np.logical_xor.accumulate(quotes)
        self._quote = b'"' if quoted[-1:].any() else b""
        return marks[~(quoted | quotes)].tobytes()
