"""Plans a batch: each engagement under each scenario, with a folder of its own."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import polars as pl

from audit.engagement.overrides import parse_assignments
from audit.errors import Place
from audit.tabular.table import read_table
from audit.tabular.write import sha256_of

MOST_JOBS = 10_000
SUMMARY, INDEX = "summary.csv", "index.html"
_LONGEST_NAME = 80
_NOT_KEYS = ("scenario", "note")


@dataclass(frozen=True)
class Job:
    """One run. `folder` is within the batch's, and `arguments` are the keywords of `audit.run`."""

    engagement: str
    name: str
    scenario: str
    folder: str
    arguments: Mapping[str, Any] = field(hash=False)

    @property
    def title(self) -> str:
        return f"{self.name}, {self.scenario}" if self.scenario else self.name


def plan_jobs(
    engagements: Sequence[str],
    grid: Sequence[str],
    table: Path | None,
    arguments: Mapping[str, Any],
    notes: list[str],
) -> list[Job]:
    """Each row of the `table` is crossed with each combination in the `grid`. Both override `--set`."""
    axes = [_axis(text) for text in grid]
    axes = [_rows(table, notes), *axes] if table else axes
    if (size := len(engagements) * prod(map(len, axes))) > MOST_JOBS:
        raise Place("--grid").error(
            f"This makes {size:,} runs, and the limit is {MOST_JOBS:,}.", "Give fewer values."
        )
    jobs: dict[str, Job] = {}
    for engagement, *chosen in product(engagements, *axes):
        assert isinstance(engagement, str)
        name, scenario = _name(engagement), ", ".join(label for label, _ in chosen)
        changes: dict[str, Any] = {}
        for _, own in chosen:
            for key in changes.keys() & own.keys():
                raise Place("--grid", key).error(
                    "This key is varied twice.", "List all its values in one place."
                )
            changes |= own
        kept = {key: value for key, value in arguments["settings"].items() if key not in changes}
        folder = name + f"/{_plain(scenario)}" * bool(scenario)
        if folder.lower() in (*jobs, SUMMARY, INDEX):
            fix = (
                "Give each scenario its own name."
                if scenario and len(engagements) == 1
                else "Run them one at a time."
            )
            raise Place(folder).error(f"Two {'runs' if scenario else 'engagements'} would write here.", fix)
        jobs[folder.lower()] = Job(
            engagement, name, scenario, folder, {**arguments, "settings": kept | changes}
        )
    return list(jobs.values())


def _name(engagement: str) -> str:
    path = Path(engagement).resolve()
    return (path.parent.name if path.name == "audit.toml" else path.name.removesuffix(".toml")).lstrip(
        "."
    ) or "_"


def _plain(scenario: str) -> str:
    """A name that any system allows for a folder, and that leads nowhere else."""
    name = re.sub(r"[^\w.=+-]+", "_", scenario.replace("%", "pct")).strip("._") or "_"
    return (
        name
        if len(name) <= _LONGEST_NAME
        else f"{name[: _LONGEST_NAME - 9]}_{sha256_of(scenario.encode())[:8]}"
    )


def _axis(text: str) -> list[tuple[str, dict[str, Any]]]:
    """Values are parted by commas that stand outside any brackets or quotes."""
    key, _, listed = text.partition("=")
    values, depth = [""], 0
    for token in re.findall(r""""[^"]*"|'[^']*'|.""", listed, re.DOTALL):
        depth += (token in "([{") - (token in ")]}")
        if token == "," and not depth:
            values.append("")
        else:
            values[-1] += token
    values = [value.strip() for value in values]
    if not key.strip() or not all(values):
        raise Place("--grid", text).error(
            "A key or a value is missing.", "Write --grid interest=6.5%,7%,7.5%."
        )
    return [(f"{key}={value}", parse_assignments([f"{key}={value}"])) for value in values]


def _rows(path: Path, notes: list[str]) -> list[tuple[str, dict[str, Any]]]:
    """Each further column is a key of `--set`. A blank cell leaves that setting as it is."""
    table = read_table(path, _NOT_KEYS, keep_total=True)
    table.require(["scenario"])
    names = table.filled("scenario")
    repeated = ~pl.Series([_plain(name).lower() for name in names]).is_first_distinct()
    table.refuse(repeated, "scenario", "{} is too like a name above.", "Give each scenario its own name.")
    notes += table.notes
    keys = {column: heading for column, heading in table.headings.items() if column not in _NOT_KEYS}
    return [
        (
            row["scenario"],
            parse_assignments([f"{key}={row[column]}" for column, key in keys.items() if row[column]]),
        )
        for row in table.frame.iter_rows(named=True)
    ]
