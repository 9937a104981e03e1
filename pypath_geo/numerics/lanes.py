"""Eight floats that a compiled kernel treats as one number, held in vector registers.

A kernel written with `Lanes` reads like scalar code, yet always compiles to vector instructions,
which numba's own loop vectoriser does not promise. LLVM splits them to fit narrower processors.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from pypath_geo.numerics.arrays import Floats
from pypath_geo.numerics.compiling import kernel

WIDTH = 8
Lanes: TypeAlias = Any


def filled(*shape: int, value: float = 0.0, dtype: type = np.float64) -> Floats:
    """An array whose last axis is padded to whole lanes, and whose lanes do not straddle cache lines.

    `get` and `put` also take an array of float32, which has half the size.
    """
    shape = (*shape[:-1], -(-shape[-1] // WIDTH) * WIDTH)
    size = int(np.prod(shape))
    memory: Floats = np.full(size + WIDTH, value, dtype) if value else np.zeros(size + WIDTH, dtype)
    skip = -memory.ctypes.data // memory.itemsize % WIDTH
    return memory[skip : skip + size].reshape(shape)


def get(array: Floats, row: int, column: int = 0) -> Lanes:
    """array[row, column : column + WIDTH]"""
    raise NotImplementedError("Only compiled kernels can use lanes.")


def column(array: Floats, index: int) -> Lanes:
    """array[:WIDTH, index]"""
    raise NotImplementedError("Only compiled kernels can use lanes.")


def put(array: Floats, row: int, column: int, value: Lanes) -> None:
    """array[row, column : column + WIDTH] = value"""
    raise NotImplementedError("Only compiled kernels can use lanes.")


def add(array: Floats, row: int, column: int, value: Lanes) -> None:
    """array[row, column : column + WIDTH] += value"""
    raise NotImplementedError("Only compiled kernels can use lanes.")


def prefetch(array: Floats, row: int, column: int) -> None:
    """Start bringing array[row, column : column + WIDTH] into the cache. It may lie past the array's end."""
    raise NotImplementedError("Only compiled kernels can use lanes.")


def rows_from(array: Floats, first: int) -> Floats:
    """array[first:], of an array that is WIDTH wide. The compiler then knows where each row lies."""
    raise NotImplementedError("Only compiled kernels can use lanes.")


def same(value: float) -> Lanes:
    """One value in every lane."""
    raise NotImplementedError("Only compiled kernels can use lanes.")


def lane(value: Lanes, index: int) -> float:
    raise NotImplementedError("Only compiled kernels can use lanes.")


def above(value: Lanes, limit: float) -> Lanes:
    """The value where it exceeds the limit, and 0 elsewhere."""
    raise NotImplementedError("Only compiled kernels can use lanes.")


def root(value: Lanes) -> Lanes:
    """The square root."""
    raise NotImplementedError("Only compiled kernels can use lanes.")


def square() -> Floats:
    """Working space of WIDTH by WIDTH, which lasts until the calling kernel returns."""
    raise NotImplementedError("Only compiled kernels can use lanes.")


def transpose(array: Floats) -> None:
    """Transpose a `square`."""
    raise NotImplementedError("Only compiled kernels can use lanes.")


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FUSED = ("contract",)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _binary(function: Any, emit: Callable[..., Any]) -> None:
    """Teach numba a function of two operands, of which at least one is lanes."""

    @type_callable(function)
    def _(context: Any) -> Any:
        def result(a: Any, b: Any) -> Any:
            operands_fit = all(kind == _LANES or isinstance(kind, types.Number) for kind in (a, b))
            return _LANES if operands_fit and _LANES in (a, b) else None

        return result

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(_vector(context, builder, kind, value) for kind, value in pairs))

    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(lower)


def _call(name: str, builder: Any, *operands: Any) -> Any:
    shape = ir.FunctionType(_VECTOR, [_VECTOR] * len(operands))
    function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, operands)


_OPERATIONS: dict[tuple[Any, ...], Callable[..., Any]] = {
    (operator.add, operator.iadd): lambda builder, a, b: builder.fadd(a, b, flags=_FUSED),
    (operator.sub, operator.isub): lambda builder, a, b: builder.fsub(a, b, flags=_FUSED),
    (operator.mul, operator.imul): lambda builder, a, b: builder.fmul(a, b, flags=_FUSED),
    (operator.truediv, operator.itruediv): lambda builder, a, b: builder.fdiv(a, b),
    (operator.pow,): partial(_call, "pow"),
    # A NaN in the first operand passes through, so that a blow-up is not hidden by a limit.
    (min,): lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, a), b, a),
    (max,): lambda builder, a, b: builder.select(builder.fcmp_ordered(">", b, a), b, a),
    (above,): lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, _VECTOR(None)),
}
for _functions, _emit in _OPERATIONS.items():
    for _function in _functions:
        _binary(_function, _emit)

