import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from audit import InputError
from audit.errors import Place
from audit.formula.parser import parse
from audit.formula.worksheet import Line, Worksheet, check_lines
from tests.helpers import refusal

PLACE = Place("plan.toml", "line 3")
NAMES = {"service": 12.5, "ages": np.array([50.0, 60.0]), "sex": "F", "blank": np.nan}


def sheet(**formulas):
    lines = [Line(name, name, parse(text, PLACE), None) for name, text in formulas.items()]
    check_lines(lines, NAMES, {})
    return Worksheet(lines, NAMES.__getitem__, {})


def work_out(text):
    return sheet(result=text).evaluate(parse(text, PLACE))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("min(2% * service, 75%)", 0.25),
        ("=MAX(1, 2, 3) ^ 2", 9),
        ("-2 ^ 2", -4),
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("130_000 * 1.025 ** 0", 130_000),
        ("10 <= service < 20", True),
        ("service = 12.5 and not service <> 12.5", True),
        ('if(sex == "f", 1, 2)', 1),
        ("if_blank(blank, 7) + if_blank(service, 7)", 19.5),
        ("round(2.675, 2)", 2.68),
        ("round(-0.5)", -1),
        ("floor(service) + ceiling(service) + abs(-1)", 26),
        ("(service > 1) + (service > 2)", 2),
        ("date(2011, 1, 1) > date(2010, 12, 31)", True),
        ("1 + # a comment\n 2", 3),
        ("if(ages >= 55, ages - 55, 0)", [0, 5]),
    ],
)
def test_values(text, expected):
    assert np.asarray(work_out(text)).tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("servce * 2", "Did you mean 'service'?"),
        ("maxx(1, 2)", "Did you mean 'max'?"),
        ("if(1, 2)", "if(test, then, otherwise)"),
        ("min(pay, 130,000)", "thousands separators"),
        ("(1 + 2", "brackets"),
        ("__import__('os')", "no function"),
        ("service.real", "Cannot read"),
        ("[1, 2][0]", "Cannot read"),
        ("lambda: 1", "Cannot read"),
        ("sex + 1", "cannot mix text and numbers"),
        ("-" * 200 + "1", "nested"),
        ("1+" * 3000 + "1", "characters long"),
    ],
)
def test_refusals(text, words):
    message = refusal(work_out, text)
    assert message.startswith("plan.toml, line 3: ") and words in message


@given(st.text(alphabet="service 0123.%+-*/^()<>=,\"'minaxf_\n#", max_size=25))
def test_any_text_gives_a_value_or_a_clear_error(text):
    try:
        assert work_out(text) is not None
    except InputError as error:
        assert error.file == "plan.toml"


def test_later_lines_use_a_line_as_it_was_rounded():
    lines = [Line("a", "", parse("1 / 3", PLACE), 2), Line("b", "", parse("300 * a", PLACE), None)]
    worked = Worksheet(lines, NAMES.__getitem__, {})
    assert [worked["a"], worked["b"]] == pytest.approx([0.33, 99])


def test_a_line_cannot_look_down_or_divide_by_zero():
    assert "not above this line" in refusal(sheet, a="b", b="1")
    assert "division by zero" in refusal(sheet(a="1 / 0").__getitem__, "a")
