"""The laws of gain sharing, each worked by hand from the note on HB 1225, in millions of dollars."""

from functools import cache

import pytest

from audit.engagement.engagement import Engagement
from audit.engagement.funds import read_law
from audit.simulation.law import LawYear

M = 1e6
USUAL = {"t": 7, "year": 2020, "interest": 0.08, "inflation": 0.03, "asset_index": 1.2}
USUAL |= {"funded_ratio": 0.70, "ava_return": 0.12, "market_return": 0.12, "granted_last_year": False}


@cache
def law(name, engagement="louisiana-hb1225"):
    return read_law(Engagement(engagement), name)


def at(name, **facts):
    return LawYear(law(name), USUAL | facts)


def paid_down(year):
    return [year.setting("pay_down", base) / M for base in year.law.settings.pay_down]


@pytest.mark.parametrize(
    ("name", "gain", "pensions", "to_bases", "transfer", "held_back"),
    [
        # With 10 in the account, which earns 1.2. Before the bill, it may hold 6% of the pensions' value.
        ("LASERS_before", 500, 10_000, [50, 50], (500 - 100) / 2, 0),
        ("TRSL_before", 2500, 18_000, [100, 100], 1080 - 11.2, 1150 - 1068.8),
        ("LSERS_before", 60, 1500, [], 30, 0),
        ("STPOL_before", 60, 500, [], 30 - 11.2, 11.2),
        # Under it, the thresholds have risen by a fifth, and at 70% funded the account may hold 2%.
        ("LASERS_after", 500, 10_000, [60, 60], 200 - 11.2, 190 - 188.8),
        ("TRSL_after", 500, 18_000, [120, 120], (500 - 240) / 2, 0),
        ("LSERS_after", 60, 1500, [18], 30 - 11.2, 21 - 18.8),
        ("STPOL_after", 8, 1000, [6], (8 - 6) / 2, 0),
    ],
)
def test_a_years_gain(name, gain, pensions, to_bases, transfer, held_back):
    year = at(name)
    sharing = year.share(gain * M, 10 * M, 0, pensions * M)
    assert paid_down(year) == pytest.approx(to_bases)
    assert sharing.below_hurdle / M == pytest.approx(sum(to_bases))
    assert (sharing.transfer / M, sharing.held_back / M) == pytest.approx((transfer, held_back))
    assert sharing.account / M == pytest.approx(11.2 + transfer)


@pytest.mark.parametrize(
    ("system", "threshold"), [("LASERS", 100), ("TRSL", 200), ("LSERS", 15), ("STPOL", 5)]
)
def test_in_2014_half_the_threshold_pays_down_and_the_rest_has_five_years(system, threshold):
    year = at(f"{system}_after", year=2014, asset_index=1)
    assert (sum(paid_down(year)), year.setting("hurdle") / M) == (threshold / 2, threshold)
    assert [year.period(source, 0) for source in ("below_hurdle", "held_back", "investment", "transfer")] == [
        5,
        5,
        30,
        30,
    ]


@pytest.mark.parametrize("system", ["LASERS", "TRSL", "LSERS", "STPOL"])
def test_periods_limits_and_interest(system):
    before, after = f"{system}_before", f"{system}_after"
    assert [at(before).period(source, 0) for source in ("transfer", "investment", "held_back")] == [30] * 3
    assert [at(after, year=year).period("transfer", 0) for year in (2018, 2019)] == [30, 10]
    assert [at(after, funded_ratio=ratio).period("other", 0) for ratio in (0.84, 0.85)] == [30, 20]
    assert [at(after, funded_ratio=ratio).setting("reamortize") for ratio in (0.84, 0.85)] == [0, 1]
    limits = [
        at(after, funded_ratio=ratio).setting("account_limit") for ratio in (0.54, 0.55, 0.65, 0.75, 0.85)
    ]
    assert limits == pytest.approx([0, 0.015, 0.02, 0.025, 0.06])
    # A full account goes on earning before the bill, and not under it.
    assert at(before).share(0, 60, 0, 1000).account == pytest.approx(67.2)
    assert at(after).share(0, 20, 0, 1000).account == pytest.approx(20)
    assert at(after, ava_return=-0.1).share(0, 20, 0, 1000).account == pytest.approx(18)


@pytest.mark.parametrize(
    ("name", "facts", "increase"),
    [
        ("LASERS_before", {}, 0.03),
        ("LASERS_before", {"inflation": 0.014}, 0.014),
        ("LASERS_before", {"ava_return": 0.081}, 0.02),
        ("TRSL_before", {"ava_return": 0.07}, 0),
        ("TRSL_before", {"ava_return": 0.07, "funded_ratio": 0.8}, 0.02),
        ("LSERS_before", {"ava_return": 0.07, "interest": 0.0725}, 0.02),
        ("STPOL_before", {"ava_return": 0.07, "interest": 0.07, "granted_last_year": True}, 0.03),
        ("LASERS_after", {}, 0.02),
        ("LASERS_after", {"granted_last_year": True}, 0),
        ("TRSL_after", {"granted_last_year": True, "funded_ratio": 0.85}, 0.03),
        ("TRSL_after", {"ava_return": 0.07, "funded_ratio": 0.79}, 0),
        ("LSERS_after", {"ava_return": 0.07, "funded_ratio": 0.79}, 0.02),
        ("STPOL_after", {"funded_ratio": 0.75}, 0.025),
        ("STPOL_after", {"funded_ratio": 0.54}, 0),
    ],
)
def test_the_increase_allowed(name, facts, increase):
    assert at(name, **facts).increase() == pytest.approx(increase)


def test_the_state_police_account_of_2018():
    """Part 7 of the valuation's section I. The forecast's hurdle starts from that year's."""
    year = LawYear(law("in_2018", "lsprs-2018"), USUAL | {"asset_index": 1, "ava_return": 0.0822})
    sharing = year.share(9_489_939, 5_260_562, 5_164_014, 9_111_298 / 0.02)
    found = (sharing.below_hurdle, sharing.transfer, sharing.earnings, sharing.account)
    assert found == pytest.approx((6_633_747, 1_428_096, 432_418, 1_957_062), abs=0.5)
