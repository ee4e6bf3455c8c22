import pytest

import audit
from audit.basis.options import Choice, Methods
from tests.helpers import figures, refusal
from tests.valuation.scalar_model import PLAN, Member

MEMBERS = [
    (24, 0, 30000, 0),
    (31, 2.5, 45000, 5000),
    (47, 20.3, 78000, 90000),
    (58, 0.4, 60000, 900),
    (66, 9, 90000, 1),
]
CENSUS = "member_id,status,birth_date,service,pay,contributions\n" + "".join(
    f"{age},active,{2024 - age}-06-30,{service},{pay},{balance}\n" for age, service, pay, balance in MEMBERS
)
OPTIONS = (
    *("decrement_timing", "decrement_rates", "final_retirement", "entry_age"),
    *("census_pay", "pay_timing", "opening_balance", "balance_interest"),
)
VALUES = {
    name: next(
        list(mark.meanings) for mark in Methods.model_fields[name].metadata if isinstance(mark, Choice)
    )
    for name in OPTIONS
}
# Each value of each option alone, and then all options changed together.
CHANGES = [{name: value} for name in OPTIONS for value in VALUES[name]]
CHANGES += [{name: VALUES[name][position] for name in OPTIONS} for position in (0, 1, -1)]


@pytest.mark.parametrize("changes", CHANGES, ids=str)
def test_every_measure_under_each_option(engagement, changes):
    results = audit.value(engagement(PLAN, census=CENSUS), settings=changes, cash_flows=True)
    for row, member in zip(results.lives.rows(named=True), MEMBERS, strict=True):
        expected = Member(*member, dict(Methods()) | changes).measures()
        assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-10, abs=1e-7)
    assert results.cash_flows["present_value"].sum() == pytest.approx(figures(results)["pvfb", "total"])


def test_three_independent_rates_at_two_moments(engagement):
    toml = """
    assumptions = { interest = 0, pay_growth = 0, final_retirement_age = 61 }
    methods = { decrement_rates = "independent", final_retirement = "at_once" }
    provisions.accrued_benefit = 1
    [decrements]
    retirement = { rate = 0.2, timing = "start_of_year" }
    termination.rate = 0.1
    disability.rate = 0.3
    death.rate = 0.4
    [plans.P.benefits.any]
    on = ["retirement", "termination", "disability", "death"]
    amount = 1
    paid_as = "lump_sum"
    """
    census = "member_id,status,birth_date,service,pay\n1,active,1964-06-30,1,1\n"
    ours = figures(audit.value(engagement(toml, census=census)))
    assert ours["pvfb", "active/termination"] == pytest.approx(0.8 * 0.1 * (1 - 0.7 / 2 + 0.12 / 3))
    assert ours["pvfb", "active/retirement"] == pytest.approx(0.2 + 0.8 * 0.9 * 0.7 * 0.6)
    assert ours["pvfb", "total"] == pytest.approx(1)


def test_a_count_weights_a_row(engagement):
    header, first, *_ = CENSUS.splitlines()
    lives = audit.value(engagement(PLAN, census=f"{header},count\n{first},1\n{first},2.5\n")).lives
    assert lives["pvfb"][1] == pytest.approx(2.5 * lives["pvfb"][0])


def test_decrements_add_up_to_each_total():
    results = audit.value("yardstick", settings={"output.lives_by_decrement": True})
    ours = figures(results, "Modern")
    for measure in ("pvfb", "aal_ean", "nc_ean", "aal_puc", "nc_puc", "aal_tuc", "nc_tuc"):
        parts = [v for (m, segment), v in ours.items() if m == measure and segment.startswith("active/")]
        assert len(parts) == 4 and sum(parts) == pytest.approx(ours[measure, "active"])
    by_member = results.lives.filter(plan="Modern")["aal_tuc_death"]
    assert by_member.sum() == pytest.approx(ours["aal_tuc", "active/death"])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"decrements.retirement.rate": 0.99}, "add up to more than 1 for member "),
        ({"decrements.death.rate": 25}, "'25' gives 25"),
        ({"plans.P.benefits.duty.amount": "1 / (age - 60)"}, "division by zero"),
        ({"plans.P.benefits.refund.share": 60}, "from 0 to 1"),
    ],
)
def test_an_impossible_value_names_the_formula_and_member(engagement, settings, words):
    assert words in refusal(audit.value, engagement(PLAN, census=CENSUS), settings=settings)
