"""Settings for one status, and the adjustments of a rate table. The plan is the synthetic yardstick."""

import polars as pl
import pytest

import audit
from tests.helpers import YARDSTICK, figures, rates_csv, refusal

REFERENCE = pl.read_csv(YARDSTICK / "expected-results.csv")
AT_HIGHER_INTEREST = pl.read_csv(YARDSTICK / "variants" / "interest.csv")


def pvfb(table, plan, segment):
    return table.filter(plan=plan, measure="pvfb", segment=segment)["value"].item()


@pytest.mark.parametrize(
    ("prefix", "plans"),
    [("statuses.retired", ["Legacy", "Modern"]), ("plans.Modern.statuses.retired", ["Modern"])],
)
def test_a_status_has_settings_of_its_own(prefix, plans):
    ours = audit.value("yardstick", settings={f"{prefix}.assumptions.interest": "7.25%"}).results
    for plan in ("Legacy", "Modern"):
        for segment in ("active", "retired", "disabled"):
            expected = AT_HIGHER_INTEREST if segment == "retired" and plan in plans else REFERENCE
            assert pvfb(ours, plan, segment) == pytest.approx(pvfb(expected, plan, segment), abs=60)


def test_a_status_overrides_a_plan():
    by_status = figures(audit.value("yardstick", settings={"statuses.retired.formulas.cola": 0}), "Legacy")
    by_plan = figures(audit.value("yardstick", settings={"plans.Legacy.formulas.cola": 0}), "Legacy")
    assert by_status["pvfb", "retired"] == by_plan["pvfb", "retired"] < pvfb(REFERENCE, "Legacy", "retired")
    assert by_status["pvfb", "active"] == pytest.approx(pvfb(REFERENCE, "Legacy", "active"))


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("statuses.retiree.assumptions.interest", "Did you mean 'retired'"),
        ("statuses.retired.asumptions.interest", "Did you mean 'assumptions'"),
        ("plans.Legacy.statuses.retired.assumptions.intrest", "Did you mean 'interest'"),
        ("tables.merit.offsets.age", "names age, which is not a numeric key"),
        ("tables.merit.held.service", "names service, which is not a text key"),
    ],
)
def test_slips_are_refused(key, message):
    assert message in refusal(audit.value, "yardstick", settings={key: 0})


@pytest.mark.parametrize("prefix", ["", "plans.Legacy."])
def test_an_adjusted_table_is_as_its_file_rewritten(write, prefix):
    rates = dict(pl.read_csv(YARDSTICK / "termination.csv").rows())
    file = write(
        "moved.csv",
        rates_csv({years - 2: 1.25 * rate for years, rate in rates.items() if years > 1}, "service"),
    )
    table = f"{prefix}tables.termination_rates"
    adjusted = audit.value("yardstick", settings={f"{table}.multiplier": 1.25, f"{table}.offsets.service": 2})
    assert figures(adjusted, "Legacy") == pytest.approx(
        figures(audit.value("yardstick", settings={table: str(file)}), "Legacy")
    )


def test_a_held_key_gives_everyone_one_set_of_rates(write):
    file = write("by-sex.csv", "age,male,female\n20,0.02,0.06\n")
    held = audit.value(
        "yardstick", settings={"tables.disability_rates": {"file": str(file), "held": {"sex": "F"}}}
    )
    assert figures(held) == pytest.approx(
        figures(audit.value("yardstick", settings={"decrements.disability.rate": 0.06}))
    )
