"""The appendices: the basis used, and the record of the inputs."""

from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from audit.basis.rates import Axis, RateTable
from audit.engagement.engagement import Engagement
from audit.engagement.manifest import PRODUCT, short_path
from audit.engagement.narrative.basis_exhibits import funding_rule_exhibits, provision_exhibits
from audit.engagement.narrative.dossier import Dossier, displays
from audit.errors import listing
from audit.reconcile.titles import in_words, measure_title
from audit.reconcile.tolerances import DEFAULTS
from audit.report.model import Block, Bullets, Heading, Paragraph
from audit.tabular.exhibit import WHOLE, Exhibit, Format, Row, Shown

_MOST_ROWS, _MOST_COLUMNS, _MOST_NOTES = 40, 4, 100
_SEXES = {"m": "Men", "f": "Women"}


def basis_appendix(dossier: Dossier, record: Mapping[str, Any]) -> Iterator[Block]:
    engagement = dossier.engagement
    yield Paragraph(
        "This is the basis as it was applied, beside the assumptions and methods above. Formulas stand "
        "as they are written in the engagement, and use its names."
    )
    yield from displays([*provision_exhibits(engagement), *_rate_tables(engagement)])
    yield from displays([*funding_rule_exhibits(engagement), *dossier.pairing.funding.inputs])
    yield from displays([*_edits(dossier, record), *_tolerances(dossier)])


def record_appendix(dossier: Dossier, record: Mapping[str, Any]) -> Iterator[Block]:
    yield Paragraph(
        f"This was worked with {PRODUCT} {record['versions'][PRODUCT]}. The file manifest.json has "
        "each input's whole hash, every setting, and the versions of the libraries."
    )
    rows = tuple(
        Row((_outermost(one["file"]), Shown(one["bytes"], WHOLE), one["sha256"][:16]))
        for one in record["inputs"]
    )
    yield from displays([Exhibit("Input files", ("", "Bytes", "Start of SHA-256"), rows)])
    if replaced := [f"{k} = {v}" for k, v in record["overrides"].items() if k.split(".")[0] != "report"]:
        yield Heading("Settings replaced for this run")
        yield Bullets(replaced)
    if notes := dossier.results.notes:
        more = [f"There are {len(notes) - _MOST_NOTES:,} more."] * (len(notes) > _MOST_NOTES)
        yield Heading("What was skipped or assumed in the inputs")
        yield Bullets([*(_without_folders(note, dossier.engagement) for note in notes[:_MOST_NOTES]), *more])


def _outermost(path: str) -> str:
    """A file outside the engagement's folder goes by its name alone."""
    return Path(path).name if path.startswith("..") else path


def _without_folders(note: str, engagement: Engagement) -> str:
    """A published report should not show where on the auditor's machine its files lie."""
    for path in sorted(engagement.files.paths, key=lambda path: -len(str(path))):
        note = note.replace(str(path), _outermost(short_path(engagement, path)))
    for folder in (engagement.folder, Path.home()):
        note = note.replace(str(folder), "…") if folder.is_absolute() and folder.parts[1:] else note
    return note


def _edits(dossier: Dossier, record: Mapping[str, Any]) -> Iterator[Exhibit]:
    """From the manifest, which withholds their formulas where ids are masked."""
    censuses = dossier.engagement.censuses
    edits = (
        record["settings"]["raw" if censuses.ours == "raw" else "census"]["edits"]
        if censuses.has_edits
        else {}
    )
    rows = []
    for name, edit in edits.items():
        shown = {key: value for key, value in edit.items() if value and (key != "by" or edit["keep"])}
        terms = (f"{in_words(k)}: {', '.join(v) if isinstance(v, list) else v}" for k, v in shown.items())
        rows.append(Row((in_words(name), "; ".join(terms))))
    yield from (
        [Exhibit("The auditor's edits of the census, in order", ("", "As applied"), tuple(rows))]
        if rows
        else []
    )


