"""Times that carry offsets, or hide them, put on the airport's clock."""

from zoneinfo import ZoneInfo

import pandas as pd

from refuel.inputs.asking.questions import Shown
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.times import DAY, HOUR, MINUTE, NAME_THE_ZONE, Times, on_day, zones_named
from refuel.inputs.meaning.words import KNOWN
from refuel.model.settings import Settings

PLAN_OF = {"eta": "sta", "ata": "sta", "etd": "std", "atd": "std"}
_CLOCKS_CHANGE_BY = 4 * HOUR
# Hours east of Greenwich. The names under Etc reverse the sign.
_ZONES = {f"Etc/GMT{-east:+d}": east for east in range(-12, 13)} | KNOWN["half_zones"]


def offsets_on(dates: pd.Series, listed: pd.Series, settings: Settings) -> pd.Series:
    """The UTC offset of each date's clock: that of `timezone` at noon, else the nearest `listed`.

    One offset holds for a whole day, so that its minutes are real ones when the clocks change.
    """
    days = pd.DatetimeIndex(dates.dropna().unique())
    if settings.timezone:
        noon = (days + 12 * HOUR).tz_localize(settings.timezone, nonexistent="shift_forward")
        offsets = pd.Series(noon.tz_localize(None) - noon.tz_convert(None), days)
    else:
        offsets = listed.reindex(days, method="nearest")
    return offsets.reindex(dates).set_axis(dates.index)


def convert(table: Table, read: Times, offsets: pd.Series) -> None:
    """Put the times that carry an offset on the clock that `offsets` gives for their row."""
    for column, times in read.items():
        unknown = times["east"].where(offsets.isna())
        if column != "date" and unknown.notna().any():
            # A lone offset is the airport's own, unless it is that of UTC.
            are_several = unknown.max() - unknown.min() > HOUR
            lost = unknown.notna() if are_several else unknown == 0 * HOUR
            cause = f"has a time zone, but the departures do not. {NAME_THE_ZONE}"
            table.refuse(lost, column, cause, *zones_named(table))
        times["clock"] += (offsets - times["east"]).fillna(0 * HOUR)


