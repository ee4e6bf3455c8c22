"""Cost methods, shared policies, groups of plans and missing figures, on synthetic figures at 10%."""

import pytest

import audit
from tests.helpers import column, refusal, reported, totals

GIVEN = {
    "pvfb": 2000,
    "pvfs": 5000,
    "pv_member_contributions": 300,
    "pv_pay_first_year": 500,
    "aal_ean": 1331,
    "nc_ean": 60,
    "aal_puc": 1210,
    "nc_puc": 75,
    "aal_tuc": 1000,
    "nc_tuc": 90,
    "expected_pay": 520,
    "expected_member_contributions": 26,
}
ASSETS = "assets.market_value = 1000\n"
THREE_YEARS = "amortization.new_base_years = 3\n"


@pytest.mark.parametrize(
    ("toml", "uaal", "normal_cost", "member", "payment"),
    [
        ('cost_method = "entry_age_normal"\n' + THREE_YEARS, 331, 0.12, 0.05, 121),
        ('cost_method = "projected_unit_credit"\n' + THREE_YEARS, 210, 0.15, 0.05, 210 * 121 / 331),
        ('cost_method = "traditional_unit_credit"\n' + THREE_YEARS, 0, 0.18, 0.05, 0),
        ('cost_method = "aggregate"\naccrued_liability = "aal_puc"', 210, 0.2, 0.06, 0),
        ('cost_method = "frozen_entry_age"\nfrozen_liability = 662\n' + THREE_YEARS, 662, 0.0676, 0.06, 242),
        # At its start, frozen entry age freezes the entry age normal unfunded liability.
        (
            'cost_method = "frozen_entry_age"\nfrozen_liability = "aal_ean - ava"\n' + THREE_YEARS,
            331,
            0.1338,
            0.06,
            121,
        ),
        (
            'cost_method = "frozen_entry_age"\namortization.bases = "bases.csv"\n' + THREE_YEARS,
            210,
            0.158,
            0.06,
            110,
        ),
    ],
)
def test_cost_methods(fund, toml, uaal, normal_cost, member, payment):
    worked = totals(fund(ASSETS + toml, GIVEN, bases="name,balance,years_remaining\nInitial,210,2\n"))
    assert (worked["uaal"], worked["normal_cost"]) == pytest.approx((uaal, 500 * normal_cost))
    assert worked["employer_rate"] == pytest.approx(normal_cost - member + payment / 500)


def test_the_rate_is_the_same_whenever_the_payment_is_made(fund):
    toml = f'{ASSETS}{THREE_YEARS}cost_method = "entry_age_normal"\namortization.payment_timing = "middle"'
    assert totals(fund(toml, GIVEN))["amortization_rate"] == pytest.approx(121 / 500)


def test_a_line_replaces_a_standard_one(fund):
    toml = f'{ASSETS}cost_method = "aggregate"\nlines.member_rate = {{ label = "Members", formula = "8%" }}'
    assert totals(fund(toml, GIVEN))["employer_rate"] == pytest.approx(0.12)


def test_an_input_or_a_line_may_have_the_name_of_a_later_measure(fund):
    toml = f"""{ASSETS}inputs = {{ contributions = 7, prior_interest = 2 }}
    lines.paid = {{ label = "Paid", formula = "contributions" }}
    lines.net_cash_flow = {{ label = "Net", formula = "paid - prior_interest" }}"""
    worked = totals(fund(toml))
    assert (worked["paid"], worked["net_cash_flow"]) == (7, 5)


LINES = f"""{ASSETS}[funding.P.lines]
cost_rate = {{ label = "Cost", formula = "nc_ean / pvfs" }}
total_rate = {{ label = "Total", formula = "cost_rate + 1%" }}
floor_rate = {{ label = "Floor", formula = "if_blank(nc_puc / pvfs, 2%)" }}
"""


def test_a_line_that_is_skipped_is_not_counted_as_recalculated(fund):
    given = {"aal_ean": 1000, "cost_rate": 0.1, "total_rate": 0.12}
    assert "lines.cost_rate.formula: This needs P, nc_ean, total" in refusal(fund, LINES, given)
    results = fund(LINES, given, {"funding.P.missing_figures": "skip"})
    assert results.recalculation["measure", "auditor", "status"].rows() == [("total_rate", 0.11, "fail")]
    assert totals(results)["floor_rate"] == 0.02
    assert "P (Subject): not worked, for want of nc_ean: cost_rate." in results.notes


def test_years_and_multiples_are_not_dollars(fund):
    toml = f'{ASSETS}lines.cover_multiple = {{ label = "Cover", formula = "aal_ean / ava" }}'
    for printed, status in ((2.04, "pass"), (2.1, "fail")):
        results = fund(toml, {"aal_ean": 2, "cover_multiple": printed}, {"reported.scale": "thousands"})
        assert column(results.recalculation, "status")["cover_multiple", "total"] == status


