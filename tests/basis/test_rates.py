import numpy as np
import pytest

from audit.basis.assumptions import RateTableSettings
from audit.basis.rates import read_rate_table
from tests.helpers import refusal


@pytest.fixture
def look_up(write):
    def look_up(text, keys, **settings):
        table = read_rate_table(write("rates.csv", text), RateTableSettings(file="", **settings), [])
        return np.asarray(table.look_up(lambda name: np.asarray(keys[name]))).tolist()

    return look_up


def test_the_nearest_row_applies_past_the_ends(look_up):
    assert look_up("age,rate\n50,10%\n51,0.2\n", {"age": [20, 50.9, 51, 99]}) == [0.1, 0.1, 0.2, 0.2]


def test_bands_and_a_column_for_each_sex(look_up):
    text = "service,male,female\n0-4,0.1,0.2\n5+,0.3,0.4\n"
    assert look_up(text, {"service": [4, 5, 40], "sex": ["F", "M", "F"]}) == [0.2, 0.3, 0.4]


def test_keys_of_tier_and_eligibility(look_up):
    text = "tier,unreduced,age,rate\nA,yes,55,0.4\nA,no,55,0.1\nB,yes,55,0.3\nB,no,55,0.05\n"
    keys = {"tier": ["A", "b"], "unreduced": [False, True], "age": 60}
    assert look_up(text, keys) == [0.1, 0.3]


@pytest.mark.parametrize(("between", "expected"), [("step", 0.1), ("linear", 0.14)])
def test_between_rows(look_up, between, expected):
    found = look_up("age,rate\n50,10\n55,20\n", {"age": 52}, between=between, unit="percent")
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "age,rate\n50,0.1\n51,25\n",
            "row 3, column rate: '25' is more than 100%. The table may be in percent",
        ),
        ("age,rate\n50,0.1\n52,0.2\n", "row 3, column age: The table jumps from age 50 to 52"),
        ("age,rate\n50,0.1\n50,0.2\n", "row 3: The row has the same key as row 2"),
        ("age,rate\n50,0.1\n51,\n", "row 3, column rate: The rate is missing"),
        ("age,rate\nfifty,0.1\n", "row 2, column age"),
        ("age,qx\n50,0.1\n", "no column 'rate'"),
        ("sex,age,rate\nM,50,0.1\n", "no rates for sex 'F'"),
    ],
)
def test_refusals(look_up, text, words):
    assert words in refusal(look_up, text, {"age": 50, "sex": "F"})
