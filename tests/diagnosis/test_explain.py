"""The vendor's files here come from a separate program, or have a difference planted through `settings`."""

import json

import numpy as np
import polars as pl
import pytest

import audit
from audit.diagnosis import member_trial, total_trial
from audit.engagement.overrides import parse_assignments
from tests.helpers import YARDSTICK, refusal, reported

DOLLARS = pl.selectors.starts_with("pv", "aal", "nc")
TOWN = """
assumptions = { interest = "7%", pay_growth = "3.5%", final_retirement_age = 65 }
provisions.accrued_benefit = "min(2% * service, 60%) * average_pay(3)"
formulas = { cola = "2%" }
mortality.all.table = "deaths.csv"
decrements.retirement = { rate = "20%", when = "age >= 60" }
decrements.termination = { rate = "leaving" }
tables.leaving = "leaving.csv"
annuities.life = { mortality = "all", cola = "cola" }
benefits.pension = { on = "retirement", amount = "accrued_benefit", paid_as = "life" }
benefits.paid = { on = "retired", amount = "benefit", paid_as = "life" }
plans = { East = {}, West = {} }
"""


def deaths(at_birth, growth):
    return "age,rate\n" + "".join(f"{age},{min(at_birth * growth**age, 1):.6f}\n" for age in range(121))


@pytest.fixture
def town(engagement):
    """A small synthetic system, on which a search is quick."""
    census = "member_id,plan,status,sex,birth_date,service,pay,benefit\n"
    for n in range(120):
        start, born = f"{n},{('East', 'West')[n % 2]}", f"{'MF'[n % 3 == 0]},{{}}-0{1 + n % 9}-15"
        if n < 80:
            service = (38 - n % 37) * (0.3 + n % 7 / 10)
            census += f"{start},active,{born.format(1964 + n % 37)},{service:.1f},{40_000 + 731 * n},\n"
        else:
            census += f"{start},retired,{born.format(1935 + n % 27)},,,{9_000 + 217 * n}\n"
    leaving = "service,rate\n0-4,9%\n5-14,4%\n15+,1%\n"
    return engagement(TOWN, census=census, deaths=deaths(0.00003, 1.095), leaving=leaving)


@pytest.fixture
def couples(town):
    """The same, with half of each pension continuing to a spouse."""
    path = town / "audit.toml"
    joint = 'cola = "cola", survivor_fraction = "married * 50%" }'
    toml = path.read_text().replace('cola = "cola" }', joint)
    toml = toml.replace('cola = "2%"', 'cola = "2%", married = "80%"')
    path.write_text(toml.replace("final_retirement_age", "husband_older_by = 3, final_retirement_age"))
    return town


def vendor(folder, settings=None):
    return audit.value(folder, settings=settings).lives.select("member_id", "plan", "status", DOLLARS.round())


def as_totals(lives):
    return audit.compare(lives, lives).comparison.select("plan", "measure", "segment", value="subject")


def causes(explanation):
    return sorted((cause["topic"], *cause["set"]) for cause in explanation["causes"])


@pytest.mark.parametrize(
    ("variant", "expected"),
    [
        ("decrement-timing", [("decrement_timing", "decrement_timing=start_of_year")]),
        ("entry-age", [("entry_age", "entry_age=truncated")]),
        (
            "mortality-and-average",
            [
                ("benefit_formula", "plans.Legacy.formulas.final_average_pay=average_pay(5)"),
                ("mortality", "improvement.mp2020.projected_to=2024"),
            ],
        ),
    ],
)
def test_another_programs_totals(variant, expected):
    explanation = audit.explain("yardstick", reported=YARDSTICK / f"variants/{variant}.csv").explanation
    assert causes(explanation) == expected and explanation["unexplained_share"] == 0
    assert sum(cause["share"] for cause in explanation["causes"]) == pytest.approx(1)


