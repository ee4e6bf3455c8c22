"""Raw against processed. Expected effects are worked from the pocket plan's formulas."""

import pytest

from tests.helpers import refusal
from tests.membership.pocket import csv, exhibit, listed, member

WHAT = ("severity", "check", "member_id", "field", "found", "expected", "pvfb_effect")
COMPARED = ["added", "dropped", "duplicated", "changed", "edit_not_made"]


def test_files_that_agree_in_any_order(check):
    members = [member(1), member(2, "retired"), member(3, "nonvested")]
    results = check(members, members[::-1])
    assert results.passed and results.findings.is_empty()


def test_added_dropped_duplicated_and_changed_by_size_of_effect(quick_check):
    raw = [member(1), member(2, "retired"), member(3, "deferred"), member(4)]
    processed = [member(1, pay=49_000), member(3, "deferred"), member(3, "deferred"), member(4)]
    results = quick_check(raw, [*processed, member(5, "nonvested")])
    assert listed(results, *WHAT, checks=COMPARED) == [
        ("error", "dropped", "2", None, "no record", "a record", -200_000),
        ("error", "duplicated", "3", None, "a record", "no record", 100_000),
        ("error", "changed", "1", "pay", "49000", "50000", -10_000),
        ("error", "added", "5", None, "a record", "no record", 700),
    ]
    assert not results.passed
    assert (
        "census.csv, row 2" in results.findings["message"][2]
        and "raw.csv, row 2" in results.findings["message"][2]
    )
    _, numbers, amounts = zip(*exhibit(results, "Raw to processed"), strict=True)
    assert numbers == (4, 1, 1, 1, 1, 5)
    assert amounts == pytest.approx((1_300_000, 700, -200_000, 100_000, -10_000, 1_190_700))


def test_several_changes_of_one_member_add_up(quick_check):
    results = quick_check([member(1)], [member(1, plan="B", service=12, pay=60_000, sex="M")])
    # 500,000 doubles to 1,000,000; then 2 × 12 × 50,000; then 2 × 12 × 60,000.
    assert listed(results, "field", "pvfb_effect") == [
        *(("plan", 500_000), ("pay", 240_000), ("service", 200_000), ("sex", 0))
    ]


def test_a_change_of_status_takes_the_whole_effect(quick_check):
    results = quick_check([member(1)], [member(1, "retired", birth_date="1980-06-30")])
    effects = dict(listed(results, "field", "pvfb_effect"))
    assert effects == {"status": -300_000, "benefit": 0, "service": 0, "pay": 0, "contributions": 0}


def test_a_record_that_cannot_be_valued_stops_nothing_else(check):
    results = check([member(1), member(2)], [member(1, service=11, pay=""), member(2, pay=1000 * 51)])
    assert listed(results, "member_id", "field", "pvfb_effect", checks=COMPARED) == [
        *(("1", "service", 50_000), ("2", "pay", 10_000), ("1", "pay", None))
    ]
    assert ("error", "processed.missing_pay") in listed(results, "severity", "check")
    bridge = {row[0]: row[2] for row in exhibit(results, "Raw to processed")}
    assert bridge["Records that only one census can value"] == pytest.approx(-550_000)
    assert bridge["Processed census"] == pytest.approx(510_000)


def test_an_impossible_record_along_the_way_passes_its_effect_on(quick_check):
    # With the new birth date and the old service, the member would have worked before being born.
    results = quick_check([member(1, service=25)], [member(1, birth_date="2002-06-30", service=2)])
    assert listed(results, "field", "pvfb_effect") == [("service", -23 * 50_000), ("birth_date", None)]


def test_one_person_with_several_records(check):
    raw = [member(1, "retired"), member(1, "survivor", benefit=3000), member(1, "retired", plan="B")]
    assert check(raw, raw[::-1]).findings.is_empty()
    assert listed(check(raw, raw[:0:-1]), "check", "plan", "pvfb_effect") == [("dropped", "A", -200_000)]


