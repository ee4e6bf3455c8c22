"""Statistics, grids, the status flow, the accounts, and the two workbooks."""

from datetime import datetime

import openpyxl
import pytest

import audit
from audit.membership import questions
from tests.helpers import refusal
from tests.membership.pocket import exhibit, listed, member

MEMBERS = [
    member(1, count=3),
    member(2, plan="B", birth_date="1994-06-30", service=2, pay=30_000, count=1),
    member(3, "retired", benefit=24_000, retirement_date="2023-07-01", count=1),
    member(4, "retired", benefit=12_000, retirement_date="2023-06-30", count=1),
    member(5, "survivor", benefit=7200, count=1),
    member(6, "deferred", count=2),
    member(7, "nonvested", count=1),
]


def test_member_statistics(quick_check):
    results = quick_check(MEMBERS, MEMBERS[1:])
    rows = [row for row in exhibit(results, "Statistics") if row[1:]]
    assert [row[2] for row in rows] == pytest.approx([4, 180_000, 40.5, 8, 45_000, 3, 1200, 1, 2000, 2, 1])
    assert rows[0] == ("Number", 1, 4, 0.25)
    assert exhibit(results, "Statistics B")[2] == ("Total pay", 30_000, 30_000, 1)


def test_age_by_service(quick_check):
    assert exhibit(quick_check(MEMBERS), "Age and service") == [
        ("30-34", 1, None, 1),
        ("Average pay", 30_000, None, 30_000),
        ("40-44", None, 3, 3),
        ("Average pay", None, 50_000, 50_000),
        ("Total", 1, 3, 4),
        ("Average pay", 30_000, 50_000, 45_000),
    ]


def test_statistics_from_the_state_police_grids():
    """The report's section III.2: 1,129 active members paid $85,349,504, and 1,174 with a pension."""
    rows = exhibit(audit.check("lsprs-2018"), "Statistics")
    assert [row[1] for row in rows if row[0] in ("Number", "Total pay")] == pytest.approx(
        [1129, 85_349_504, 1174], rel=1e-5
    )


def test_the_state_police_membership_reconciliation(quick_check):
    """Synthetic members who move as section III.2 of the 2018 report says, and so must end at its totals."""
    moves = {
        (None, "active"): 113, (None, "nonvested"): 27, (None, "survivor"): 13,
        ("active", "deferred"): 11, ("active", "retired"): 42, ("deferred", "retired"): 6,
        ("nonvested", "refunded"): 1, ("active", "deceased"): 2, ("retired", "deceased"): 40,
        ("active", "active"): 1071 - 55, ("deferred", "deferred"): 33, ("nonvested", "nonvested"): 182 - 40,
        ("retired", "retired"): 1155 - 42, ("retired", None): 2,
    }  # fmt: skip
    people = list(enumerate(move for move, count in moves.items() for _ in range(count)))
    prior, now = ([member(n, move[year]) for n, move in people if move[year]] for year in (0, 1))
    results = quick_check(
        now, prior=prior, toml='raw.codes.status = { deceased = "deceased", refunded = "refunded" }'
    )
    rows = {
        row[0]: (row[1], row[2] + row[3], row[4] + row[5], row[6])
        for row in exhibit(results, "Status flow")
        if row[1:]
    }
    assert rows["Members at 2023-06-30"] == (1071, 182, 1155, 2408)
    assert rows["Total additions"] == (113, 27, 13, 153)
    assert rows["Total changes"] == (-53, 5, 48, 0)
    assert (rows["Deaths"], rows["Refunds"]) == ((-2, 0, -40, -42), (0, -1, 0, -1))
    assert rows["Total removals"] == (-2, -1, -42, -45)
    assert rows["Members at 2024-06-30"] == (1129, 213, 1174, 2516)
    assert ("Number of new service retirees", 48) in exhibit(results, "Statistics")


def test_a_transfer_and_a_survivor_under_the_members_id(quick_check):
    prior = [member(1), member(2, "retired")]
    results = quick_check([member(1, plan="B"), member(2, "survivor", sex="M", benefit=9000)], prior=prior)
    assert results.findings.is_empty()
    lines = {
        sheet: {row[0]: row[-1] for row in exhibit(results, sheet)}
        for sheet in ("Status flow", "Status flow A")
    }
    assert lines["Status flow A"]["To another plan"] == -1 and "To another plan" not in lines["Status flow"]
    assert (lines["Status flow"]["Deaths"], lines["Status flow"]["New survivors"]) == (-1, 1)


