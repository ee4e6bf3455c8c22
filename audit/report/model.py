"""A report, whatever its format: sections of text and numbered exhibits, some with a chart."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from audit.tabular.exhibit import Exhibit, Format

SIGNATURE_PROMPT = "Signature and date"


@dataclass(frozen=True, eq=False)
class Waterfall:
    """`steps` add up to the difference that is named `total`. `axis` says what is measured, in what unit."""

    steps: Sequence[tuple[str, float]]
    total: str
    format: Format
    axis: str


@dataclass(frozen=True, eq=False)
class Layers:
    """Amounts by year, stacked."""

    years: Sequence[int]
    series: Mapping[str, Sequence[float]]
    format: Format
    axis: str


@dataclass(frozen=True, eq=False)
class Fan:
    """The 5th, 25th, 50th, 75th and 95th `percentiles` of some trials, and their mean, each by year."""

    years: Sequence[int]
    percentiles: Sequence[Sequence[float]]
    mean: Sequence[float]
    format: Format
    axis: str


@dataclass(frozen=True, eq=False)
class Ranges:
    """For each label, an estimate between the two ends of its interval. A line marks the `expected` value."""

    points: Sequence[tuple[str, float, float, float]]
    expected: float
    format: Format
    axis: str


Chart = Waterfall | Layers | Fan | Ranges


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Signatures:
    """A line to sign on, above each name."""

    names: Sequence[str]


@dataclass(frozen=True, eq=False)
class Display:
    """An exhibit in its place. It `explains` a figure, and a `backing` one is only in the workbook."""

    exhibit: Exhibit
    chart: Chart | None = None
    explains: Hashable = None
    backing: bool = False
    number: str = ""

    @property
    def caption(self) -> str:
        return f"Exhibit {self.number}. {self.exhibit.title}"


Block = Heading | Paragraph | Bullets | Signatures | Display


@dataclass(frozen=True)
class Section:
    """An appendix has a letter for its number."""

    number: str
    title: str
    blocks: Sequence[Block]

    @property
    def heading(self) -> str:
        return f"{'Appendix ' * self.number.isalpha()}{self.number}. {self.title}"

    @property
    def printed(self) -> list[Block]:
        return [block for block in self.blocks if not (isinstance(block, Display) and block.backing)]


@dataclass(frozen=True, eq=False)
class Explorer:
    """The `data` of the drill-down in a browser, and the view of it that each figure's ratio opens."""

    data: Mapping[str, Any]
    views: Mapping[Hashable, int]


@dataclass(frozen=True, eq=False)
class Report:
    """`facts` stand under the title. `label` repeats the `caveat` under every exhibit."""

    title: str
    facts: Mapping[str, str]
    caveat: str | None
    label: str | None
    sections: Sequence[Section]
    explorer: Explorer | None = None

    def displays(self) -> Iterator[Display]:
        return (block for section in self.sections for block in section.blocks if isinstance(block, Display))


def printable(text: str) -> str:
    """XML cannot hold most control characters."""
    return re.sub("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", "?", text)