def test_repeated_ids_pair_with_their_likes(quick_check):
    raw = [member(1, "retired", benefit=100), member(1, "retired", benefit=200)]
    processed = [member(1, "retired", benefit=250), raw[0]]
    assert listed(quick_check(raw, processed), "found", "expected", checks=COMPARED) == [("250", "200")]


def test_blank_ids_are_errors_and_pair_only_with_their_copies(check):
    results = check([member(""), member("", pay=7000)], [member(""), member("", pay=8000)])
    assert sorted(listed(results, "check", checks=COMPARED)) == [("added",), ("dropped",)]
    assert listed(results, "severity", checks=["raw.missing_key"]) == [("error",)] * 2


@pytest.mark.parametrize(
    ("cells", "toml", "flagged"),
    [
        ({"pay": 50_001}, "", False),
        ({"pay": 50_001.01}, "", True),
        ({"service": 10.01}, "", False),
        ({"service": 10.02}, "", True),
        ({"pay": 50_250}, 'check.tolerances.pay = "0.5%"', False),
        ({"pay": 50_251}, 'check.tolerances.pay = "0.5%"', True),
        ({"birth_date": "1980-07-01"}, "", True),
        ({"birth_date": "1980-07-31"}, 'check.tolerances.birth_date = "31 days"', False),
        ({"birth_date": "1980-08-01"}, 'check.tolerances.birth_date = "31 days"', True),
        ({"sex": "M"}, 'check.tolerances.sex = "none"', False),
        ({"benefit": 0, "survivor_fraction": 0}, "", False),
    ],
)
def test_tolerances_by_field(quick_check, cells, toml, flagged):
    assert quick_check([member(1)], [member(1, **cells)], toml).passed != flagged


def test_differences_within_tolerance_are_still_priced(quick_check):
    results = quick_check([member(1)], [member(1, pay=50_001, service=11)])
    bridge = {row[0]: row[2] for row in exhibit(results, "Raw to processed")}
    assert (bridge["Fields changed"], bridge["Within tolerance: pay"]) == pytest.approx((50_000, 11))


@pytest.mark.parametrize(
    ("toml", "words"),
    [("pya = 1", "Did you mean 'pay'"), ('sex = "1%"', "does not fit"), ("birth_date = 3", "31 days")],
)
def test_a_wrong_tolerance(quick_check, toml, words):
    assert words in refusal(quick_check, [member(1)], [member(1)], f"check.tolerances.{toml}")


def test_further_columns_on_both_sides_and_on_one(quick_check):
    results = quick_check(
        [member(1, unit="Fire", ssn=1), member(2, unit="x")], [member(1, unit="Police"), member(2, unit="X")]
    )
    assert listed(results, *WHAT) == [("error", "changed", "1", "unit", "Police", "Fire", 0)]
    assert "Only the raw census has ssn: not compared." in results.notes


def without(column, text):
    position = text.split("\n")[0].split(",").index(column)
    rows = (line.split(",") for line in text.splitlines())
    return "".join(",".join(cells[:position] + cells[position + 1 :]) + "\n" for cells in rows)


def test_a_lost_column_whose_blank_has_a_meaning(quick_check):
    raw = [member(1, "retired", survivor_fraction=0.5), member(2, "retired")]
    results = quick_check(raw, without("survivor_fraction", csv(*raw)))
    assert listed(results, "member_id", "field", "pvfb_effect") == [("1", "survivor_fraction", -100_000)]


def test_a_needed_column_that_the_subject_does_not_give(quick_check):
    raw = [member(1), member(2, "nonvested")]
    results = quick_check(raw, without("contributions", csv(member(1, pay=51_000), raw[1])))
    assert listed(results, "check", "field", "pvfb_effect") == [
        *(("changed", "pay", 10_000), ("absent_column", "contributions", None))
    ]


def test_grouped_rows_are_priced_for_all_whom_they_count(quick_check):
    results = quick_check([member(1, count=3)], [member(1, count=4, pay=51_000)])
    assert listed(results, "field", "pvfb_effect") == [("count", 510_000), ("pay", 30_000)]


