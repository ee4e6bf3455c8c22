"""Values a group of active members with its compiled program."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from audit.basis.provisions import LUMP_SUM
from audit.census.census import Group
from audit.errors import InputError
from audit.formula.functions import Array, Value
from audit.valuation.benefits import Claim
from audit.valuation.cash_flows import Arising, CashFlows, expected_payments
from audit.valuation.kernel import machine
from audit.valuation.kernel.formulas import Formulas, NotCompiledError
from audit.valuation.kernel.machine import LANES
from audit.valuation.kernel.measures import FAILED, Valuation
from audit.valuation.members import Block, Columns
from audit.valuation.timeline import Timeline
from audit.valuation.tuning import block_arithmetic


class Kernel:
    """One group's program, and its members in order of sex, age and then longest service."""

    def __init__(self, group: Group, columns: Columns, with_flows: bool) -> None:
        whole, size = Block(group, group.rows, columns), len(group.rows)
        cohorts = np.broadcast_to(2 * whole.cohort + whole.sex, (1, size))[0]
        served = np.broadcast_to(whole.years_since_entry, (1, size))[0]
        order = np.argsort((256 * cohorts + 255 - served).astype(np.uint16), kind="stable")
        self._group, self._columns, self._rows, self._served = (
            group,
            columns,
            group.rows[order],
            served[order],
        )
        self._edges = np.flatnonzero(np.diff(cohorts[order], prepend=-1, append=-1))
        self._cohorts = Timeline(Block(group, self._rows[self._edges[:-1]], columns))
        self._formulas = formulas = Formulas(self._cohorts)
        self._valuation = Valuation(formulas, with_flows)
        shape = (len(self._cohorts.t), len(self._edges) - 1)
        self._shared = np.ascontiguousarray(
            np.transpose([np.broadcast_to(own, shape) for own in formulas.shared])
        )
        self._given = np.array([*formulas.given, 0.0])
        self._run = machine.compiled(machine.source(formulas.program))

    def batches(self, size: int) -> Iterator["Batch"]:
        """Of whole cohorts."""
        cuts = np.unique(np.searchsorted(self._edges, [*range(0, len(self._rows), size), len(self._rows)]))
        for first, last in pairwise(cuts.tolist()):
            block = Block(self._group, self._rows[self._edges[first] : self._edges[last]], self._columns)
            yield Batch(block, self, first, last)

    def value(self, batch: "Batch") -> tuple[dict[str, Value], CashFlows | None] | None:
        """As `value_block`, or None if a check fails. Each cohort is filled up to whole tiles with copies."""
        cohorts, program, edges = (
            self._cohorts,
            self._formulas.program,
            self._edges[batch.first : batch.last + 1],
        )
        sizes = np.diff(edges)
        tiles = -(-sizes // LANES)
        own = np.repeat(np.arange(len(sizes)), tiles * LANES)
        within = np.arange(len(own)) - ((np.cumsum(tiles) - tiles) * LANES)[own]
        real, positions = within < sizes[own], edges[own] + np.minimum(within, sizes[own] - 1)
        members = Timeline(Block(self._group, self._rows[positions], self._columns))
        inputs = np.empty((len(self._formulas.members), len(own)))
        for values, finding in zip(inputs, self._formulas.members, strict=True):
            values[:] = np.ravel(finding(members))
        if self._valuation.flows:
            inputs[int(self._formulas.column("count").detail[0])] *= real
        cohort, last_years = (
            own[::LANES] + batch.first,
            np.broadcast_to(cohorts.last_year[0], len(self._edges) - 1),
        )
        spans = np.stack(
            [cohort, cohorts.now - self._served[positions[::LANES]], cohorts.now + last_years[cohort] + 1],
            axis=1,
        )
        back, rows = self._group.needs.years_back, len(cohorts.t)
        # History may be read as far again before the first row, where nothing that counts depends on it.
        series = np.zeros((back + 1 + rows + 1, program.counts["series"], LANES))
        outputs = np.empty((len(self._valuation.outputs), len(own)))
        flows = np.zeros((len(self._shared), rows, len(self._valuation.flows)))
        arrays = (
            spans.astype(np.int64),
            inputs,
            self._shared,
            self._given,
            series[back + 1 :],
            outputs,
            flows,
        )
        self._run(len(spans), rows, cohorts.now, back, *(array.ctypes.data for array in arrays))
        found = dict(zip(self._valuation.outputs, outputs.compress(real, axis=1), strict=True))
        if found.pop(FAILED).any():
            return None
        return found | {"count": 1.0}, expected_payments(
            self._arisings(flows)
        ) if self._valuation.flows else None

    def _arisings(self, flows: Array) -> Iterator[Arising]:
        """The program has summed each cohort's amounts, so here a cohort stands for one taker of them."""
        cohorts = self._cohorts
        for flow, amounts in zip(self._valuation.flows, flows.T, strict=True):
            form = cohorts.settings.benefits[flow.benefit].paid_as
            claim = Claim(flow.benefit, None if form == LUMP_SUM else form, 1.0, 1.0, 1.0, len(cohorts.t))
            part = slice(cohorts.now + flow.end, cohorts.years.stop + flow.end)
            takers = amounts[cohorts.now : cohorts.years.stop]
            yield Arising(cohorts, flow.way.decrement, claim, takers, part, flow.way.moment - flow.end)


@dataclass(frozen=True, eq=False)
class Batch:
    """The members of the kernel's cohorts from `first`, and short of `last`."""

    block: Block
    kernel: Kernel
    first: int
    last: int

    def value(self) -> tuple[dict[str, Value], CashFlows | None] | None:
        with block_arithmetic(), suppress(InputError):
            return self.kernel.value(self)
        return None


def compile_group(group: Group, columns: Columns, with_flows: bool) -> Kernel | None:
    """None if its formulas need the arrays or are in error, or if this system allows no compiled code."""
    with block_arithmetic(), suppress(NotCompiledError, InputError, ImportError, OSError, RecursionError):
        return Kernel(group, columns, with_flows)
    return None
