"""Each expected value is summed here from its definition, on a life table that ends at 64."""

import pytest

import audit
from tests.helpers import figures, rates_csv

V = 1 / 1.05
# A man of 60, and his wife of 58, alive after 0, 1, 2 ... years at a death rate of 10%.
HIS = [0.9**t for t in range(5)] + [0] * 4
HERS = [0.9**t for t in range(7)] + [0] * 2
PLAN = """
methods.payment_frequency = "annual"
[plans.P]
assumptions = { interest = "5%", husband_older_by = 2 }
mortality.m.table = "q.csv"
benefits.pension = { on = "retired", amount = "benefit", paid_as = "form" }
[plans.P.annuities.form]
mortality = "m"
"""
CENSUS = (
    "member_id,status,sex,birth_date,benefit,beneficiary_birth_date\n1,retired,M,1964-06-30,1,1961-06-30\n"
)


def due(payments):
    return sum(payment * V**t for t, payment in enumerate(payments))


def rising(amount):
    return due(amount(t) * alive for t, alive in enumerate(HIS))


LIFE = due(HIS)
REVERSION = [(1 - his) * hers for his, hers in zip(HIS, HERS, strict=True)]
DEFERRED = [0, 0, *HIS[2:]]


@pytest.mark.parametrize(
    ("form", "settings", "expected"),
    [
        ("", {}, LIFE),
        ("", {"payment_timing": "arrears"}, LIFE - 1),
        ("", {"payment_frequency": "monthly"}, LIFE - 11 / 24),
        ("", {"payment_frequency": "quarterly", "payment_timing": "arrears"}, LIFE - 5 / 8),
        ("", {"payment_frequency": "continuous"}, LIFE - 1 / 2),
        ("term_years = 2", {}, due(HIS[:2])),
        ("end_age = 63", {}, due(HIS[:3])),
        ("certain_years = 3", {}, due([1, 1, 1, *HIS[3:]])),
        ("certain_years = 10", {}, due([1] * 10)),
        ("start_age = 62", {}, due(DEFERRED)),
        ("start_age = 62\ncertain_years = 5", {}, due([0, 0] + [0.81] * 5)),
        ("start_age = 62", {"interest_in_payment": 0}, V**2 * sum(DEFERRED)),
        ('payee = "spouse"', {}, due(HERS)),
        ("survivor_fraction = 0.5", {}, LIFE + 0.5 * due(REVERSION)),
        (
            "survivor_fraction = 0.5\ncertain_years = 2",
            {},
            due([1, 1, *HIS[2:]]) + 0.5 * due([0, 0, *REVERSION[2:]]),
        ),
        ('survivor_fraction = 1\nbeneficiary = "census"', {}, LIFE + V * 0.1 * 0.9),  # She is 63.
        (
            'start_age = 62\nsurvivor_fraction = 1\nsurvivor_cover = "during_deferral"',
            {},
            due(DEFERRED) + due([0, 0, *REVERSION[2:]]),
        ),
        (  # Married at the start, to a wife who is then 60.
            "start_age = 62\nsurvivor_fraction = 1",
            {},
            due(DEFERRED) + V**2 * due((0.81 - HIS[2 + t]) * HIS[t] for t in range(5)),
        ),
        ('cola = "2%"', {}, rising(lambda t: 1.02**t)),
        ('cola = "2%"\ncola_type = "simple"', {}, rising(lambda t: 1 + 0.02 * t)),
        ('cola = "2%"\ncola_start_age = 63', {}, rising(lambda t: 1.02 ** max(t - 2, 0))),
        ('cola = "2%"\ncola_delay = 1', {}, rising(lambda t: 1.02 ** max(t - 1, 0))),
        ('cola = "2%"', {"cola_timing": "start_of_year"}, rising(lambda t: 1.02 ** (t + 1))),
        ('cola = "2%"', {"cola_timing": "mid_year"}, rising(lambda t: 1.02 ** (t + 0.5))),
        (
            'cola = "2%"',
            {"cola_timing": "continuous", "payment_timing": "arrears"},
            rising(lambda t: 1.02**t) - 1,
        ),
        ('cola = "2%"\nstart_age = 62', {}, due(p * 1.02 ** (t - 2) for t, p in enumerate(DEFERRED))),
    ],
)
def test_forms_of_payment(engagement, form, settings, expected):
    folder = engagement(PLAN + form, census=CENSUS, q=rates_csv({63: 0.1, 64: 1.0}))
    results = audit.value(folder, settings=settings, cash_flows=True)
    assert figures(results)["pvfb", "total"] == pytest.approx(expected, rel=1e-12)
    assert results.cash_flows["present_value"].sum() == pytest.approx(expected, rel=1e-12)
