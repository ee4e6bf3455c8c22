"""The settings in force, as exhibits. A value that several plans or tiers share is shown once."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from audit.basis.assumptions import BySex, TableSource
from audit.basis.basis import Basis, Tier
from audit.basis.declarations import choices
from audit.basis.fields import Settings, Unparsed
from audit.basis.mortality import AGES
from audit.basis.soa import soa_title
from audit.engagement.engagement import Engagement
from audit.engagement.manifest import names_a_member
from audit.errors import listing
from audit.formula.writer import write_number
from audit.funding.rules import Funding
from audit.reconcile.titles import in_words, measure_title
from audit.tabular.exhibit import DOLLARS, Exhibit, Format, Row, Shown
from audit.tabular.mask import WITHHELD

# A group's heading, a label, and the value in words.
Item = tuple[str, str, str]

_RATES = ("interest", "interest_in_payment", "prior_interest", "payroll_growth", "membership_growth")
_SHARES = (
    "corridor",
    "share",
    "steps",
    "weight",
    "multiplier",
    "deviations",
    "past_market_returns",
    "past_ava_returns",
)
_LABELS = {
    "cola": "COLA",
    "cola_type": "COLA type",
    "cola_timing": "COLA timing",
    "cola_start_age": "COLA start age",
    "cola_delay": "COLA delay",
    "husband_older_by": "Years by which a husband is older",
    "prior_ava": "Prior actuarial value",
    "past_ava_returns": "Past returns on actuarial value",
}
_LIFE_AGES = (55, 65, 75)


def assumption_exhibits(engagement: Engagement, valued: bool) -> Iterator[Exhibit]:
    """If no member was `valued`, only what the engagement states is shown."""

    def assumed(basis: Basis) -> Iterator[Item]:
        own = basis.settings
        yield from _items("Economic and family", own.assumptions, every=valued)
        for name, decrement in own.decrements.items():
            yield "Decrements", in_words(name), _summary(decrement)
        for heading, section in (("Mortality", own.mortality), ("Mortality improvement", own.improvement)):
            yield from ((heading, in_words(name), _tables(one)) for name, one in section.items())

    yield from _by_basis("Assumptions", engagement, assumed)
    yield from _by_basis(
        "Methods", engagement, lambda basis: _items("", basis.settings.methods, every=valued)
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
        yield from _items("Provisions", basis.settings.provisions)
        for name, amount in engagement.plans[basis.plan].other_liabilities.items():
            yield "Other liabilities", in_words(name), _text("", amount)
        yield from (
            ("Named formulas", name, _text(name, text)) for name, text in basis.settings.formulas.items()
        )

    def paid(basis: Basis) -> Iterator[Item]:
        for heading, section in (
            ("Benefits", basis.settings.benefits),
            ("Forms of payment", basis.settings.annuities),
        ):
            yield from ((heading, in_words(name), _summary(one)) for name, one in section.items())

    yield from _by_basis("Plan provisions", engagement, provided)
    yield from _by_basis("Benefits and their forms of payment", engagement, paid)


def funding_rule_exhibits(engagement: Engagement) -> Iterator[Exhibit]:
    def policy(funding: Funding) -> Iterator[Item]:
        own = funding.settings
        for name in ("plans", "cost_method", "accrued_liability", "frozen_liability"):
            if value := getattr(own, name):
                words = {"cost_method": in_words, "accrued_liability": measure_title}.get(name)
                yield "Policy", in_words(name), words(value) if words else _text(name, value)
        yield "Policy", "Interest", _text("interest", funding.interest)
        yield from _items("Assets", own.assets, ["years"] * (own.assets.method == "phase_in"))
        yield from (
            _items("Amortization", own.amortization, ("method", "payment_timing")) if own.amortization else ()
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


def _items(
    heading: str, settings: Settings, always: Iterable[str] = (), every: bool = False
) -> Iterator[Item]:
    """The keys that were set, or `every` one that has a value. An option comes with its meaning."""
    for name, value in settings:
        if value not in (None, {}, []) and (every or name in settings.model_fields_set or name in always):
            meaning = (
                choices(type(settings).model_fields[name]).get(value) if isinstance(value, str) else None
            )
            text = (
                f"{in_words(value)}: {meaning.replace('`', '').replace('_', ' ')}"
                if meaning
                else _text(name, value)
            )
            yield heading, _LABELS.get(name) or in_words(name), text


def _summary(settings: Settings) -> str:
    return "; ".join(f"{label}: {text}" for _, label, text in _items("", settings))


def _text(name: str, value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{in_words(str(key))}: {_text(name, inner)}" for key, inner in value.items())
    if isinstance(value, list):
        return ", ".join(_text(name, inner) for inner in value)
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, float):
        return (
            write_number(value, percent=True)
            if name in (*_RATES, *_SHARES)
            else f"{value:g}"
            if name == "delay"
            else DOLLARS.show(value)
        )
    if isinstance(value, Unparsed):
        return " ".join(value.split())
    return str(value) if "." in str(value) else str(value).replace("_", " ")


def _tables(settings: BySex) -> str:
    """The tables by their published names, and then any adjustments."""

    def source(one: TableSource, sex: str) -> str:
        name = (
            one.table
            if one.table.rpartition(".")[2].isalpha() and "." in one.table
            else soa_title(one.table, sex)
        )
        adjusted = [f"{label.lower()} {text}" for _, label, text in _items("", one) if label != "Table"]
        return ", ".join([name, *adjusted])

    sexes = {"Men": (settings.male, "male"), "Women": (settings.female, "female")}
    parts = [
        f"{who}: {' plus '.join(source(one, sex) for one in own or settings.table or ())}"
        for who, (own, sex) in sexes.items()
    ]
    parts += [
        f"{label}: {text}"
        for _, label, text in _items("", settings)
        if label not in ("Male", "Female", "Table")
    ]
    return ". ".join(parts)
