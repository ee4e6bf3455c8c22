"""Amortization at 10%, against sums of each payment's present value. The bases are synthetic."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from audit.funding.amortization import Schedule
from audit.funding.bases import AmortizationSettings, Base
from tests.helpers import figures, refusal, totals

TOML = "assets.market_value = 0\namortization = { new_base_years = 3, roll_forward = true }\n"
PERCENT = {"method": "level_percent", "payroll_growth": "4%"}


def amortize(fund, bases="", toml=TOML, **settings):
    settings = {f"funding.P.amortization.{key}": value for key, value in settings.items()}
    return fund(toml, settings=settings, bases=bases)


@pytest.mark.parametrize(
    ("settings", "moments", "growth"),
    [
        ({}, [0], 1),
        ({"payment_timing": "middle"}, [0.5], 1),
        ({"payment_timing": "arrears"}, [1], 1),
        ({"delay": 0.25}, [0.25], 1),
        ({"payment_frequency": "quarterly", "payment_timing": "arrears"}, [0.25, 0.5, 0.75, 1], 1),
        ({"payment_frequency": "continuous"}, [(k + 0.5) / 2000 for k in range(2000)], 1),
        (PERCENT, [0], 1.04),
        (PERCENT | {"membership_growth": "1%", "payment_timing": "middle"}, [0.5], 1.04 * 1.01),
        (PERCENT | {"payroll_growth": "10%"}, [0], 1.1),
    ],
)
def test_the_payments_are_worth_the_balance(fund, settings, moments, growth):
    worked = totals(amortize(fund, **settings))
    each = worked["amortization_payment"] / len(moments)
    assert sum(
        each * growth**year / 1.1 ** (year + t) for year in range(3) for t in moments
    ) == pytest.approx(1000)
    assert worked["next_amortization_payment"] == pytest.approx(worked["amortization_payment"] * growth)
    assert worked["next_amortization_balance"] == pytest.approx(
        1100 - sum(each * 1.1 ** (1 - t) for t in moments)
    )


def test_no_interest(fund):
    assert totals(fund(TOML, settings={"funding.P.interest": 0}))["amortization_payment"] == pytest.approx(
        1000 / 3
    )


@pytest.mark.parametrize(("delay", "next_year"), [(1, 1), (1.5, 1), (2, 0)])
def test_a_delayed_first_payment(fund, delay, next_year):
    worked, first = figures(amortize(fund, delay=delay)), 1000 * 1.1**delay * 121 / 331
    assert worked["first_amortization_payment", "new_base"] == pytest.approx(first)
    assert worked["amortization_payment", "total"] == 0
    assert worked["next_amortization_balance", "total"] == pytest.approx(1100)
    assert worked["next_amortization_payment", "total"] == pytest.approx(first * next_year)


def test_a_rolling_period_starts_again(fund):
    worked = totals(amortize(fund, period="rolling"))
    assert worked["next_amortization_payment"] == pytest.approx((1000 - 121_000 / 331) * 1.1 * 121 / 331)


@given(
    st.integers(1, 40),
    st.floats(0, 0.12),
    st.floats(-0.02, 0.06),
    st.sampled_from([0, 0.5, 1, 2.25]),
    st.sampled_from(["annual", "monthly", "continuous"]),
    st.sampled_from(["advance", "middle", "arrears"]),
)
def test_a_closed_base_ends_at_zero(years, interest, growth, delay, frequency, timing):
    settings = AmortizationSettings(new_base_years=1, payment_frequency=frequency, payment_timing=timing)
    schedule, base = Schedule(settings, round(interest, 6)), Base("b", 1e6, years, 2024, growth, delay=delay)
    first = schedule.first_payment(base)
    while later := schedule.next_year(base):
        base = later
    # After a delay of part of a year, the last instalments fall in one year more.
    to_come = schedule.payment(base) * settings.instalments.outstanding(schedule.interest, delay % 1)
    assert schedule.next_balance(base) == pytest.approx(to_come, abs=1e-3)
    assert schedule.payment(base) == pytest.approx(first * (1 + growth) ** (years - 1))


WITH_BASES = TOML.replace("{ new", '{ bases = "bases.csv", new')
# At 10%, ä2 = 210 / 110 and ä3 = 331 / 121.
BASES = "name,balance,years_remaining\nCredit,-210,2\nOld,331,3\nNewer,662,3\n"


def with_bases(fund, bases=BASES, **settings):
    return amortize(fund, bases, WITH_BASES, **settings)


def test_each_base_may_have_its_own_terms(fund):
    bases = "name,balance,years_remaining,payment_growth,period_type,delay_years\n"
    bases += "A,200,2,10%,,\nB,210,2,,Rolling,\nC,210,2,,,1\n"
    worked = figures(with_bases(fund, bases))
    assert [worked["amortization_payment", f"bases/{n}"] for n in "abc"] == pytest.approx([100, 110, 0])
    later = [worked["next_amortization_payment", f"bases/{n}"] for n in "abc"]
    assert later == pytest.approx([110, 110 * 110 / 210, 121])


def test_last_years_bases_are_rolled_forward(fund):
    results = with_bases(fund, BASES + "Ending,50,1\n", as_of=2023)
    worked = figures(results)
    balances = {s: value for (m, s), value in worked.items() if m == "amortization_balance"}
    assert balances == pytest.approx(
        {"bases/credit": -110, "bases/old": 231, "bases/newer": 462, "new_base": 417, "total": 1000}
    )
    assert worked["amortization_payment", "bases/old"] == pytest.approx(121)


@pytest.mark.parametrize(
    ("settings", "payments", "next_payments"),
    [
        ({}, [121, 242], [121, 242]),
        ({"paid_off": "stop"}, [0, 242], [0, 1.1 * (331 - 242)]),
        ({"after_gain": "reamortize"}, [0, 121], [0, 121]),
    ],
)
def test_a_gain_pays_down_the_oldest_charges(fund, settings, payments, next_payments):
    results = with_bases(fund, gains_applied={2024: 662}, **settings)
    worked, bases = figures(results), ("bases/old", "bases/newer")
    assert [worked["amortization_balance", base] for base in ("bases/credit", *bases)] == [-210, 0, 331]
    assert [worked["amortization_payment", base] for base in bases] == pytest.approx(payments)
    assert [worked["next_amortization_payment", base] for base in bases] == pytest.approx(next_payments)
    assert (results.findings is None) == bool(settings)


def test_payments_beyond_what_is_owed_are_a_finding(fund):
    (finding,) = with_bases(fund, gains_applied={2024: 662}).findings.rows(named=True)
    assert (finding["severity"], finding["check"]) == ("warning", "paid_off_base")
    assert float(finding["found"]) - float(finding["expected"]) == pytest.approx(121 + 242 - 97.9)


def test_a_gain_that_finds_no_base_is_noted_and_kept(fund):
    results = with_bases(fund, gains_applied={2024: 1000})
    assert figures(results)["amortization_balance", "new_base"] == 1210
    assert any("$7 of the gain of 2024 finds no base" in note for note in results.notes)


@pytest.mark.parametrize(
    ("arguments", "years"),
    [
        ("331, 121", 3),
        ("300, 100, 10%", 3),
        ("331, 133.1, 0, 1", 3),
        ("-5, 100", 0),
        ("-331, -121", 3),
        ("1100, 99", None),
        ("1, 0", None),
    ],
)
def test_the_funding_period_of_a_fixed_payment(fund, arguments, years):
    results = fund(
        f'{TOML}lines.funding_period = {{ label = "Years", formula = "funding_period({arguments})" }}'
    )
    assert totals(results).get("funding_period") == pytest.approx(years)
    assert any("would ever pay off" in note for note in results.notes) == (years is None)


@pytest.mark.parametrize(
    ("bases", "settings", "words"),
    [
        (BASES, {"method": "level_percent"}, "'payroll_growth' is not set"),
        (BASES, {"gains_applied": {2023: 5}}, "No listed base has a balance at the valuation of 2023"),
        (BASES, {"gains_applied": {2024: -5}}, "A loss cannot pay down"),
        (BASES, {"amount": "amortization_payment"}, "goes in a circle"),
        (BASES, {"amount": "ual"}, "Did you mean 'uaal'?"),
        (BASES, {"as_of": 2025}, "Write 2024 or earlier"),
        (
            "name,balance,years_remaining,payment_growth\nA,1,2,3\n",
            {},
            "row 2, column payment_growth: '3' is not a yearly rate",
        ),
        ("name,balance,years_remaining,period_type\nA,1,2,open\n", {}, "'open' is not a known period"),
        ("name,balance,years_remaining\nA,1,2.5\n", {}, "'2.5' is not a period"),
    ],
)
def test_refusals(fund, bases, settings, words):
    assert words in refusal(with_bases, fund, bases, **settings)


@pytest.mark.parametrize(
    ("frequency", "timing", "paid_at"),
    [("annual", "arrears", []), ("quarterly", "middle", [0.625, 0.875])],
)
def test_part_of_a_years_delay_rolls_forward_only_what_is_paid(fund, frequency, timing, paid_at):
    terms = {"payment_frequency": frequency, "payment_timing": timing}
    now = totals(amortize(fund, delay=0.5, **terms))
    left = 1100 - sum(now["amortization_payment"] / 4 * 1.1 ** (1 - moment) for moment in paid_at)
    assert now["next_amortization_balance"] == pytest.approx(left)
    later = figures(
        with_bases(fund, "name,balance,years_remaining,delay_years\nA,1000,3,0.5\n", as_of=2023, **terms)
    )
    assert later["amortization_balance", "bases/a"] == pytest.approx(left)
    assert later["amortization_payment", "bases/a"] == pytest.approx(now["amortization_payment"])


def test_a_rolling_base_goes_on_rolling_after_a_gain(fund):
    results = with_bases(fund, period="rolling", gains_applied={2024: 121})
    assert figures(results)["amortization_payment", "bases/old"] == pytest.approx(210 * 121 / 331)


def test_other_columns_of_a_bases_file_are_not_read(fund):
    results = with_bases(fund, "name,balance,years_remaining,period,growth\nOld,331,3,20,4%\n")
    assert figures(results)["amortization_payment", "bases/old"] == pytest.approx(121)
    assert any("growth is not read. Did you mean 'payment_growth'?" in note for note in results.notes)
