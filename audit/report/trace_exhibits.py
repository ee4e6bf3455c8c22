"""A member's trace as exhibits."""

from collections.abc import Mapping

import polars as pl

from audit.basis.vocabulary import ACTIVE, DECREMENTS
from audit.tabular.exhibit import WHOLE, Exhibit, Format, Row, shown
from audit.valuation.measures import COLUMNS, LIVES_COLUMNS, TITLES
from audit.valuation.trace import Trace

_CENTS, _FACTOR, _CHANCE = Format(2), Format(4), Format(6)
# Each column's heading and format.
_Columns = Mapping[str, tuple[str, Format]]
_WHEN = {"t": ("t", WHOLE), "age": ("Age", WHOLE)}
_DISCOUNT = {"discount": ("Discount", _CHANCE)}
_PAY = {
    **_WHEN,
    "service": ("Service", _CENTS),
    "pay": ("Pay", WHOLE),
    "pensionable_pay": ("Pensionable pay", WHOLE),
    "accrued_benefit": ("Accrued benefit", WHOLE),
    "balance": ("Balance", WHOLE),
    **_DISCOUNT,
    "pv_pay": ("Present value of pay", _CENTS),
}
_RATES = {**_WHEN, "in_force": ("In force", _CHANCE)} | {
    f"{d}_rate": (d.title(), _CHANCE) for d in DECREMENTS
}
_BENEFIT = {
    **_WHEN,
    "leaving": ("Leaving", _CHANCE),
    "share": ("Share", _FACTOR),
    "amount_start": ("Amount at start", WHOLE),
    "amount_end": ("Amount at end", WHOLE),
    "factor_start": ("Factor at start", _FACTOR),
    "factor_end": ("Factor at end", _FACTOR),
    **_DISCOUNT,
    "present_value": ("Present value", _CENTS),
}
_FROM_ENTRY = (
    "Years before t = 0 are seen from entry. They set the entry age normal cost rate, and are in no total."
)


def trace_exhibits(trace: Trace) -> list[Exhibit]:
    if trace.status == ACTIVE:
        exhibits = [
            _yearly("Pay", trace.years, _PAY),
            _yearly("Decrements", trace.years, _RATES),
        ]
        for (name, event), years in trace.benefits.group_by("benefit", "event", maintain_order=True):
            exhibits.append(_yearly(f"Benefit '{name}', on {event}", years.sort("t"), _BENEFIT))
    else:
        formats = {"share": _FACTOR, "amount": _CENTS, "factor": _CHANCE, "pvfb": _CENTS}
        owed = tuple(
            Row((row["benefit"], *(shown(row[name], format) for name, format in formats.items())))
            for row in trace.benefits.iter_rows(named=True)
        )
        payments = {
            **_WHEN,
            "payments": ("Expected payments", _CENTS),
            **_DISCOUNT,
            "pvfb": ("Present value", _CENTS),
        }
        exhibits = [
            Exhibit("Benefits", ("", "Share", "Amount", "Factor", "Present value"), owed),
            _yearly("Expected payments", trace.years, payments),
        ]
    return [*exhibits, _totals(trace)]


def _yearly(title: str, years: pl.DataFrame, columns: _Columns) -> Exhibit:
    """The last column is totalled from t = 0 if it holds money."""
    present = {name: column for name, column in columns.items() if name in years.columns}
    rows = [
        Row(tuple(shown(row[name], format) for name, (_, format) in present.items()))
        for row in years.iter_rows(named=True)
    ]
    last, (_, format) = list(present.items())[-1]
    if format is _CENTS:
        total = float(years.filter(pl.col("t") >= 0)[last].sum())
        rows.append(Row(("Total", *[""] * (len(present) - 2), shown(total, format)), "total"))
    notes = (_FROM_ENTRY,) if (years["t"] < 0).any() else ()
    return Exhibit(title, tuple(heading for heading, _ in present.values()), tuple(rows), notes)


def _totals(trace: Trace) -> Exhibit:
    rows = []
    for name in (name for name in LIVES_COLUMNS if name in trace.totals):
        measure, decrement = COLUMNS[name]
        label = f"  on {decrement}" if decrement else TITLES[measure]
        rows.append(Row((label, name, shown(trace.totals[name], _FACTOR if name == "count" else _CENTS))))
    return Exhibit("The member's row in lives.csv", ("", "Column", "Value"), tuple(rows))
