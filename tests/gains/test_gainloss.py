"""Gain and loss, on a plan whose year is written out here. Every member is synthetic."""

import polars as pl
import pytest

import audit
from tests.helpers import refusal, totals

# Decrements are at the year's end, and pensions are paid yearly in advance, so a year can be worked by hand.
BASIS = """
format = 1
[assumptions]
interest = "10%"
pay_growth = "if(t < 1, 5%, 3%)"
final_retirement_age = 65
[methods]
decrement_timing = "end_of_year"
payment_frequency = "annual"
pay_timing = "start_of_year"
[mortality.all]
table = "mortality.csv"
[decrements]
retirement = { rate = "20%", when = "age >= 60" }
termination = { rate = "10%", when = "age < 60" }
disability = { rate = "2%" }
death = { rate = "1%" }
[annuities]
life = { mortality = "all", cola = "2%" }
deferred = { mortality = "all", start_age = 65 }
[plans.P.provisions]
accrued_benefit = "2% * service * average_pay(1)"
[plans.P.benefits]
pension = { on = ["retirement", "disability"], amount = "accrued_benefit", paid_as = "life" }
vested = { on = "termination", amount = "accrued_benefit", paid_as = "deferred" }
paid = { on = ["retired", "disabled", "survivor"], amount = "benefit", paid_as = "life" }
waiting = { on = "deferred", amount = "benefit", paid_as = "deferred" }
[gainloss]
absent = "death"
"""
HEAD = "member_id,status,sex,birth_date,service,pay,benefit,count\n"
LAST_YEAR = """\
A,active,M,1983-06-30,10,50000,,100
B,active,F,1962-06-30,20,80000,,100
C,retired,M,1953-06-30,,,30000,100
D,deferred,F,1973-06-30,,,9000,100
"""
# Just as assumed. A pensioner's chance of dying is 5% at every age.
THIS_YEAR = """\
A,active,M,1983-06-30,11,52500,,87
A,deferred,M,1983-06-30,,,11000,10
A,disabled,M,1983-06-30,,,11000,2
B,active,F,1962-06-30,21,84000,,77
B,retired,F,1962-06-30,,,33600,20
B,disabled,F,1962-06-30,,,33600,2
C,retired,M,1953-06-30,,,30600,95
D,deferred,F,1973-06-30,,,9000,95
"""
OPENING, PAID = 30_000_000, 3_000_000
# The value of a pension of 1: each year it survives at 95%, rises by 2% and is discounted at 10%.
ANNUITY = {age: sum((0.95 * 1.02 / 1.1) ** n for n in range(121 - age)) for age in (62, 71)}


@pytest.fixture
def years(write):
    """Both engagements. This year's assets are those that last year's valuation expected, unless changed."""

    def years(census=THIS_YEAR, method="entry_age_normal", basis=BASIS, extra=0, paid=PAID, earned=0):
        write("mortality.csv", "age,rate\n0,0.05\n")
        funding = f'[funding.P]\ncost_method = "{method}"\n'
        funding += "amortization.new_base_years = 15\n" * (method != "aggregate")
        write("2023.csv", HEAD + LAST_YEAR)
        write("2024.csv", HEAD + census)
        top = 'valuation_date = {0}-06-30\ncensus = "{0}.csv"\n'
        prior = write("prior.toml", top.format(2023) + basis + funding + f"assets.market_value = {OPENING}")
        due = totals(audit.value(prior))["employer_rate"] * 13_000_000 + extra
        closing = (OPENING + due - paid) * 1.1 + earned
        assets = f"assets = {{ market_value = {closing}, contributions = {due}, disbursements = {paid} }}"
        later = basis.replace("if(t < 1, 5%, 3%)", "if(t < 0, 5%, 3%)")
        return prior, write("current.toml", top.format(2024) + later + funding + assets)

    return years


def sources(results, column="uaal"):
    """Those that are not nil."""
    least = 0.001 if column == "uaal" else 1e-10
    rows = results.gainloss.filter(~pl.col("source").is_in(["prior", "expected_change", "current"]))
    return {source: size for source, size in rows.select("source", column).rows() if abs(size) > least}


