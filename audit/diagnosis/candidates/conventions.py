"""Each option's other values, and the assumptions that are plain numbers."""

from collections.abc import Iterator, Sequence
from typing import Any

from audit.basis.assumptions import DecrementSettings
from audit.basis.basis import BasisSettings
from audit.basis.options import Methods
from audit.diagnosis.candidates.makers import fixed, names, number, options, other_value, rate, reader, years
from audit.diagnosis.changes import COMMON, RARE, USUAL, Candidate, Dial, Edits

_TOPICS = {
    "final_retirement": "decrement_timing",
    "census_pay": "pay_growth",
    "pay_timing": "pay_growth",
    "payment_frequency": "payment_timing",
    "cola_timing": "cola",
    "opening_balance": "benefit_formula",
    "balance_interest": "benefit_formula",
}
_INTEREST, _IN_PAYMENT = ("assumptions", "interest"), ("assumptions", "interest_in_payment")
_FINAL_AGE, _AGE_GAP = ("assumptions", "final_retirement_age"), ("assumptions", "husband_older_by")


def convention_candidates(every: Sequence[BasisSettings]) -> Iterator[Candidate]:
    for name, meanings in options(Methods):
        for value, meaning in meanings.items():
            yield other_value(_TOPICS.get(name, name), ("methods", name), value, meaning, COMMON)
    for frequency in dict(options(Methods))["payment_frequency"]:
        yield from (_payments(frequency, timing) for timing in ("advance", "arrears"))
    for decrement in names(every, "decrements"):
        for value, meaning in dict(options(DecrementSettings))["timing"].items():
            yield other_value("decrement_timing", ("decrements", decrement, "timing"), value, meaning, USUAL)
    yield from _assumptions()


def _payments(frequency: str, timing: str) -> Candidate:
    def edit(settings: Any) -> Edits:
        own = settings.methods
        if own.payment_frequency == frequency or own.payment_timing == timing or frequency == "continuous":
            return {}
        return {("methods", "payment_frequency"): frequency, ("methods", "payment_timing"): timing}

    words = f"They take pensions as {frequency.replace('_', '-')} payments in {timing}"
    return fixed("payment_timing", edit, words, USUAL - 1)


def _assumptions() -> Iterator[Candidate]:
    def in_payment(settings: Any) -> float:
        own = settings.assumptions
        return float(own.interest if own.interest_in_payment is None else own.interest_in_payment)

    yield number(
        "interest",
        _INTEREST,
        lambda new, old: f"They value at {rate(new)}, not {rate(old)}",
        Dial(reader(_INTEREST), (0.0025, -0.005), 0, 0.2),
        COMMON - 1,
        percent=True,
    )
    yield number(
        "interest",
        _IN_PAYMENT,
        lambda new, old: f"They discount pensions in payment at {rate(new)}, not {rate(old)}",
        Dial(in_payment, (-0.005,), 0, 0.2),
        RARE - 1,
        percent=True,
    )
    yield number(
        "decrement_rates",
        _FINAL_AGE,
        lambda new, old: f"They have everyone retire by age {new:g}, not {old:g}",
        Dial(reader(_FINAL_AGE), (1, -1, 5, -5), 40, 110, whole=True),
    )
    yield number(
        "survivors",
        _AGE_GAP,
        lambda new, old: f"They take husbands as {_gap(new)} their wives, not {_gap(old)} them",
        Dial(reader(_AGE_GAP), (-1, 1, -3), -10, 10, whole=True),
        COMMON + 1,
    )


def _gap(gap: float) -> str:
    return f"{years(gap)} {'older' if gap > 0 else 'younger'} than" if gap else "the same age as"