PLANS = """
assumptions.interest = "10%"
benefits.owed = { on = ["nonvested", "retired"], amount = "contributions", paid_as = "lump_sum" }
plans = { A = {}, B = {}, C = {} }
[policies.common]
inputs.share = "50%"
lines.cost = { label = "Cost", formula = "share * uaal" }
[funding.C]
uses = "common"
assets.market_value = 100
lines.both = { label = "Both", formula = 'cost + figure("cost", "total", "ab")' }
[funding.AB]
plans = ["A", "B"]
uses = "common"
assets.market_value = 100
inputs.share = "10%"
"""
CENSUS = """member_id,plan,status,contributions
1,A,nonvested,200
2,B,nonvested,300
3,B,retired,400
4,C,retired,700
"""


@pytest.fixture
def system(engagement):
    def system(given=None, **settings):
        folder = engagement(PLANS, census=CENSUS)
        if given:
            return audit.run(folder, reported=reported(given), settings=settings | {"check.skip": "*"})
        return audit.value(folder, settings=settings)

    return system


def test_plans_funded_together_under_a_shared_policy(system):
    assert (totals(system(), "AB")["cost"], totals(system(), "C")["both"]) == (80, 380)
    assert totals(system(**{"funding.C.inputs.share": "100%"}), "C")["both"] == 680
    assert (
        "does not replace funding.AB.inputs.share" in system(**{"policies.common.inputs.share": 0}).notes[0]
    )


def test_the_subject_may_give_groups_in_place_of_their_parts(system):
    given = {
        "AB": {"aal_ean": 900, ("pvfb", "not_in_payment"): 500, ("pvfb", "in_payment"): 400},
        "C": {"aal_ean": 700, ("pvfb", "inactive"): 700},
        "All plans": {"count": 4, "aal_ean": 1600},
    }
    results = system(given)
    assert results.passed and results.comparison.height == 7


def test_a_group_is_not_added_up_from_only_some_of_its_plans(system):
    assert "This needs AB, aal_ean" in refusal(system, {"A": {"aal_ean": 200}, "C": {"aal_ean": 700}})


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"funding.C.uses": "comon"}, "Did you mean 'common'?"),
        ({"funding.C.inputs.shar": 1}, "Did you mean 'share'?"),
        ({"policies.common.line": {}}, "Did you mean 'lines'?"),
        ({"funding.AB.plans": ["A", "D"]}, "There is no plan 'D'"),
        ({"funding.AB.plans": ["A", "A"]}, "already part of AB"),
        ({"funding.C.plans": ["A"]}, "'C' is already in use"),
        ({"funding.C.lines.both.formula": 'figure("cost", "total", "D")'}, "There is no plan 'D'"),
        ({"funding.AB.lines.cost.formula": 'figure("both", "total", "C")'}, "goes in a circle"),
        ({"funding.C.frozen_liability": 5}, "Only one cost method has this"),
        ({"funding.C.lines.both.formula": "annuity_certain(10, 3)"}, "cannot be the growth"),
    ],
)
def test_refusals(system, settings, words):
    assert words in refusal(system, **settings)


def test_a_floor_on_the_methods_own_rate(fund):
    toml = f'{ASSETS}cost_method = "aggregate"\nlines.employer_rate = {{ label = "Rate", formula = "FLOOR" }}'
    worked = totals(fund(toml.replace("FLOOR", "max(standard_employer_rate, 15%)"), GIVEN))
    assert (worked["standard_employer_rate"], worked["employer_rate"]) == pytest.approx((0.14, 0.15))
    assert "write standard_employer_rate" in refusal(fund, toml.replace("FLOOR", "max(employer_rate, 15%)"))
    assert "amortizes nothing" in refusal(fund, f'{THREE_YEARS}amortization.bases = "b.csv"\n{toml}')


@pytest.mark.parametrize(
    ("toml", "given", "words"),
    [
        ("inputs.cap = 5", {}, "inputs.cap: no formula uses this input"),
        ("inputs.least_rate = 8", {}, 'this is read as 800%. If you mean 8%, write "8%"'),
        ("", {"aal_ean": 1e9}, "Are the assets and the liabilities both in dollars?"),
        ("", {"employer_rate": 5.2}, "may lack a % sign: P, employer_rate"),
        ("", {"aal_ean": 1007, "funded_ratio": 0.993}, None),
        (
            "",
            {"aal_ean": 1017, "funded_ratio": 0.98},
            "1 figure(s) that fail the recalculation agree once rounded",
        ),
    ],
)
def test_likely_slips_are_noted(fund, toml, given, words):
    notes = [note for note in fund(ASSETS + toml, {"aal_ean": 1000} | given).notes if "no census" not in note]
    assert any(words in note for note in notes) if words else not notes


def test_a_figure_that_the_subject_lacks_is_missing_for_the_group_and_not_its_plans(system):
    results = system({"AB": {"aal_ean": 900}, "C": {"aal_ean": 700, "pvfb": 700}})
    assert results.comparison.filter(status="missing")["plan", "measure", "auditor"].rows() == [
        ("AB", "pvfb", 900)
    ]
