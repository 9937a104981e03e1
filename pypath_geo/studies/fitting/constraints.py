"""Conditions between parameters, written as arithmetic on their names. The text is never run as code."""

import ast
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

from pypath_geo.errors import InputError, suggestion

Constraint = Callable[[Mapping[str, float]], bool]

_ARITHMETIC = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_ORDERS = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}
_FORM = 'Compare sums and products of parameters\' names with <, <=, > or >=, as in "cod + 2 * sprat <= 10".'
_LONGEST = 500


def constraint(given: Any, names: Sequence[str]) -> Constraint:
    """From text, or from a function of {name: value}."""
    if callable(given):
        return given
    try:
        if not isinstance(given, str) or len(given) > _LONGEST:
            raise SyntaxError
        tree = ast.parse(given.strip(), mode="eval").body
        if not (isinstance(tree, ast.Compare) and all(type(order) in _ORDERS for order in tree.ops)):
            raise SyntaxError
        for side in tree.left, *tree.comparators:
            _value(side, dict.fromkeys(names, 1.0))
    except (SyntaxError, RecursionError, OverflowError, MemoryError) as error:
        raise InputError(f"{given!r:.80} is not a condition. {_FORM}") from error
    return partial(_holds, tree)


def _holds(tree: ast.Compare, values: Mapping[str, float]) -> bool:
    sides = pairwise(_value(side, values) for side in (tree.left, *tree.comparators))
    return all(_ORDERS[type(order)](*pair) for order, pair in zip(tree.ops, sides, strict=True))


def _value(node: ast.expr, values: Mapping[str, float]) -> float:
    match node:
        case ast.Constant(int() | float() as number):
            return float(number)
        case ast.Name(name) if name in values:
            return values[name]
        case ast.Name(name):
            raise InputError(f'no parameter has name = "{name}". {suggestion(name, values)}')
        case ast.UnaryOp(ast.USub(), operand):
            return -_value(operand, values)
        case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
            try:
                return _ARITHMETIC[type(sign)](_value(left, values), _value(right, values))
            except ZeroDivisionError:
                return float("nan")
    raise SyntaxError
