"""Louisiana Legislative Auditor, 2018 Actuarial Valuation Report on the State Police Retirement System."""

import pytest

import audit
from audit.engagement.engagement import Engagement
from tests.helpers import column, figures

# Section I.1, lines 1 to 27.
LINES = [
    *(23_417_725, 312_942, 1_855_694, 761_381, 0, 26_347_742, 27_254_316, 7_539_997, 19_714_319),
    *(28_522_541, 781_115, 49_017_975, 1_500_000, 47_517_975, 85_288_101, 0.557, 0.431, 0.126),
    *(10_746_301, 2_620_923, 19_700_136, 29_499_519, 800_643, 1_500_000, 51_121_221, 85_226_742, 0.600),
]
SECTIONS = {
    "Change in assets": [
        *(774_664_801, 774_783_172, 59_231_621, 73_992_711, 133_224_332, 49_606_013, 83_618_319),
        *(858_401_491, -9_945_184, 848_456_307),
    ],
    "Experience account": [
        *(5_260_562, 9_489_939, 6_633_747, 2_856_192, 1_428_096, 432_418, 1_860_514, 0, -5_164_014),
        *(-5_164_014, -3_303_500, 9_111_298, 1_957_062),
    ],
    "Change in unfunded liability": [
        *(287_782_158, 20_144_751, 93_647_609, 1_428_096, 115_220_456, 9_489_939, 9_859_043, 23_507_818),
        *(4_765_728, 47_622_528, 67_597_928, 355_380_086),
    ],
}
# Section I.5d: the payment, interest, net balance, gain applied and closing balance of a base in a year.
HISTORY = [
    (1995, 2017, [1_785_663, 568_824, 8_694_885, 6_056_800, 2_638_085]),
    (1995, 2018, [1_785_663, 59_670, 912_092, 912_092, 0]),
    (1997, 2018, [391_192, 205_339, 3_138_760, 3_138_760, 0]),
    (1999, 2018, [1_101_660, 578_269, 8_839_257, 2_582_895, 6_256_362]),
]


@pytest.fixture(scope="module")
def results():
    return audit.run("lsprs-2018")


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


@pytest.mark.parametrize("section", SECTIONS)
def test_sections_6_7_and_5b_from_the_reports_own_liabilities(section):
    loaded = Engagement("lsprs-2018")
    (funding,), worked = loaded.rules.funding, loaded.rules.develop(loaded.reported.figures, "").worked
    lines = [worked[funding.key(line)] for line in funding.sections[section]]
    assert lines == pytest.approx(SECTIONS[section], abs=2)


@pytest.mark.parametrize(("base", "year", "printed"), HISTORY)
def test_section_5d(results, base, year, printed):
    worked, segment = column(results.recalculation, "auditor"), f"bases/{base}_liability_experience_loss"
    found = [worked["base_payment", f"{segment}/{year - 1}"]]
    measures = ("base_interest", "balance_before_gain", "gain_applied", "base_balance")
    assert found + [worked[m, f"{segment}/{year}"] for m in measures] == pytest.approx(printed, abs=2)


def test_the_experience_account_and_returns_on_both_sides(results):
    for table in (results.recalculation, results.comparison):
        worked = column(table, "auditor")
        assert worked["experience_account", "total"] == pytest.approx(1_957_062, abs=2)
        assert round(worked["market_return", "total"], 4) == 0.0940
        assert round(worked["ava_return", "total"], 4) == 0.0822
    assert results.passed and set(results.recalculation["status"]) == {"pass"}


