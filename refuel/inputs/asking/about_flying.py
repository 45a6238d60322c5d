"""Is each row an aircraft that flies? Each doubt names the setting that ends it."""

import pandas as pd
from scipy.special import bdtr

from refuel.inputs.asking.chance import FEW, UNLIKELY, names_airlines
from refuel.inputs.cells.cell import distinct, label
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.headers import hints
from refuel.inputs.meaning.profiles import shapes_of
from refuel.inputs.meaning.times import HOUR
from refuel.inputs.meaning.words import is_word, mentions, status

_SIGNS_OF_FLYING = ("stand", "aircraft", "registration", "etd", "atd")
_STATUSES = 15  # the most that one list uses


def check_rare_values(table: Table, rows: pd.DataFrame) -> None:
    """A rare value whose rows lack what the others have may mark flights that never left."""
    rows = rows[~rows["cancelled"]]
    table = table.only(rows.index)
    ours = [table.headers[column] for column in ("status", "remark") if column in table]
    others = table.hinting("airline", "terminal", "ticket") + table.like("time", "date")
    few = table.few(min(_STATUSES, max(2, len(rows) / 3)))
    few = [header for header in few if header not in others]
    if not (ours or few):
        return
    for sign, cells in _signs_of_flying(table, rows).items():
        has = cells.notna() & (cells != "")
        if _stops_early(has, rows["std"]):
            continue
        last = rows["std"][has].max()
        if last < rows["std"].max():  # The rest may not be due yet.
            has = has[rows["std"] <= last - HOUR]
        if not 0.5 < has.mean() < 1:
            continue
        # Freighters have no gate, so a missing stand speaks only of a status.
        headers = ours if sign == table.headers["stand"] else ours + few
        for header in headers:
            _ask_of_lacking(table, rows, header, sign, has)


def _signs_of_flying(table: Table, rows: pd.DataFrame) -> dict[str, pd.Series]:
    """By header, the columns that a flight which never left may lack."""
    signs = {table.headers[column]: rows[column] for column in _SIGNS_OF_FLYING if column in table}
    spare = table.like("time", "registration", "aircraft")
    spare += [header for header in table.like("digit_time") if not hints(header, "count")]
    return signs | {header: table.spare[header] for header in spare}


def _stops_early(has: "pd.Series[bool]", times: pd.Series) -> bool:
    """Whether most of the last flights lack something, as on a board saved before they left."""
    latest_first = has[times.sort_values(ascending=False, kind="stable").index]
    more_without = latest_first.map({False: 1, True: -1}).cumsum()
    return bool(more_without.max() >= 2)


def _ask_of_lacking(
    table: Table, rows: pd.DataFrame, header: str, sign: str, has: "pd.Series[bool]"
) -> None:
    """Ask about each value of a column whose rows seldom have the `sign` that most rows have."""
    columns = {table.headers[column]: column for column in ("status", "remark") if column in table}
    column = columns.get(header)
    texts = table[column] if column else table.spare[header]
    counts = has.groupby(texts).agg(["sum", "size"])
    # A short list proves little, unless the gaps are just the rows of one of a few values.
    sizes_with_none = counts["size"][counts["sum"] == 0]
    is_exact = len(counts) <= 3 and (~has).sum() in sizes_with_none.array
    is_status = bool(column) or header in table.like("status", share=0.5)
    rare = counts["sum"] <= counts["size"] / 5
    if not (is_exact or is_status):
        rare &= bdtr(counts["sum"], counts["size"], has.mean()) < UNLIKELY

    for text in counts.index[rare]:
        if not text or status(text) == "flies" or names_airlines(texts, rows):
            continue
        marked = (texts == text) & (rows["stand"] != "")
        cause = f"Rows with {header} {text!r} lack the {sign} that others have."
        cause += f" {marked.sum()} of them would be fuelled, and may not fly."
        cancel = [{f"values.{column}.{text}": "cancelled"}] if column else []
        table.ask(f"rare:{header}:{text}", cause, marked, *cancel, table.dropping(header, [text]))


