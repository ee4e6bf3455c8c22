"""Our own liabilities, in detail that the subject's figures do not have."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from audit.basis.vocabulary import ACTIVE
from audit.engagement.narrative.dossier import Dossier
from audit.reconcile.comparison import Pair
from audit.reconcile.layout import Layout, section
from audit.reconcile.liability_exhibits import liability_exhibits
from audit.reconcile.titles import measure_title, part_title
from audit.tabular.exhibit import WHOLE, Exhibit, Row, Shown

_BY_TIER = ("pvfb", "aal_ean", "nc_ean")


def own_detail(dossier: Dossier) -> Iterator[Exhibit]:
    if (values := dossier.worked.values) is None:
        return
    auditor, compared = dossier.pairing.layout.auditor, dossier.compared
    if compared and not any(
        key.measure == "pvfb" and key.segment.startswith(f"{ACTIVE}/") for key in compared
    ):
        pairs = {key: Pair(None, value) for key, value in values.figures.items()}
        for by_type in liability_exhibits(pairs, Layout(None, auditor), {})[:1]:
            yield replace(by_type, title=f"{by_type.title}: {auditor}")
    yield from _by_tier(values.lives, dossier.pairing.layout)


def _by_tier(lives: pl.DataFrame, layout: Layout) -> Iterator[Exhibit]:
    if lives["tier"].null_count() == lives.height:
        return
    active = pl.col("status") == ACTIVE
    counts = (
        pl.col("count").filter(among).sum().alias(name) for name, among in (("a", active), ("b", ~active))
    )
    sums = (
        lives.group_by(pl.col("plan", "tier").cast(pl.String))
        .agg(*counts, pl.col(_BY_TIER).sum())
        .sort("plan", "tier")
    )
    layout, plans = layout.for_liabilities(float(sums["pvfb"].sum())), dict[str, list[Row]]()
    for plan, tier, *figures in sums.rows():
        cells = (Shown(value, WHOLE if n < 2 else layout.amounts) for n, value in enumerate(figures))
        plans.setdefault(plan, []).append(Row((part_title("tier", tier) if tier else "All members", *cells)))
    headings = (layout.corner, "Active members", "Other members", *map(measure_title, _BY_TIER))
    rows = tuple(row for plan, own in plans.items() for row in section(plan, own))
    yield Exhibit(f"Liabilities by tier: {layout.auditor}", headings, rows)
