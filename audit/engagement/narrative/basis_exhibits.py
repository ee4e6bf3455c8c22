"""The settings in force, as exhibits. A value that several plans or tiers share is shown once."""

from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from audit.basis.basis import Basis, Tier
from audit.basis.mortality import AGES
from audit.engagement.engagement import Engagement
from audit.engagement.manifest import names_a_member
from audit.engagement.narrative.setting_words import (
    Item,
    setting_items,
    settings_in_a_line,
    tables_in_words,
    value_in_words,
)
from audit.errors import listing
from audit.funding.rules import Funding
from audit.reconcile.titles import in_words, measure_title
from audit.tabular.exhibit import Exhibit, Format, Row, Shown
from audit.tabular.mask import WITHHELD

_LIFE_AGES = (55, 65, 75)


def assumption_exhibits(engagement: Engagement, valued: bool) -> Iterator[Exhibit]:
    """If no member was `valued`, only what the engagement states is shown."""

    def assumed(basis: Basis) -> Iterator[Item]:
        own = basis.settings
        yield from setting_items("Economic and family", own.assumptions, every=valued)
        for name, decrement in own.decrements.items():
            yield "Decrements", in_words(name), settings_in_a_line(decrement)
        for heading, section in (("Mortality", own.mortality), ("Mortality improvement", own.improvement)):
            yield from ((heading, in_words(name), tables_in_words(one)) for name, one in section.items())

    yield from _by_basis("Assumptions", engagement, assumed)
    yield from _by_basis(
        "Methods", engagement, lambda basis: setting_items("", basis.settings.methods, every=valued)
    )


def provision_exhibits(engagement: Engagement) -> Iterator[Exhibit]:
    tests = {
        (tier.basis.plan, tier.basis.tier): tier.when
        for plan in engagement.plans.values()
        for tier in plan.tiers
    }

    def provided(basis: Basis) -> Iterator[Item]:
        if test := tests[basis.plan, basis.tier]:
            yield "Provisions", "Who is in the tier", test.text
        yield from setting_items("Provisions", basis.settings.provisions)
        for name, amount in engagement.plans[basis.plan].other_liabilities.items():
            yield "Other liabilities", in_words(name), value_in_words("", amount)
        yield from (
            ("Named formulas", name, value_in_words(name, text))
            for name, text in basis.settings.formulas.items()
        )

    def paid(basis: Basis) -> Iterator[Item]:
        for heading, section in (
            ("Benefits", basis.settings.benefits),
            ("Forms of payment", basis.settings.annuities),
        ):
            yield from ((heading, in_words(name), settings_in_a_line(one)) for name, one in section.items())

    yield from _by_basis("Plan provisions", engagement, provided)
    yield from _by_basis("Benefits and their forms of payment", engagement, paid)


def funding_rule_exhibits(engagement: Engagement) -> Iterator[Exhibit]:
    def policy(funding: Funding) -> Iterator[Item]:
        own = funding.settings
        for name in ("plans", "cost_method", "accrued_liability", "frozen_liability"):
            if value := getattr(own, name):
                words = {"cost_method": in_words, "accrued_liability": measure_title}.get(name)
                yield "Policy", in_words(name), words(value) if words else value_in_words(name, value)
        yield "Policy", "Interest", value_in_words("interest", funding.interest)
        yield from setting_items("Assets", own.assets, ["years"] * (own.assets.method == "phase_in"))
        yield from (
            setting_items("Amortization", own.amortization, ("method", "payment_timing"))
            if own.amortization
            else ()
        )

    def lines(funding: Funding) -> Iterator[Item]:
        for line in funding.lines:
            rounded = "" if line.digits is None else f", rounded to {line.digits} decimals"
            yield line.section, line.label, f"{line.name} = {' '.join(line.formula.text.split())}{rounded}"

    for title, items in (("Funding rules", policy), ("Formulas of the funding worksheets", lines)):
        yield from _grouped(title, {(plan.plan, ""): list(items(plan)) for plan in engagement.rules.funding})