@pytest.mark.parametrize(
    "method", ["entry_age_normal", "projected_unit_credit", "traditional_unit_credit", "aggregate"]
)
def test_where_experience_follows_the_assumptions_every_source_is_zero(years, method):
    results = audit.gainloss(*years(method=method))
    assert results.gainloss.height == 21
    assert sources(results) == {} == sources(results, "rate")


def test_the_expected_change_is_interest_less_the_amortization(years):
    prior, current = years()
    then, now = totals(audit.value(prior)), totals(audit.value(current))
    found = {source: (uaal, rate) for _, source, uaal, rate in audit.gainloss(current, prior).gainloss.rows()}
    assert found["prior"] == pytest.approx((then["uaal"], then["employer_rate"]))
    assert found["current"] == pytest.approx((now["uaal"], now["employer_rate"]))
    assert found["expected_change"][0] == pytest.approx(
        0.1 * then["uaal"] - 1.1 * then["amortization_payment"]
    )


def test_the_funds_own_sources(years):
    prior, current = years(extra=1000, paid=PAID + 300, earned=-5000)
    results = audit.gainloss(prior, current)
    expected = {"investments": 5000, "contributions": -1100, "benefit_payments": 330}
    assert sources(results) == pytest.approx(expected)
    per_dollar = 1 / sum(1.1**-n for n in range(15)) / (87 * 52500 + 77 * 84000)
    assert sources(results, "rate") == pytest.approx(
        {name: size * per_dollar for name, size in expected.items()}
    )


def liability(engagement, member):
    row = audit.value(engagement).lives.filter(member_id=member, status="active")
    return row["aal_ean"].item() / row["count"].item()


def test_each_departure_from_the_assumptions_lands_in_its_own_source(years):
    _, current = years()
    young, old = liability(current, "A"), liability(current, "B")
    deferred = 11000 * (0.95 / 1.1) ** 24 * sum((0.95 / 1.1) ** n for n in range(56))
    cases = [
        ({"11,52500": "11,57750"}, {"pay": 87 * 0.1 * young}),
        ({",,77": ",,72", "33600,20": "33600,25"}, {"retirement": 5 * (33600 * ANNUITY[62] - old)}),
        ({",,77": ",,76", "33600,2\n": "33600,3\n"}, {"disability": 33600 * ANNUITY[62] - old}),
        ({",,87": ",,84", "11000,10": "11000,13"}, {"termination": 3 * (deferred - young)}),
        ({",,87": ",,88"}, {"death": young}),
        ({"30600,95": "30600,99"}, {"retiree_mortality": 4 * 30600 * ANNUITY[71]}),
        ({"30600,95": "30000,95"}, {"pension_increases": -95 * 600 * ANNUITY[71]}),
        ({"D,": "S,survivor,F,1953-06-30,,,1000,1\nD,"}, {"retiree_mortality": 1000 * ANNUITY[71]}),
        ({"D,": "R,retired,F,1953-06-30,,,1000,1\nD,"}, {"data": 1000 * ANNUITY[71]}),
        ({"C,retired,M,1953": "C,retired,M,1962"}, {"data": 95 * 30600 * (ANNUITY[62] - ANNUITY[71])}),
        ({"D,": "N,active,M,1983-06-30,11,52500,,1\nD,"}, {"new_entrants": young}),
        ({"9000,95": "9000,96"}, {"inactive_members": deferred * 9 / 11 * (1.1 / 0.95) ** 10}),
    ]
    for changes, expected in cases:
        census = THIS_YEAR
        for before, after in changes.items():
            census = census.replace(before, after)
        results = audit.gainloss(*years(census))
        assert sources(results) == pytest.approx(expected), changes
        assert sources(results, "rate").keys() == expected.keys()


def test_a_survivor_under_another_id_is_linked_by_a_column(years, write):
    prior, current = years()
    lines = [f"{line}," for line in THIS_YEAR.splitlines()] + ["S,survivor,F,1953-06-30,,,1000,1,A"]
    write("2024.csv", HEAD.replace("\n", ",Late member\n") + "\n".join(lines))
    linked = audit.gainloss(prior, current, settings={"gainloss.deceased_id": "Late member"}, mask_ids=True)
    assert sources(linked) == pytest.approx({"death": 1000 * ANNUITY[71]})


