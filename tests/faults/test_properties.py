"""What must hold for any input. The examples are drawn from a fixed seed, and every member is synthetic."""

import math
from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import audit
from audit.census.census import build_census
from audit.engagement.engagement import Engagement
from audit.errors import Place
from audit.formula.parser import parse
from audit.formula.worksheet import Line, Worksheet, check_lines
from audit.funding.amortization import Schedule
from audit.funding.bases import AmortizationSettings, Base
from audit.reconcile.shares import shapley, walk
from audit.tabular.dates import dates
from audit.tabular.numbers import numbers
from audit.tabular.table import read_table
from audit.valuation.engine import value_census
from audit.valuation.measures import LIVES_COLUMNS

ON = date(2024, 6, 30)
few, many = (settings(max_examples=n, derandomize=True, deadline=None, database=None) for n in (12, 200))


@cache
def tiers(timing="mid_year", entry="nearest"):
    loaded = Engagement("yardstick", {"decrement_timing": timing, "entry_age": entry})
    return {name: plan.tiers for name, plan in loaded.plans.items()}


@st.composite
def member(draw, statuses=("active", "active", "deferred", "retired")):
    age = draw(st.integers(22, 72))
    return {
        "plan": draw(st.sampled_from(["Legacy", "Modern"])),
        "status": draw(st.sampled_from(statuses)),
        "sex": draw(st.sampled_from("MF")),
        "birth_date": date(2024 - age, draw(st.integers(1, 12)), 15),
        "service": draw(st.integers(0, 100 * (age - 21))) / 100,
        "pay": draw(st.integers(10_000, 300_000)),
        "contributions": draw(st.integers(0, 200_000)),
        "benefit": draw(st.integers(1, 90_000)),
        "count": 1,
    }


def value(members, basis=(), **options):
    frame = pl.DataFrame(members).with_row_index("member_id")
    census = build_census([read_table(frame, frame.columns)], tiers(*basis), ON, "detect")
    return value_census(census, (*LIVES_COLUMNS, "pv_pay_first_year"), {}, **options)


@few
@given(
    st.lists(member(["active"]), min_size=1, max_size=8),
    st.sampled_from([("mid_year", "nearest"), ("end_of_year", "truncated")]),
)
def test_pvfb_is_the_accrued_liability_and_the_future_normal_costs(members, basis):
    lives = value(members, basis).lives
    future = lives["nc_ean"] / lives["pv_pay_first_year"] * lives["pvfs"]
    assert (lives["aal_ean"] + future).to_list() == pytest.approx(lives["pvfb"].to_list(), rel=1e-9)


@few
@given(st.lists(member(), min_size=2, max_size=12), st.randoms(use_true_random=False), st.integers(1, 5))
def test_results_do_not_depend_on_row_order_or_block_size(members, random, size):
    random.shuffle(order := list(range(len(members))))
    plain, shuffled = value(members), value([members[n] for n in order], block_size=size)
    assert_frame_equal(
        plain.lives[order].drop("member_id"), shuffled.lives.drop("member_id"), rel_tol=1e-11, abs_tol=1e-7
    )
    assert shuffled.figures == pytest.approx(plain.figures, rel=1e-11, abs=1e-7)


@few
@given(st.lists(member(), min_size=1, max_size=6))
def test_a_count_of_two_is_two_rows(members):
    twice, counted = value([members[0], *members]), value([members[0] | {"count": 2}, *members[1:]])
    assert counted.figures == pytest.approx(twice.figures, rel=1e-11, abs=1e-7)


@many
@given(
    st.builds(
        Base, st.just("a"), st.floats(-1e9, 1e9), st.integers(1, 40), st.just(2024), st.floats(-0.03, 0.06)
    ),
    st.sampled_from([0, 0.5, 1, 2.25]),
    st.floats(0, 0.12),
    st.sampled_from(["annual", "monthly", "continuous"]),
    st.sampled_from(["advance", "middle", "arrears"]),
)
def test_amortization_ends_at_zero(base, delay, interest, frequency, timing):
    own = AmortizationSettings(new_base_years=1, payment_frequency=frequency, payment_timing=timing)
    schedule, base, opening = Schedule(own, interest), replace(base, delay=delay), base.balance
    payment, left = schedule.first_payment(base), opening * (1 + interest) ** delay
    for year in range(base.years):
        left = (left - payment * (1 + base.growth) ** year * float(own.instalments.value(interest))) * (
            1 + interest
        )
    while later := schedule.next_year(base):
        base = later
    still_due = schedule.payment(base) * own.instalments.outstanding(interest, delay % 1)
    assert (left, schedule.next_balance(base) - still_due) == pytest.approx(
        (0, 0), abs=1e-9 * abs(opening) + 1e-9
    )


@many
@given(st.lists(st.floats(-3, 3), min_size=1, max_size=10))
def test_attributions_add_up(effects):
    def outcome(changed):
        return np.array([max(0.5, math.prod(1 + effects[n] for n in changed)), len(changed) ** 2])

    whole, count = outcome(range(len(effects))) - outcome(()), len(effects)
    for shares in (shapley(count, outcome), walk(range(count)[::-1], outcome)):
        assert shares.sum(axis=0) == pytest.approx(whole, abs=1e-6)


FORMULA_PARTS = [
    *"+-*/^(),<>=%.\"'#_ \n",
    "if(",
    "min(",
    "round(",
    "date(",
    " and ",
    "not ",
    "x",
    "0",
    "1e308",
    "9" * 30,
    "2,000",
    "é",
]


@many
@given(st.one_of(st.text(max_size=20), st.lists(st.sampled_from(FORMULA_PARTS), max_size=12).map("".join)))
def test_a_formula_gives_a_number_or_our_own_error(text):
    try:
        check_lines(lines := [Line("a", "", parse(text, Place("test")))], ["x"], {})
        found = Worksheet(lines, lambda _: 2.0, {})["a"]
    except audit.InputError as error:
        assert error.fix
    else:
        assert math.isfinite(found)


CELLS = st.one_of(
    st.text(min_size=1, max_size=12), st.text("0123456789-/.,%$() eE'JanT:", min_size=1, max_size=14)
)


@many
@given(st.lists(CELLS, min_size=1, max_size=3))
def test_numbers_and_dates_are_read_or_get_our_own_error(cells):
    frame = pl.DataFrame({"key": "k", "cell": cells})
    for read in (numbers, lambda *where: dates(*where, pl.lit(date(1925, 1, 1)), pl.lit(ON))):
        try:
            found = read(read_table(frame, ["cell"]), "cell")
        except audit.InputError as error:
            assert "row" in error.place
        else:
            assert len(found) == len(cells) and (
                found.dtype == pl.Date or found.drop_nulls().is_finite().all()
            )