def to_one_clock(table: Table, read: Times, date: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Convert a flight list's times. Return each day's offset, and the dates that move."""
    if all(times["east"].isna().all() for times in read.values()):
        return pd.Series(None, pd.DatetimeIndex([]), "timedelta64[us]"), date.mask(date.notna())
    std = read["std"]
    has_naive = bool((std["clock"].notna() & std["east"].isna()).any())
    east = _local_offsets(read, has_naive)
    shown = pd.DataFrame({"date": date, "clock": std["clock"], "east": east}).dropna()
    listed = shown.sort_values("clock").groupby("date")["east"].last()
    written = on_day(std, date)
    instant = written - std["east"]
    if zone := table.settings.timezone:
        local = instant.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
    else:
        local = instant + east
        differs = (east - offsets_on(date, listed, table.settings)).abs()
        _refuse_mixed_zones(table, differs, std["clock"])
        if len(listed) and (listed == 0 * HOUR).all():
            _say_all_is_utc(table, date)
        for column, times in read.items():  # A header may say UTC of a list that is all in UTC.
            if has_naive and column != "std" and _gaps(times, std).abs().median() < 0.5:
                times["east"] = times["east"].where(differs.notna())
    moved = local.dt.normalize().where(local != written)
    _note_changes(table, read, moved.fillna(date), listed)
    convert(table, read, offsets_on(moved.fillna(date), listed, table.settings))
    return listed, moved


def _note_changes(table: Table, read: Times, dates: pd.Series, listed: pd.Series) -> None:
    """Say on which days the clocks change, as the earlier times then differ from the wall's."""
    after = offsets_on(dates, listed, table.settings)
    before = offsets_on(dates - DAY, listed, table.settings)
    if not table.settings.timezone:  # The day before may not be in the list.
        for times in read.values():
            is_local = (times["east"].dropna() != 0 * HOUR).any()
            if is_local:
                is_near = (times["east"] - after).abs().between(MINUTE, HOUR)
                before = before.mask(is_near, times["east"])
    shift_min = pd.to_timedelta(after - before) / MINUTE
    changes = pd.DataFrame({"date": dates, "minutes": shift_min}).dropna()
    for date, minutes in changes.query("minutes != 0").drop_duplicates("date").to_numpy():
        way, wall = ("forward", "earlier") if minutes > 0 else ("back", "later")
        text = (
            f"The clocks go {way} on this day, and all times are on the new clock. Until the "
            f"change, the wall clock shows a time that is {abs(minutes):.0f} min {wall}."
        )
        table.remark("clocks", text, date=date.date())


def _local_offsets(read: Times, has_naive: bool) -> pd.Series:
    """Each row's offset from UTC on the airport's clock, where its times show that."""
    east = read["std"]["east"]
    if has_naive:
        east = east.mask(east == 0 * HOUR)
    for column in ("etd", "atd"):  # Where only the timetable is in UTC, these show the local clock.
        other = read[column]["east"]
        says_nothing = east.fillna(0 * HOUR) == 0 * HOUR
        east = east.mask(says_nothing & (other.abs() > 0 * HOUR), other)
    return east


def _refuse_mixed_zones(table: Table, differs: pd.Series, clocks: pd.Series) -> None:
    """A row's offset may differ from its day's only by an hour, before the clocks have changed."""
    before_the_change = (clocks < _CLOCKS_CHANGE_BY) & (differs <= HOUR)
    mixed = (differs > 0 * HOUR) & ~before_the_change
    if mixed.any():
        cause = f"is in another zone than that day's others. {NAME_THE_ZONE}"
        table.refuse(mixed, "std", cause, *zones_named(table))


def _say_all_is_utc(table: Table, date: pd.Series) -> None:
    named = zones_named(table)[0]
    if isinstance(named, Shown) and ZoneInfo(named["timezone"]).utcoffset(date.min()):
        cause = f"The times are in UTC, and the file names the zone {named['timezone']}."
        table.ask("zones:utc", cause, date.notna(), named)
    table.assume("The times and days are UTC's. The setting timezone makes them local.")


def check_zones(table: Table, read: Times) -> None:
    """Delays vary, so two columns that always lie the same hours apart are on different clocks."""
    for column, plan in PLAN_OF.items():
        gaps = _gaps(read[column], read[plan])
        if len(gaps) < max(2, read[plan]["clock"].count() / 2):
            continue
        cures = []
        # Either the revised times are in UTC, or the timetable is.
        for sign, alike in ((-1, PLAN_OF), (1, ("sta", "std"))):
            if zone := _zone_apart(gaps, sign):
                in_utc = ",".join(name for name in alike if name in table)
                cures += [{"utc_columns": in_utc, **named} for named in zones_named(table, zone)]
        if cures:
            pair = f"{table.headers[column]} and {table.headers[plan]}"
            cause = f"{pair} lie {abs(gaps.median()):.1f} h apart in most rows: one may be in UTC."
            table.ask(f"zones:{column}", cause, gaps.notna(), *cures)


def _zone_apart(gaps: "pd.Series[float]", sign: int) -> str | None:
    """The zone whose offset, with this sign, is what most gaps come to, give or take a delay."""
    zone = min(_ZONES, key=lambda name: abs(sign * _ZONES[name] - gaps.quantile(0.25)))
    hours = sign * _ZONES[zone]
    share = (gaps - hours).between(-0.34, 0.6).mean()
    if hours == 1:  # A few flights may all be an hour late.
        return zone if share >= 0.75 and len(gaps) > 3 else None
    return zone if hours and share >= 0.6 else None


def _gaps(times: pd.DataFrame, plan: pd.DataFrame) -> "pd.Series[float]":
    """By how many hours one clock is ahead of another, within 12 either way."""
    hours = (times["clock"] - plan["clock"]).dropna().dt.total_seconds() / 3600
    return (hours + 12) % 24 - 12
