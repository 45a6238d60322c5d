"""Reading users' files. docs/data-formats.md describes what is accepted."""

from refuel.inputs.cells.files import Note
from refuel.inputs.cells.grids import store_frame
from refuel.inputs.dataset import Dataset
from refuel.inputs.meaning.times import parse_day
from refuel.inputs.reading import read_dataset

__all__ = ["Dataset", "Note", "parse_day", "read_dataset", "store_frame"]