def test_the_command_gives_the_cause_its_effect_and_its_setting(command, tmp_path):
    theirs, ours = YARDSTICK / "variants/interest.csv", YARDSTICK / "expected-results.csv"
    done = command("explain", "yardstick", "--reported", theirs, "--out", "out")
    assert "They value at 7.25%, not 7.00%. This accounts for 100.0% of the difference." in done.out
    assert "--set interest=7.25%" in done.out and done.status == 1
    (cause,) = json.loads((tmp_path / "out/explanation.json").read_text())["causes"]
    after, before = (
        pl.read_csv(file).filter(measure="pvfb", segment="total")["value"].sum() for file in (theirs, ours)
    )
    assert cause["effect"]["pvfb"] == pytest.approx(after - before, abs=500)


@pytest.mark.parametrize(
    "rounded", [lambda value: value.round(), lambda value: (value / 1000).round() * 1000]
)
def test_rounding_is_not_a_difference(rounded):
    lives = pl.read_csv(
        YARDSTICK / "expected-lives.csv", infer_schema_length=None, schema_overrides={"member_id": pl.String}
    )
    totals = pl.read_csv(YARDSTICK / "expected-results.csv").filter(pl.col("measure") != "count")
    for theirs in (lives.with_columns(rounded(DOLLARS)), totals.with_columns(rounded(pl.col("value")))):
        explanation = audit.explain("yardstick", reported=theirs).explanation
        assert (explanation["differs"], explanation["causes"], explanation["unexplained_share"]) == (
            False,
            [],
            0,
        )


@pytest.mark.parametrize("form", [lambda lives: lives, as_totals], ids=["members", "totals"])
@pytest.mark.parametrize(
    "planted",
    [
        [("cola", "plans.West.statuses.retired.formulas.cola=1.25%")],
        [("benefit_formula", "accrued_benefit=2% * service * average_pay(3)")],
        [("decrement_rates", "tables.leaving.multiplier=1.3"), ("interest", "interest=6.85%")],
    ],
)
def test_a_planted_difference_comes_back_as_its_settings(town, planted, form):
    theirs = form(vendor(town, parse_assignments([text for _, text in planted])))
    assert causes(audit.explain(town, reported=theirs).explanation) == planted


@pytest.mark.parametrize("gap", [2, 4])
def test_a_whole_number_is_found_on_either_side_of_ours(couples, gap):
    theirs = vendor(couples, {"husband_older_by": gap})
    explanation = audit.explain(couples, reported=theirs).explanation
    assert causes(explanation) == [("survivors", f"husband_older_by={gap}")]


def test_missing_members_beside_another_cause(town):
    theirs = vendor(town, {"interest": "7.5%"}).filter(~pl.col("member_id").is_in(["81", "83"]))
    explanation = audit.explain(town, reported=theirs).explanation
    assert [cause[0] for cause in causes(explanation)] == ["data", "interest"]
    assert "They leave out 2 member(s): 2 retired in West." in str(explanation["causes"])
    assert not audit.explain(
        town, reported=theirs, settings=parse_assignments(explanation["set"])
    ).explanation["differs"]
    assert [c[0] for c in causes(audit.explain(town, reported=as_totals(theirs)).explanation)] == [
        "data",
        "interest",
    ]


@pytest.mark.parametrize("form", [lambda lives: lives, as_totals], ids=["members", "totals"])
@pytest.mark.parametrize("sign", [-1, 1], ids=["left out", "added"])
def test_a_whole_plan_on_one_side_is_most_of_the_difference(town, form, sign):
    lives = vendor(town, {"interest": "7.25%"})
    west = vendor(town).filter(plan="West")
    added = west.with_columns(pl.col("member_id") + "n", plan=pl.lit("North"))
    theirs = pl.concat([lives, added]) if sign > 0 else lives.filter(plan="East")
    explanation = audit.explain(town, reported=form(theirs)).explanation
    first, second = explanation["causes"]
    assert (first["topic"], second["topic"]) == ("data", "interest") and first["share"] > 0.8
    assert first["effect"]["pvfb"] == pytest.approx(sign * west["pvfb"].sum(), abs=30)
    assert '"' not in "".join(first["set"])
    again = audit.explain(town, reported=form(theirs), settings=parse_assignments(explanation["set"]))
    assert again.explanation["differs"] == (sign > 0)


