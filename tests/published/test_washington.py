"""Milliman, Actuarial Audit of the June 30, 2013 Actuarial Valuation, State of Washington."""

import csv

import pytest

import audit
from tests.helpers import ROOT, column

NAME = "washington-2013"
UNITS = {"millions": 1e6, "exact": 1, "": 1}


def printed_rows():
    """The transcribed tables, read here without the product's reader."""
    with (ROOT / "fixtures" / NAME / "printed.csv").open(encoding="utf-8") as file:
        table = plan = ""
        for row in csv.DictReader(file):
            table, plan = row["table"] or table, row["plan"] or plan
            if row["OSA"] != "N/A":
                yield pytest.param(plan, row, id=f"{table}, {plan}, {row['line']}")


def number(text):
    """The size of a printed figure, and half the worth of its last digit."""
    digits = text.strip("$-%").replace(",", "") or "0"
    scale = 100 if "%" in text else 1
    return float(digits) / scale, 0.5 * 10 ** -len(digits.partition(".")[2]) / scale


@pytest.fixture(scope="module")
def results():
    return audit.run(NAME)


@pytest.mark.parametrize(("plan", "row"), list(printed_rows()))
def test_each_printed_ratio_and_difference(results, plan, row):
    key = {"plan": plan, "measure": row["measure"].lstrip("-"), "segment": row["segment"] or "total"}
    (ours,) = results.comparison.filter(**key).rows(named=True)
    (osa, half), (milliman, _), unit = number(row["OSA"]), number(row["Milliman"]), UNITS[row["unit"]]
    assert [ours["subject"], ours["auditor"]] == pytest.approx([osa * unit, milliman * unit], abs=half * unit)
    if row["Difference"]:
        assert ours["difference"] == pytest.approx(float(row["Difference"].strip("%")) / 100, abs=1e-12)
    else:
        ratio, last_digit = number(row["Ratio"])
        inherited = (osa + half) / (milliman - half) - osa / milliman if milliman and unit else 0
        assert ours["ratio"] == pytest.approx(ratio, abs=last_digit + inherited * (row["unit"] != "exact"))


@pytest.mark.parametrize(
    ("plan", "measure", "segment", "osa", "milliman"),
    [
        ("All plans", "count", "active", 291_345, 291_345),
        ("WSPRS 1", "new_retiree_count", "total", 55, 50),
        ("PERS 2/3", "ava", "total", 24_335e6, 24_333e6),
        ("All plans", "pvfb", "total", 88_888.2e6, 88_687.5e6),
        ("PERS 1", "pvfb", "active", 1_641.1e6, 1_608.5e6),
        ("All plans", "aal_puc", "total", 69_828.1e6, 69_356.8e6),
        ("All plans", "nc_ean_rate", "total", 0.1018, 0.1020),
        ("TRS 2/3", "employer_rate", "total", 0.0756, 0.0770),
    ],
)
def test_a_figure_of_each_exhibit(results, plan, measure, segment, osa, milliman):
    row = results.comparison.filter(plan=plan, measure=measure, segment=segment)
    assert row["subject", "auditor"].row(0) == pytest.approx((osa, milliman))


@pytest.mark.parametrize(
    ("measure", "osa", "milliman"),
    [
        ("pv_future_contributions", 112.6e6, 109.9e6),
        ("member_normal_cost_rate", 0.0733, 0.0711),
        ("member_rate", 0.0719, 0.0711),
        ("employer_normal_cost_rate", 0.0733, 0.0711),
        ("shifted_rate", 0.0014, 0),
        ("supplemental_rate", 0.0132, 0.0132),
        ("employer_rate", 0.0879, 0.0843),
    ],
)
def test_the_state_patrols_rate_from_each_sides_inputs(results, measure, osa, milliman):
    assert column(results.recalculation, "auditor", "WSPRS")[measure, "total"] == pytest.approx(osa)
    assert column(results.comparison, "auditor", "WSPRS")[measure, "total"] == pytest.approx(milliman)


def test_the_auditors_rate_is_worked_and_not_copied(edited):
    results = audit.run(edited(NAME, "printed.csv", "767.8,773.1", "767.8,700.0"))
    # 109.9 / 700 / 2 = 7.85%, which is 0.66% over the members' maximum.
    rate = column(results.comparison, "auditor", "WSPRS")["employer_rate", "total"]
    assert rate == pytest.approx(0.0785 + 0.0066 + 0.0132)
    assert any("Milliman's figures for these are replaced" in note for note in results.notes)


def test_rates_with_no_printed_inputs_are_not_passed_as_recalculated(results):
    assert results.recalculation.filter(measure="employer_rate")["plan"].to_list() == ["WSPRS"]
    assert any(note.startswith("PERS 2/3 (OSA and Milliman): not worked") for note in results.notes)
    assert "missing" not in results.comparison["status"]


def test_rounding_explains_every_figure(command):
    assert audit.tieout(NAME).findings.is_empty()
    assert command("tieout", NAME).status == 0


def test_the_state_patrols_total_is_tested_and_passes_only_by_its_rounding(edited):
    """468.4 + 663.3 is printed as 1,131.8. With 468.2, no rounding reaches it."""
    found = audit.tieout(edited(NAME, "printed.csv", "$468.4", "$468.2")).findings
    assert set(found["plan", "check", "field"].rows()) == {("WSPRS", "total", "pvfb")}