type_callable(get)(lambda context: lambda array, row, column=None: _LANES)
type_callable(column)(lambda context: lambda array, index: _LANES)
type_callable(put)(lambda context: lambda array, row, column, value: types.none)
type_callable(add)(lambda context: lambda array, row, column, value: types.none)
type_callable(prefetch)(lambda context: lambda array, row, column: types.none)
type_callable(rows_from)(lambda context: lambda array, first: array)
type_callable(square)(lambda context: lambda: types.float64[:, ::1])
type_callable(transpose)(lambda context: lambda array: types.none)
type_callable(root)(lambda context: lambda value: _LANES)
type_callable(same)(lambda context: lambda value: _LANES)
type_callable(lane)(lambda context: lambda value, index: types.float64)


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    array = context.make_array(kinds[0])(context, builder, values[0])
    pairs = zip(kinds[1:3], values[1:3], strict=True)
    indices = [context.cast(builder, value, kind, types.intp) for kind, value in pairs]
    indices += [context.get_constant(types.intp, 0)] * (2 - len(indices))
    pointer = cgutils.get_item_pointer(context, builder, kinds[0], array, indices)
    return builder.bitcast(pointer, ir.VectorType(context.get_data_type(kinds[0].dtype), WIDTH).as_pointer())


@lower_builtin(get, types.Array, types.Integer)
@lower_builtin(get, types.Array, types.Integer, types.Integer)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.fpext(builder.load(_address(context, builder, signature.args, values), align=4), _VECTOR)


@lower_builtin(column, types.Array, types.Integer)
def _column(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kinds, vector = (signature.args[0], types.intp, signature.args[1]), _VECTOR(ir.Undefined)
    for row in map(cgutils.intp_t, range(WIDTH)):
        address = _address(context, builder, kinds, (values[0], row, values[1]))
        vector = builder.insert_element(
            vector, builder.load(builder.bitcast(address, _VECTOR.element.as_pointer())), row
        )
    return vector


@lower_builtin(put, types.Array, types.Integer, types.Integer, _LanesType)
def _put(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    stored = ir.VectorType(context.get_data_type(signature.args[0].dtype), WIDTH)
    builder.store(
        builder.fptrunc(values[3], stored), _address(context, builder, signature.args, values), align=4
    )
    return context.get_dummy_value()


@lower_builtin(add, types.Array, types.Integer, types.Integer, _LanesType)
def _add(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature.args, values)
    builder.store(builder.fadd(builder.load(address, align=8), values[3], flags=_FUSED), address, align=8)
    return context.get_dummy_value()


@lower_builtin(prefetch, types.Array, types.Integer, types.Integer)
def _prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = builder.bitcast(_address(context, builder, signature.args, values), cgutils.voidptr_t)
    shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
    function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
    builder.call(function, [address, *map(cgutils.int32_t, (0, 2, 1))])  # to read, soon, as data
    return context.get_dummy_value()


def _rows_at(context: Any, builder: Any, kind: Any, address: Any, rows: Any) -> Any:
    array, (width, row_bytes, item_bytes) = (
        context.make_array(kind)(context, builder),
        map(cgutils.intp_t, (WIDTH, 8 * WIDTH, 8)),
    )
    data = builder.bitcast(address, array.data.type)
    context.populate_array(
        array, data=data, shape=[rows, width], strides=[row_bytes, item_bytes], itemsize=8, meminfo=None
    )
    return array._getvalue()


@lower_builtin(rows_from, types.Array, types.Integer)
def _rows_from(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    first = context.cast(builder, values[1], signature.args[1], types.intp)
    address = builder.gep(array.data, [builder.mul(first, cgutils.intp_t(WIDTH))])
    rows = builder.sub(builder.extract_value(array.shape, 0), first)
    return _rows_at(context, builder, signature.return_type, address, rows)


@lower_builtin(square)
def _square(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = cgutils.alloca_once(builder, _VECTOR, WIDTH)
    return _rows_at(context, builder, signature.return_type, address, cgutils.intp_t(WIDTH))


@lower_builtin(transpose, types.Array)
def _transpose(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    whole = ir.VectorType(ir.DoubleType(), WIDTH**2)
    address = builder.bitcast(_address(context, builder, signature.args, values), whole.as_pointer())
    order = ir.VectorType(ir.IntType(32), WIDTH**2)(np.arange(WIDTH**2).reshape(WIDTH, -1).T.ravel().tolist())
    numbers = builder.load(address, align=8)
    builder.store(builder.shuffle_vector(numbers, numbers, order), address, align=8)
    return context.get_dummy_value()


@lower_builtin(same, types.Number)
def _same(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _vector(context, builder, signature.args[0], values[0])


@lower_builtin(root, _LanesType)
def _root(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _call("sqrt", builder, *values)


@lower_builtin(lane, _LanesType, types.Integer)
def _lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_element(*values)


@kernel
def total(value: Lanes) -> float:
    """The sum of the lanes, always in the same order."""
    result = 0.0
    for index in range(WIDTH):
        result += lane(value, index)
    return result
