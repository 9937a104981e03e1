"""Compiling functions with numba, and keeping them for the next run."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, without the reference counts that threads fight over."""
    return compiled(function, _nrt=False)


def compiled(function: Function, **options: bool) -> Function:
    dispatcher = njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)  # type: ignore[call-overload]
    # numba tries the package's folder, then the user's cache. If both are read-only, every run compiles.
    with suppress(RuntimeError):
        dispatcher.enable_caching()
    return cast(Function, dispatcher)


def is_ready(function: Any) -> bool:
    """Whether the function is in memory or in numba's cache."""
    index = getattr(function._cache, "_cache_file", None)
    return bool(function.signatures or (index and index._load_index()))
