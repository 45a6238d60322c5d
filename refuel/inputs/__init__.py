"""Reading users' files. docs/data-formats.md describes what is accepted."""

from refuel.inputs.dataset import Dataset, read_dataset
from refuel.inputs.files import store_frame
from refuel.inputs.table import Note

__all__ = ["Dataset", "Note", "read_dataset", "store_frame"]
