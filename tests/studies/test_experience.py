"""Experience studies, from a simulated history and from grouped exposures."""

import math
from statistics import NormalDist

import pytest

import audit
from docs import make_history as truth
from tests.helpers import refusal

TOP = """format = 1
valuation_date = 2024-06-30
plans.P.assumptions.interest = "7%"
mortality.flat.table = "flat.csv"
"""
TABLES = {"leaving": "service,rate\n0,0.2\n1,0.1\n2,0.05\n", "flat": "age,male,female\n0,0.1,0.05\n"}
Z = NormalDist().inv_cdf(0.95)


def row(results, study, by="total", group="total", weight="count"):
    return results.experience.filter(study=study, by=by, group=group, weight=weight).row(0, named=True)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    folder, settings = tmp_path_factory.mktemp("history"), {"review.confidence": "99.9%"}
    for year, census in truth.history(40_000, seed=1):
        census.write_csv(folder / f"{year}.csv")
        settings[f"review.history.censuses.{year}"] = str(folder / f"{year}.csv")
    return audit.review("example-history", settings=settings)


@pytest.mark.parametrize("weight", ["count", "amount"])
def test_a_simulated_history_gives_back_its_rates(large, weight):
    factors = {
        "termination": truth.TERMINATION,
        "retirement": truth.RETIREMENT,
        "disability": truth.DISABILITY,
    }
    for study, factor in (factors | {"death": truth.MORTALITY, "retired": truth.MORTALITY}).items():
        found = row(large, study, weight=weight)
        assert found["low"] < factor < found["high"] < found["low"] + 0.55, study
    assert row(large, "termination", weight=weight)["ratio"] == pytest.approx(truth.TERMINATION, rel=0.04)
    for group, rate in (("0-4", 0.14), ("10-14", 0.042)):
        found = row(large, "termination", "service", group, weight)
        assert found["actual"] / found["exposure"] == pytest.approx(rate, rel=0.12)


def test_it_gives_back_merit_net_of_each_years_wage_growth(large):
    for group, actual, assumed in (("0-4", 0.03, 0.02), ("15-19", 0.01, 0.01), ("25-29", 0, 0)):
        found = row(large, "merit", "service", group)
        assert found["actual"] == pytest.approx(actual, abs=0.001)
        assert found["expected"] == pytest.approx(assumed, abs=1e-12)


def test_groups_add_up_to_their_total(large):
    for by in ("age", "service", "sex", "amount"):
        groups = large.experience.filter(study="termination", weight="amount", by=by)
        for column in ("exposure", "actual", "expected"):
            assert groups[column].sum() == pytest.approx(row(large, "termination", weight="amount")[column])


def test_members_who_could_retire_are_left_out_of_termination(write):
    head = "member_id,status,sex,birth_date,service,pay,contributions,benefit\n"
    people = [(1, 1961, 20), (2, 1983, 20), (3, 1983, 20), (4, 1983, 20), (5, 1983, 2)]
    before = write(
        "a.csv", head + "".join(f"{n},active,M,{born}-06-30,{s},100,0,\n" for n, born, s in people)
    )
    later = "1,deferred,M,1961-06-30,,,,9\n2,active,M,1983-06-30,21,110,0,\n"
    later += "3,retired,M,1983-06-30,,,,9\n4,DEC,,,,,,\n"
    history = {"censuses": {"2023": str(before), "2024": str(write("b.csv", head + later))}}
    results = audit.review("example-history", settings={"review.history": history})
    assert [row(results, "termination")[key] for key in ("exposure", "actual", "expected")] == pytest.approx(
        [4, 1, 0.19]
    )
    assert row(results, "death")["actual"] == 1
    notes = " ".join(results.notes)
    assert "termination leaves out 1" in notes and "retirement leaves out 1" in notes
    assert "1 active member(s) leave the censuses with no code" in notes
    history |= {"leave_out_eligible": False, "wage_growth": {"2024": "4%"}}
    results = audit.review("example-history", settings={"review.history": history})
    assert [row(results, "termination")[key] for key in ("exposure", "actual")] == [5, 2]
    assert row(results, "merit")["actual"] == pytest.approx(1.1 / 1.04 - 1)
    history["censuses"] = {"2021": str(before), "2023": str(before)}
    assert "no census for 2022" in refusal(
        audit.review, "example-history", settings={"review.history": history}
    )


