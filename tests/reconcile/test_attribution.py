import shutil
from itertools import permutations

import numpy as np
import polars as pl
import pytest

import audit
from audit.reconcile.shares import shapley
from tests.helpers import ROOT, YARDSTICK, refusal, reported, totals


def effects(results, method, measure, plan):
    return dict(
        results.attribution.filter(method=method, measure=measure, plan=plan)["part", "effect"].rows()
    )


def test_the_state_patrols_rate():
    """Section 5 of the audit: 7.33% against 7.11% for each party, and 0.14% over the members' maximum."""
    results = audit.run("washington-2013")
    held, through = (effects(results, m, "employer_rate", "WSPRS") for m in ("limits_held", "through_limits"))
    assert held.pop("Floors and caps") == pytest.approx(0.0014)
    assert sum(held.values()) == pytest.approx(0.0022) and sum(through.values()) == pytest.approx(0.0036)
    # Benefits and assets each move the rate by their difference over twice the salaries, at either side's.
    per_million = (1 / 767.8 + 1 / 773.1) / 4
    assert held["Present value of future benefits"] == pytest.approx(2.0 * per_million)
    assert held["Actuarial value of assets"] == pytest.approx(0.7 * per_million)


def test_a_rate_through_a_floor(engagement):
    """The floor binds for the auditor, and so nothing moves the rate until it is passed."""
    toml = """auditor_results = "ours.csv"
        plans.P.assumptions.interest = "7%"
        funding.P.missing_figures = "skip"
        funding.P.lines.employer_rate = { label = "Rate", formula = "max(nc_ean / pvfs, 10%)" }"""
    ours = "plan,measure,segment,value\nP,nc_ean,total,8\nP,pvfs,total,100\n"
    folder = engagement(toml, top="format = 1\nvaluation_date = 2024-06-30\n", ours=ours)
    results = audit.run(folder, reported=reported({"P": {"nc_ean": 12, "pvfs": 80, "employer_rate": 0.16}}))
    assert effects(results, "limits_held", "employer_rate", "P") == pytest.approx(
        {"Floors and caps": 0.05, "Stated less recalculated": 0.01}
    )
    # The cost alone gives 12% and the salaries alone 10%, and the two together 15%.
    assert list(effects(results, "through_limits", "employer_rate", "P").values()) == pytest.approx(
        [0.035, 0.015, 0.01]
    )


def test_shapley_shares_are_the_mean_over_all_orders():
    factors = [1.1, 0.7, 1.5, 2.0]

    def product(chosen):
        return np.array([np.prod([factors[n] for n in chosen])])

    steps = np.zeros(4)
    for order in permutations(range(4)):
        for count, part in enumerate(order):
            steps[part] += (product(order[: count + 1]) - product(order[:count]))[0] / 24
    assert shapley(4, product)[:, 0] == pytest.approx(steps)


def test_sampled_shares_still_add_up():
    assert shapley(11, lambda chosen: np.array([1.1 ** len(chosen)])).sum() == pytest.approx(1.1**11 - 1)


def published(name):
    return (
        pl.read_csv(YARDSTICK / name)
        .filter(plan="Legacy", measure="aal_ean", segment="total")["value"]
        .item()
    )


@pytest.mark.parametrize(("first", "variant"), [("assumptions", "interest"), ("methods", "entry-age")])
def test_a_walks_first_step_is_the_change_alone(first, variant):
    changes = {"interest": "7.25%", "entry_age": "truncated"}
    results = audit.attribute("yardstick", changes=changes, order=[first], method="walk")
    step = published(f"variants/{variant}.csv") - published("expected-results.csv")
    assert effects(results, "walk", "aal_ean", "Legacy")[first] == pytest.approx(step, abs=260)


def test_the_four_kinds_add_up_to_the_whole_difference():
    census = pl.read_csv(YARDSTICK / "census.csv", infer_schema=False)[20:]
    changes = {"plans.Legacy.formulas.cola": "1%", "married": "70%", "decrement_timing": "end_of_year"}
    results = audit.attribute("yardstick", changes=changes, to_census=census)
    whole = totals(audit.value("yardstick", census=census, settings=changes), "Legacy")["aal_ean"]
    for method in ("walk", "shapley"):
        parts = effects(results, method, "aal_ean", "Legacy")
        assert list(parts) == ["data", "assumptions", "methods", "provisions"] and all(parts.values())
        assert sum(parts.values()) == pytest.approx(whole - published("expected-results.csv"), abs=0.01)


def test_another_engagement_differs_by_the_content_of_its_files(edited):
    other = edited(
        "yardstick", "provisions.toml", 'continuing = "50%"', 'extra = "10%"\ncontinuing = "50% + extra"'
    )
    shutil.copy(
        ROOT / "fixtures/yardstick/disability.csv", other / "../../fixtures/yardstick/termination.csv"
    )
    parts = effects(audit.attribute("yardstick", to=other, by="setting"), "shapley", "pvfs", "Legacy")
    assert list(parts) == ["tables.termination_rates", "formulas.continuing"]
    assert parts["tables.termination_rates"] > 0 and parts["formulas.continuing"] == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "are the same"),
        ({"changes": {"valuation_date": "2025-06-30"}}, "dates differ"),
        ({"changes": {"interest": "6%"}, "order": ["asumptions"]}, "Did you mean 'assumptions'"),
        ({"changes": {"interest": "6%"}, "method": "shaply"}, "Did you mean 'shapley'"),
    ],
)
def test_what_cannot_be_attributed(options, words):
    assert words in refusal(audit.attribute, "yardstick", **options)
