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
    labels: list[list[str]] = [[] for _ in names]
    texts: list[str] = []
    for outer in part.element.iterfind("{*}Values/{*}Axis"):
        cells = list(outer.iter(outer.tag.removesuffix("Axis") + "Y"))
        texts += [cell.text or "" for cell in cells]
        labels[0] += [outer.get("t", "")] * len(cells) * (len(names) > 1)
        labels[-1] += [cell.get("t", "") for cell in cells]
    try:
        keys, rates = np.array([list(map(int, own)) for own in labels]), np.array(list(map(float, texts)))
    except ValueError:
        *key, text = next(cell for cell in zip(*labels, texts, strict=True) if not _is_rate(*cell))
        raise place.error(f"The cell at {', '.join(key)} holds '{text}'.", "Write a number there.") from None
    first, shape = (keys.min(axis=1), (np.ptp(keys, axis=1) + 1).tolist()) if texts else (keys, [1])
    if math.prod(shape) > len(texts) or len(
        np.unique(at := np.ravel_multi_index(keys - first[:, None], shape))
    ) < math.prod(shape):
        raise place.error("The table has a gap in its ages or years.", "Add the missing rates.")
    values = np.empty(shape)
    values.put(at, rates)
    return RateTable(file, tuple(map(Axis, names, shape, first.tolist())), values)


def _is_rate(*cell: str) -> bool:
    try:
        return bool([*map(int, cell[:-1]), float(cell[-1])])
    except ValueError:
        return False
