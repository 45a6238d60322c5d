"""A bar for whoever is waiting."""

import os
import sys
from typing import Any

from tqdm import tqdm


def progress(steps: Any, label: str | None, shown: bool = True, **look: Any) -> tqdm:
    """A bar for terminals and kernels, not logs. It is text, as a widget dies with its kernel."""
    file = sys.stdout if "ipykernel" in sys.modules else sys.stderr
    is_watched = (file is sys.stdout or file.isatty()) and not os.getenv("TQDM_DISABLE")
    return tqdm(steps, label, leave=False, file=file, disable=not (shown and is_watched), **look)
