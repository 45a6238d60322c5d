"""Places to run many calls: this process, this machine's cores, or a Dask cluster."""

import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from functools import partial
from itertools import islice
from typing import Any

import loky
from tqdm import tqdm

from refuel.model.errors import InputError

Calls = Iterable[tuple[Any, Callable[[], Any]]]
Outcomes = Iterator[tuple[Any, Any]]
Pool = Callable[[Calls], Outcomes]
"""Makes tagged calls, and yields each tag with its result or exception."""

_ENV = {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}  # Or compiling the engine is taken for a leak.


@contextlib.contextmanager
def open_pool(workers: int | None, scheduler: str | None) -> Iterator[Pool]:
    """The Dask cluster at `scheduler`, or else `workers` processes: by default, one a core."""
    if workers is not None and workers < 1:
        raise InputError(f"--workers must be at least 1, not {workers}.")
    with contextlib.ExitStack() as stack:
        if scheduler:
            yield partial(_on_dask, stack.enter_context(_connect(scheduler)))
        elif workers == 1:
            yield _here
        else:
            yield partial(_on_cores, stack, workers or loky.cpu_count())


def _here(calls: Calls) -> Outcomes:
    for tag, call in calls:
        try:
            yield tag, call()
        except Exception as error:
            yield tag, error


def _on_cores(stack: contextlib.ExitStack, workers: int, calls: Calls) -> Outcomes:
    """Each process has an executor to itself, so that a crash fails only the call that it ran."""
    waiting = iter(calls)
    idle: list[Any] = []
    running: dict[Future[Any], tuple[Any, Any]] = {}
    while True:
        for tag, call in islice(waiting, workers - len(running)):
            executor = idle.pop() if idle else _new_executor(stack)
            running[executor.submit(call)] = tag, executor
        if not running:
            return
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            tag, executor = running.pop(future)
            if not isinstance(future.exception(), BrokenExecutor):
                idle.append(executor)
            yield tag, _outcome(future)


def _new_executor(stack: contextlib.ExitStack) -> Any:
    executor = loky.ProcessPoolExecutor(1, timeout=60, initializer=_prepare, env=_ENV)
    stack.callback(executor.shutdown, kill_workers=True)
    return executor


def _outcome(future: Future[Any]) -> Any:
    """A finished call's exception, or else its result."""
    return future.exception() or future.result()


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


def _on_dask(client: Any, calls: Calls) -> Outcomes:
    """Dask hands a lost worker's calls to the others."""
    executor = client.get_executor(pure=False)
    address = client.scheduler.address
    lost = ConnectionError(
        f"The Dask scheduler at {address} was lost. Start it again and repeat the sweep, or do"
        " without --scheduler. A sweep that has a folder of results resumes where it stopped."
    )
    running = {}
    for tag, call in calls:
        with _unless_lost(client, lost):
            running[executor.submit(call)] = tag
    while running:
        done = wait(running, timeout=1, return_when=FIRST_COMPLETED).done
        with _unless_lost(client, lost):
            if not done and not client.nthreads():
                tqdm.write(f"Waiting for workers. Start one: dask worker {address}", sys.stderr)
                client.wait_for_workers(1)
        for future in done:
            if not future.cancelled():
                yield running.pop(future), _outcome(future)
        if any(future.cancelled() for future in done):  # We cancel none ourselves.
            raise lost


@contextlib.contextmanager
def _unless_lost(client: Any, lost: Exception) -> Iterator[None]:
    """Dask has no one error for a scheduler that is gone: it depends on the moment."""
    try:
        yield
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise lost from None
