"""How the engine's kernels are compiled."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])
_CONFIG: Any = numba.config


def _cache_folder() -> str:
    """Numba misses a change to a kernel that another file calls, so each version gets a folder."""
    here = Path(__file__).parent
    sources = (file.read_bytes() for file in sorted(here.glob("*.py")))
    version = hashlib.sha256(b"".join(text for text in sources if b"engine.compiled" in text))
    return str(Path(_CONFIG.CACHE_DIR or here / "__pycache__", version.hexdigest()[:12]))


_CACHE_FOLDER = _cache_folder()


class _Cache(FunctionCache):
    """Numba's cache on disk, made optional: what cannot be read or written is just compiled."""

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


def _compile(function: Function, **options: Any) -> Function:
    compiled: Any = numba.njit(error_model="numpy", **options)(function)
    theirs, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, _CACHE_FOLDER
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
