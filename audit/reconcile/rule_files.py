"""Reads the two tables that a comparison can be given: its tolerances, and its accepted differences."""

from collections.abc import Iterator

from audit.basis.fields import UnfitError
from audit.errors import Place, listing, nearest
from audit.reconcile.accepted import MISSING, Accepted
from audit.reconcile.tolerances import Tolerance, ToleranceRule, parse_tolerance
from audit.tabular.figures import TOTAL, Key
from audit.tabular.mask import Mask
from audit.tabular.table import Source, Table, read_table
from audit.tabular.write import unguarded

_NAMES = ("plan", "measure", "segment")
_FREE = ("note", "source")
_TABLES = ("comparison", "members")


def read_tolerances(source: Source, notes: list[str]) -> list[ToleranceRule]:
    """A blank name fits anything."""
    table = _read(source, "tolerances frame", ("within",), ("applies_to",), None, notes)
    rules = []
    for index, row in enumerate(_rows(table)):
        _tolerance(table, index, row["within"])
        if row.setdefault("applies_to", _TABLES[0]).lower() not in _TABLES:
            raise table.place(index, "applies_to").error(
                f"'{row['applies_to']}' is not allowed here.", nearest(row["applies_to"], _TABLES)
            )
        names = {name: row[name] for name in _NAMES if name in row}
        rules.append(ToleranceRule(within=row["within"], applies_to=row["applies_to"].lower(), **names))
    return rules


def read_accepted(source: Source, notes: list[str], mask: Mask | None) -> list[Accepted]:
    """A row must say which figure it is for, so that nothing is accepted by leaving a cell blank."""
    table = _read(source, "accepted frame", ("within", "reason"), ("member_id",), mask, notes)
    entries = []
    for index, row in enumerate(_rows(table)):
        member = row.get("member_id")
        for name in () if member else ("plan", "measure"):
            if name not in row:
                raise table.place(index, name).error(
                    f"The {name} is missing.", "Name it, or write * for any."
                )
        bound = None if row["within"].lower() == MISSING else _tolerance(table, index, row["within"])
        if bound and bound.kind == "none":
            raise table.place(index, "within").error(
                "An accepted difference needs a bound.", f"Write one such as '2%', '$5,000' or '{MISSING}'."
            )
        key = Key(row.get("plan", "*"), row.get("measure", "*"), row.get("segment", "*" if member else TOTAL))
        if mask and member and member != "*":
            member = mask.pseudonym(member)
        entries.append(Accepted(key, member, bound, row["reason"], f"{table.file}, row {table.rows[index]}"))
    return entries


def _read(
    source: Source,
    label: str,
    required: tuple[str, ...],
    optional: tuple[str, ...],
    mask: Mask | None,
    notes: list[str],
) -> Table:
    known = (*_NAMES, *required, *optional)
    table = read_table(source, known, label=label, mask=mask, may_be_empty=True)
    table.require(required)
    for name in required:
        table.filled(name)
    others = [name for name in table.headings if name not in (*known, *_FREE)]
    for name in others:
        if (fix := nearest(name, known, likeness=0.75)).startswith("Did"):
            raise Place(table.file, "header").error(f"There is no column '{table.headings[name]}' here.", fix)
    if others:
        table.notes.append(f"{table.file}: the column(s) {listing(others)} are not read.")
    notes += table.notes
    return table


def _rows(table: Table) -> Iterator[dict[str, str]]:
    """Each row's cells that are not blank."""
    for cells in zip(*(unguarded(table[name]) for name in table.headings), strict=True):
        yield {name: cell for name, cell in zip(table.headings, cells, strict=True) if cell is not None}


def _tolerance(table: Table, index: int, text: str) -> Tolerance:
    try:
        return parse_tolerance(text)
    except UnfitError as error:
        raise table.place(index, "within").error(error.problem, error.fix) from None
