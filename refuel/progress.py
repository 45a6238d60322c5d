"""A bar for whoever is waiting."""

import os
import sys
from typing import Any

from tqdm import tqdm


def progress(steps: Any, label: str | None, shown: bool = True, **look: Any) -> tqdm:
    """A bar for terminals and kernels, not logs. It is text, as a widget dies with its kernel."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    in_a_kernel = hasattr(shell, "kernel")
    file = sys.stdout if in_a_kernel else sys.stderr
    is_watched = (in_a_kernel or file.isatty()) and not os.getenv("TQDM_DISABLE")
    return tqdm(steps, label, leave=False, file=file, disable=not (shown and is_watched), **look)
