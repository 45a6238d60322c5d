"""Reading users' files. docs/data-formats.md describes what is accepted."""

from refuel.inputs.building.record import Log
from refuel.inputs.cells.files import Note
from refuel.inputs.cells.grids import store_frame
from refuel.inputs.dataset import Dataset
from refuel.inputs.meaning.times import parse_day
from refuel.inputs.reading import read_dataset
from refuel.inputs.recording import read_record

__all__ = ["Dataset", "Log", "Note", "parse_day", "read_dataset", "read_record", "store_frame"]
