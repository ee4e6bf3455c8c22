"""The auditor's own edits: what they do, how they are logged, and the differences that they account for."""

import pytest

import audit
from tests.helpers import refusal
from tests.membership.pocket import exhibit, listed, member

ANNUALIZE = 'raw.edits.part_year = { kind = "annualize", reason = "Hired in the year" }'
NEW_HIRE = member(1, service=0.25, pay=10_000)


def edit(**keys):
    return "raw.edits.e = { " + ", ".join(f"{key} = {value!r}" for key, value in keys.items()) + " }"


def log(results):
    return results.edits.select("member_id", "field", "before", "after").rows()


def test_the_audit_values_the_edited_raw_census(quick_check, tmp_path):
    results = quick_check([NEW_HIRE, member(2)], [member(9)], ANNUALIZE)
    logged = (
        "part_year",
        "A",
        "1",
        "changed",
        "pay",
        "10000",
        "40000",
        "raw.csv, row 2",
        "Hired in the year",
    )
    assert results.edits.rows() == [logged]
    for step in (audit.value, audit.run):
        done = step(tmp_path)
        assert done.lives["pvfb"].to_list() == pytest.approx([10_000, 500_000]) and done.edits.rows() == [
            logged
        ]
    assert audit.trace(tmp_path, "1")[0].totals["pvfb"] == pytest.approx(10_000)


def test_a_processed_census_alone_sets_the_raw_one_aside(quick_check, tmp_path):
    quick_check([NEW_HIRE], [member(9)], ANNUALIZE)
    results = audit.value(tmp_path, census=tmp_path / "raw.csv")
    assert results.lives["pvfb"].to_list() == pytest.approx([2500]) and results.edits is None
    assert any("its edits are not used" in note for note in results.notes)


@pytest.mark.parametrize(
    ("their_pay", "more"),
    [
        (40_000, []),
        (10_000, [("note", "edit_not_made", "10000", "40000", -7500)]),
        (36_000, [("error", "changed", "36000", "40000", -1000)]),
    ],
)
def test_a_difference_is_a_note_only_if_an_edit_accounts_for_it(quick_check, their_pay, more):
    results = quick_check([NEW_HIRE], [NEW_HIRE | {"pay": their_pay}], ANNUALIZE)
    found = listed(results, "severity", "check", "found", "expected", "pvfb_effect")
    assert found == [("note", "edited", "10000", "40000", 7500), *more]
    assert results.passed == (their_pay != 36_000)


def test_without_the_edit_the_same_difference_is_an_error(quick_check):
    assert listed(quick_check([NEW_HIRE], [NEW_HIRE | {"pay": 40_000}]), "severity", "pvfb_effect") == [
        ("error", 7500)
    ]


@pytest.mark.parametrize(
    ("keys", "cells", "changed"),
    [
        ({"kind": "default", "field": "sex", "value": "female"}, {"sex": ""}, ("sex", None, "F")),
        (
            {"kind": "default", "field": "sex", "value": 'if(pay > 1, "M", "F")'},
            {"sex": ""},
            ("sex", None, "M"),
        ),
        (
            {"kind": "default", "field": "birth_date", "value": "1975-01-31"},
            {"birth_date": ""},
            ("birth_date", None, "1975-01-31"),
        ),
        (
            {"kind": "default", "field": "birth_date", "value": "valuation_date - service - 30"},
            {"birth_date": ""},
            ("birth_date", None, "1984-06-30"),
        ),
        (
            {"kind": "default", "field": "birth_date", "value": "valuation_date - average(age)"},
            {"birth_date": ""},
            ("birth_date", None, "1980-06-30"),
        ),
        ({"kind": "default", "field": "pay", "value": "average(pay)"}, {"pay": ""}, ("pay", None, "50000")),
        (
            {"kind": "cap", "field": "pay", "at_most": 300_000},
            {"pay": 9_000_000},
            ("pay", "9000000", "300000"),
        ),
        ({"kind": "cap", "field": "pay", "at_least": "600 * service"}, {"pay": -1}, ("pay", "-1", "6000")),
        ({"kind": "annualize", "value": "months / 12"}, {"months": 8}, ("pay", "50000", "75000")),
        (
            {"kind": "replace", "field": "plan", "value": "B", "when": 'unit = "fire"'},
            {"unit": "Fire"},
            ("plan", "A", "B"),
        ),
    ],
)
def test_each_kind_of_edit_and_the_finding_that_it_excuses(check, keys, cells, changed):
    results = check([member(1, **cells), member(2, months=12)], toml=edit(**keys))
    assert log(results) == [("1", *changed)]
    assert set(results.findings["severity"]) == {"note"}