def test_a_change_of_basis_is_the_difference_between_two_valuations(years):
    prior, current = years()
    change = {"interest": "9%", "funding.P.prior_interest": "10%"}
    old, new = (totals(audit.value(current, settings=settings)) for settings in ({}, change))
    results = audit.gainloss(prior, current, settings=change)
    assert sources(results) == pytest.approx({"basis": new["uaal"] - old["uaal"]})
    assert sources(results, "rate") == pytest.approx({"basis": new["employer_rate"] - old["employer_rate"]})


def test_what_does_not_roll_forward_is_unreconciled(years):
    """A benefit on the pay at the valuation date grows by a raise that no normal cost paid for."""
    basis = BASIS.replace("average_pay(1)", "at_valuation(pay)")
    prior, current = years(basis=basis)
    grown = 87 * liability(current, "A") + 77 * liability(current, "B")
    assert sources(audit.gainloss(prior, current)) == pytest.approx({"unreconciled": grown * (1 - 1 / 1.05)})


def test_the_example_adds_up_and_has_its_page(command, tmp_path):
    assert command("gainloss", "example-history", "--out", "out").status == 0
    table = pl.read_csv(tmp_path / "out/gainloss.csv")
    for column in ("uaal", "rate"):
        assert table[column][:-1].sum() == pytest.approx(table[column][-1])
    sizes = dict(table.select("source", "uaal").rows())
    assert sizes["termination"] < 0 < sizes["pay"] and sizes["basis"] > 0
    assert abs(sizes["unreconciled"]) < 0.001 * sizes["prior"]
    assert "Waterfall" in (tmp_path / "out/gainloss.html").read_text(encoding="utf-8")


def test_what_cannot_be_analyzed_is_refused(years):
    prior, current = years()
    assert "not a year before" in refusal(audit.gainloss, current, current)
    assert "gainloss.prior" in refusal(audit.gainloss, current)
    bare = {"funding.P.assets": {"market_value": 1}}
    assert "needs 'contributions'" in refusal(audit.gainloss, prior, current, settings=bare)
    assert "no column 'x'" in refusal(audit.gainloss, prior, current, settings={"gainloss.deceased_id": "x"})


def test_a_new_tier_or_cost_method_is_a_change_of_basis(years):
    prior, current = years(basis=BASIS + "[plans.P.tiers.old]\n")
    better = (
        '[plans.P.tiers.new]\nwhen = "age > 50"\nprovisions.accrued_benefit = "3% * service * average_pay(1)"'
    )
    method = audit.gainloss(prior, current, settings={"funding.P.cost_method": "projected_unit_credit"})
    current.write_text(f"{current.read_text()}\n{better}")
    for results in (method, audit.gainloss(prior, current)):
        assert sources(results).keys() == {"basis"} == sources(results, "rate").keys()


def test_the_death_of_a_pensioners_spouse_is_mortality(years, write):
    prior, current = years(
        basis=BASIS.replace('"2%" }\ndeferred', '"2%", survivor_fraction = "survivor_fraction" }\ndeferred')
    )
    head = "member_id,status,sex,birth_date,benefit,survivor_fraction,count\n"
    write("2023.csv", head + "C,retired,M,1953-06-30,1000,1,1\n")
    outcomes = [("retired", 1, 0.95 * 0.95), ("retired", 0, 0.95 * 0.05), ("survivor", 0, 0.05 * 0.95)]
    write("2024.csv", head + "".join(f"C,{s},M,1953-06-30,1020,{f},{n}\n" for s, f, n in outcomes))
    skip = {"funding.P.missing_figures": "skip"}
    for file in (prior, current):
        file.write_text(file.read_text().replace('cost_method = "entry_age_normal"', ""))
    assert not sources(audit.gainloss(prior, current, settings=skip)).keys() & {"retiree_mortality", "data"}


def test_censuses_that_share_no_one_are_refused(years):
    renamed = "".join(f"x{line}\n" for line in THIS_YEAR.splitlines())
    assert "No member here has an id" in refusal(audit.gainloss, *years(renamed))
