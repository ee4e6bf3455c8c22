"""A rate table, keyed by the columns that it has."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from audit.basis.assumptions import RateTableSettings
from audit.basis.source import check_mapping, read_source
from audit.basis.vocabulary import SEX_CODES
from audit.errors import Place, listing, nearest
from audit.formula.functions import Array, Value, is_text
from audit.tabular.bands import parse_band
from audit.tabular.numbers import numbers
from audit.tabular.table import Table
from audit.tabular.text import plain_name

_DIVISORS = {"fraction": 1.0, "number": 1.0, "percent": 100.0, "per_thousand": 1000.0}
_TRUTHS = {"true": "1", "yes": "1", "y": "1", "false": "0", "no": "0", "n": "0"}
_TEXT_KEYS = ("sex", "tier", "plan", "status")
_MAX_CELLS = 5_000_000
# The settings that act on a table once it is read.
ADJUSTMENTS = {"multiplier", "offsets", "held"}


@dataclass(frozen=True)
class Axis:
    """A key of a table: whole numbers that count up from `first`, or else `labels` in lower case."""

    name: str
    size: int
    first: int = 0
    labels: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class RateTable:
    """A value for every combination of the keys."""

    file: str
    axes: tuple[Axis, ...]
    values: Array

    def look_up(self, key_value: Callable[[str], Value]) -> Value:
        """The rates for the given keys. Numbers are rounded down, and held to the table's ends."""
        indexes = [self.index(axis, key_value(axis.name)) for axis in self.axes]
        if len(indexes) == 1:
            return self.values.take(indexes[0], mode="clip")
        return self.values.take(np.ravel_multi_index(indexes, self.values.shape, mode="clip"))

    def adjusted(self, settings: RateTableSettings) -> "RateTable":
        if not settings.model_fields_set & ADJUSTMENTS:
            return self
        for key, named, text in (("offsets", settings.offsets, False), ("held", settings.held, True)):
            fitting = [axis.name for axis in self.axes if bool(axis.labels) == text]
            for name in named.keys() - fitting:
                raise Place(self.file).error(
                    f"The table's '{key}' names {name}, which is not a {'text' if text else 'numeric'} key.",
                    nearest(name, fitting) if fitting else "Take it out.",
                )
        values, axes = self.values * settings.multiplier, []
        for dimension, axis in enumerate(self.axes):
            if axis.name in settings.held:
                row = self.index(axis, settings.held[axis.name])
                values = values.take(np.full(axis.size, row), axis=dimension)
            if offset := settings.offsets.get(axis.name):
                # The new table starts at zero, as service before entry is looked up below that.
                keys = np.arange(max(axis.first + axis.size - offset, 1))
                values = values.take(keys + offset - axis.first, axis=dimension, mode="clip")
                axis = Axis(axis.name, len(keys))
            axes.append(axis)
        return RateTable(self.file, tuple(axes), values if settings.unit == "number" else values.clip(-1, 1))

    def index(self, axis: Axis, key: Value) -> Any:
        place = Place(self.file, f"column {axis.name}")
        if bool(axis.labels) != is_text(key):
            wanted = "text" if is_text(key) else "whole numbers, bands such as 25-29, or true and false"
            held = listing([f"'{label}'" for label in axis.labels]) or "numbers"
            raise place.error(
                f"The column holds {held}, which does not fit '{axis.name}'.", f"Fill it with {wanted}."
            )
        if not axis.labels:
            key = np.asarray(key)
            whole = (np.floor(key) if key.dtype.kind == "f" else key).astype(np.intp, copy=False)
            return whole - axis.first if axis.first else whole
        texts, positions = np.unique(key, return_inverse=True)
        absent = [f"'{text}'" for text in texts if text.lower() not in axis.labels]
        if absent:
            raise place.error(f"There are no rates for {axis.name} {listing(absent)}.", "Add their rows.")
        return np.array([axis.labels.index(text.lower()) for text in texts])[positions].reshape(np.shape(key))


def read_rate_table(path: Path, settings: RateTableSettings, notes: list[str]) -> RateTable:
    column = plain_name(settings.column)
    keys = [plain_name(key) for key in settings.keys or ()]
    table = read_source(path, {column, "age", "service", "male", "female", *keys}, settings)
    check_mapping([table], settings, lambda *_: Place(table.file, "header"), strict=True)
    by_sex = column == "rate" and column not in table and ("male" in table or "female" in table)
    columns = ["male", "female"] if by_sex else [column]
    keys = keys or [name for name in table.headings if name not in (*columns, "note", "source")]
    table.require([*columns, *keys])
    if not keys:
        raise Place(table.file, "header").error("There is no column to look up by.", "Add one, such as age.")
    axes, cells = zip(*(_read_key(table, key) for key in keys), strict=True)
    if math.prod(axis.size for axis in axes) > _MAX_CELLS:
        raise Place(table.file).error("The keys span too many combinations.", "List the real keys in 'keys'.")
    grids = [
        _fill(table, axes, cells, _read_values(table, name, settings.unit), settings.between)
        for name in columns
    ]
    notes += table.notes
    if by_sex:
        return RateTable(table.file, (Axis("sex", 2, labels=("m", "f")), *axes), np.array(grids))
    return RateTable(table.file, axes, grids[0])


