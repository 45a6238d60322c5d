"""Places to run many calls: this process, this machine's cores, or a Dask cluster."""

import contextlib
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from functools import partial
from itertools import islice
from typing import Any

from tqdm import tqdm

from refuel.errors import InputError

Calls = Iterable[tuple[Any, tuple[Any, ...]]]
Outcomes = Iterator[tuple[Any, Any]]
Pool = Callable[[Callable[..., Any], Calls], Outcomes]
"""Applies a function to tagged arguments, and yields each tag with its result or exception."""


@contextlib.contextmanager
def open_pool(workers: int | None, scheduler: str | None) -> Iterator[Pool]:
    """The Dask cluster at `scheduler`, or else `workers` processes: by default, one a core."""
    import loky

    if workers is not None and workers < 1:
        raise InputError(f"--workers must be at least 1, not {workers}.")
    with contextlib.ExitStack() as stack:
        if scheduler:
            yield partial(_on_dask, stack.enter_context(_connect(scheduler)))
        elif workers == 1:
            yield _here
        else:
            yield partial(_on_cores, stack, workers or loky.cpu_count())


def _here(function: Callable[..., Any], calls: Calls) -> Outcomes:
    for tag, arguments in calls:
        try:
            yield tag, function(*arguments)
        except Exception as error:
            yield tag, error


def _on_cores(
    stack: contextlib.ExitStack, workers: int, function: Callable[..., Any], calls: Calls
) -> Outcomes:
    """Each process has an executor to itself, so that a crash fails only the call that it ran."""
    import loky

    waiting = iter(calls)
    idle: list[Any] = []
    running: dict[Future[Any], tuple[Any, Any]] = {}
    while True:
        for tag, arguments in islice(waiting, workers - len(running)):
            if not idle:
                idle.append(loky.ProcessPoolExecutor(1, timeout=60, initializer=_prepare))
                stack.callback(idle[-1].shutdown, kill_workers=True)
            executor = idle.pop()
            running[executor.submit(function, *arguments)] = tag, executor
        if not running:
            return
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            tag, executor = running.pop(future)
            if not isinstance(future.exception(), BrokenExecutor):
                idle.append(executor)
            yield tag, future.exception() or future.result()


def _prepare() -> None:
    """Leave Ctrl-C to the parent, which kills its workers, and hold nothing that would leak."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tqdm.set_lock(threading.RLock())  # Its own lock is a system semaphore.


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'.") from None
    try:
        return Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no Dask scheduler at {scheduler}: {error}") from None


def _on_dask(client: Any, function: Callable[..., Any], calls: Calls) -> Outcomes:
    """Dask hands a lost worker's calls to the others."""
    from distributed import as_completed

    # Bound into a partial, the arguments travel as they are: Dask does not look inside them.
    futures = {client.submit(partial(function, *given), pure=False): tag for tag, given in calls}
    finished = as_completed(futures, loop=client.loop)
    for _ in futures:
        while not finished.has_ready():
            if not client.nthreads():
                address = client.scheduler.address
                tqdm.write(f"Waiting for workers. Start one: dask worker {address}", sys.stderr)
                client.wait_for_workers(1)
            time.sleep(0.1)
        future = next(finished)
        try:
            yield futures[future], future.result()
        except Exception as error:
            yield futures[future], error
