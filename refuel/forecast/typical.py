"""The uplift to assume when an aircraft's type is all that is known.

The figures are round guesses at a flight of ordinary length for the class, not measurements.
"""

import re

TYPICAL_KG = {
    "turboprop": 1_200,
    "business jet": 2_500,
    "regional jet": 3_000,
    "narrow-body": 7_000,
    "wide-body": 40_000,
    "very large aircraft": 80_000,
}

# For each class: ICAO codes, IATA codes, then names. Each must match from the start of a word.
_TYPES = {
    "very large aircraft": r"""
        A38[08F] | B74\w | BLCF | A124 | A225
        | 38[08F]\b | 74\w\b""",
    "wide-body": r"""
        A3[013-5]\w | A3ST | B7[678]\w | MD1[01] | DC10 | L101 | IL[789]6
        | 3[13-5]\w\b | AB[346FXY]\b | 7[678]\w\b | M1[1FM]\b | D1[01CFM]\b | IL[79W]\b
        | DREAMLINER""",
    "narrow-body": r"""
        A31[89] | A32\w | A(19|20|21)N | BCS[13] | B7[0-35]\w | B3[789X]M | MD[89]\d | DC9 | C919
        | T204 | T154 | MC2[13]
        | 31[89N]\b | 32\w\b | 22[013]\b | 7[0-35]\w\b | 7M\w\b | 7S8\b | M[89]\d\b | D9\w\b
        | 919\b | CS[13] | A22[013]""",
    "regional jet": r"""
        E1[3479]\d | E2[79]\d | E45X | E75[LS] | CRJ | SU95 | AJ27 | C909 | RJ(70|85|1H) | B46\d
        | F70 | F100 | J328 | A1[45]8
        | E[79]\w\b | ER[34DJ] | EMJ\b | 29[05]\b | CR[1-9AK]\b | SU9\b | AR[178J] | 909\b
        | 14[1-36]\b | 100\b | EMBRAER | EMB1[3479] | SSJ | SUPERJET | FOKKER | AVRO""",
    "business jet": r"""
        GL[F57E] | G[1-8]\d0 | FA\d | F2TH | F900 | CL[36]\d | C25\w | C[5-7]\d\w | LJ\d | H25
        | E5[05]P | E5[45]\d | E35L | PC24 | HDJT
        | GR[JS]\b | GJ\d\b | CCJ\b | CCX\b | CNJ\b | DF[\dL]\b | LRJ\b
        | GULFSTREAM | FALCON | CITATION | LEARJET | CHALLENGER | GLOBAL""",
    "turboprop": r"""
        AT[47R] | DH[1-8CT] | SF34 | SB20 | JS[34]\d | D[23]28 | B190 | BE\d | B350 | C208 | PC12
        | F50 | F27 | MA6 | E1[12]0 | L410 | AN[23]\d | SW[34]
        | AT[5FP]\b | SF3\b | S20\b | J[34]\d\b | D[23]8\b | BE[1H]\b | EM2\b | L4T\b | SWM\b
        | DASH | Q[234]00 | SAAB | FOKKER50 | EMB1[12]0""",
}


def aircraft_class(aircraft: str) -> str | None:
    """The class of a type such as ``B738``, ``73H`` or ``Boeing 737-800``, or `None`."""
    words = re.findall(r"[A-Z0-9]+", re.sub("BOEING|AIRBUS|MAX|NEO", " ", aircraft.upper()))
    # Each word alone and joined to the next, since "A-320" and "MD 11" are written too.
    for word, following in zip(words, [*words[1:], ""], strict=False):
        matches = [
            (match.end(), name)
            for name, pattern in _TYPES.items()
            for text in (word, word + following)
            if (match := re.match(pattern, text, re.VERBOSE))
        ]
        if matches:
            # The longest match, and of equals the smaller class: A319 is not an A310.
            return max(reversed(matches), key=lambda match: match[0])[1]
    return None
