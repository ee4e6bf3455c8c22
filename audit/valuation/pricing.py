"""The present value of benefits of each census record, going on past any that cannot be valued."""

from dataclasses import dataclass

import numpy as np

from audit.basis.vocabulary import ACTIVE
from audit.census.census import Census
from audit.formula.functions import Array, Value
from audit.valuation.cost_methods import inactive_measures
from audit.valuation.members import Block, Columns, MemberError
from audit.valuation.projection import Projection
from audit.valuation.timeline import Timeline
from audit.valuation.tuning import block_arithmetic, keep_freed_memory
from audit.valuation.work import Piece, done_in_order, pieces


@dataclass(frozen=True, eq=False)
class Obstacle:
    """Why the records at `rows` cannot be valued, and the column at fault if one is."""

    rows: Array
    column: str | None
    reason: str


def price_records(census: Census) -> tuple[Array, list[Obstacle]]:
    """Each record's PVFB for all whom it counts, or NaN if it is in no group or meets an obstacle."""
    columns = Columns(census)

    pvfb, obstacles = np.full(census.members.height, np.nan), []
    keep_freed_memory()
    for _, parts in done_in_order(_price, census, pieces(census, columns)):
        for rows, values, met in parts:
            pvfb[rows] = values
            obstacles += met
    return pvfb * columns["count"], obstacles


def _price(piece: Piece) -> list[tuple[Array, Value, list[Obstacle]]]:
    if piece.batch and (found := piece.batch.value()):
        return [(piece.block.rows, found[0]["pvfb"], [])]
    return list(map(_price_block, piece.as_blocks()))


def _price_block(block: Block) -> tuple[Array, Value, list[Obstacle]]:
    obstacles: list[Obstacle] = []
    while len(block.rows):
        try:
            return block.rows, _pvfb(block), obstacles
        except MemberError as error:
            obstacles.append(Obstacle(block.rows[error.wrong], error.column, error.reason))
            block = Block(block.group, block.rows[~error.wrong], block.columns)
    return block.rows, np.nan, obstacles


def _pvfb(block: Block) -> Value:
    with block_arithmetic():
        timeline = Timeline(block)
        if block.group.status != ACTIVE:
            return inactive_measures(timeline)["pvfb"]
        projection = Projection(timeline)
        return sum(terms.total()[projection.now :].sum(axis=0) for terms in projection.terms())
