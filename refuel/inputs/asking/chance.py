"""Whether two columns of a flight list go together more often than chance would have it."""

import pandas as pd
from scipy.special import bdtrc

BY_CHANCE = 0.002  # as when a coin falls one way nine times running
UNLIKELY = 0.02  # as when two rows of twenty, and no others, lack a time
FEW = 6  # the airports, terminals or directions that one list may mix


def as_before(texts: pd.Series, keys: pd.Series) -> "pd.Series[bool]":
    """For each row whose key came before, whether its text is the same as it was then."""
    before = texts.groupby(keys.replace("", None)).shift()
    return (texts == before)[before.notna() & texts.notna()]


def _follows(texts: pd.Series, keys: pd.Series) -> bool:
    return as_before(texts, keys).mean() > 0.9


def goes_with(texts: pd.Series, keys: pd.Series) -> bool:
    """Whether rows with one key have one text more often than chance would have it."""
    same = as_before(texts, keys)
    shares = texts.value_counts(normalize=True)
    always = same.all() and shares[texts[same.index]].to_numpy().prod() < UNLIKELY
    chance = bdtrc(same.sum() - 1, len(same), min(1, (shares**2).sum()))
    return bool(always or chance < BY_CHANCE)


def tells(keys: pd.Series, texts: pd.Series) -> bool:
    """Whether a row's key nearly always gives away its text."""
    return _follows(texts, keys) and goes_with(texts, keys)


def airlines_of(rows: pd.DataFrame) -> pd.Series:
    return rows["flight"].str[:2]


def names_airlines(texts: pd.Series, rows: pd.DataFrame) -> bool:
    airlines = airlines_of(rows)
    return _follows(texts, airlines) and _follows(airlines, texts)