def test_a_default_is_taken_for_a_blank_that_the_subject_left_too(check):
    members = [member(1, pay=""), member(2)]
    results = check(members, members, edit(kind="default", field="pay", value=30_000))
    assert results.passed and exhibit(results, "Raw to processed")[-1][2] == pytest.approx(800_000)


def test_an_edit_with_no_value_leaves_the_record_and_says_so(quick_check):
    results = quick_check([member(1, service=0, pay=9000)], toml=ANNUALIZE)
    assert log(results) == [] and any("no value for 1 record" in note for note in results.notes)


def test_edits_run_in_order(quick_check):
    results = quick_check([NEW_HIRE], toml=ANNUALIZE + "\n" + edit(kind="cap", field="pay", at_most=30_000))
    assert log(results) == [("1", "pay", "10000", "40000"), ("1", "pay", "40000", "30000")]
    assert listed(results, "found", "expected", "pvfb_effect") == [("10000", "30000", 5000)]


TWICE = [
    member(1, pay=20_000),
    member(1, pay=30_000),
    member(1, pay=20_000),
    member(1, "survivor"),
    member(2),
]


@pytest.mark.parametrize(
    ("keys", "rows_removed", "pay"),
    [
        ({"keep": "first"}, [3, 4], 20_000),
        ({"keep": "last"}, [2, 3], 20_000),
        ({"keep": "largest", "field": "pay"}, [2, 4], 30_000),
        ({"keep": "first", "add": "pay"}, [3, 4], 70_000),
        ({"keep": "distinct"}, [4], 50_000),
    ],
)
def test_duplicates(check, keys, rows_removed, pay):
    results = check(TWICE, toml=edit(kind="duplicates", **keys))
    assert results.edits.filter(action="removed")["place"].to_list() == [
        f"raw.csv, row {n}" for n in rows_removed
    ]
    assert exhibit(results, "Statistics")[2] == ("Total pay", pay + 50_000)
    assert ("warning" in results.findings["severity"]) == (keys["keep"] == "distinct")


def test_a_record_that_we_take_out_and_the_subject_keeps(quick_check):
    members = [member(1), member(2, "nonvested")]
    results = quick_check(members, members, edit(kind="remove", when='status = "nonvested"'))
    assert listed(results, "severity", "check", "pvfb_effect") == [
        *(("note", "edited", -700), ("note", "edit_not_made", 700))
    ]


def test_edits_of_a_processed_census_that_is_the_only_one(quick_check, tmp_path):
    quick_check(
        census=[member(1, pay="")], toml=edit(kind="default", field="pay", value=7).replace("raw.", "census.")
    )
    assert audit.value(tmp_path).lives["pvfb"].to_list() == pytest.approx([70])


