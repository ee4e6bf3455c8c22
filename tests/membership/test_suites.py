"""The built-in suites, an engagement's own, and rules written as formulas."""

import json
import re

import pytest

from audit.engagement.engagement import Engagement
from audit.membership.screening import suite_frame
from audit.membership.validator import open_batch
from tests.helpers import ROOT, refusal
from tests.membership.pocket import PLAN, csv, listed, member

SUITES = sorted((ROOT / "expectations").glob("*.json"))
PAIR = {"survivor_fraction": 0.5, "beneficiary_birth_date": "1955-01-01"}
# Each member has one fault: the finding's check, severity and field, and then the member.
FAULTS = [
    ("missing_key", "error", "plan", "active", {"plan": ""}),
    ("missing_key", "error", "status", "active", {"status": ""}),
    ("missing_sex", "warning", "sex", "nonvested", {"sex": ""}),
    ("missing_birth_date", "error", "birth_date", "active", {"birth_date": ""}),
    ("missing_service", "error", "service", "active", {"service": ""}),
    ("missing_pay", "error", "pay", "active", {"pay": "N/A"}),
    ("missing_contributions", "error", "contributions", "nonvested", {"contributions": ""}),
    ("missing_benefit", "error", "benefit", "survivor", {"benefit": ""}),
    ("negative_amount", "error", "pay", "active", {"pay": -5}),
    ("low_pay", "warning", "pay", "active", {"pay": 0}),
    ("high_pay", "warning", "pay", "active", {"pay": 500_001}),
    ("high_service", "warning", "service", "retired", {"service": 56, "birth_date": "1940-01-01"}),
    ("benefit_range", "warning", "benefit", "retired", {"benefit": 0}),
    ("active_with_benefit", "warning", "benefit", "active", {"benefit": 100}),
    ("age_range", "warning", "birth_date", "retired", {"birth_date": "1910-01-01"}),
    ("active_age", "warning", "birth_date", "active", {"birth_date": "1935-01-01"}),
    ("retiree_age", "warning", "birth_date", "retired", {"birth_date": "2020-01-01"}),
    ("former_member_age", "warning", "birth_date", "deferred", {"birth_date": "2015-01-01"}),
    ("service_against_age", "warning", "service", "active", {"service": 40}),
    ("service_against_age", "error", "service", "active", {"service": 50}),
    ("service_against_hire_date", "warning", "service", "active", {"hire_date": "2020-01-01"}),
    ("date_order", "error", "birth_date", "survivor", {"birth_date": "2030-01-01"}),
    ("date_order", "warning", "hire_date", "retired", {"hire_date": "1950-01-01"}),
    (
        "date_order",
        "warning",
        "termination_date",
        "deferred",
        {"hire_date": "2000-01-02", "termination_date": "2000-01-01"},
    ),
    ("date_order", "warning", "retirement_date", "retired", {"retirement_date": "2024-07-01"}),
    ("survivor_fraction_range", "error", "survivor_fraction", "retired", PAIR | {"survivor_fraction": 50}),
    ("survivor_of_survivor", "warning", "survivor_fraction", "survivor", PAIR),
    ("missing_beneficiary", "warning", "beneficiary_birth_date", "retired", {"survivor_fraction": 0.5}),
    (
        "beneficiary_age",
        "warning",
        "beneficiary_birth_date",
        "retired",
        PAIR | {"beneficiary_birth_date": "2005-01-01"},
    ),
]


@pytest.mark.parametrize("side", ["raw", "processed"])
def test_each_fault_is_found_once_with_its_row(check, side):
    members = [member(number, status) | cells for number, (*_, status, cells) in enumerate(FAULTS)]
    results = check(
        **{side.replace("processed", "census"): [*members, member("sound"), member("too", "retired", **PAIR)]}
    )
    expected = [
        (str(n), f"{side}.{name}", severity, field) for n, (name, severity, field, *_) in enumerate(FAULTS)
    ]
    assert sorted(listed(results, "member_id", "check", "severity", "field")) == sorted(expected)
    assert all(
        f".csv, row {int(number) + 2})" in text for number, text in listed(results, "member_id", "message")
    )


def test_what_only_one_side_is_tested_for(check):
    members = [
        member(1, service=0.1, pay=900),
        member(2, "retired", beneficiary_birth_date="1955-01-01"),
        member(3, "nonvested", hire_date="1900-01-01"),
    ]
    assert sorted(listed(check(members, members), "member_id", "check")) == [
        *(
            ("1", "processed.low_pay"),
            ("2", "processed.beneficiary_without_fraction"),
            ("3", "processed.date_order"),
            ("3", "raw.date_order"),
            ("3", "raw.placeholder_date"),
        )
    ]


def test_limits_and_skipping(check):
    members = [member(1, pay=200_000), member(2, "retired", benefit=0)]
    results = check(members, toml='check = { limits.most_pay = "$150,000", skip = "benefit_range" }')
    assert listed(results, "check", "found", "expected") == [("raw.high_pay", "200000", "at most 150000")]
    assert "Did you mean 'most_pay'" in refusal(check, members, toml="check.limits.max_pay = 1")
    assert "Did you mean 'low_pay'" in refusal(check, members, toml='check.skip = ["lowpay"]')


