"""How the engine's kernels are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
_CONFIG: Any = numba.config


def _cache_folder() -> str:
    """Numba misses a change to a kernel that another file calls, so each version gets a folder."""
    here = Path(__file__).parent
    sources = (file.read_bytes() for file in sorted(here.glob("*.py")))
    version = hashlib.sha256(b"".join(text for text in sources if b"engine.compiled" in text))
    return str(Path(_CONFIG.CACHE_DIR or here / "__pycache__", version.hexdigest()[:12]))


_CACHE_FOLDER = _cache_folder()


def _compile(function: Function, **options: Any) -> Function:
    theirs, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, _CACHE_FOLDER
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy", **options)(function))
    finally:
        _CONFIG.CACHE_DIR = theirs


def kernel(function: Function) -> Function:
    """Compile a function at its first call, and keep the machine code on disk."""
    return _compile(function, nogil=True)


def inner(function: Function) -> Function:
    """Compile a step of an inner loop. It cannot allocate, so it need not count references."""
    return _compile(function, _nrt=False, forceinline=True)


def view(function: Function) -> Function:
    """Compile a step that returns part of an array, which `inner` forbids, into its callers."""
    return _compile(function, inline="always")
