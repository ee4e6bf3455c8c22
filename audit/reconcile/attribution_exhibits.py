"""The exhibits of an attribution: of a rate over its inputs, and of two bases over what differs."""

from collections.abc import Iterator, Mapping, Sequence

from audit.errors import listing
from audit.funding.measures import FUNDING_TITLES
from audit.reconcile.attribution import Part
from audit.reconcile.layout import Layout
from audit.reconcile.rate_attribution import HELD, LIMITS, PRINTED, THROUGH, RateSplit
from audit.tabular.exhibit import POINTS, RATE, Cell, Exhibit, Format, Row, ratio_cell, shown
from audit.tabular.figures import Figures, Key, is_rate
from audit.valuation.measures import TITLES

WALK, SHAPLEY = "walk", "shapley"
FINE_POINTS = Format(3, 0.01, suffix=" pts")
_SHOWN = {"pvfb": "PVFB", "aal_ean": "Entry age AAL", "uaal": "Unfunded liability", "nc_ean": "Normal cost"}


def rate_exhibit(split: RateSplit, layout: Layout) -> Exhibit:
    held, through = ({p.part: p for p in split.parts if p.method == method} for method in (HELD, THROUGH))
    amounts = [p.end or 0 for name, p in held.items() if name in split.inputs]
    layout, columns = (
        layout.scaled_to(max(amounts, default=0)),
        (held, through) if LIMITS in held else (through,),
    )

    def row(name: str, label: str | None = None) -> Row:
        cells: list[Cell] = [None] * 3
        if (part := held.get(name) or through[name]) and name in split.inputs:
            style = layout.format((key := split.inputs[name]).measure)
            cells = [shown(part.end, style), shown(part.start, style), ratio_cell(part.end, part.start, key)]
        effects = (shown(column[name].effect if name in column else None, FINE_POINTS) for column in columns)
        return Row((label or name, *cells, *effects))

    rows = [row(name) for name in held | through if name not in (LIMITS, PRINTED)]
    if LIMITS in held:
        before = sum(part.effect for name, part in held.items() if name not in (LIMITS, PRINTED))
        rows.append(Row(("Before floors and caps", None, None, None, shown(before, FINE_POINTS)), "total"))
        rows.append(row(LIMITS, f"{LIMITS}: {listing(split.limits, most=3)}"))
    rows += [row(PRINTED)] if PRINTED in through else []
    whole = [shown(split.subject - split.auditor, FINE_POINTS)] * len(columns)
    rows.append(
        Row((split.label, shown(split.subject, RATE), shown(split.auditor, RATE), None, *whole), "total")
    )
    effects = ("Limits held", "Through limits") if LIMITS in held else ("Effect",)
    note = f"Limits held: each floor and cap binds, or not, as it does for {layout.auditor}."
    return Exhibit(
        f"{split.key.plan}: why the rate differs ({split.label})",
        (layout.corner, layout.subject or "", layout.auditor, "Ratio", *effects),
        tuple(rows),
        (note,) if LIMITS in held else (),
    )


def basis_exhibits(
    parts: Sequence[Part], start: Figures, end: Figures, settings: Mapping[str, Sequence[str]]
) -> Iterator[Exhibit]:
    """For each plan, the walk as the level after each step, and the shares. `settings` are each part's."""
    notes = tuple(f"{name}: {listing(keys)}." for name, keys in settings.items() if list(keys) != [name])
    found = {(p.plan, p.measure, p.method, p.part): p for p in parts}
    for plan, method in dict.fromkeys((part.plan, part.method) for part in parts):
        rates = [k.measure for k in start if k.plan == plan and k.measure.endswith("employer_rate")]
        measures = [m for m in (*_SHOWN, *rates) if (plan, m, method, next(iter(settings))) in found]
        layout = Layout(None, "").scaled_to(start.get(Key(plan, "pvfb"), 0))
        levels = [layout.format(measure) for measure in measures]
        steps = [POINTS if is_rate(measure) else layout.amounts for measure in measures]
        first, last = ([side[Key(plan, measure)] for measure in measures] for side in (start, end))
        rows = [Row(("At the start", *map(shown, first, levels)), "total")]
        for name in settings:
            own = [found[plan, measure, method, name] for measure in measures]
            rows.append(Row((name, *map(shown, [part.effect for part in own], steps))))
            if method == WALK and name != list(settings)[-1]:
                rows.append(Row(("After it", *map(shown, [part.end for part in own], levels)), "detail"))
        rows.append(Row(("At the end", *map(shown, last, levels)), "total"))
        titles = TITLES | FUNDING_TITLES | _SHOWN
        headings = (titles.get(measure, measure.replace("_", " ").capitalize()) for measure in measures)
        title = "one change after another" if method == WALK else "Shapley shares, which need no order"
        yield Exhibit(f"{plan}: {title}", (layout.corner, *headings), tuple(rows), notes)
        notes = ()