def life_expectancy_exhibit(engagement: Engagement) -> Iterator[Exhibit]:
    """The complete expectation of life: the sum of the chances of surviving each whole year, plus a half."""
    found: dict[tuple[str, tuple[float, ...]], list[tuple[str, str]]] = {}
    bases = _tiers(engagement)
    for scope, basis in ((scope, basis) for scope, tier in bases.items() for basis in tier.bases):
        for name in dict.fromkeys(form.mortality for form in basis.settings.annuities.values()):
            sexes, ages = np.repeat([0, 1], len(_LIFE_AGES)), np.tile(_LIFE_AGES, 2)
            years = basis.mortality[name].survival(sexes, ages, ages, len(AGES)).sum(axis=1) - 0.5
            own = found.setdefault((name, tuple(years.tolist())), [])
            own += [scope] * (scope not in own)
    rows = tuple(
        Row(
            (
                in_words(name) + f" ({scope_words(own, bases)})" * (len(own) < len(bases)),
                *(Shown(y, Format(1)) for y in years),
            )
        )
        for (name, years), own in found.items()
    )
    headings = ("Mortality", *(f"{sex} at {age}" for sex in ("Man", "Woman") for age in _LIFE_AGES))
    note = "For someone of that age at the valuation date, with any future improvement."
    yield from [Exhibit("Years of life expected", headings, rows, (note,))] if rows else []


def _tiers(engagement: Engagement) -> dict[tuple[str, str], Tier]:
    return {
        (name, tier.basis.tier or ""): tier for name, plan in engagement.plans.items() for tier in plan.tiers
    }


def scope_words(some: list[tuple[str, str]], every: Iterable[tuple[str, str]]) -> str:
    others = [scope for scope in every if scope not in some]
    if not others:
        return "All"
    split, single = {plan for plan, _ in others}, len({plan for plan, _ in (*some, *others)}) == 1
    names = (
        plan if plan not in split else part or plan if single else f"{plan} {part}".strip()
        for plan, part in some
    )
    return listing(list(dict.fromkeys(names)), most=20)


def _by_basis(
    title: str, engagement: Engagement, items: Callable[[Basis], Iterable[Item]]
) -> Iterator[Exhibit]:
    def of_tier(tier: Tier) -> Iterator[Item]:
        """With whatever differs for some statuses."""
        found: dict[Item, list[str]] = {item: [] for item in items(tier.basis)}
        general = set(found)
        for status, basis in tier.by_status.items():
            for item in (item for item in items(basis) if item not in general):
                found.setdefault(item, []).append(status)
        for (heading, label, text), statuses in found.items():
            hidden = engagement.mask and names_a_member(text)
            yield (
                heading,
                label + f" (if {' or '.join(statuses)})" * bool(statuses),
                WITHHELD if hidden else text,
            )

    return _grouped(title, {scope: list(of_tier(tier)) for scope, tier in _tiers(engagement).items()})


def _grouped(title: str, items: Mapping[tuple[str, str], list[Item]]) -> Iterator[Exhibit]:
    tree: dict[str, dict[str, dict[str, list[tuple[str, str]]]]] = {}
    for scope, own in items.items():
        for heading, label, value in own:
            tree.setdefault(heading, {}).setdefault(label, {}).setdefault(value, []).append(scope)
    rows: list[Row] = []
    for heading, labels in tree.items():
        rows += [Row((heading,), "heading")] * bool(heading)
        for label, values in labels.items():
            rows += [Row((label, value, scope_words(scopes, items))) for value, scopes in values.items()]
    width = 3 if any(row.cells[2:] not in ((), ("All",)) for row in rows) else 2
    if rows:
        kept = tuple(Row(row.cells[:width], row.role) for row in rows)
        yield Exhibit(title, ("", "As applied", "Applies to")[:width], kept)