def _tolerances(dossier: Dossier) -> Iterator[Exhibit]:
    rows = []
    for table, (amounts, rates) in DEFAULTS.items():
        if dossier.pairing.tables[table.title()]:
            rows += [
                Row((table.title(),), "heading"),
                Row(("Amounts and counts", amounts)),
                Row(("Rates", rates)),
            ]
            for rule in dossier.engagement.settings.tolerances:
                if rule.applies_to == table or (rule.applies_to, table) == ("members", "comparison"):
                    names = (
                        rule.plan,
                        measure_title(rule.measure),
                        rule.segment,
                        "each member" * (rule.applies_to != table),
                    )
                    rows.append(
                        Row((", ".join(n for n in names if n not in ("*", "")) or "Any figure", rule.within))
                    )
    note = "Where several lines fit a figure, the last applies."
    yield from [Exhibit("Tolerances", ("", "Within"), tuple(rows), (note,))] if rows else []


def _rate_tables(engagement: Engagement) -> Iterator[Exhibit]:
    found: dict[tuple[str, tuple[Axis, ...], bytes], tuple[RateTable, bool, dict[str, None]]] = {}
    for basis in (basis for plan in engagement.plans.values() for basis in plan.layers):
        for name, table in basis.tables.items():
            plain = basis.settings.tables[name].unit == "number"
            _, _, users = found.setdefault((name, table.axes, table.values.tobytes()), (table, plain, {}))
            users[f"{basis.plan} {basis.tier or ''}".strip()] = None
    for (name, *_), (table, plain, users) in found.items():
        shared = sum(other[0] == name for other in found) == 1
        if not (engagement.mask and any(axis.name == "member_id" for axis in table.axes)):
            yield _rate_table(
                f"The table '{name}'" + f": {listing(list(users))}" * (not shared), table, plain
            )


def _rate_table(title: str, table: RateTable, plain: bool) -> Exhibit:
    """Equal rows are joined, and a long table shows every fifth value of its keys, or fewer."""
    across = next((n for n, axis in enumerate(table.axes) if 0 < len(axis.labels) <= _MOST_COLUMNS), None)
    down = [axis for n, axis in enumerate(table.axes) if n != across]
    values = table.values[..., None] if across is None else np.moveaxis(table.values, across, -1)
    spans = [_spans(axis, np.moveaxis(values, n, 0)) for n, axis in enumerate(down)]
    sampled = np.prod([len(own) for own in spans]) > _MOST_ROWS
    for n, axis in enumerate(down if sampled else ()):
        ends = (0, axis.size - 1)
        kept = (
            at
            for at in range(axis.size)
            if axis.labels or at in ends or (axis.first + at) % (5 * len(down)) == 0
        )
        spans[n] = [(at, axis.labels[at] if axis.labels else str(axis.first + at)) for at in kept]
    unit = 1.0 if plain else 0.01
    decimals = next(
        (d for d in range(4) if np.allclose(values / unit, np.round(values / unit, d), 0, 1e-9)), 4
    )
    format = Format(decimals, unit, suffix="%" * (not plain))
    rows = [
        Row(
            (
                ", ".join(label for _, label in keys) or "All",
                *(Shown(float(v), format) for v in values[tuple(at for at, _ in keys)]),
            )
        )
        for keys, _ in zip(product(*spans), range(2 * _MOST_ROWS), strict=False)
    ]
    columns = (
        ["Value" if plain else "Rate"]
        if across is None
        else [_SEXES.get(x, in_words(x)) for x in table.axes[across].labels]
    )
    notes = [f"Sample values, as applied. The source is {Path(table.file).name}."] * bool(sampled)
    return Exhibit(
        title, (in_words(", ".join(axis.name for axis in down)), *columns), tuple(rows), tuple(notes)
    )


def _spans(axis: Axis, values: Any) -> list[tuple[int, str]]:
    """The position and the label of each run of equal values along a key."""
    if axis.labels:
        return list(enumerate(axis.labels))
    starts = [at for at in range(axis.size) if not at or not np.array_equal(values[at], values[at - 1])]
    ends = [*starts[1:], axis.size]
    return [
        (
            start,
            f"{axis.first + start}"
            + ("+" if end == axis.size else f" to {axis.first + end - 1}" * (end > start + 1)),
        )
        for start, end in zip(starts, ends, strict=True)
    ]
