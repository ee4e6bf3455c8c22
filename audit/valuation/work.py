"""Cuts a census into compiled batches or blocks of arrays, and shares them among the cores."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeVar

from audit.basis.vocabulary import ACTIVE
from audit.census.census import Census
from audit.valuation.members import BLOCK_SIZE, Block, Columns, blocks
from audit.valuation.parallel import cores_for, map_in_order, processes_for

if TYPE_CHECKING:
    from audit.valuation.kernel.batches import Batch

Result = TypeVar("Result")

# With fewer active members in a census, or in one of its groups, compiling takes longer than it saves.
COMPILED_FROM, LEAST_GROUP = 50_000, 2_000
_BLOCKS_IN_A_BATCH = 3


@dataclass(frozen=True, eq=False)
class Piece:
    block: Block
    batch: "Batch | None" = None

    def as_blocks(self) -> Iterator[Block]:
        """A batch that fails a check is left to the arrays, which name the member at fault, if one is."""
        if self.batch is None:
            return iter([self.block])
        return blocks(replace(self.block.group, rows=self.block.rows), self.block.columns, BLOCK_SIZE)


def pieces(census: Census, columns: Columns, size: int = BLOCK_SIZE, flows: bool = False) -> Iterator[Piece]:
    actives = sum(len(group.rows) for group in census.groups if group.status == ACTIVE)
    # Those who are not active come first, to be valued while the first program is compiled.
    for group in sorted(census.groups, key=lambda group: group.status == ACTIVE):
        kernel = None
        if group.status == ACTIVE and actives >= COMPILED_FROM and len(group.rows) >= LEAST_GROUP:
            from audit.valuation.kernel.batches import compile_group

            kernel = compile_group(group, columns, flows)
        if kernel:
            yield from (Piece(batch.block, batch) for batch in kernel.batches(_BLOCKS_IN_A_BATCH * size))
        else:
            yield from map(Piece, blocks(group, columns, size))


def done_in_order(
    work: Callable[[Piece], Result], census: Census, planned: Iterator[Piece]
) -> Generator[tuple[Piece, Result], None, None]:
    """Compiled batches and the large blocks of members who are not active go to threads as they are planned.

    The small blocks of other active members would queue on the interpreter's lock, and so go to processes.
    """
    cores, order, slow = cores_for(census.members.height), list[tuple[Piece, Future[Result] | None]](), []
    if cores == 1:
        yield from ((piece, work(piece)) for piece in planned)
        return
    threads = ThreadPoolExecutor(cores)
    try:
        for piece in planned:
            threaded = piece.batch or piece.block.group.status != ACTIVE
            order.append((piece, threads.submit(work, piece) if threaded else None))
            slow += [] if threaded else [piece]
        if slow:
            threads.shutdown()  # No thread may be at work when a process is forked.
        with closing(map_in_order(work, slow, processes_for(sum(len(p.block.rows) for p in slow)))) as forked:
            yield from ((piece, future.result() if future else next(forked)) for piece, future in order)
    finally:
        threads.shutdown(cancel_futures=True)
