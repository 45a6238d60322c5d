"""Reading a record of who fuelled which flight when, beside the data set that it is about."""

from dataclasses import replace
from pathlib import Path

from refuel.inputs.asking.questions import Answer, in_one_round
from refuel.inputs.building.record import Log, read_log
from refuel.inputs.cells.choices import OF_RECORD, mapping
from refuel.inputs.cells.files import File, Note
from refuel.inputs.dataset import Dataset
from refuel.inputs.meaning.headers import FLEET
from refuel.model.day import Day
from refuel.model.errors import InputError
from refuel.model.windows import final_jobs


def read_record(path: Path, dataset: Dataset, day: Day) -> tuple[Log, tuple[Note, ...]]:
    """What a record says of a day, and the data set's notes with those on the record after them."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Give the record as a CSV file or a workbook.")
    borrowed = _borrowed_columns(dataset)
    own_columns = {f"{OF_RECORD}{column}": header for column, header in borrowed.items()}
    settings = replace(dataset.settings, columns={**own_columns, **dataset.settings.columns})

    def read(tried: Answer) -> tuple[Log, list[Note]]:
        changes = {name: value for name, value in tried.items() if name != "day"}
        file = File(path, settings.updated(changes), [])
        return read_log(file, dataset.listed, day, dataset.has_fleet), file.notes

    log, notes = in_one_round(read, lambda *_: "", is_folder=False)
    notes += _missing(dataset, day, log, path)
    # The data set's reader knew of no record, and so took its file and its columns for unused.
    unused = [f"so columns.{column} is not used." for column in borrowed]
    kept = [
        note
        for note in dataset.notes
        if (note.file, note.kind) != (path.name, "file") and not note.text.endswith(tuple(unused))
    ]
    return log, (*kept, *notes)


def _borrowed_columns(dataset: Dataset) -> dict[str, str]:
    """With no fleet's file, columns.vehicle and columns.fueller can only be about the record."""
    if dataset.has_fleet:
        return {}
    mapped = mapping(dataset.settings.columns, FLEET)
    return {column: mapped[column] for column in ("vehicle", "fueller") if column in mapped}


def _missing(dataset: Dataset, day: Day, log: Log, path: Path) -> list[Note]:
    """A note at each row of the flight list whose flight needs fuel, and is not in the record."""
    unfuelled = {job.flight for job in final_jobs(day)} - {entry.flight for entry in log.entries}
    flights = dataset.flights_on(day.date)
    flights = flights[flights["flight"].isin(unfuelled)]
    file = dataset.file_of("flights")
    return [
        Note(file, row, day.date, "not in the record", f"{flight} has no row in {path.name}.")
        for flight, row in zip(flights["flight"], flights["row"], strict=True)
    ]