def check_modes(table: Table, rows: pd.DataFrame) -> None:
    """A board may list trains and buses. They say so, or are words among the types of aircraft."""
    rows = rows[~rows["cancelled"] & (rows["stand"] != "")]
    table = table.only(rows.index)
    types = [table.headers.get("aircraft"), *table.like("aircraft", "type_code", share=0.4)]
    worded = [*types, *table.few(FEW), *table.like("name", "airport", share=0.5)]
    columns = table.texts("aircraft", "stand", "destination", "status", "remark")
    for header, texts in columns.items():
        if header in table.spare and header not in worded:
            continue
        odd = _on_the_ground(header, list(texts.unique()), are_types=header in types)
        if header in types:
            odd += _strange_types(texts, rows)
        if texts.isin(odd).mean() >= 0.6:
            continue
        for text in odd:
            marked = texts == text
            cause = f"{header} {text!r}, in {marked.sum()} rows, may be a train or a bus."
            table.ask(f"rare:{header}:{text}", cause, marked, table.dropping(header, [text]))


def _on_the_ground(header: str, texts: list[str], are_types: bool) -> list[str]:
    """The texts of a column that speak of a train or a bus."""
    # A bus may also take passengers to their aircraft, and a remark may mention a train.
    are_modes = are_types or any(is_word(text, "by_air") for text in texts)
    speaks_of = is_word if hints(header, "free_text") else mentions
    return [
        text
        for text in texts
        if speaks_of(text, "rail") or (are_modes and mentions(text, "surface"))
    ]


def _strange_types(texts: pd.Series, rows: pd.DataFrame) -> list[str]:
    """Those that have their own stands and no registration. For a word that recurs, one will do."""
    odd = [
        text for text in texts.unique() if text and not shapes_of(text) & {"aircraft", "type_code"}
    ]
    usual = ~texts.isin(odd)
    unregistered = rows["registration"] == ""
    alone = (~rows["stand"].isin(rows["stand"][usual])).groupby(texts).all()
    lacking = unregistered.groupby(texts).all() & (unregistered[usual].mean() < 0.4)
    strange = []
    for text in odd:
        recurs = "name" in shapes_of(text) and (texts == text).sum() > 1
        if sum(map(bool, (alone[text], lacking[text], recurs))) >= 2:
            strange.append(text)
    return strange


def check_platforms(table: Table, rows: pd.DataFrame) -> None:
    """A pier or a stand at which no row names an aircraft may be a railway station."""
    rows = rows[~rows["cancelled"] & (rows["stand"] != "")]
    spare = table.spare.loc[rows.index, table.like("aircraft", "registration")]
    signs = pd.concat([rows[["aircraft", "registration"]], spare], axis=1) != ""
    has_sign = signs.any(axis=1)
    if not 0.5 < has_sign.mean() < 1:
        return
    flies = has_sign
    if signs.any().sum() == 1:  # One airline may withhold one detail, yet fly where others do.
        flies = has_sign | rows["destination"].isin(set(rows["destination"][has_sign]) - {""})

    stands = distinct(rows["stand"], label, str)
    piers = stands.str.extract(r"^(\D+|.*)", expand=False)
    size = piers.map(piers.value_counts())
    bare = ~flies.groupby(piers).transform("any")
    unlikely = (1 - has_sign.mean()) ** size * piers.nunique() < UNLIKELY
    is_exact = all(bare != has_sign)  # A short list proves little otherwise.
    bare &= unlikely | ((size > 1) & is_exact)

    header = table.headers["stand"]
    names = stands[bare].unique()
    cause = f"The {bare.sum()} rows at {header} {', '.join(names)} name no aircraft, and others do."
    table.ask("platforms", f"{cause} They may be trains.", bare, table.dropping(header, names))
