"""Reading users' files. docs/data-formats.md describes what is accepted."""

from refuel.inputs.dataset import Dataset, read_dataset
from refuel.inputs.files import Note
from refuel.inputs.grids import store_frame

__all__ = ["Dataset", "Note", "read_dataset", "store_frame"]
