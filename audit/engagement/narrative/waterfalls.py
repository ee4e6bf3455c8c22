"""Waterfalls of a difference in a rate, and of the step from the raw census to the processed."""

from audit.reconcile.attribution_exhibits import FINE_POINTS, rate_exhibit
from audit.reconcile.layout import Layout
from audit.reconcile.rate_attribution import HELD, RateSplit
from audit.report.model import Display, Waterfall
from audit.tabular.exhibit import RATE, Exhibit, Shown, cell_text


def rate_steps(split: RateSplit) -> list[tuple[str, float]]:
    """With each floor and cap held, so that a change in one of them is a step of its own."""
    return [(part.part, part.effect) for part in split.parts if part.method == HELD]


def rate_display(split: RateSplit, layout: Layout) -> Display:
    ends = (
        f"from {RATE.show(split.auditor)} ({layout.auditor}) to {RATE.show(split.subject)} ({layout.subject})"
    )
    chart = Waterfall(rate_steps(split), "Difference", FINE_POINTS, f"Percentage points, {ends}")
    return Display(rate_exhibit(split, layout), chart, explains=split.key)


def bridge_display(bridge: Exhibit, layout: Layout) -> Display:
    lines = [row.cells for row in bridge.rows if row.role == "item"]
    steps = [(cell_text(label), amount.value) for label, *_, amount in lines if isinstance(amount, Shown)]
    if not any(size for _, size in steps):
        return Display(bridge)
    layout = layout.scaled_to(100 * max(abs(size) for _, size in steps))
    axis = f"Present value of future benefits {layout.corner or '($)'}"
    return Display(bridge, Waterfall(steps, "Processed less raw", layout.amounts, axis))
