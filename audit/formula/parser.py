"""Turns a formula's text into a tree. Only the listed kinds of syntax pass, and nothing is executed."""

import ast
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

from audit.errors import Place
from audit.formula.tree import Call, Formula, Name, Node, Number, Text

MAX_LENGTH = 4000
MAX_DEPTH = 60

# Every name gets this prefix before Python's parser sees it, so that `if` and `class` are ordinary names.
_PREFIX = "n_"
_TOKEN = re.compile(
    r"""(?P<text>"[^"\\\n]*"|'[^'\\\n]*')
      | (?P<comment>\#[^\n]*)
      | (?P<grouped>\d{1,3}(?:,\d{3})+(?!\d))
      | (?P<number>(?:\d[\d_]*\.?\d*|\.\d+)(?:e[+-]?\d+)?)(?P<percent>\s*%)?
      | (?P<word>[a-z_]\w*)
      | (?P<symbol><>|\*\*|[<>=!]=|\S)""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_SPELLINGS = {"^": "**", "=": "==", "<>": "!=", "×": "*", "÷": "/", "−": "-", "true": "1", "false": "0"}
_OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "^",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.And: "and",
    ast.Or: "or",
}
_GRAMMAR = (
    "Use numbers, names, + - * / ^, comparisons, 'a and b', 'a or b', 'not a', "
    "and functions such as min(a, b) and if(test, a, b). Check that the brackets pair up."
)


def parse(source: str | float, place: Place) -> Formula:
    """Parse a formula, or a plain number or truth value that stands for one."""
    text = str(source).replace("\u00a0", " ").strip()
    if len(text) > MAX_LENGTH:
        raise place.error(
            f"The formula is over {MAX_LENGTH:,} characters long.", "Split it into named formulas."
        )
    python = " ".join(_respell(token, place) for token in _TOKEN.finditer(text.removeprefix("=")))
    try:
        root = _convert(ast.parse(python.strip(), mode="eval").body, 0)
    except (RecursionError, MemoryError):
        raise place.error(
            f"The formula is nested more than {MAX_DEPTH} deep.", "Split it into named formulas."
        ) from None
    except (SyntaxError, ValueError, OverflowError):
        raise place.error(f"Cannot read the formula '{text}'.", _GRAMMAR) from None
    return Formula(text, root, place)


@contextmanager
def within_depth() -> Iterator[None]:
    """Formulas and lines that are each within the limits may still be too deep together."""
    try:
        yield
    except RecursionError:
        raise Place("The engagement").error(
            "Its named formulas, or its funding lines, rest on each other too deeply.",
            "Keep any chain of them under 40.",
        ) from None


def _respell(token: re.Match[str], place: Place) -> str:
    """One token in Python's spelling."""
    if token["comment"]:
        return ""
    if token["grouped"]:
        raise place.error(
            f"'{token['grouped']}' could be one number or several.",
            "Write a number without thousands separators, and put a space after a comma between arguments.",
        )
    if token["number"]:
        digits = token["number"].replace("_", "")
        return digits + "e-2" if token["percent"] else digits
    if token["text"]:
        return token["text"]
    word = token[0].lower()
    if token["word"] and word not in ("and", "or", "not", "true", "false"):
        return _PREFIX + word
    return _SPELLINGS.get(word, word)


def _convert(node: ast.expr, depth: int) -> Node:
    if depth > MAX_DEPTH:
        raise RecursionError

    def call(function: str, *arguments: ast.expr) -> Call:
        return Call(function, tuple(_convert(argument, depth + 1) for argument in arguments))

    match node:
        case ast.Constant(value=str(text)):
            return Text(text)
        case ast.Constant(value=int(number) | float(number)) if math.isfinite(number):
            return Number(float(number))
        case ast.Name(id=name):
            return Name(name.removeprefix(_PREFIX))
        case ast.UnaryOp(op=ast.UAdd()):
            return _convert(node.operand, depth + 1)
        case ast.UnaryOp(op=ast.USub()):
            return call("-", ast.Constant(0), node.operand)
        case ast.UnaryOp(op=ast.Not()):
            return call("not", node.operand)
        case ast.BinOp() if type(node.op) in _OPERATORS:
            return call(_OPERATORS[type(node.op)], node.left, node.right)
        case ast.BoolOp():
            return call(_OPERATORS[type(node.op)], *node.values)
        case ast.Compare() if all(type(op) in _OPERATORS for op in node.ops):
            pairs = pairwise([node.left, *node.comparators])
            tests = tuple(call(_OPERATORS[type(op)], *pair) for op, pair in zip(node.ops, pairs, strict=True))
            return tests[0] if len(tests) == 1 else Call("and", tests)
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            return call(name.removeprefix(_PREFIX), *node.args)
    raise ValueError("not in the language")
