"""What a notebook shows of an error. Pages of our own frames would only hide the reader's slip.

IPython asks an error's ``_render_traceback_`` for the lines to show in place of a traceback.
"""

import contextlib
import traceback
from collections.abc import Iterator
from functools import partial
from itertools import dropwhile
from pathlib import Path

from refuel.model.errors import InputError

_PACKAGE = Path(__file__).parents[1]


def _sentence(error: InputError) -> list[str]:
    return [f"InputError: {error}"]


InputError._render_traceback_ = _sentence  # type: ignore[attr-defined]


@contextlib.contextmanager
def from_the_readers_code() -> Iterator[None]:
    """If a reader's function fails in this block, show the traceback from that function on."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        if theirs := list(dropwhile(_is_ours, frames)):
            lines = traceback.format_list(theirs) + traceback.format_exception_only(error)
            shown = [line.rstrip() for line in lines]
            vars(error)["_render_traceback_"] = partial(list, shown)  # A lambda cannot be pickled.
        raise


def _is_ours(frame: traceback.FrameSummary) -> bool:
    return Path(frame.filename).is_relative_to(_PACKAGE)
