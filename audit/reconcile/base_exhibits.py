"""The amortization bases as exhibits."""

import math

from audit.funding.amortization import NEW_BASE
from audit.funding.bases import base_title
from audit.funding.development import Side
from audit.funding.measures import HISTORY_TITLES
from audit.funding.rules import Funding
from audit.reconcile.layout import section
from audit.tabular.exhibit import DOLLARS, WHOLE, Exhibit, Row, shown
from audit.tabular.figures import TOTAL, Key

_NEXT_YEAR = {
    "next_amortization_balance": "Balance next year",
    "next_amortization_payment": "Payment next year",
}


def base_exhibits(funding: Funding, side: Side, name: str) -> list[Exhibit]:
    """For the "auditor" or the "subject", as `name` says, if its amortization was worked."""
    if Key(funding.plan, "amortization_payment") not in side.worked or funding.plan not in side.ledgers:
        return []
    return [_schedule(funding, side, name), *_history(funding, side)]


def _schedule(funding: Funding, side: Side, name: str) -> Exhibit:
    settings = funding.settings.amortization
    assert settings is not None
    columns = {"amortization_payment": "Payment"} | (_NEXT_YEAR if settings.roll_forward else {})
    bases = [(base.segment, base.years, base.balance) for base in side.ledgers[funding.plan].bases]
    rest = side.worked[Key(funding.plan, "amortization_balance", NEW_BASE)]
    bases.append((NEW_BASE, settings.new_base_years, rest))

    def row(segment: str, years: int | None, balance: float) -> Row:
        amounts = (balance, *(side.worked[Key(funding.plan, measure, segment)] for measure in columns))
        cells = (base_title(segment), shown(years, WHOLE) or "", *(shown(a, DOLLARS) for a in amounts))
        return Row(cells, "total" if segment == TOTAL else "item")

    rows = (*(row(*base) for base in bases), row(TOTAL, None, math.fsum(base[2] for base in bases)))
    note = f"The new base is what the others leave of the amount amortized, on the {name}'s figures."
    headings = ("", "Years", "Balance", *columns.values())
    return Exhibit(f"Amortization bases: {funding.plan}", headings, rows, (note,))


def _history(funding: Funding, side: Side) -> list[Exhibit]:
    """Each base that a gain paid down, year by year."""
    history = dict(side.ledgers[funding.plan].history)
    steps = sorted({segment for _, segment in history})
    rows: list[Row] = []
    for base in funding.bases:
        own = [step for step in steps if step.rpartition("/")[0] == base.segment]
        if any(("gain_applied", step) in history for step in own):
            if (now := Key(funding.plan, "amortization_payment", base.segment)) in side.worked:
                history["base_payment", f"{base.segment}/{funding.year}"] = side.worked[now]
            cells = {step: (shown(history.get((m, step)), DOLLARS) for m in HISTORY_TITLES) for step in own}
            rows += section(base_title(base.segment), [Row((s.rpartition("/")[2], *cells[s])) for s in own])
    headings = ("", *HISTORY_TITLES.values())
    return [Exhibit(f"Bases paid down by gains: {funding.plan}", headings, tuple(rows))] if rows else []
