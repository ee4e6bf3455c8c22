import pytest

from audit.engagement.engagement import Engagement
from tests.helpers import refusal

TABLES = {
    "base": "age,male,female\n60,0.01,0.005\n61,0.02,0.006\n62,0.03,0.007\n",
    "young": "age,rate\n20,0.001\n",
    "scale": "age,rate\n60,0.01\n61,-0.02\n",
    "scale2": "age,year,rate\n60,2023,0.01\n60,2024,0.02\n61,2023,0.03\n61,2024,0.04\n",
    "factors": "age,rate\n60,0.8\n",
}


def xtbml(*tables):
    parts = "".join(
        f"<Table><MetaData><TableDescription>{title}</TableDescription>"
        "<AxisDef><AxisName>Age</AxisName></AxisDef></MetaData>"
        f'<Values><Axis><Y t="60">{rate}</Y></Axis></Values></Table>'
        for title, rate in tables
    )
    return f'<?xml version="1.0" encoding="utf-8"?><XTbML>{parts}</XTbML>'


@pytest.fixture
def rates(engagement):
    """The rates of a man aged 60 in 2024, by attained age, or of a woman."""

    def rates(toml, sex=0):
        folder = engagement(f"[plans.P]\nassumptions.interest = 0\n[mortality.m]\n{toml}", **TABLES)
        return Engagement(folder).plans["P"].tiers[0].basis.mortality["m"].rates[sex, 60]

    return rates


def test_multiplier_offset_and_the_ends_of_the_table(rates):
    found = rates('table = "base.csv"\nmultiplier = 1.1\nage_offset = 1', sex=1)
    assert found[[30, 60, 61, 119, 120]] == pytest.approx([0.0055, 0.0066, 0.0077, 0.0077, 1])


def test_a_blend(rates):
    found = rates('table = [{ table = "base.csv", weight = 0.75 }, { table = "young.csv", weight = 0.25 }]')
    assert found[60] == pytest.approx(0.75 * 0.01 + 0.25 * 0.001)


def test_factors_and_divisors_by_age(rates):
    assert rates('table = { table = "base.csv", age_factors = "factors.csv" }')[60] == pytest.approx(0.008)
    assert rates('table = { table = "base.csv", age_divisors = "factors.csv" }')[60] == pytest.approx(0.0125)


def test_another_table_below_the_first_age(rates):
    found = rates('table = "base.csv"\nbelow_first_age = "y"\n[mortality.y]\ntable = "young.csv"')
    assert found[[59, 60]] == pytest.approx([0.001, 0.01])


@pytest.mark.parametrize(
    ("scale", "at_60", "at_61"),
    [
        ('table = "scale.csv"', 0.01 * 0.99**2, 0.02 * 1.02**3),
        ('table = "scale.csv"\nprojected_to = 2030', 0.01 * 0.99**8, 0.02 * 1.02**8),
        ('table = "scale2.csv"', 0.01 * 0.99 * 0.98, 0.02 * 0.97 * 0.96 * 0.96),
    ],
)
def test_improvement(rates, scale, at_60, at_61):
    found = rates(f'table = "base.csv"\nimprovement = "s"\n[improvement.s]\nbase_year = 2022\n{scale}')
    assert found[[60, 61]] == pytest.approx([at_60, at_61])


def test_a_published_table_by_name_is_the_one_of_its_number(rates):
    assert (rates('table = "PubG-2010 Retiree"', 1) == rates("male = 3400\nfemale = 3399", 1)).all()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_the_users_xtbml(rates, write, encoding):
    write("own.xml", xtbml(("Employee", 0.004), ("Annuitant", 0.009)).encode(encoding))
    assert rates('table = { table = "own.xml", part = "annuitant" }')[60] == 0.009
    assert "1: Employee; 2: Annuitant" in refusal(rates, 'table = "own.xml"')


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ("table = 9999999", "line 7, mortality.m.table: There is no table number"),
        ('table = "Pub-2016 General"', "must be given as XTbML or CSV"),
        ("male = 3400", "no female table"),
        ('table = "bsae.csv"', "Did you mean 'base.csv'?"),
        ('table = [{ table = "base.csv", weight = 0.5 }]', "add up to 0.5"),
        ('table = "base.csv"\nimprovement = "mp"', "no improvement scale 'mp'"),
        ("table = 3610", "t3610.xml"),
    ],
)
def test_refusals(rates, toml, words):
    assert words in refusal(rates, toml)
