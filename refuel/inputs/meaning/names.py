"""Names and codes, which a spreadsheet or a typist may have respelt."""

import re
from collections.abc import Callable, Collection, Iterable
from functools import lru_cache

from refuel.inputs.cells.cell import Cell, label
from refuel.model.errors import InputError
from refuel.model.settings import Settings, did_you_mean


def code(cell: Cell) -> str:
    """A destination, aircraft or registration, with "mco" and "MCO." as MCO, and *** as unknown."""
    text = label(cell).strip("*")
    short = re.fullmatch(r"([a-z\d]{3,4}|[A-Z\d]{3,4})\.?", text)
    return short[1].upper() if short else text


def word_set(cell: Cell) -> str:
    """Skills or needs in their clean spelling: in lower case, sorted, and parted by one space."""
    found = re.findall(r"[^\s,;|、]*[^\s,;|、.]", label(cell).lower())
    return " ".join(sorted(set(found)))


@lru_cache(maxsize=20_000)
def name_key(name: Cell) -> str:
    """What is left of a name when case, spaces and leading zeros are ignored."""
    text = label(name).casefold()
    return re.sub(r"(?<!\d)0+(?=\d)", "", text).replace(" ", "")


def matcher(names: Iterable[str]) -> Callable[[Cell], list[str]]:
    """A function from a cell to the names that it could be. Text that is exact has no rivals."""
    by_key: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        by_key.setdefault(name_key(name), []).append(name)

    def match(cell: Cell) -> list[str]:
        rivals = by_key.get(name_key(cell), [])
        return [cell] if isinstance(cell, str) and cell in rivals else rivals

    return match


def depot_stand(nodes: Collection[str], settings: Settings) -> str | None:
    """The stand that the setting `depot` names, if it is set."""
    if not settings.depot:
        return None
    match = matcher(nodes)
    found = match(settings.depot)
    if len(found) != 1:
        hint = did_you_mean(settings.depot, nodes)
        raise InputError(f"The setting depot: the apron has no stand {settings.depot!r}.{hint}")
    return found[0]


def natural(name: str) -> list[tuple[int, int, str]]:
    """A sort key that puts A2 before A10."""
    parts = re.findall(r"([0-9]{1,30})|([^0-9]+)", name.casefold())
    key = [(1, 0, text) if text else (0, int(digits), "") for digits, text in parts]
    return [*key, (-1, 0, name)]  # The name itself breaks ties, as between 7 and 007.
