"""How the engine's kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: bool | str) -> Function:
    return cast(Function, numba.njit(cache=True, error_model="numpy", **options)(function))


def kernel(function: Function) -> Function:
    """Compile a function at its first call, and keep the machine code on disk."""
    return _compile(function)


def inner(function: Function) -> Function:
    """Compile a step of an inner loop. It cannot allocate, so it need not count references."""
    return _compile(function, _nrt=False, forceinline=True)


def view(function: Function) -> Function:
    """Compile a step that returns part of an array, which `inner` forbids, into its callers."""
    return _compile(function, inline="always")
