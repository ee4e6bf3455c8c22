"""Checks an expectation's row condition. One written as text is worked out here, and never run as Python."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from audit.census.scope import RecordScope
from audit.errors import Place, nearest
from audit.formula.parser import parse

_KINDS = ("comparison", "nullity", "column_comparison", "and", "or")
# Conditions in the older syntax of pandas or of Great Expectations, in the formula language.
_SPELLINGS = (
    (r"""col\(\s*["'](\w+)["']\s*\)""", r"\1"),
    (r"`(\w+)`", r"\1"),
    (r"(\w+)\.(?:notnull|notna)\(\)", r"(not is_blank(\1))"),
    (r"(\w+)\.(?:isnull|isna)\(\)", r"is_blank(\1)"),
)
_LOGIC = {"&": " and ", "|": " or ", "~": " not "}


def condition_columns(condition: Any, place: Place) -> list[str]:
    """The columns that a structured condition names."""
    tests = _tests(condition, place) if isinstance(condition, dict) else ()
    return [_name(test[key]) for test in tests for key in ("column", "other_column") if key in test]


def check_codes(condition: Any, frame: pl.DataFrame, place: Place) -> None:
    """A misspelt status would select no one, and so pass."""
    for test in _tests(condition, place) if isinstance(condition, dict) else ():
        kind, value = frame.schema.get(_name(test.get("column"))), test.get("parameter", [])
        for code in value if isinstance(value, list) else [value]:
            if isinstance(kind, pl.Enum) and code not in kind.categories.to_list():
                problem = f"No {_name(test['column'])} is '{code}'."
                raise place.error(problem, nearest(str(code), kind.categories))


def text_condition(text: str, frame: pl.DataFrame, on: date, place: Place) -> pl.Series:
    """The rows that a condition such as `status == "active" & pay > 0` selects."""
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text, flags=re.IGNORECASE)
    text = re.sub(r"(\w+)\s+(not\s+)?in\s+[\[(]([^\])]*)[\])]", _one_of, text)
    text = re.sub(r""""[^"]*"|'[^']*'|[&|~]""", lambda token: _LOGIC.get(token[0], token[0]), text)
    return RecordScope(frame, on).test(parse(text, place))


def _one_of(found: re.Match[str]) -> str:
    values = re.findall(r""""[^"]*"|'[^']*'|[^,\s]+""", found[3])
    return f"({found[2] or ''}({' or '.join(f'{found[1]} == {value}' for value in values)}))"


def _tests(condition: Any, place: Place) -> Iterator[dict[str, Any]]:
    kind = condition.get("type") if isinstance(condition, dict) else None
    inner = condition.get("conditions", []) if kind else None
    if kind not in _KINDS or not isinstance(inner, list) or "pass_through_filter" in condition:
        raise place.error(
            "This kind of row condition is not run.",
            f"Write it as text, as in \"status == 'active'\", or give it a type: {', '.join(_KINDS)}.",
        )
    yield condition
    for part in inner:
        yield from _tests(part, place)


def _name(column: Any) -> str:
    return str(column.get("name") if isinstance(column, dict) else column)
