import pytest

from audit.errors import Place
from audit.formula.parser import parse
from audit.formula.writer import write


@pytest.mark.parametrize(
    "text",
    [
        "max(min(2% * service, 75%) * pay, 360 * service)",
        "a - (b - c) / (d * e) ^ (f ^ 2)",
        "(a ^ b) ^ 0.00001%",
        '(age >= 55 and service >= 10) or not (sex == "F")',
        "(a < b) == (c or d)",
    ],
)
def test_a_formula_is_written_as_it_was_read(text):
    assert write(parse(text, Place("")).root, percent=True) == text