@pytest.mark.parametrize(
    ("then", "now", "found"),
    [
        (member(1), member(1, service=11, pay=62_500), None),
        (member(1), member(1, pay=62_600), ("warning", "pay_since_last_year")),
        (member(1), member(1, pay=44_900), ("warning", "pay_since_last_year")),
        (member(1), member(1, service=12), ("warning", "service_since_last_year")),
        (member(1), member(1, service=9.9), ("warning", "service_since_last_year")),
        (member(1), member(1, sex="M"), ("warning", "sex_since_last_year")),
        (member(1), member(1, birth_date="1981-06-30"), ("warning", "birth_date_since_last_year")),
        (member(1, "retired"), member(1, "retired", benefit=20_600), None),
        (member(1, "retired"), member(1, "retired", benefit=22_000), ("warning", "benefit_since_last_year")),
        (member(1, "retired"), member(1, "retired", benefit=19_900), ("warning", "benefit_since_last_year")),
        (member(1, "retired"), member(1, "deferred"), ("error", "impossible_move")),
        (member(1, "survivor"), member(1, "retired"), ("error", "impossible_move")),
        (member(1, "retired"), member(1, birth_date="1954-06-30"), ("warning", "unusual_move")),
        (member(2), member(1, service=0.5), None),
        (member(2), member(1, service=6), ("warning", "unexpected_arrival")),
        (member(2), member(1, "retired"), ("warning", "unexpected_arrival")),
    ],
)
def test_moves_and_changes_since_last_year(quick_check, then, now, found):
    assert listed(quick_check([now], prior=[then]), "severity", "check") == ([found] if found else [])


def test_the_limits_of_a_years_change_are_settings(quick_check):
    assert quick_check(
        [member(1, pay=70_000)], prior=[member(1)], toml='prior.most_pay_rise = "40%"'
    ).findings.is_empty()


def test_a_member_who_is_valued_though_the_raw_census_has_the_death(quick_check):
    results = quick_check(
        [member(1), member(2, "D")], [member(1), member(2, "retired")], 'raw.codes.status.D = "deceased"'
    )
    assert listed(results, "check", "pvfb_effect") == [("added", 200_000)]
    assert "deceased in the raw census" in results.findings["message"][0]


def test_the_census_against_the_accounts(quick_check):
    accounts = 'check.accounts.A = { contributions = 8820, contribution_rate = "6%", benefits_paid = 48_000 }'
    results = quick_check(MEMBERS, toml=accounts)
    assert [row[1:] for row in exhibit(results, "Accounts")] == [
        pytest.approx((150_000, 147_000, 150 / 147, "pass")),
        pytest.approx((43_200, 48_000, 0.9, "warning")),
    ]
    assert listed(results, "plan", "field", "found", "expected") == [("A", "benefit", "43200.00", "48000.00")]
    assert "Give both" in refusal(quick_check, MEMBERS, toml="check.accounts.A.contributions = 5")
    assert "no plan 'C'" in refusal(quick_check, MEMBERS, toml="check.accounts.C.benefits_paid = 5")


def test_the_data_questions_have_a_sheet_for_each_kind_with_its_records(check, tmp_path):
    check(
        [member("007", pay=900), member(2), member(3)], [member("007", pay=900), member(2, service=11)]
    ).write(tmp_path)
    book = openpyxl.load_workbook(tmp_path / "data-questions.xlsx")
    assert book.sheetnames == [
        "Questions",
        "1 Members dropped",
        "2 Fields changed",
        "3 Raw low pay",
        "4 Processed low pay",
    ]
    headings, row = list(book["3 Raw low pay"].values)[-2:]
    cells = dict(zip(headings, row, strict=True))
    assert (cells["Member"], cells["Pay"], cells["Birth date"]) == ("007", 900, datetime(1980, 6, 30))
    assert cells["Answer from the retirement system"] is None and "raw.csv, row 2" in cells["Finding"]
    effect = book["1 Members dropped"]["G5"]
    assert (effect.value, effect.number_format) == (pytest.approx(-500_000), '"$"#,##0')


def test_a_long_sheet_says_where_the_rest_is(check, tmp_path, monkeypatch):
    monkeypatch.setattr(questions, "MOST_ROWS", 2)
    results = check([member(n, pay=1) for n in range(3)])
    results.write(tmp_path)
    rows = list(openpyxl.load_workbook(tmp_path / "data-questions.xlsx").worksheets[1].values)
    assert "first 2 of 3" in rows[2][0] and len(rows) == 7 and results.findings.height == 3


def test_counts_that_cancel_out(quick_check, tmp_path):
    results = quick_check([member(1, count=1), member(2, count=-1, pay=9000)])
    results.write(tmp_path)
    assert ("Average pay", 50_000) in exhibit(results, "Statistics") and not results.passed


def test_slips_with_last_years_census(quick_check):
    assert any("Is it the right file?" in note for note in quick_check([member(1)], prior=[member(1)]).notes)
    assert "5 means 500%" in refusal(quick_check, [member(1)], toml="prior.most_pay_rise = 5")
    default = 'raw.edits.sex = { kind = "default", field = "sex", value = "M" }'
    assert listed(quick_check([member(1, sex="")], prior=[member(1)], toml=default), "check") == [("edited",)]
