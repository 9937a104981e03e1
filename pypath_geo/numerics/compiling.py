"""Compiling functions with numba."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, TypeVar, cast

from numba import int64, typeof
from numba.core.registry import CPUDispatcher

from pypath_geo.numerics.kernel_cache import KernelCache, cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


class _Dispatcher(CPUDispatcher):
    """Other kernels call a copy without the entry from Python, which is half of the work to compile."""

    @cached_property
    def _inner(self) -> Any:
        return CPUDispatcher(self.py_func, targetoptions=self.targetoptions | {"no_cpython_wrapper": True})

    @property
    def _numba_type_(self) -> Any:
        return self._inner._numba_type_


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, without the reference counts that threads fight over.

    Other Python threads, such as the one that writes the result, go on while it runs.
    """
    return compiled(function, _nrt=False, nogil=True)


def inlined(function: Function) -> Function:
    """A kernel that is built into its callers, since passing a tuple of arrays takes hundreds of moves."""
    return compiled(function, _nrt=False, nogil=True, forceinline=True)


def compiled(function: Function, **options: bool) -> Function:
    dispatcher: Any = _Dispatcher(
        function, targetoptions={"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True} | options
    )
    if cache_folder(function.__module__):  # otherwise every run compiles
        dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def bind(function: Any, *first: Any) -> Callable[..., Any]:
    """A kernel with its first arguments given. Any others must be whole numbers.

    Calling this skips numba's look at the arguments' types, which takes as long as a small kernel.
    """
    others = [int64] * (function.py_func.__code__.co_argcount - len(first))
    return partial(function.compile((*map(typeof, first), *others)), *first)


def is_ready(function: Any) -> bool:
    """Whether the function is in memory or in the cache."""
    index = getattr(function._cache, "_cache_file", None)
    return bool(function.signatures or (index and index._load_index()))
