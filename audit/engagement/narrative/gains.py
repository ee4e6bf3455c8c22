"""The section on gain and loss."""

from collections.abc import Iterator, Sequence
from typing import Literal

from audit.gains.analysis import BASIS, EXPECTED, SOURCES, UNRECONCILED, Analysis
from audit.reconcile.layout import Layout
from audit.report.model import Block, Display, Paragraph, Waterfall
from audit.tabular.exhibit import DOLLARS, POINTS, RATE, Cell, Exhibit, Row, Shown

# These are left out of an exhibit where they are nil, since most plans have none.
_IF_ANY = ("expenses", "asset_correction", "other_liabilities")
_APART = (BASIS, UNRECONCILED)
# A waterfall leaves out a step under this share of its largest.
_LEAST_DRAWN = 0.002


def gain_blocks(found: Sequence[Analysis], year: int) -> Iterator[Block]:
    yield Paragraph(
        "Each member was followed from last year's census to this year's, on last year's basis. "
        "A loss is positive, and a gain negative."
    )
    for one in found:
        steps = {SOURCES[name]: size for name, size in one.unfunded.steps.items() if name in SOURCES}
        largest = max(map(abs, steps.values()))
        layout = Layout(None, "").scaled_to(10 * largest)
        drawn = [
            (label, size) for label, size in steps.items() if abs(size) > max(_LEAST_DRAWN * largest, 0.5)
        ]
        if abs(rest := sum(steps.values()) - sum(size for _, size in drawn)) > 0.5:
            drawn.append(("All others", rest))
        axis = f"Change in the unfunded liability {layout.corner or '($)'}"
        chart = Waterfall(drawn, "Beyond the expected", layout.amounts, axis) if drawn else None
        yield Display(_exhibit(one, year), chart)


def gain_conclusion(one: Analysis) -> str:
    steps = one.unfunded.steps
    experience = {name: steps[name] for name in SOURCES if name not in _APART}
    total, largest = sum(experience.values()), max(experience, key=lambda name: abs(experience[name]))

    def worded(amount: float) -> str:
        return f"a {'loss' if amount > 0 else 'gain'} of {DOLLARS.show(abs(amount))}"

    part = f"{worded(steps[largest])} on {SOURCES[largest].lower()}"
    text = f"experience gave {worded(total)}, the largest part being {part}"
    text = text if round(steps[largest]) else "experience followed the assumptions"
    basis = f" Changes of basis added {DOLLARS.show(steps[BASIS])}." * bool(round(steps[BASIS]))
    left = DOLLARS.show(abs(steps[UNRECONCILED]))
    return f"Gain and loss of {one.plan}: {text}.{basis} {left} is unreconciled."


def _exhibit(one: Analysis, year: int) -> Exhibit:
    unfunded, rate = one.unfunded, one.rate

    def row(label: str, *names: str, role: Literal["item", "detail"] = "item") -> Row:
        cells: list[Cell] = [Shown(sum(unfunded.steps[name] for name in names), DOLLARS)]
        cells += [Shown(sum(rate.steps[name] for name in names), POINTS)] if rate else []
        return Row((label, *cells), role)

    def level(label: str, end: str) -> Row:
        rates = [Shown(getattr(rate, end), RATE)] if rate else []
        return Row((label, Shown(getattr(unfunded, end), DOLLARS), *rates), "total")

    sources = [n for n in SOURCES if n not in _APART and (n not in _IF_ANY or round(unfunded.steps[n]))]
    rows = (
        level(f"At the valuation of {year - 1}", "prior"),
        row("Expected change", EXPECTED),
        row("Experience", *sources),
        *(row(SOURCES[name], name, role="detail") for name in sources),
        *(row(SOURCES[name], name) for name in _APART),
        level(f"At the valuation of {year}", "current"),
    )
    notes = ["Refunds and part-years of pension that differ from those expected are under benefit payments."]
    if rate:
        notes.append(
            "The rate moves through this year's funding rules, in this order. "
            "Its expected change holds any change "
            "in those rules, and counts on no new members' pay."
        )
    if one.asset_gain is not None and abs(one.asset_gain + unfunded.steps["investments"]) >= 1:
        notes.append(
            f"The asset method counts an investment gain of {DOLLARS.show(one.asset_gain)}. "
            "Here, cash earns interest from when the valuation expects it."
        )
    headings = ("", "Unfunded liability", *["Rate"] * bool(rate))
    return Exhibit(f"Change in the unfunded liability and the rate: {one.plan}", headings, rows, tuple(notes))
