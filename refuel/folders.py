"""Where the shipped files are, and where work is kept between runs."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout
from platformdirs import user_cache_path


def shipped(name: str) -> Path:
    """``data``, ``notebooks`` or ``results``: in the package if installed, else in the checkout."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name


def find_data(name: str | Path | None) -> Path:
    """A user's path, or else the shipped data set of that name."""
    if name is None:
        return shipped("data") / "jfk"
    path = Path(name).expanduser()
    if str(name) in ("jfk", "sfo", "example") and not os.path.lexists(path):
        return shipped("data") / name
    return path.absolute()


def cache_folder() -> Path:
    """Where work is kept between runs. It is always safe to delete."""
    return Path(os.environ.get("REFUEL_CACHE") or user_cache_path("refuel", appauthor=False))


@contextlib.contextmanager
def taking_turns(name: str) -> Iterator[None]:
    """Wait while another process does the work of this name, so as to find it done."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # With no cache to write to, there is nothing to share.
            lock = FileLock(cache_folder() / "schedules" / f"{name}.lock")
            try:
                stack.enter_context(lock.acquire(timeout=1))
            except Timeout:
                if not os.getenv("TQDM_DISABLE"):  # Like a progress bar, it is not for keeping.
                    print(f"Waiting for another run, which holds {lock.lock_file}", file=sys.stderr)
                stack.enter_context(lock)
        yield
