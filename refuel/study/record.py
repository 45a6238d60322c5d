"""A schedule that was made elsewhere, and the day on which the methods are set against it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path

from refuel.dispatch.recorded import schedule_of, with_recorded_lengths
from refuel.inputs import Dataset, Log, Note, read_record
from refuel.methods import DISPATCHERS
from refuel.model.check import breaches
from refuel.model.day import Day
from refuel.model.schedule import Schedule


@dataclass(frozen=True, kw_only=True, repr=False)
class Record(Schedule):
    """Who fuelled which flight when, by a user's file. Its `notes` say what was inferred."""

    day: Day
    """The study's day, with the record's vehicles and its jobs' lengths."""
    studied: Day
    """The study's own day, against which the file was read."""
    file: Path
    sha256: str
    reading: tuple[Note, ...]
    """The notes on the data set, and on the rows of the file."""

    def __repr__(self) -> str:
        return f"<Record of {len(self.fuellings)} jobs on {self.day.date}, from {self.file.name}>"

    def day_for(self, day: Day) -> Day:
        return self.day if day == self.studied else day


def record_of(file: Path, dataset: Dataset, studied: Day) -> Record:
    """Read a record, and infer what it does not say."""
    log, reading = read_record(file, dataset, studied)
    day = with_recorded_lengths(studied, log.entries)
    if log.shifts != day.shifts:
        settings = day.settings.updated({"vehicles": len(log.shifts)}, file.name)
        day = replace(day, shifts=log.shifts, settings=settings)

    schedule = _by_the_fairer_news(day, log)
    notes = [*_inferences(day, studied, log, schedule), *_advantages(day, studied)]
    if unlisted := [note for note in reading if note.kind == "not listed"]:
        first = f"The first is row {unlisted[0].row}."
        notes.append(f"Rows set aside, as the list lacks their flight: {len(unlisted)}. {first}")
    return Record(
        "record",
        schedule.fuellings,
        schedule.drives,
        notes=tuple(f"record: {note}" for note in notes),
        day=day,
        studied=studied,
        file=file,
        sha256=sha256(file.read_bytes()).hexdigest(),
        reading=reading,
    )


def _by_the_fairer_news(day: Day, log: Log) -> Schedule:
    """The schedule as judged by the last news, or else by what was known when each job began.

    A solver that planned the final jobs answers for all the news. A dispatcher does not answer for
    a flight that was put off or cancelled after fuelling began.
    """
    final = schedule_of(day, log.entries, in_hindsight=True)
    as_known = schedule_of(day, log.entries, in_hindsight=False)
    excused = len(breaches(day, final)) - len(breaches(day, as_known))
    if excused:
        return as_known if excused > 0 else final

    # In a tie, our own dispatchers' rows keep the stands and the windows that they were sent to.
    uncommitted = tuple(replace(visit, committed=None) for visit in as_known.fuellings)
    news_matters = uncommitted != final.fuellings
    return as_known if news_matters and log.method in DISPATCHERS else final


def _inferences(day: Day, studied: Day, log: Log, schedule: Schedule) -> Iterator[str]:
    """What the schedule holds that the record does not say."""
    yield (
        "Its drives are inferred: by the shortest way, as late as will do on the way out, and at "
        "once on the way home. Detours and drives in vain therefore cost it nothing."
    )
    if not all(entry.trip for entry in log.entries):
        yield "Where no trip is given, a vehicle goes home between two jobs if a rest fits in."
    if unended := sum(entry.end is None for entry in log.entries):
        yield (
            f"No end is given for {unended} of its {len(log.entries)} jobs, which take as long as "
            "under the methods. One that was really quicker may seem to overlap the next."
        )
    if len(log.entries) > len({entry.flight for entry in log.entries}):
        yield "Where a flight has several visits, tanks and minutes decide what each put in."
    if any(visit.committed is not None for visit in schedule.fuellings):
        yield "Each job is judged by what was known when it began, as a dispatcher's is."
    if day.shifts != studied.shifts:
        text = f"With no fleet.csv, its vehicles are the fleet for every method: {len(day.shifts)}"
        if len(day.shifts) != len(studied.shifts):
            text += f", in place of the {len(studied.shifts)} that the setting vehicles gives"
        yield f"{text}."


def _advantages(day: Day, studied: Day) -> Iterator[str]:
    """What the methods have that the record's dispatchers had not, and the reverse."""
    retimed = set(day.flights) - set(studied.flights)
    if retimed:
        yield (
            f"Its ends change the length of {len(retimed)} of the jobs for every method, and any "
            "window that depends on it. The methods know those lengths in advance, as no one did."
        )
    if all(shift.start is None and shift.end is None for shift in day.shifts):
        yield "The methods may use every vehicle at any hour, as no fleet.csv gives the shifts."
    yield (
        f"The methods hear of arrivals {day.settings.notice_min} min ahead unless messages say "
        "otherwise, and meet no hitch that the data lack. But they must keep the rules, which its "
        "dispatchers could bend, and those may have known more than the data show."
    )