@pytest.fixture
def grouped(engagement):
    def grouped(exposures, toml=""):
        toml += '\n[tables.leaving]\nfile = "leaving.csv"'
        toml = '[review.exposures.study]\nfile = "exposures.csv"\n' + toml
        return audit.review(engagement(toml, TOP, exposures=exposures, **TABLES))

    return grouped


def test_one_rate_gives_wilsons_interval_and_the_square_root_rule(grouped):
    found = row(grouped("exposure,actual,rate\n1000,49,4%\n"), "study")
    centre, half = 0.049 + Z**2 / 2000, Z * math.sqrt(0.049 * 0.951 / 1000 + Z**2 / 4e6)
    wilson = [(centre + sign * half) / (1 + Z**2 / 1000) / 0.04 for sign in (-1, 1)]
    assert [found["low"], found["high"]] == pytest.approx(wilson)
    credibility = math.sqrt(49 / (Z / 0.05) ** 2)
    assert found["credibility"] == pytest.approx(credibility)
    assert found["credible_factor"] == pytest.approx(1 + credibility * (49 / 40 - 1))
    assert row(grouped("exposure,actual,rate\n100000,1083,1%\n"), "study")["credibility"] == 1


def test_lives_followed_for_two_years_and_weighted_by_amount(grouped):
    table = (
        "age,sex,exposure,actual,exposure_amount,actual_amount\n60-64,M,100,36,1000,190\n65+,F,100,5,500,0\n"
    )
    results = grouped(table, 'mortality = "flat"\nyears = 2')
    men = row(results, "study", "sex", "M")
    assert (men["expected"], men["factor"]) == pytest.approx((19, 2))
    assert row(results, "study", "sex", "M", "amount")["factor"] == pytest.approx(1)
    assert row(results, "study", "age", "65+", "amount")["expected"] == pytest.approx(500 * (1 - 0.95**2))


def test_expected_rates_from_a_table_of_the_plan(grouped):
    results = grouped("service,exposure,actual,comment\n0,50,12,a\n1-3,200,8,b\n", 'table = "leaving"')
    assert row(results, "study")["expected"] == pytest.approx(50 * 0.2 + 200 * 0.05)
    assert any("comment are not read" in note for note in results.notes)


@pytest.mark.parametrize(
    ("table", "toml", "message"),
    [
        ("exposure,actual,rate\n10,11,1%\n", "", "row 2, column actual: '11' is more than is exposed"),
        ("exposure,actual,rate\n10,,1%\n", "", "A blank is not a number"),
        ("exposure,actual,rate\n10,1,4\n", "", "not a yearly chance"),
        ("exposure,actual\n10,1\n", "", "set 'mortality' or 'table'"),
        ("age,exposure,actual\n60,10,1\n", 'mortality = "flat"', "no column 'sex'"),
        ("age,sex,exposure,actual\nsixty,M,10,1\n", 'mortality = "flat"', "or a band"),
        ("age,sex,exposure,actual\n60,M,10,1\n", 'mortality = "flatt"', "Did you mean 'flat'?"),
    ],
)
def test_bad_exposures_are_refused(grouped, table, toml, message):
    assert message in refusal(grouped, table, toml)


def test_an_open_band_of_ages_has_the_rate_of_its_stated_end(grouped, write):
    write("rising.csv", "age,rate\n" + "".join(f"{age},{age / 1000}\n" for age in range(100)))
    results = grouped(
        "age,exposure,actual\nUnder 60,1000,50\n", 'table = "rising"\n[tables.rising]\nfile = "rising.csv"'
    )
    assert row(results, "study")["expected"] == pytest.approx(59)


def test_with_only_a_raw_census_every_year_gets_its_edits(edited):
    folder = edited("example-history", "audit.toml", "[census]", "[raw]")
    doubled = {"raw.edits.twice": {"kind": "replace", "field": "pay", "value": "2 * pay", "when": "pay > 0"}}
    plain, results = (audit.review(folder, settings=settings) for settings in ({}, doubled))
    assert (
        row(results, "merit", weight="amount")["exposure"]
        == 2 * row(plain, "merit", weight="amount")["exposure"]
    )
    assert row(results, "merit")["actual"] == pytest.approx(row(plain, "merit")["actual"])
