"""How the engine's kernels are compiled, kept on disk and called."""

import _signal  # type: ignore[import-not-found]  # `signal` without its enums, which are slow
import hashlib
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import CPUDispatcher

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
_CONFIG: Any = numba.config
_HERE = Path(__file__).parent
_INTERRUPTS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGALRM") if hasattr(signal, name)
]


def _version() -> str:
    """A digest of all files with kernels, as Numba misses a change to one that another calls."""
    sources = (file.read_bytes() for file in sorted(_HERE.glob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in sources if b"engine.compiled" in text))
    return digest.hexdigest()[:12]


_VERSION = _version()
_CACHE_FOLDER = str(Path(_CONFIG.CACHE_DIR or _HERE / "__pycache__", _VERSION))


class _Cache(FunctionCache):
    """Numba's cache on disk, made optional: what cannot be read or written is just compiled.

    The version is in each file's name too, since Numba turns to a folder of its own choosing when
    it cannot write to ours.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"{self._impl.filename_base}.{_VERSION}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, source_stamp=_VERSION)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # A damaged pickle can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


class _Kernel(CPUDispatcher):
    """A compiled function that puts off Ctrl-C until it has returned.

    To hand back an array or a named tuple, Numba runs some Python, and does not check whether
    that raised. A signal's handler that raises just then would crash the process.
    """

    _cache_misses: dict[Any, int]

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if threading.current_thread() is not threading.main_thread():  # Handlers run only there.
            return super().__call__(*arguments, **named)
        handlers = {}
        for number in _INTERRUPTS:
            handler = _signal.getsignal(number)
            if callable(handler):
                handlers[number] = handler
        put_off: list[int] = []
        running = True

        def hear(number: int, frame: FrameType | None) -> None:
            put_off.append(number)
            is_compiling = self._compiling_counter and self._cache_misses
            if not running or is_compiling:
                # Compiling is too slow to wait for. It may swallow the error, so the note stays.
                handlers[number](number, frame)
                put_off.pop()

        try:
            for number in handlers:
                _signal.signal(number, hear)
            return super().__call__(*arguments, **named)
        finally:
            running = False
            for number, handler in handlers.items():
                _signal.signal(number, handler)
            for number in put_off:
                handlers[number](number, None)


def _compile(function: Function, **options: Any) -> Function:
    compiled: Any = numba.njit(error_model="numpy", **options)(function)
    if isinstance(compiled, CPUDispatcher):  # It is not, under NUMBA_DISABLE_JIT.
        compiled.__class__ = _Kernel
    theirs = _CONFIG.CACHE_DIR
    _CONFIG.CACHE_DIR = _CACHE_FOLDER
    with suppress(RuntimeError):  # No folder can be written to.
        compiled._cache = _Cache(function)
    _CONFIG.CACHE_DIR = theirs
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function at its first call, and keep the machine code on disk."""
    return _compile(function, nogil=True)


def inner(function: Function) -> Function:
    """Compile a step of an inner loop. It cannot allocate, so it need not count references."""
    return _compile(function, _nrt=False, forceinline=True)


@kernel
def empty_list_of(example: Item) -> list[Item]:
    """An empty list for a kernel, which must know from the start what the list will hold."""
    return [example][:0]