def test_a_record_that_the_edits_leave_unfit_is_never_left_out_of_a_valuation(check, tmp_path):
    results = check([member(1), member(2, pay="")], toml=ANNUALIZE)
    assert listed(results, "severity", "member_id") == [("error", "2")]
    assert "raw.csv, row 3 (member 2), column pay" in refusal(audit.value, tmp_path)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"kind": "anualize"}, "Did you mean 'annualize'"),
        ({"kind": "default", "field": "sex"}, "has no 'value'"),
        ({"kind": "default", "value": 1}, "has no 'field'"),
        ({"kind": "default", "field": "sx", "value": "F"}, "Did you mean 'sex'"),
        ({"kind": "default", "field": "sex", "value": "U"}, "No sex is 'U'"),
        ({"kind": "default", "field": "birth_date", "value": "7/1/1960"}, "Write it as 1960-07-01"),
        ({"kind": "default", "field": "birth_date", "value": 45}, "does not give a date"),
        ({"kind": "cap", "field": "pay", "value": 5}, "has no 'value'"),
        ({"kind": "cap", "field": "sex", "at_most": 5}, "not an amount"),
        ({"kind": "cap", "field": "pay", "at_least": 9, "at_most": 5}, "above at_most"),
        ({"kind": "remove"}, "has no 'when'"),
        ({"kind": "remove", "when": "pay > 0"}, "every record"),
        ({"kind": "remove", "when": "pya > 0"}, "Did you mean 'pay'"),
        ({"kind": "remove", "when": 'status = "retierd"'}, "Did you mean 'retired'"),
        ({"kind": "remove", "when": "birth_date < 7/1/1960"}, "not a date"),
        ({"kind": "remove", "when": "__import__(1)"}, "no function"),
    ],
)
def test_a_wrong_edit(quick_check, keys, words):
    message = refusal(quick_check, [member(1)], toml=edit(**keys))
    assert "audit.toml, line 4, raw.edits.e" in message and words in message


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "duplicates", "keep": "largest", "field": "service", "add": "pay"},
        {"kind": "cap", "field": "pay", "at_most": 30_000},
    ],
)
def test_files_that_agree_have_no_error_when_an_edit_touches_a_repeated_id(quick_check, keys):
    members = [member(1), member(1, pay=30_000), member(1, pay=10_000, service=2)]
    assert set(quick_check(members, members[::-1], edit(**keys)).findings["severity"]) == {"note"}


def test_a_record_that_we_take_out_is_still_compared(quick_check):
    raw, processed = ([member(1), member(2, "retired", benefit=benefit)] for benefit in (100, 300))
    results = quick_check(raw, processed, edit(kind="remove", when='status = "retired"'))
    assert listed(results, "check", "pvfb_effect") == [
        ("changed", 2000),
        ("edited", -1000),
        ("edit_not_made", 1000),
    ]


def test_an_edit_that_leaves_the_cell_over_the_limit_excuses_nothing(check):
    results = check([member(1, pay=3e6)], toml=edit(kind="cap", field="pay", at_most=600_000))
    assert listed(results, "severity", checks=["raw.high_pay"]) == [("warning",)]


def test_an_edit_of_a_stand_in_carries_through(quick_check):
    members = [member(1, service="", hire_date="1900-01-01"), member(2, hire_date="1900-01-01")]
    results = quick_check(members, toml=edit(kind="replace", field="hire_date", value="2020-01-01"))
    assert results.edits.filter(field="service")["member_id", "after"].rows() == [("1", "4.5")]
    results = quick_check(
        [member(1, birth_date="", age=53)], toml=edit(kind="replace", field="age", value=64)
    )
    assert ("1", "birth_date", "1971-06-30", "1960-06-30") in log(results)


def test_an_edit_of_a_mapped_formulas_input_must_be_followed_through(quick_check):
    members = [member(1, pay="", base=40_000, overtime=9000)]
    toml = 'raw.formulas.pay = "base + overtime"\n' + edit(kind="cap", field="overtime", at_most=1000)
    assert "from which pay was worked out" in refusal(quick_check, members, toml=toml)
    toml += '\nraw.edits.again = { kind = "replace", field = "pay", value = "base + overtime" }'
    assert log(quick_check(members, toml=toml))[-1] == ("1", "pay", "49000", "41000")


@pytest.mark.parametrize(
    ("member_id", "words"), [("2", "An edit takes"), ("3", "deceased"), ("4", "Only the processed")]
)
def test_a_trace_says_why_a_member_is_not_valued(quick_check, tmp_path, member_id, words):
    toml = edit(kind="remove", when='member_id = "2"') + '\nraw.codes.status.D = "deceased"'
    quick_check([member(1), member(2), member(3, "D")], [member(4)], toml)
    assert words in refusal(audit.trace, tmp_path, member_id)
