"""Values a census, block by block."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import polars as pl

from audit.basis.vocabulary import ACTIVE, STATUSES
from audit.census.ages import whole_age
from audit.census.census import Census
from audit.census.layout import MONTHS
from audit.errors import listing
from audit.formula.functions import Value
from audit.tabular.figures import Figures
from audit.valuation.cash_flows import CashFlows, active_arisings, expected_payments, inactive_arisings
from audit.valuation.cost_methods import CostMethods, inactive_measures
from audit.valuation.members import BLOCK_SIZE, Block, Columns
from audit.valuation.parallel import processes_for, shared_zeros
from audit.valuation.projection import Projection
from audit.valuation.timeline import Timeline
from audit.valuation.totals import total_figures
from audit.valuation.tuning import block_arithmetic, hand_back_memory, keep_freed_memory
from audit.valuation.work import Piece, done_in_order, pieces

# Called with the number of census rows valued so far, and the number in all.
Progress = Callable[[int, int], None]
_Sums = tuple[dict[str, float], CashFlows | None]


@dataclass(frozen=True, eq=False)
class Values:
    lives: pl.DataFrame
    figures: Figures
    cash_flows: pl.DataFrame | None
    notes: tuple[str, ...]


def value_census(
    census: Census,
    lives_columns: Sequence[str],
    other_liabilities: Mapping[str, Mapping[str, float]],
    *,
    cash_flows: bool = False,
    progress: Progress | None = None,
    block_size: int = BLOCK_SIZE,
) -> Values:
    """A row of `lives` is for all the members that its census row counts."""
    members = census.members
    columns = Columns(census)

    zeros = shared_zeros if processes_for(members.height) > 1 else np.zeros
    lives = {name: zeros(members.height) for name in lives_columns}
    ages = np.zeros(members.height, dtype=np.int16)
    for group in census.groups:
        rounding = group.basis.settings.methods.age_rounding
        ages[group.rows] = whole_age(columns[MONTHS][group.rows], rounding)

    def keep(block: Block, measures: Mapping[str, Value], flows: CashFlows | None) -> _Sums:
        count, sums, size = block.column("count")[0], {}, len(block.rows)
        single = (count == 1).all()
        for name, value in measures.items():
            values = value if single else value * count
            values = values if np.shape(values) == (size,) else np.broadcast_to(values, size)
            sums[name] = float(values.sum())
            if name in lives:
                lives[name][block.rows] = values
        return sums, flows

    def value(piece: Piece) -> list[_Sums]:
        if piece.batch and (found := piece.batch.value()):
            return [keep(piece.block, *found)]
        return [keep(block, *value_block(block, cash_flows)) for block in piece.as_blocks()]

    keep_freed_memory()
    sums: dict[tuple[str, str], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    flows: dict[tuple[str, str], CashFlows] = defaultdict(CashFlows)
    done = 0
    with closing(done_in_order(value, census, pieces(census, columns, block_size, cash_flows))) as valued:
        for piece, parts in valued:
            block = piece.block
            key = (block.group.basis.plan, block.group.status)
            for block_sums, block_flows in parts:
                for name, total in block_sums.items():
                    sums[key][name].append(total)
                if block_flows:
                    flows[key] += block_flows
            done += len(block.rows)
            if progress:
                progress(done, members.height)
    assert done == members.height, "every census row is valued once"
    totals = {key: {name: math.fsum(parts) for name, parts in named.items()} for key, named in sums.items()}
    columns.clear()
    hand_back_memory()
    frame = members.select(pl.col("member_id", "plan", "status").cast(pl.String)).with_columns(
        *(pl.Series(name, values) for name, values in lives.items()),
        members["tier"],
        pl.Series("age", ages).set(members[MONTHS].is_null(), None),
        members["service"],
    )
    return Values(
        frame,
        total_figures(totals, other_liabilities),
        _flows_frame(flows) if cash_flows else None,
        _notes(frame),
    )


def value_block(block: Block, cash_flows: bool) -> tuple[dict[str, Value], CashFlows | None]:
    """Each measure for one person in each row, and the block's cash flows if they are wanted."""
    with block_arithmetic():
        timeline = Timeline(block)
        if block.group.status == ACTIVE:
            projection = Projection(timeline)
            measures = CostMethods(projection).measures()
            flows = expected_payments(active_arisings(projection)) if cash_flows else None
        else:
            measures = inactive_measures(timeline)
            if "benefit" in block.group.needs.used:
                measures["annual_benefits"] = np.nan_to_num(block.column("benefit")[0])
            flows = expected_payments(inactive_arisings(timeline)) if cash_flows else None
    return measures | {"count": 1.0}, flows


def _flows_frame(flows: Mapping[tuple[str, str], CashFlows]) -> pl.DataFrame:
    return pl.concat(
        flows[plan, status]
        .frame()
        .select(pl.lit(plan).alias("plan"), pl.lit(status).alias("status"), pl.all())
        for plan, status in sorted(flows, key=lambda key: (key[0], STATUSES.index(key[1])))
    )


def _notes(lives: pl.DataFrame) -> tuple[str, ...]:
    ids = lives["member_id"].filter((lives["pvfb"] <= 0) & (lives["count"] > 0)).to_list()
    if not ids:
        return ()
    return (f"Member(s) {listing(ids)} have benefits worth nothing or less. 'trace' shows why.",)
