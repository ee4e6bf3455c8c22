"""Louisiana Legislative Auditor, 2018 Actuarial Valuation Report on the State Police Retirement System."""

import pytest

import audit
from audit.engagement.engagement import Engagement
from tests.helpers import figures

# Section I.1, lines 1 to 27.
LINES = [
    *(23_417_725, 312_942, 1_855_694, 761_381, 0, 26_347_742, 27_254_316, 7_539_997, 19_714_319),
    *(28_522_541, 781_115, 49_017_975, 1_500_000, 47_517_975, 85_288_101, 0.557, 0.431, 0.126),
    *(10_746_301, 2_620_923, 19_700_136, 29_499_519, 800_643, 1_500_000, 51_121_221, 85_226_742, 0.600),
]


@pytest.fixture(scope="module")
def results():
    return audit.run("lsprs-2018")


def column(table, name):
    return {(row["measure"], row["segment"]): row[name] for row in table.rows(named=True)}


@pytest.mark.parametrize(
    ("key", "published", "within"),
    [
        (("pvfb", "total"), 1_417_191_885, 0.02),
        (("aal_ean", "total"), 1_203_836_393, 0.03),
        (("pvfb", "retired"), 464_730_029, 0.02),
    ],
)
def test_liabilities(results, key, published, within):
    assert figures(results)[key] == pytest.approx(published, rel=within)
    assert column(results.comparison, "subject")[key] == published
    assert column(results.comparison, "status")[key] == "pass"


def test_every_published_figure_has_one_of_ours_beside_it(results):
    assert not results.comparison["auditor"].has_nulls()
    assert {("pvfb", "active/death"), ("aal_ean", "survivor")} <= set(column(results.comparison, "status"))


def test_the_grids_keep_the_census_totals_and_fill_both_tiers(results):
    ours = figures(results)
    assert ours["count", "total"] == pytest.approx(2516)
    assert ours["payroll", "total"] == pytest.approx(85_349_504, abs=1129 * 0.5)  # Averages are in dollars.
    assert ours["annual_benefits", "retired"] == pytest.approx(38_405_055)
    # Everyone with under 5 years, and of the 79 with 5 to 9 years those placed at 5.5 and 6.5.
    assert 241 < results.lives.filter(tier="from_2011")["count"].sum() < 241 + 79


def test_liability_at_six_and_a_half_percent(results):
    lower = figures(audit.value("lsprs-2018", settings={"interest": "6.5%"}))
    rise = lower["aal_ean", "total"] / figures(results)["aal_ean", "total"]
    assert rise == pytest.approx(1_277_382_193 / 1_203_836_393, abs=0.01)


def test_actuarial_value_of_assets(results):
    assert column(results.recalculation, "auditor")["ava", "total"] == pytest.approx(848_456_307, abs=0.5)


def test_the_27_lines_from_the_reports_own_liabilities(results):
    (funding,) = Engagement("lsprs-2018").rules.funding
    worked = column(results.recalculation, "auditor")
    for line, printed in zip(funding.sections[""], LINES, strict=True):
        assert worked[funding.key(line)[1:]] == pytest.approx(printed, abs=2 if printed > 1 else 1e-12)


def test_the_48_bases(results):
    payments = results.recalculation.filter(measure="amortization_payment").rows(named=True)
    bases = [row for row in payments if row["segment"].startswith("bases/")]
    assert len(bases) == 48
    assert max(abs(row["difference"]) for row in bases) <= 1
    assert sum(row["auditor"] for row in bases) == 27_573_781


def test_a_misprinted_line_fails_and_is_not_carried_on(edited):
    table = audit.run(edited("lsprs-2018", "published.csv", "27254316", "27254416")).recalculation
    assert table.filter(status="fail")["measure"].to_list() == ["mid_year_normal_cost"]


def test_base_mortality_is_as_printed():
    """Section III.6 prints the adjusted rates, with no improvement."""
    static = Engagement("lsprs-2018", {"improvement.mp2017.projected_to": 2014})
    mortality = static.plans["LSPRS"].tiers[0].basis.mortality
    assert mortality["active"].rates[:, 0, 50] == pytest.approx([0.001855, 0.001157], abs=5e-7)
    assert mortality["retired"].rates[:, 0, 90] == pytest.approx([0.149499, 0.112482], abs=5e-7)
