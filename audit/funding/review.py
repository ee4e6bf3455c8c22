"""What an auditor should know of a side's funding: payments on bases that are paid off, and work not done."""

import math
from collections.abc import Iterator, Mapping

from audit.errors import listing
from audit.funding.bases import base_title
from audit.funding.development import Rules, Side
from audit.funding.rules import Funding
from audit.tabular.exhibit import DOLLARS, RATE
from audit.tabular.figures import Key, is_dollars, is_rate
from audit.tabular.findings import Finding

_LEAST_FUNDED = 0.005
_YEARS = {"next_amortization_payment": "Next year's", "amortization_payment": "This year's"}


def overpayment_findings(rules: Rules, side: Side) -> list[Finding]:
    """One for each plan whose scheduled payments exceed what is owed on a base, with their effect."""
    plans = (funding for funding in rules.funding if funding.plan in side.ledgers)
    return [finding for funding in plans if (finding := _overpayment(funding, rules, side))]


def _overpayment(funding: Funding, rules: Rules, side: Side) -> Finding | None:
    """It is about next year's payment, unless only this year's is too large."""
    coming, later = (side.ledgers[funding.plan].overpaid(next_year) for next_year in (False, True))
    key = Key(funding.plan, "next_amortization_payment" if later else "amortization_payment")
    excess, worked = later or coming, side.worked
    if not excess or key not in worked:
        return None
    instead = {key: worked[key] - math.fsum(excess.values())}
    without = rules.develop(side.given, side.source, lenient=True, instead=instead).worked | instead
    changed = {at for at in worked.keys() & without.keys() if worked[at] != without[at]}
    moved = {at: name for at, name in _line_names(funding) if at in changed}
    first = next((at for at in moved if is_dollars(at.measure)), key)
    sentences = [
        f"{_YEARS[key.measure]} amortization still pays {_sum(excess)} on {len(excess)} base(s) "
        f"beyond what is owed: {listing([base_title(base) for base in excess])}."
    ]
    if first in moved:
        sentences.append(f"That is {DOLLARS.show(worked[first] - without[first])} of {moved[first]}.")
    sentences += [
        f"Without it, {name} would be {RATE.show(without[at])} and not {RATE.show(worked[at])}."
        for at, name in moved.items()
        if is_rate(at.measure)
    ]
    if later and coming:
        sentences.append(f"This year's amortization holds {_sum(coming)} of such payments too.")
    message = " ".join(sentences)
    found, expected = worked[first], without[first]
    return Finding(
        "warning", "paid_off_base", key.plan, first.measure, found, expected, message, found - expected
    )


def funding_notes(sides: Mapping[str, Side]) -> list[str]:
    """For the sides by name: lines not worked, unlikely funded ratios, and gains that found no base."""
    notes: dict[tuple[str, str], list[str]] = {}
    for name, side in sides.items():
        for plan, wants in side.wants.items():
            lines, lacking = listing(list(wants), most=3), listing(list(dict.fromkeys(wants.values())))
            notes.setdefault((plan, f"not worked, for want of {lacking}: {lines}."), []).append(name)
        for key, ratio in side.worked.items():
            if key.measure == "funded_ratio" and ratio > 0 and not _LEAST_FUNDED < ratio < 1 / _LEAST_FUNDED:
                text = f"the funded ratio is {ratio:.2%}. Are the assets and the liabilities both in dollars?"
                notes.setdefault((key.plan, text), []).append(name)
        for plan, ledger in side.ledgers.items():
            for year, gain in ledger.unapplied.items():
                text = (
                    f"{DOLLARS.show(gain)} of the gain of {year} finds no base, and is left in the new one."
                )
                notes.setdefault((plan, text), []).append(name)
    return [f"{plan} ({' and '.join(names)}): {text}" for (plan, text), names in notes.items()]


def _line_names(funding: Funding) -> Iterator[tuple[Key, str]]:
    yield from ((funding.key(line), f"'{line.label}'") for line in funding.shown)
    for lines in funding.sections.values():
        yield from ((funding.key(line), f"line {n} ({line.label})") for n, line in enumerate(lines, start=1))


def _sum(amounts: Mapping[str, float]) -> str:
    return DOLLARS.show(math.fsum(amounts.values()))
