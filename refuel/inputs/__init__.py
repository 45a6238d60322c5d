"""Reading users' files. docs/data-formats.md describes what is accepted."""

from refuel.inputs.dataset import Dataset, Note, read_dataset

__all__ = ["Dataset", "Note", "read_dataset"]
