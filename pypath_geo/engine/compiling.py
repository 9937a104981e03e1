"""Compiling functions with numba, and keeping them for the next run."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

from numba import int64, njit, typeof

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


def bind(function: Any, *first: Any) -> Callable[..., Any]:
    """A kernel with its first arguments given. Any others must be whole numbers.

    Calling this skips numba's look at the arguments' types, which takes as long as a small kernel.
    """
    others = [int64] * (function.py_func.__code__.co_argcount - len(first))
    return partial(function.compile((*map(typeof, first), *others)), *first)


def is_ready(function: Any) -> bool:
    """Whether the function is in memory or in numba's cache."""
    index = getattr(function._cache, "_cache_file", None)
    return bool(function.signatures or (index and index._load_index()))