def _read_values(table: Table, column: str, unit: str) -> Array:
    values = numbers(table, column)
    table.refuse(values.is_null(), column, "The rate is missing.", "Write the rate, or 0 if there is none.")
    if unit in ("percent", "per_thousand"):
        signed = table[column].str.contains("%", literal=True)
        table.refuse(
            signed, column, f"{{}} has a percent sign, and the unit is {unit}.", "Remove one of them."
        )
    values = values / _DIVISORS[unit]
    if unit != "number":
        table.refuse(
            values.abs() > 1,
            column,
            "{} is more than 100%. The table may be in percent without the sign.",
            'Write 0.25 or 25%, or set the table\'s unit to "percent" (or to "number", for factors).',
        )
    return values.to_numpy()


def _read_key(table: Table, name: str) -> tuple[Axis, list[range]]:
    """A key's axis, and the positions on it that each row covers."""
    table.filled(name)
    column = table.codes(name, SEX_CODES).cast(pl.String) if name == "sex" else table[name]
    texts = [text.lower() for text in column]
    truths = all(text in _TRUTHS for text in texts) and name not in _TEXT_KEYS
    parsed = [parse_band(_TRUTHS[text] if truths else text) for text in texts]
    bands = [band for band in parsed if band]
    if name in _TEXT_KEYS or not (bands or name in ("age", "service")):
        labels = tuple(dict.fromkeys(texts))
        return Axis(name, len(labels), labels=labels), [range(i, i + 1) for i in map(labels.index, texts)]
    table.refuse(
        pl.Series([band is None for band in parsed]),
        name,
        "{} is not a whole number or a band.",
        "Write a key as 25, 25-29 or 65+. If this column is not a key, list the real ones in 'keys'.",
    )
    first = 0 if truths else min(band.low for band in bands)
    last = 1 if truths else max(band.high or band.low for band in bands)
    if truths and len({band.low for band in bands}) < 2:
        raise Place(table.file, f"column {name}").error("Only one case is given.", "Add rows for the other.")
    spans = [range(b.low - first, (last if b.high is None else b.high) - first + 1) for b in bands]
    return Axis(name, last - first + 1, first), spans


def _fill(
    table: Table, axes: Sequence[Axis], cells: Sequence[list[range]], values: Array, between: str
) -> Array:
    """Lay the rows on the grid of keys, then extend each line of it to the grid's ends."""
    owner = np.full([axis.size for axis in axes], -1)
    for row, spans in enumerate(zip(*cells, strict=True)):
        block = owner[tuple(slice(span.start, span.stop) for span in spans)]
        if block.max() >= 0:
            raise table.place(row).error(
                f"The row has the same key as row {table.rows[int(block.max())]}.",
                "Keep one of them, or add the column that tells them apart.",
            )
        block[...] = row
    grid = np.where(owner >= 0, values[owner], np.nan)
    for dimension, axis in reversed(list(enumerate(axes))):
        if axis.labels:
            continue
        lines, owners = np.moveaxis(grid, dimension, -1), np.moveaxis(owner, dimension, -1)
        for at in product(*map(range, lines.shape[:-1])):
            known = np.flatnonzero(~np.isnan(lines[at]))
            gaps = [pair for pair in pairwise(known) if pair[1] - pair[0] > 1]
            if gaps and between == "error":
                before, after = gaps[0]
                raise table.place(max(int(owners[at][after]), 0), axis.name).error(
                    f"The table jumps from {axis.name} {axis.first + before} to {axis.first + after}. "
                    "A row may have been lost.",
                    "Add the missing rows. Or, under [tables], write the table's entry as "
                    f'{{ file = "{Path(table.file).name}", between = "linear" }}, or with "step".',
                )
            if len(known):
                positions = np.arange(axis.size)
                if between == "step":
                    positions = known[np.maximum(np.searchsorted(known, positions, side="right") - 1, 0)]
                lines[at] = np.interp(positions, known, lines[at][known])
    if np.isnan(grid).any():
        hole = np.argwhere(np.isnan(grid))[0]
        case = ", ".join(f"{a.name} {a.labels[i]}" for a, i in zip(axes, hole, strict=True) if a.labels)
        raise Place(table.file).error(f"There are no rates for {case}.", "Add their rows.")
    return grid
