"""Liabilities at lower and higher interest."""

from audit.reconcile.layout import Layout, section
from audit.tabular.exhibit import RATIO, Beside, Exhibit, Row, Shown, shown
from audit.tabular.figures import Figures, Key
from audit.valuation.measures import BY_DECREMENT, INTEREST_STEP, SHIFTS, TITLES


def sensitivity_exhibit(figures: Figures, layout: Layout) -> list[Exhibit]:
    plans = dict.fromkeys(key.plan for key in figures if key.measure.endswith(tuple(SHIFTS)))
    layout = layout.scaled_to(max((figures.get(Key(plan, "pvfb"), 0) for plan in plans), default=0))

    def row(plan: str, measure: str) -> list[Row]:
        level, duration = (figures.get(Key(plan, name)) for name in (measure, f"{measure}_duration"))
        lower, higher = (figures.get(Key(plan, f"{measure}_{ending}")) for ending in SHIFTS)
        if not level or lower is None or higher is None:
            return []
        amounts = (shown(value, layout.amounts) for value in (lower, level, higher))
        changes = (
            Shown(value / level - 1, RATIO, (Beside(column), "/", Beside(2), "-1"))
            for column, value in ((1, lower), (3, higher))
        )
        return [Row((TITLES[measure], *amounts, *changes, shown(duration, layout.format("duration"))))]

    rows = [r for plan in plans for r in section(plan, [r for m in BY_DECREMENT for r in row(plan, m)])]
    down, up = f"−{INTEREST_STEP:.0%}", f"+{INTEREST_STEP:.0%}"
    headings = (
        layout.corner,
        f"Interest {down}",
        "As assumed",
        f"Interest {up}",
        f"Change {down}",
        f"Change {up}",
        "Duration (years)",
    )
    return [Exhibit(f"Sensitivity to interest: {layout.auditor}", headings, tuple(rows))] if rows else []
