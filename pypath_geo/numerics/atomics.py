"""What compiled code needs to work with other threads: shared whole numbers, locks, and calls by address.

They are linked by name, since numba cannot cache a kernel that holds an address.
"""

import ctypes
import sys
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils

CORES: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
ROW = 16  # slots; rows never share a cache line
slots = np.zeros(ROW * (3 + CORES), np.int64)
intrinsic: Any = extending.intrinsic  # its callers leave out the first argument
_WORD = ir.IntType(64)
_TASK = ir.FunctionType(_WORD, [_WORD] * 3)


def _linked(name: str, function: Any, signature: Any) -> Any:
    binding.add_symbol(f"pypath_geo_{name}", ctypes.cast(function, ctypes.c_void_p).value)
    return types.ExternalFunction(f"pypath_geo_{name}", signature)


binding.add_symbol("pypath_geo_slots", slots.ctypes.data)
if sys.platform == "win32":
    _yield = ctypes.windll.kernel32.SwitchToThread
else:
    _yield = ctypes.CDLL(None).sched_yield
give_way = _linked("give_way", _yield, types.int32())
# Python's own locks work on every system, and without the interpreter.
acquire = _linked("acquire", ctypes.pythonapi.PyThread_acquire_lock, types.int32(types.intp, types.int32))
release = _linked("release", ctypes.pythonapi.PyThread_release_lock, types.void(types.intp))
new_lock = _linked("new_lock", ctypes.pythonapi.PyThread_allocate_lock, types.intp())


def _slot(builder: Any, slot: Any) -> Any:
    first = builder.module.globals.get("pypath_geo_slots")
    return builder.gep(first or ir.GlobalVariable(builder.module, _WORD, "pypath_geo_slots"), [slot])


@intrinsic
def peek(_: Any, slot: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_slot(builder, values[0]), "seq_cst", 8)

    return types.int64(types.int64), emit


def _atomic(operation: str) -> Any:
    """A function of a slot and a value, which changes the slot in one go and returns what it held."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw(operation, _slot(builder, values[0]), values[1], "seq_cst")

    return intrinsic(lambda _, slot, value: (types.int64(types.int64, types.int64), emit))


exchange, fetch_add = _atomic("xchg"), _atomic("add")


@intrinsic
def job(typing: Any, task: Any, arguments: Any) -> Any:
    """task(index, thread, *arguments) as the two addresses that `call` takes, until the caller returns."""
    inner = task.get_call_type(typing, (types.int64, types.int64, *arguments), {})

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        compiled = task.dispatcher.overloads[inner.args]
        context.add_linking_libs([compiled.library])
        stored = cgutils.alloca_once_value(builder, values[1])
        function = ir.Function(builder.module, _TASK, builder.module.get_unique_name("task"))
        function.linkage = "internal"
        body, (index, thread, address) = ir.IRBuilder(function.append_basic_block()), function.args
        given = cgutils.unpack_tuple(body, body.load(body.inttoptr(address, stored.type)), len(arguments))
        status, _ = context.call_internal_no_propagate(body, compiled.fndesc, inner, [index, thread, *given])
        body.ret(body.zext(status.is_error, _WORD))
        return cgutils.pack_array(builder, [builder.ptrtoint(each, _WORD) for each in (function, stored)])

    return types.UniTuple(types.int64, 2)(task, arguments), emit


@intrinsic
def call(_: Any, task: Any, index: Any, thread: Any, arguments: Any) -> Any:
    """Do one task of a `job`. Returns 1 if it raised an exception."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.call(builder.inttoptr(values[0], _TASK.as_pointer()), values[1:])

    return types.int64(*[types.int64] * 4), emit