def test_where_nothing_fits_there_is_no_cause_but_a_group_to_trace(town, command):
    lives = vendor(town)
    odd = (lives["plan"] == "West") & (lives["status"] == "retired")
    factors = np.where(odd, np.random.default_rng(1).uniform(1.01, 1.09, lives.height), 1)
    explanation = audit.explain(
        town, reported=lives.with_columns((DOLLARS * pl.Series(factors)).round())
    ).explanation
    left = explanation["unexplained"]
    assert (explanation["causes"], explanation["unexplained_share"]) == ([], 1)
    assert (left["group"], left["count"], left["differing"]) == ("plan West; status retired", 20, 20)
    assert f"Member {left['members'][0]}" in command(*left["traces"][0].split()[1:]).out


@pytest.mark.parametrize("form", [lambda lives: lives, as_totals], ids=["members", "totals"])
def test_a_cause_out_of_reach_is_not_imitated_by_small_changes(couples, form):
    """No candidate makes husbands 3.5 years older, but a larger share married comes near it."""
    three, four = (vendor(couples, {"interest": "7.5%", "husband_older_by": gap}) for gap in (3, 4))
    theirs = three.with_columns((three.select(DOLLARS) + four.select(DOLLARS)) // 2)
    explanation = audit.explain(couples, reported=form(theirs)).explanation
    assert causes(explanation) == [("interest", "interest=7.5%")]
    assert 0 < explanation["unexplained_share"] < 0.1


def test_a_table_of_another_shape_is_not_imitated_by_tuned_numbers(couples, write):
    """Most active members' values move by one ratio, which a load on the pension can match."""
    ours = (couples / "deaths.csv").read_text()
    write("deaths.csv", deaths(0.00001, 1.108))
    theirs = vendor(couples)
    write("deaths.csv", ours)
    explanation = audit.explain(couples, reported=theirs).explanation
    assert (explanation["causes"], explanation["unexplained_share"]) == ([], 1)


def test_a_second_cause_is_not_invented_to_offset_a_tuned_one(couples):
    theirs = vendor(couples, {"decrements.retirement.rate": "10% + 4% * (age - 60)"})
    explanation = audit.explain(couples, reported=theirs).explanation
    assert [(cause["topic"], cause["exact"]) for cause in explanation["causes"]] == [
        ("decrement_rates", False)
    ]


def test_a_round_cause_shows_in_totals_through_slight_differences_in_every_member():
    lives = vendor("yardstick", {"interest": "7.25%"})
    factors = pl.Series(np.random.default_rng(0).normal(1.00003, 0.00005, lives.height))
    theirs = as_totals(lives.with_columns((DOLLARS * factors).round()))
    (cause,) = audit.explain("yardstick", reported=theirs).explanation["causes"]
    assert (cause["set"], cause["exact"]) == (["interest=7.25%"], False)


def test_one_odd_total_is_not_absorbed_by_a_fitted_number(town):
    totals = as_totals(vendor(town)).filter(measure="pvfb").filter(pl.col("segment") != "total")
    odd = (pl.col("plan") == "East") & (pl.col("segment") == "retired")
    explanation = audit.explain(
        town, reported=totals.with_columns(pl.col("value") + odd * 123_457)
    ).explanation
    assert (explanation["causes"], explanation["unexplained_share"]) == ([], 1)


def test_two_causes_that_cannot_be_told_apart_are_both_named_and_neither_is_stated(town):
    theirs = vendor(town, {"benefits.paid.load": "4%"})
    explanation = audit.explain(town, reported=theirs).explanation
    assert explanation["causes"] == []
    assert {causes[0]["topic"] for causes in explanation["undecided"]} == {"data", "benefit_formula"}


def test_a_search_on_a_sample_is_confirmed_on_everyone(town, monkeypatch):
    """The cap binds for few, and the samples are made too small to be sure of holding them."""
    for module, sizes in (
        (member_trial, ("_ACTIVE", "_MOST_ACTIVE")),
        (total_trial, ("_LEAST_SAMPLE", "_ACTIVE_SAMPLE")),
    ):
        for name in sizes:
            monkeypatch.setattr(module, name, 24)
    planted = {
        "pay_growth": "3.85%",
        "plans.East.provisions.accrued_benefit": "2% * service * average_pay(3)",
    }
    for theirs in (vendor(town, planted), as_totals(vendor(town, planted))):
        explanation = audit.explain(town, reported=theirs).explanation
        assert parse_assignments(explanation["set"]) == planted and explanation["unexplained_share"] == 0


FUNDING = """
[funding.East]
cost_method = "entry_age_normal"
amortization.new_base_years = 20
assets.market_value = 5_432_100
assets.method = "phase_in"
assets.gains = { 2024 = 612_345, 2023 = -234_567, 2022 = 98_765, 2021 = 345_678 }
"""


@pytest.mark.parametrize(
    "planted",
    [
        [("assets", "funding.East.assets.years=3")],
        [("funding", "funding.East.amortization.new_base_years=25"), ("interest", "interest=7.25%")],
    ],
)
def test_assets_and_funding(town, planted):
    path = town / "audit.toml"
    path.write_text(path.read_text() + FUNDING)
    theirs = audit.value(town, settings=parse_assignments([text for _, text in planted])).results
    assert causes(audit.explain(town, reported=theirs).explanation) == planted


@pytest.mark.parametrize(
    ("when", "interest", "explained"),
    [(None, "8%", True), (None, "7.01%", False), ("always", "7.01%", True), ("never", "8%", False)],
)
def test_when_run_explains(town, when, interest, explained):
    settings = {"check.skip": "*"} | ({"output.explain": when} if when else {})
    explanation = audit.run(
        town, reported=vendor(town, {"interest": interest}), settings=settings
    ).explanation
    assert (explanation is not None and explanation["causes"][0]["topic"] == "interest") == explained


@pytest.mark.parametrize("form", [lambda lives: lives, as_totals], ids=["members", "totals"])
def test_the_processing_of_the_census_is_a_cause_only_if_they_valued_that_census(town, form):
    raw = pl.read_csv(town / "census.csv")
    processed = raw.with_columns(
        pay=pl.when(pl.col("member_id") < 30).then(pl.col("pay") * 0.8).otherwise("pay")
    )

    def explained(valued, census=processed):
        theirs = audit.value(town, census=valued, settings={"interest": 0.0725}).lives
        theirs = form(theirs.select("member_id", "plan", "status", DOLLARS.round()))
        return audit.explain(town, raw=raw, census=census, reported=theirs).explanation

    found = explained(processed)
    assert causes(found) == [("data",), ("interest", "interest=7.25%")] and found["unexplained_share"] == 0
    (data,) = (cause for cause in found["causes"] if cause["topic"] == "data")
    # A pension is in proportion to pay.
    lost = 0.2 * audit.value(town).lives["pvfb"].head(30).sum()
    assert "changes or repeats 30 member(s)" in data["description"] and data["effect"][
        "pvfb"
    ] == pytest.approx(-lost)
    for census in (processed, processed.with_columns(birth_date=None)):
        found = explained(raw, census)
        assert (causes(found), found["census"]) == ([("interest", "interest=7.25%")], "raw")


def test_there_must_be_something_to_explain(town):
    assert "--reported" in refusal(audit.explain, town)
    assert "None of its figures" in refusal(
        audit.explain, town, reported=reported({"East": {"own": 1}, "West": {"own": 2}})
    )
