"""Slips that would change a liability are refused, or at least noted."""

import pandas as pd
import pytest

import audit
from tests.helpers import YARDSTICK, rates_csv, refusal

PLAN = """
assumptions = { interest = "7%", pay_growth = "3%", final_retirement_age = 65 }
provisions.accrued_benefit = "2% * service * pay"
mortality.retired = { table = "PubG-2010 Retiree" }
decrements.disability = { rate = "1%" }
annuities.joint = { mortality = "retired", survivor_fraction = "survivor_fraction" }
[plans.P.benefits]
pension = { on = "retirement", amount = "accrued_benefit", paid_as = "joint" }
in_payment = { on = "retired", amount = "benefit", paid_as = "joint" }
"""
CENSUS = """member_id,status,sex,birth_date,service,pay,benefit,survivor_fraction,hire_date
1,active,F,1980-01-01,10,52800,,,2014-06-30
2,retired,M,1950-01-01,,,36000,0.5,
"""
BY_HIRE = {"plans.P.benefits.pension.when": "hire_date > date(2011, 1, 1)"}


def notes(folder, settings=BY_HIRE):
    return "\n".join(audit.value(folder, settings=settings).notes)


def test_clean_inputs_have_no_notes(engagement):
    assert notes(engagement(PLAN, census=CENSUS)) == ""
    assert audit.run("yardstick").notes == ()


def test_a_thousands_comma_that_pushes_off_a_blank_cell(engagement):
    folder = engagement(PLAN, census=CENSUS.replace("36000,0.5", "36,000,"))
    assert "row 3: The row has 10 cells" in refusal(audit.value, folder)


def test_a_separator_at_the_end_of_every_row(engagement):
    header, rows = CENSUS.split("\n", 1)
    folder = engagement(PLAN, census=header + "\n" + rows.replace("\n", ",\n"))
    assert "past the last heading" in notes(folder)


def test_a_failed_lookup_is_not_a_blank(engagement):
    folder = engagement(PLAN, census=CENSUS.replace("0.5", "#N/A"))
    assert "'#N/A' is not a number" in refusal(audit.value, folder)


def test_a_misspelt_optional_heading(engagement):
    found = notes(engagement(PLAN, census=CENSUS.replace("survivor_fraction", "Survivor Frac")))
    assert "no formula uses the column(s) Survivor Frac" in found
    assert "absent column(s) survivor_fraction" in found


def test_a_misspelt_override(engagement):
    found = notes(engagement(PLAN + "[plans.P.formulas]\nnar = 57", census=CENSUS))
    assert "plans.P.formulas.nar: nothing uses 'nar'" in found


def test_a_pensioners_table_that_stops_early(engagement):
    toml = PLAN.replace("PubG-2010 Retiree", "short.csv")
    folder = engagement(toml, census=CENSUS, short=rates_csv({69: 0.01, 70: 0.02}))
    assert "only 2.0% at age 110" in notes(folder)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("plans.P.benefits.pension.when", "hire_date < 1/1/2011", "date(2011, 1, 1)"),
        ("plans.P.benefits.pension.when", "20110101 <= hire_date", "date(2011, 1, 1)"),
        ("member_contribution", "6%", "6% * pay"),
        ("census", "data\new.csv", "backslash"),
        (
            "benefits.on_duty",
            {"on": "disability", "cause": "duty", "amount": 1, "paid_as": "joint"},
            "Set duty_share",
        ),
    ],
)
def test_settings_that_cannot_be_meant(engagement, key, value, words):
    assert words in refusal(audit.value, engagement(PLAN, census=CENSUS), settings={key: value})


def test_pandas_ids_that_became_floats_and_a_series(engagement):
    folder = engagement(PLAN, census=CENSUS)
    frame = pd.read_csv(folder / "census.csv", dtype={"member_id": float})
    assert audit.value(folder, census=frame).lives["member_id"].to_list() == ["1", "2"]
    assert "not a table" in refusal(audit.value, folder, census=frame.pay)


def test_compare_says_what_it_did_not_compare():
    lives, totals = YARDSTICK / "expected-lives.csv", pd.read_csv(YARDSTICK / "expected-results.csv")
    found = "\n".join(audit.compare(totals.replace("aal_ean", "aal_ena"), lives, shared_only=True).notes)
    assert "only the totals are compared" in found and "aal_ena" in found
