import pytest

import audit
from docs import make_settings
from tests.helpers import refusal

LAYERS = """
assumptions.interest = 0
formulas = { a = 1, b = 10, c = 100, d = 1000 }
benefits.owed = { on = "nonvested", amount = "a + b + c + d", paid_as = "lump_sum" }
shared.safety.formulas = { b = 20, c = 200, d = 2000 }
plans.General = {}
[plans.Police]
uses = "safety"
formulas = { c = 300, d = 3000 }
tiers.one.formulas.d = 4000
"""
CENSUS = "member_id,plan,status\n1,General,nonvested\n2,Police,nonvested\n"


def test_the_most_particular_layer_applies(engagement):
    assert audit.value(engagement(LAYERS, census=CENSUS)).lives["pvfb"].to_list() == [1111, 4321]


def test_an_override_that_a_plan_hides_is_noted(engagement):
    results = audit.value(engagement(LAYERS, census=CENSUS), settings={"c": 900})
    assert results.lives["pvfb"].to_list() == [1911, 4321]
    assert "does not replace plans.Police.formulas.c" in results.notes[0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"intrest": 0.06}, "Did you mean 'interest'?"),
        ({"plans.Legcy.formulas.cola": 0}, "Did you mean 'Legacy'?"),
        ({"plans.Legacy.formulas.colla": 0}, "No formula uses 'colla'"),
        ({"cola": 0}, "would change nothing"),
        ({"interest": 7}, "means 700%"),
    ],
)
def test_a_wrong_override(settings, words):
    message = refusal(audit.value, "yardstick", settings=settings)
    assert message.startswith("--set") and words in message


@pytest.mark.parametrize(
    ("file", "old", "new", "place", "fix"),
    [
        ("audit.toml", "format = 1", "format = 2", "line 2, format", "format = 1"),
        ("audit.toml", "census.csv", "censsu.csv", "line 10, census.file", "'census.csv'"),
        ("assumptions.toml", "interest =", "intrest =", "line 4, assumptions.intrest", "'interest'"),
        ("assumptions.toml", "pay_growth =", "# pay_growth =", "line 3, assumptions", "pay_growth ="),
        ("assumptions.toml", '"7%"', "7%", "line 4, column 13", "quotes"),
        ("assumptions.toml", '"mid_year"', '"midyear"', "line 14, methods.decrement_timing", "'mid_year'"),
        ("assumptions.toml", "death = {", "deaht = {", "line 35, decrements.deaht", "'death'"),
        ("assumptions.toml", "(active)", "(activ)", "line 35, decrements.death.rate", "'active'"),
        ("provisions.toml", "2% * service", "2% * servce", "line 4, plans.Legacy.provisions", "'service'"),
        ("provisions.toml", '"average_pay(3)"', '"accrued_benefit"', "line", "Rewrite one"),
        (
            "provisions.toml",
            'paid_as = "joint"',
            'paid_as = "jiont"',
            "benefits.retirement_pension",
            "'joint'",
        ),
        ("provisions.toml", "when = ", "wen = ", "benefits.deferred_pension.wen", "'when'"),
        ("retirement.csv", "age,", "aeg,", "column aeg", "'keys'"),
        ("retirement.csv", ",0.", ",1", "row 2, column rate", "percent"),
    ],
)
def test_a_slip_gives_exit_2_with_file_place_and_fix(command, edited, tmp_path, file, old, new, place, fix):
    result = command("value", edited("yardstick", file, old, new), "--out", "out")
    problem, advice = result.err.splitlines()
    assert result.status == 2 and not (tmp_path / "out").exists()
    assert f"{file}, " in problem and place in problem
    assert advice.startswith("Fix: ") and fix in advice


def test_the_settings_page_is_current():
    assert make_settings.PAGE.read_text(encoding="utf-8") == make_settings.page(), "run: make reference"
