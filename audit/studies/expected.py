"""What the assumptions expect of each member in the year after the valuation date."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from audit.basis.vocabulary import ACTIVE, IN_PAYMENT
from audit.census.census import Census
from audit.formula.functions import Array, Value, truth
from audit.valuation.benefits import claims
from audit.valuation.decrements import exits
from audit.valuation.members import BLOCK_SIZE, Columns, blocks
from audit.valuation.series import every_year
from audit.valuation.timeline import Timeline
from audit.valuation.tuning import block_arithmetic


def expected_year(census: Census) -> dict[str, Array]:
    """By census row: the whole `age`, the chance of each decrement, and whether `eligible` to retire.

    `pay_factor` and `benefit_factor` take the census's amounts a year on, and `balance` is the contribution
    balance then. A pensioner is `for_life` if only death can end the pension within the year.
    """
    columns, size = Columns(census), census.members.height
    found: dict[str, Array] = defaultdict(lambda: np.zeros(size))
    found |= {"pay_factor": np.ones(size), "benefit_factor": np.ones(size), "balance": np.full(size, np.nan)}
    for block in (block for group in census.groups for block in blocks(group, columns, BLOCK_SIZE)):
        with block_arithmetic():
            timeline = Timeline(block)
            for name, values in (_active if block.group.status == ACTIVE else _pensioner)(timeline):
                found[name][block.rows] = np.ravel(values)
        found["age"][block.rows] = block.cohort[0]
    return found


def _at(timeline: Timeline, value: Value, t: int = 0) -> Value:
    return every_year(value, len(timeline.t))[timeline.now + t]


def _active(timeline: Timeline) -> Iterator[tuple[str, Value]]:
    settings, years = timeline.settings, timeline.years
    chances: dict[str, Value] = defaultdict(float)
    for way in exits(timeline)[0]:
        chance = every_year(way.chance, years.stop - years.start)[timeline.now - years.start]
        chances[way.decrement] = chances[way.decrement] + chance
    yield from chances.items()
    eligible = timeline["age"] >= settings.assumptions.final_retirement_age
    if "retirement" in settings.decrements:
        eligible = eligible | truth(timeline.checked("decrements.retirement.when"))
    yield "eligible", _at(timeline, eligible)
    growth = 1.0 + timeline.checked("assumptions.pay_growth", -0.5, 1)
    match settings.methods.census_pay:
        case "coming_year":
            yield "pay_factor", _at(timeline, growth)
        case "past_year":
            yield "pay_factor", _at(timeline, growth, -1)
        case "rate_at_valuation":
            yield "pay_factor", _at(timeline, growth) ** 1.5 / np.sqrt(_at(timeline, growth, 1))
    if "contributions" in timeline.block.group.needs.used:
        yield "balance", _at(timeline, timeline["balance"], 1)


def _pensioner(timeline: Timeline) -> Iterator[tuple[str, Value]]:
    """On the terms of each member's first pension."""
    block, status = timeline.block, timeline.block.group.status
    found: dict[str, Value] = {"death": 0.0, "for_life": False, "benefit_factor": 1.0}
    for claim in reversed(claims(timeline, status)):
        if claim.annuity is None:
            continue
        annuity, cases = timeline.basis.annuities[claim.annuity], timeline.cases(claim.annuity)
        started = cases.start_age <= cases.age
        on_anniversary = annuity.methods.cola_timing == "anniversary"
        rises = started & (cases.cola_start_age <= cases.age + on_anniversary)
        lasts = (cases.term_years > 1) & (cases.end_age > cases.age + 1) & (status in IN_PAYMENT)
        own = {
            "death": annuity.payee.rate(block.sex, block.cohort, block.cohort),
            "for_life": started & lasts,
            "benefit_factor": 1 + cases.cola * rises,
        }
        has = _at(timeline, claim.share) > 0
        found = {name: np.where(has, _at(timeline, value), found[name]) for name, value in own.items()}
    return iter(found.items())
