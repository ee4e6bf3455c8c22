"""Formulas on intervals."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from audit.errors import Place
from audit.formula.intervals import ANYTHING, Interval, IntervalScope
from audit.formula.parser import parse
from audit.formula.worksheet import Worksheet

FORMULAS = [
    *("a + b - c", "a * b * -c", "a / b", "a ^ 2", "a ^ 3", "a ^ -2", "abs(a) ^ b", "a ^ 0.5", "abs(a - b)"),
    *(
        "min(a, b, c)",
        "max(a, 0)",
        "round(a * b, 1)",
        "floor(a) + ceiling(b)",
        "if(a < b, c, a)",
        "if(a, b, c)",
    ),
    *("a = b", "a <> b", "a >= b and not c", "a < 0 or b <= c", "a < b < c", 'if("x" = "X", a, b)'),
]


class Ranges(IntervalScope):
    def __init__(self, **ranges):
        super().__init__()
        self.ranges = ranges

    def resolve(self, name):
        return Interval(*self.ranges[name])


def work_out(text, **ranges):
    return Interval.of(Ranges(**ranges).evaluate(parse(text, Place("test"))))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a - b", (-3, 4)),
        ("a * b", (-4, 8)),
        ("b ^ 2", (0, 16)),
        ("6 / a", (3, 6)),
        ("if(a > 0, a, b)", (1, 2)),
        ("if(b > 0, 5, 7)", (5, 7)),
        ("a / b", (ANYTHING.low, ANYTHING.high)),
    ],
)
def test_worked_cases(text, expected):
    assert work_out(text, a=(1, 2), b=(-2, 4)) == Interval(*expected)


THREE = st.lists(st.integers(-12, 12).map(lambda n: n / 4), min_size=3, max_size=3).map(sorted)


@pytest.mark.parametrize("text", FORMULAS)
@given(a=THREE, b=THREE, c=THREE)
def test_the_answer_for_any_numbers_within_lies_within(text, a, b, c):
    named = {"a": a, "b": b, "c": c}
    exact = float(Worksheet([], lambda name: named[name][1], {}).evaluate(parse(text, Place("test"))))
    assert not math.isfinite(exact) or exact in work_out(text, **{n: (v[0], v[2]) for n, v in named.items()})