@pytest.mark.parametrize(
    ("funded", "percent"),
    [(0.549, 0), (0.551, 1.5), (0.649, 1.5), (0.651, 2), (0.749, 2), (0.751, 2.5), (0.799, 2.5), (0.801, 6)],
)
def test_the_accounts_limit_by_funded_ratio(funded, percent):
    """Section II.2. With 1% costing 600,000, the limit cuts into the credits from 55% to 80%."""
    loaded = Engagement("lsprs-2018", {"funding.LSPRS.inputs.cost_of_two_percent": 1_200_000})
    given = loaded.reported.figures | {("LSPRS", "aal_ean", "total"): 848_456_307 / funded}
    worked = {key.measure: value for key, value in loaded.rules.develop(given, "").worked.items()}
    limit, after_increase = 600_000 * percent, 5_260_562 - 5_164_014
    assert worked["account_limit"] == limit
    assert worked["experience_account"] == min(1_957_062, limit)
    assert worked["gain_transferred"] == max(0, min(1_428_096, limit - after_increase - 432_418))


def test_a_year_of_loss_shares_nothing():
    settings = {"funding.LSPRS.assets.gains.2018": -60_000_000}
    ours = figures(audit.value("lsprs-2018", settings=settings))
    assert ours["ava_gain", "total"] < 0
    assert ours["priority_allocation", "total"] == ours["gain_transferred", "total"] == 0
    assert ours["base_balance", "bases/1995_liability_experience_loss/2018"] == 912_092


@pytest.mark.parametrize("step", [audit.run, audit.tieout])
def test_line_22_still_pays_on_two_bases_with_no_balance(step):
    (finding,) = step("lsprs-2018").findings.filter(check="paid_off_base").rows(named=True)
    excess = (1_785_663 + 391_192) * 1.07**0.5
    assert (finding["severity"], finding["field"]) == ("warning", "next_mid_year_amortization")
    assert float(finding["found"]) == 29_499_519
    assert float(finding["found"]) - float(finding["expected"]) == pytest.approx(excess, abs=1)
    assert all(words in finding["message"] for words in ("line 22", "$2,251,757", "1995", "1997"))


def test_the_tie_out():
    errors = audit.tieout("lsprs-2018").findings.filter(severity="error")
    assert {field: (float(a), float(b)) for field, a, b in errors["field", "found", "expected"].rows()} == {
        "uaal": (28_782_158, 1_062_446_959 - 774_664_801),
        "average": (0.4441, round((0.4351 + 0.4412 + 0.4560 + 0.5208) / 4, 4)),
        "annual_benefits/in_payment": (47_329_769, 38_405_055 + 1_683_084 + 7_241_583),
        "total": (25_145, round(7_241_583 / 288)),
        "funded_ratio": (0.76, 0.70),
        "assets_to_payroll_multiple": (9.9, round(866_309_038 / 85_349_504, 1)),
        "liability_to_payroll_multiple": (13.1, round(1_203_836_393 / 85_349_504, 1)),
        "actives_to_inactives_multiple": (0.4, round(1129 / 1387, 1)),
    }
    assert errors.height == 8


def test_scaling_to_six_and_a_half_percent(results):
    """The report's own figures at 6.5% are an outside check on the estimate."""
    scaled = column(results.scaled, "scaled")
    assert scaled["aal_ean", "total"] == pytest.approx(1_277_382_193, rel=0.001)
    assert scaled["funded_ratio", "total"] == pytest.approx(0.6642, abs=0.001)


def test_a_misprinted_line_fails_and_is_not_carried_on(edited):
    table = audit.run(edited("lsprs-2018", "published.csv", "27254316", "27254416")).recalculation
    assert table.filter(status="fail")["measure"].to_list() == ["mid_year_normal_cost"]


def test_base_mortality_is_as_printed():
    """Section III.6 prints the adjusted rates, with no improvement."""
    static = Engagement("lsprs-2018", {"improvement.mp2017.projected_to": 2014})
    mortality = static.plans["LSPRS"].tiers[0].basis.mortality
    assert mortality["active"].rates[:, 0, 50] == pytest.approx([0.001855, 0.001157], abs=5e-7)
    assert mortality["retired"].rates[:, 0, 90] == pytest.approx([0.149499, 0.112482], abs=5e-7)