@pytest.mark.parametrize(
    ("changed", "line"),
    [
        (lambda n: {"survivor_fraction": ""}, "All 4 A retirees lost their survivor fraction"),
        (lambda n: {"benefit": 100 * n}, "All 4 A retirees have their benefit times 0.08333"),
        (lambda n: {"benefit": 1200 * n + 50}, "All 4 A retirees have their benefit higher by 50"),
        (lambda n: {"benefit": min(1200 * n, 1500)}, "3 of 4 A retirees have their benefit set to 1500"),
        (lambda n: {"benefit": 1200 * n - 10 * n * n}, "All 4 A retirees have lower benefit"),
        (lambda n: {"sex": "M" if n == 1 else "F"}, "One A retiree has sex M in place of F"),
        (
            lambda n: {"birth_date": f"1950-0{n}-09"},
            "All 4 A retirees have the day and month of their birth date swapped",
        ),
        (lambda n: {"birth_date": f"1951-09-0{n}"}, "All 4 A retirees have their birth date 1 year(s) later"),
    ],
)
def test_changes_that_share_a_pattern_make_one_line(quick_check, changed, line):
    raw = [
        member(n, "retired", benefit=1200 * n, survivor_fraction=0.5, birth_date=f"1950-09-0{n}")
        for n in range(1, 5)
    ]
    results = quick_check(raw, [cells | changed(cells["member_id"]) for cells in raw])
    first, *beneath = exhibit(results, "Differences")
    assert first[:3] == (line, "error", results.findings.height)
    assert first[3] == pytest.approx(results.findings["pvfb_effect"].sum())
    assert beneath[0][0].startswith(f"{results.findings['member_id'][0]}: ")


def test_a_repeated_id_pairs_with_the_nearest_amount(quick_check):
    raw = [member(1, "retired", benefit=10_000), member(1, "retired", benefit=30_000)]
    results = quick_check(raw, [member(1, "retired", benefit=30_000.4)])
    assert listed(results, "check", "pvfb_effect") == [("dropped", -100_000)]


def test_one_placeholder_id_on_many_records(quick_check):
    raw = [member(0, "nonvested", contributions=n) for n in range(30)]
    results = quick_check(raw, [cells | {"contributions": cells["contributions"] + 100} for cells in raw])
    assert listed(results, "check", "pvfb_effect") == [("changed", 100)] * 30


def test_ids_with_punctuation_on_one_side(quick_check):
    results = quick_check([member("077-10-0000")], [member("77100000")])
    assert results.passed and listed(results, "check", "found") == [("id_format", "77100000")]


def test_the_bridge_foots_when_neither_side_can_be_valued(quick_check):
    results = quick_check([member(1, pay="")], [member(1, service=20, birth_date="")])
    assert [row[2] for row in exhibit(results, "Raw to processed")] == pytest.approx(
        [0, 500_000, -500_000, 0]
    )


def test_a_duplicate_is_priced_with_the_column_that_its_twin_borrows(quick_check):
    owed = member(1, "nonvested")
    results = quick_check([owed], without("contributions", csv(owed, owed)))
    assert listed(results, "check", "pvfb_effect") == [("duplicated", 700), ("absent_column", None)]


def test_a_stated_tier_against_the_one_that_our_test_gives(quick_check):
    tiers = {"old": {"when": "age > 40", "formulas": {"size": 3}}, "new": {}}
    settings = {"check.skip": "*", "plans.A": {"formulas": {"size": 1}, "tiers": tiers}}
    results = quick_check(
        [member(1), member(2)], [member(1, tier="OLD"), member(2, tier="new")], settings=settings
    )
    assert listed(results, *WHAT) == [("error", "changed", "2", "tier", "new", "old", -1_000_000)]


def test_one_monthly_benefit_among_yearly_ones(quick_check):
    results = quick_check([member(1, "retired", benefit=24_000)], [member(1, "retired", benefit=2000)])
    assert exhibit(results, "Differences")[0][0] == "One A retiree has their benefit times 0.08333"
