"""Reads XTbML, the Society of Actuaries' format for mortality tables and improvement scales."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from audit.basis.rates import Axis, RateTable
from audit.errors import Place
from audit.tabular.limits import MOST_DOCUMENT_BYTES
from audit.tabular.text import as_utf8, read_bytes


@dataclass(frozen=True)
class _Part:
    title: str
    element: Element


def read_xtbml(path: Path, part: str | None, named_at: Place) -> RateTable:
    """One table of the file, by age or by age and year. `part` picks it if there are several."""
    return _table(read_bytes(path, MOST_DOCUMENT_BYTES), path, part, named_at)


@lru_cache(maxsize=64)
def _table(data: bytes, path: Path, part: str | None, named_at: Place) -> RateTable:
    chosen = parts = _parts(data, str(path))
    if part is not None:
        by_position = part.isdecimal() and 1 <= int(part) <= len(parts)
        chosen = (
            (parts[int(part) - 1],) if by_position else tuple(p for p in parts if has_words(p.title, part))
        )
    if len(chosen) != 1:
        titles = "; ".join(f"{number}: {p.title}" for number, p in enumerate(parts, start=1))
        raise named_at.error(
            f"{path.name} holds {len(parts)} table(s), and 'part' must pick exactly one. They are {titles}.",
            'Add words from its title or its position, as in { table = ..., part = "Employee" }.',
        )
    return _rates(chosen[0], str(path))


def words(text: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", text.lower())


def has_words(title: str, wanted: str) -> bool:
    return set(words(wanted)) <= set(words(title))


def _parts(data: bytes, file: str) -> tuple[_Part, ...]:
    text = re.sub(r"^<\?xml[^>]*>", "", as_utf8(data, file).decode().lstrip())
    # Entities can be declared nowhere else. Refusing here lets the fast parser be used.
    if "<!DOCTYPE" in text:
        raise Place(file).error("XML entities are not read.", "Remove the DOCTYPE declaration.")
    try:
        root = fromstring(text)
    except ParseError as error:
        raise Place(file).error(f"This is not well-formed XML: {error}.", "Download it again.") from None
    tables = root.findall("{*}Table")
    if not tables:
        raise Place(file).error("There is no <Table> in it.", "Give an XTbML file, or a CSV file of rates.")
    return tuple(_Part((t.findtext("{*}MetaData/{*}TableDescription") or "").strip(), t) for t in tables)


def _rates(part: _Part, file: str) -> RateTable:
    place = Place(file, f"table '{part.title}'")
    names = [(a.text or "").strip().lower() for a in part.element.iterfind(".//{*}AxisDef/{*}AxisName")]
    if names not in (["age"], ["age", "year"]):
        raise place.error(
            f"The table is keyed by {' and '.join(names) or 'nothing'}.",
            "Use a table by age, or a scale by age and year. Of a select table, use the ultimate part.",
        )
    if (part.element.findtext("{*}MetaData/{*}ScalingFactor") or "0").strip() not in ("0", "0.0"):
        raise place.error("The table has a scaling factor.", "Give the rates unscaled, in a CSV file.")
    cells = {}
    for outer in part.element.iterfind("{*}Values/{*}Axis"):
        first = (outer.get("t", ""),)[: len(names) - 1]
        for cell in outer.iter(outer.tag.removesuffix("Axis") + "Y"):
            key = (*first, cell.get("t", ""))
            try:
                cells[tuple(map(int, key))] = float(cell.text or "")
            except ValueError:
                raise place.error(
                    f"The cell at {', '.join(key)} holds '{cell.text or ''}'.", "Write a number there."
                ) from None
    keys = np.array(list(cells), dtype=float).reshape(-1, len(names))
    if not cells or math.prod(np.ptp(keys, axis=0) + 1) != len(cells):
        raise place.error("The table has a gap in its ages or years.", "Add the missing rates.")
    axes = tuple(Axis(name, int(np.ptp(k)) + 1, int(k.min())) for name, k in zip(names, keys.T, strict=True))
    values = np.array([cells[key] for key in sorted(cells)]).reshape([axis.size for axis in axes])
    return RateTable(file, axes, values)
