"""The operators and functions that every formula may use. Each works on numbers and on arrays alike."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from audit.errors import Place, nearest
from audit.formula.tree import Call

Array: TypeAlias = NDArray[Any]
# A number, truth value or text, or an array of them. Arrays combine by numpy's broadcasting.
Value: TypeAlias = Any

_MANY = 99


@dataclass(frozen=True)
class Signature:
    """How a function is called."""

    usage: str
    least: int
    most: int


def is_text(value: Value) -> bool:
    return isinstance(value, str) or (isinstance(value, np.ndarray) and value.dtype.kind in "UO")


def truth(value: Value) -> Value:
    """As in a spreadsheet, any number but zero is true."""
    return value if np.asarray(value).dtype == np.bool_ else np.not_equal(value, 0)


def round_half_up(value: Value, digits: Value = 0) -> Value:
    """Round halves away from zero, as printed reports do. The nudge lets 2.675 count as a half."""
    scale = 10.0**digits
    return np.sign(value) * np.floor(np.abs(value) * scale * (1 + 4e-16) + 0.5) / scale


def date_number(year: Value, month: Value, day: Value) -> Value:
    """A date as year + (month − 1) / 12 + (day − 1) / 372, so that dates compare and differ in years."""
    return year + (month - 1) / 12 + (day - 1) / 372


def _arithmetic(
    operation: np.ufunc, plain: Callable[[float, float], float] | None = None
) -> Callable[..., Value]:
    """`plain` does the same for two numbers, in a fraction of the time."""

    def apply(*values: Value) -> Value:
        if plain and len(values) == 2 and isinstance(values[0], float) and isinstance(values[1], float):
            return plain(*values)
        return reduce(lambda a, b: operation(a, b, dtype=np.float64), values)

    return apply


def _choose(test: Value, then: Value, otherwise: Value) -> Value:
    if np.size(test) == 1:
        return then if np.all(test) else otherwise
    return np.where(test, then, otherwise)


def _if_blank(value: Value, otherwise: Value) -> Value:
    return _choose(value == "" if is_text(value) else np.isnan(value), otherwise, value)


OPERATORS: dict[str, Callable[..., Value]] = {
    "+": _arithmetic(np.add, operator.add),
    "-": _arithmetic(np.subtract, operator.sub),
    "*": _arithmetic(np.multiply, operator.mul),
    "/": _arithmetic(np.divide),
    "^": _arithmetic(np.power),
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "and": lambda *values: reduce(np.logical_and, values),
    "or": lambda *values: reduce(np.logical_or, values),
    "not": np.logical_not,
}

FUNCTIONS: dict[str, tuple[Signature, Callable[..., Value]]] = {
    "min": (Signature("min(a, b, ...)", 2, _MANY), _arithmetic(np.minimum)),
    "max": (Signature("max(a, b, ...)", 2, _MANY), _arithmetic(np.maximum)),
    "if": (Signature("if(test, then, otherwise)", 3, 3), _choose),
    "if_blank": (Signature("if_blank(column, otherwise)", 2, 2), _if_blank),
    "abs": (Signature("abs(x)", 1, 1), np.abs),
    "floor": (Signature("floor(x)", 1, 1), np.floor),
    "ceiling": (Signature("ceiling(x)", 1, 1), np.ceil),
    "round": (Signature("round(x, digits)", 1, 2), lambda x, digits=0: round_half_up(1.0 * x, digits)),
    "date": (Signature("date(year, month, day)", 3, 3), date_number),
}


def check_call(call: Call, special: Mapping[str, Signature], place: Place) -> None:
    """Refuse an unknown function, or a wrong number of arguments. `special` holds the scope's own."""
    if call.function in OPERATORS:
        return
    signatures = {name: signature for name, (signature, _) in FUNCTIONS.items()} | dict(special)
    if call.function not in signatures:
        raise place.error(f"There is no function '{call.function}'.", nearest(call.function, signatures))
    signature = signatures[call.function]
    if not signature.least <= len(call.arguments) <= signature.most:
        raise place.error(
            f"'{call.function}' is given {len(call.arguments)} argument(s).", f"Write {signature.usage}."
        )