@pytest.mark.parametrize("path", SUITES, ids=lambda path: path.name)
@pytest.mark.filterwarnings("ignore")
def test_the_library_runs_each_suite_as_it_is_written(path, engagement):
    import great_expectations as gx

    written = json.loads(path.read_text(encoding="utf-8"))
    career = {"hire_date": "1980-01-01", "termination_date": "2010-01-01", "retirement_date": "2010-01-01"}
    loaded = Engagement(engagement(PLAN, census=csv(member(1), member(2, "retired", **PAIR, **career))))
    frame = suite_frame(loaded.censuses.records("processed"), loaded.settings.valuation_date).to_pandas()
    suite = gx.ExpectationSuite(**written)
    results = open_batch(frame).validate(suite, expectation_parameters=suite.suite_parameters).results
    assert [result.success for result in results] == [True] * len(written["expectations"])


@pytest.fixture
def own(tmp_path):
    def own(name, *expectations, text=None):
        (tmp_path / "expectations").mkdir(exist_ok=True)
        suite = {"name": "own", "expectations": list(expectations)}
        (tmp_path / "expectations" / name).write_text(text or json.dumps(suite))

    return own


def between(column="pay", **kwargs):
    return {"type": "expect_column_values_to_be_between", "kwargs": {"column": column, **kwargs}}


def test_an_engagements_own_suites(check, own):
    own(
        "raw-units.json",
        {"type": "expect_column_values_to_be_in_set", "kwargs": {"column": "unit", "value_set": ["x"]}},
    )
    own(
        "pay.json",
        between(max_value={"$PARAMETER": "cap"}) | {"meta": {"name": "high_pay"}, "severity": "info"},
    )
    own(
        "processed.json",
        {"type": "expect_column_mean_to_be_between", "kwargs": {"column": "pay", "max_value": 9}},
    )
    raw = [member(1, unit="y", pay=600_000), member(2, unit="x", pay=60_000)]
    results = check(raw, [member(1, pay=600_000), member(2, pay=60_000)], "check.limits.cap = 100_000")
    assert sorted(listed(results, "check", "severity", "member_id", "found")) == [
        ("processed.high_pay", "note", "1", "600000"),
        ("processed.processed_1", "error", None, "330000.0"),
        ("raw.high_pay", "note", "1", "600000"),
        ("raw.raw_units_1", "error", "1", "y"),
    ]


@pytest.mark.parametrize(
    "condition",
    [
        {"type": "comparison", "column": {"name": "plan"}, "operator": "==", "parameter": "B"},
        'plan == "B"',
        'col("plan") == "B"',
        "(plan in ['B']) & pay.notnull() & ~(age > 90)",
    ],
)
def test_row_conditions(check, own, condition):
    own("own.json", between(max_value=1, row_condition=condition, condition_parser="pandas"))
    assert listed(check([member(1), member(2, plan="B")]), "member_id") == [("2",)]


def test_dates_in_a_suite(check, own):
    own("own.json", between("birth_date", min_value="1980-06-30"))
    assert listed(check([member(1), member(2, birth_date="1980-06-29")]), "member_id") == [("2",)]


@pytest.mark.parametrize(
    ("expectation", "words"),
    [
        (
            {"type": "expect_column_values_to_be_betwen", "kwargs": {}},
            "Did you mean 'expect_column_values_to_be_between'",
        ),
        ({"kwargs": {}}, "needs a type"),
        (between("pya", min_value=1), "Did you mean 'pay'"),
        (between(minimum=1), "refuses it"),
        (between(min_value="lots"), "Great Expectations"),
        (between(min_value={"$PARAMETER": "floor"}), "Set check.limits.floor"),
        (between(min_value=1) | {"severity": "grave"}, "not a severity"),
        (between(min_value=1, row_condition="status == 'actve'"), "Did you mean 'active'"),
        (between(min_value=1, row_condition="pay.to_csv('x')"), "Cannot read the formula"),
        (
            between(min_value=1, row_condition={"type": "pass_through", "pass_through_filter": "pay > 0"}),
            "not run",
        ),
        (
            between(
                min_value=1,
                row_condition={
                    "type": "comparison",
                    "column": {"name": "plan"},
                    "operator": "==",
                    "parameter": "C",
                },
            ),
            "No plan is 'C'",
        ),
    ],
)
def test_a_wrong_expectation(check, own, expectation, words):
    own("own.json", between(min_value=0), expectation)
    message = refusal(check, [member(1)])
    assert "own.json, expectation 2" in message and words in message


def test_a_suite_that_is_not_json(check, own):
    own("own.json", text='{"expectations": [\n{},\n]}')
    assert re.search(r"own.json, line \d: This is not valid JSON", refusal(check, [member(1)]))


def test_a_rule_as_a_formula(check):
    rule = (
        """check.rules.floor = { when = 'plan = "B"', must = "pay >= 4000 * service", severity = "error" }"""
    )
    results = check([member(1, pay=30_000), member(2, plan="B", pay=30_000), member(3, plan="B")], toml=rule)
    assert listed(results, "severity", "check", "member_id", "found") == [
        ("error", "raw.floor", "2", "30000")
    ]
