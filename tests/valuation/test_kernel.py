"""The compiled program gives what the arrays do. The yardstick's answers are from a separate program."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import audit
from audit.valuation import parallel, work
from audit.valuation.kernel.batches import Batch
from tests.helpers import YARDSTICK, refusal

SOME = (
    pl.read_csv(YARDSTICK / "census.csv", infer_schema=False).filter(plan="Legacy", status="active").head(120)
)
AMOUNT = "benefits.retirement_pension.amount"


@pytest.fixture
def compiled(monkeypatch):
    """Runs a step with compiling on for any census. Its `batches` are whether each was valued so."""

    def compiled(step, *arguments, **keywords):
        with monkeypatch.context() as patch:
            patch.setattr(work, "COMPILED_FROM", 0)
            patch.setattr(work, "LEAST_GROUP", 0)
            patch.setattr(parallel, "_ROWS_PER_PROCESS", 100)
            patch.setattr(Batch, "value", recorded)
            return step(*arguments, **keywords)

    def recorded(batch, plain=Batch.value):
        compiled.batches.append((found := plain(batch)) is not None)
        return found

    compiled.batches = []
    return compiled


def assert_same(compiled, engagement, **keywords):
    keywords["settings"] = keywords.get("settings", {}) | {
        "output.lives_by_decrement": True,
        "output.risk_measures": False,
    }
    arrays, program = (
        run(audit.value, engagement, cash_flows=True, **keywords)
        for run in (lambda step, *a, **k: step(*a, **k), compiled)
    )
    for table in ("lives", "results", "cash_flows"):
        assert_frame_equal(getattr(arrays, table), getattr(program, table), rel_tol=1e-11, abs_tol=1e-6)


def test_the_yardstick(compiled):
    lives = compiled(audit.value, "yardstick").lives
    expected = pl.read_csv(
        YARDSTICK / "expected-lives.csv",
        schema=lives.select(pl.read_csv(YARDSTICK / "expected-lives.csv").columns).schema,
    )
    assert_frame_equal(lives.select(expected.columns), expected, rel_tol=1e-9, abs_tol=1e-6)
    assert compiled.batches == [True, True]


@pytest.mark.parametrize(
    "settings",
    [
        {"decrement_timing": "start_of_year", "pay_timing": "start_of_year", "census_pay": "past_year"},
        {"decrement_timing": "end_of_year", "final_retirement": "at_once", "entry_age": "truncated"},
        {
            "decrement_rates": "independent",
            "decrements.retirement.timing": "start_of_year",
            "age_rounding": "last",
        },
        {"census_pay": "rate_at_valuation", "opening_balance": "projected", "balance_interest": "half_year"},
        {"entry_age": "rounded_up", AMOUNT: "1.5% * career_pay + years_ago(balance, 2) / 20"},
        {AMOUNT: "at_valuation(pay) * floor(service) / 50 + abs(entry_age - age) + ceiling(pay / 7)"},
        {AMOUNT: 'if(sex == "F" and not service > 20 or year != 2030, 500 * service, min(pay, 9000, age))'},
        {
            "benefits.retirement_pension.accrues_with": "service",
            "benefits.retirement_pension.load": "age / 1000",
        },
        {"census_pay": "past_year", "plans.Legacy.formulas.final_average_pay": "pay + career_pay / 40"},
        {"decrements.death.duty_share": "service / 100", "benefits.spouse_pension.cause": "non_duty"},
    ],
)
def test_each_method_and_function(compiled, settings):
    assert_same(
        compiled, "yardstick", census=SOME.with_columns(count=pl.int_range(pl.len()) % 3), settings=settings
    )
    assert compiled.batches == [True]


def test_a_table_with_several_keys(compiled, write):
    rows = (
        f"{age},{service},{sex},{(age + service + len(sex)) / 2000}\n"
        for age in range(20, 60)
        for service in range(2, 9)
        for sex in ("M", "female")
    )
    table = write("leaving.csv", "age,service,sex,rate\n" + "".join(rows))
    assert_same(compiled, "yardstick", census=SOME, settings={"tables.termination_rates": str(table)})
    assert compiled.batches == [True]


def test_what_is_not_compiled_is_left_to_the_arrays(compiled):
    assert_same(compiled, "yardstick", census=SOME, settings={AMOUNT: "100 * 1.02 ^ service"})
    assert compiled.batches == []


def test_a_real_plan_with_two_tiers(compiled):
    """The newer tier's early retirement factor has an annuity that depends on service."""
    assert_same(compiled, "lsprs-2018")
    assert compiled.batches == [True]


@pytest.mark.parametrize(
    "settings",
    [{AMOUNT: "max(0, (service - service) / (age - 61))"}, {"decrements.disability.rate": "service / 20"}],
)
def test_a_fault_gets_the_same_error(compiled, settings):
    message = refusal(audit.value, "yardstick", census=SOME, settings=settings)
    assert compiled(refusal, audit.value, "yardstick", census=SOME, settings=settings) == message
    assert compiled.batches == [False]


def test_the_census_audit_prices_records_alike(compiled):
    settings = {"check.skip": "*"}
    arrays, program = (
        audit.check("planted-errors", settings=settings),
        compiled(audit.check, "planted-errors", settings=settings),
    )
    assert_frame_equal(arrays.findings, program.findings, rel_tol=1e-9, check_row_order=False)
    assert all(compiled.batches) and compiled.batches
