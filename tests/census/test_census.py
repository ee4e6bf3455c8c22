from datetime import date

import polars as pl
import pytest

import audit
from audit.census.ages import completed_months, whole_age
from tests.helpers import figures, refusal

HEADER = "member_id,plan,status,sex,birth_date,service,pay,contributions,benefit,survivor_fraction\n"
GOOD = "1,Legacy,active,F,1980-02-29,12.5,52828.87,39621.65,,\n"
TIERS = """
assumptions.interest = 0
benefits.owed = { on = "nonvested", amount = "contributions * factor", paid_as = "lump_sum" }
[plans.P.tiers]
old = { formulas.factor = 'if(union == "police", 3, 2)', when = "hire_date < date(2011, 1, 1)" }
new = { formulas.factor = 1 }
"""


@pytest.mark.parametrize(
    ("born", "on", "last", "nearest"),
    [
        ("1960-07-01", "2025-07-01", 65, 65),
        ("1960-07-02", "2025-07-01", 64, 65),
        ("1960-02-29", "2025-02-28", 65, 65),
        ("1979-12-31", "2024-06-30", 44, 45),
        ("1980-01-01", "2024-06-30", 44, 44),
    ],
)
def test_ages_by_the_calendar(born, on, last, nearest):
    months = completed_months(pl.Series([date.fromisoformat(born)]), date.fromisoformat(on)).to_numpy()
    assert [whole_age(months, rule)[0] for rule in ("last", "nearest", "next")] == [last, nearest, last + 1]


@pytest.mark.parametrize(
    ("row", "column", "words"),
    [
        ("2,Legcy,active,F,1980-01-01,1,1,1,,", "plan", "Did you mean 'Legacy'?"),
        ("2,Legacy,drop,F,1980-01-01,1,1,1,,", "status", "not a known status"),
        ("2,Legacy,,F,1980-01-01,1,1,1,,", "status", "missing"),
        ("2,Legacy,active,,1980-01-01,1,1,1,,", "sex", "missing"),
        ("2,Legacy,active,X,1980-01-01,1,1,1,,", "sex", "not a known sex"),
        ("2,Legacy,active,F,,1,1,1,,", "birth_date", "missing"),
        ("2,Legacy,active,F,1980-02-30,1,1,1,,", "birth_date", "not a date"),
        ("2,Legacy,active,F,2030-01-01,1,1,1,,", "birth_date", "after the valuation date"),
        ("2,Legacy,active,F,1980-01-01,150,1,1,,", "service", "more than the member's age"),
        ("2,Legacy,active,F,1980-01-01,1,N/A,1,,", "pay", "missing"),
        ("2,Legacy,active,F,1980-01-01,1,NaN,1,,", "pay", "not a number"),
        ("2,Legacy,active,F,1980-01-01,1,-5,1,,", "pay", "negative"),
        ("2,Legacy,retired,F,1950-01-01,,,,,", "benefit", "missing"),
        ("2,Legacy,retired,F,1950-01-01,,,,100,50", "survivor_fraction", "more than 100%"),
        ("2,Legacy,retired,F,1950-01-01,,,,100,0.5", "beneficiary_birth_date", "missing"),
        ("2,Legacy,survivor,F,1/1/20,,,,100,", "birth_date", "century"),
    ],
)
def test_a_wrong_cell_is_named(write, row, column, words):
    message = refusal(audit.value, "yardstick", census=write("members.csv", HEADER + GOOD + row))
    assert f"members.csv, row 3 (member 2), column {column}: " in message and words in message


def test_a_missing_column_is_named(write):
    census = write("members.csv", HEADER.replace("pay", "salary") + GOOD)
    assert "no column 'pay'" in refusal(audit.value, "yardstick", census=census)


def test_codes_in_any_case_and_a_repeated_id(write):
    again = GOOD.replace("Legacy,active,F", "LEGACY,Active,female")
    results = audit.value("yardstick", census=write("members.csv", HEADER + GOOD + again))
    assert results.lives.row(0) == results.lives.row(1)
    assert "Every record is valued" in results.notes[0]


def test_tiers_by_test_or_by_column_and_further_columns(engagement):
    census = (
        "member_id,status,contributions,hire_date,union,tier\n1,nonvested,10,2010-12-31,Police,\n"
        "2,nonvested,10,2010-12-31,none of them,\n3,nonvested,10,2011-01-01,,\n4,nonvested,10,,,new\n"
    )
    lives = audit.value(engagement(TIERS, census=census)).lives
    assert lives.select("tier", "pvfb").rows() == [("old", 30), ("old", 20), ("new", 10), ("new", 10)]


def test_a_status_with_no_benefit_is_refused_and_not_valued_at_zero(engagement):
    folder = engagement(TIERS, census="member_id,status,tier,hire_date,union\n1,retired,new,,\n")
    assert "no benefit for retired members" in refusal(audit.value, folder)


GRID_PLAN = """
assumptions = { interest = 0, pay_growth = 0, final_retirement_age = 65 }
provisions.accrued_benefit = "service"
census.grids = [{ file = "grid.csv", status = "active" }]
plans.P.benefits.pension = { on = "retirement", amount = 'if(sex == "F", 1, 0)', paid_as = "lump_sum" }
"""
GRID_TOP = "format = 1\nvaluation_date = 2024-06-30\n"


@pytest.mark.parametrize(
    "grid",
    [
        "age,service,male,female,total_pay\n20-24,0-4,6,2,240000\n20-24,5-9,3,1,160000\n60+,5-9,0,2,100000\n",
        "age,item,male,female,0-4,5-9\n20-24,count,9,3,8,4\n,pay,,,30000,40000\n60+,count,0,2,,2\n,pay,,,,50000\n",
    ],
)
def test_a_grid_keeps_its_counts_and_totals(engagement, grid):
    ours = figures(audit.value(engagement(GRID_PLAN, GRID_TOP, grid=grid)))
    assert (ours["count", "total"], ours["payroll", "total"]) == pytest.approx((14, 500_000))
    assert ours["pvfb", "total"] == pytest.approx(5)  # One dollar for each woman.


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("20-24,20-24,1,1,5", "joined before age 18"),
        ("20-24,0-4,1,1,", "no pay"),
        ("young,0,1,1,5", "not a band"),
    ],
)
def test_a_wrong_grid_cell(engagement, row, words):
    message = refusal(
        audit.value, engagement(GRID_PLAN, GRID_TOP, grid=f"age,service,male,female,pay\n{row}")
    )
    assert "grid.csv, row 2" in message and words in message


def test_a_grid_column_without_a_heading_is_not_left_out(engagement):
    grid = "age,item,male,female,0-4,\n30-34,count,1,1,1,1\n,pay,,,5,5\n"
    assert "grid.csv, column 6" in refusal(audit.value, engagement(GRID_PLAN, GRID_TOP, grid=grid))


def test_ages_of_many_members_who_share_a_birthday():
    born = pl.Series("born", [date(1960, 6, 16), None, date(1960, 6, 15), date(1960, 5, 16)] * 50)
    assert completed_months(born, date(2020, 6, 15)).to_list() == [719, None, 720, 720] * 50
