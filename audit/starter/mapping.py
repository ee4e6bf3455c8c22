"""Proposes the mapping of a census file, as commented TOML. Whatever is a guess is marked CHECK."""

import json
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from audit.errors import InputError, Place, listing
from audit.starter.codes import Guess, continuing_share, is_standard, sex_of, status_of
from audit.starter.headings import KNOWN, filled, guess_columns, words_of
from audit.tabular.numbers import numbers, parse_number
from audit.tabular.table import Table, read_table
from audit.tabular.typed import sheet_names

# A sheet is taken for members if it has this many of the standard columns.
_LEAST_COLUMNS = 3
_PERIODS = {"month": 12, "biweekly|bi weekly": 26, "weekly": 52}
# Below these medians, an amount may not be a year's.
_LEAST_YEARLY = {"pay": 12_000, "benefit": 4_000}
_MOST_YEARS = 70
_NEEDED = {"member_id": (), "sex": (), "birth_date": ("age",)}


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) else quoted(name)


@dataclass
class Proposal:
    """`lines` are TOML, and `checks` say what to look at. `plans` has each named plan's tiers."""

    lines: list[str] = field(default_factory=list)
    checks: list[str] = field(default_factory=list)
    plans: dict[str, dict[str, None]] = field(default_factory=dict)
    columns: set[str] = field(default_factory=set)

    def add(self, section: str, paths: Sequence[Path], plans: Collection[str]) -> None:
        """For files that are copied beside the engagement. `plans` are its own, if it has any yet."""
        parts = [part for path in paths for part in self._parts(path)]
        for path, sheet, table in parts:
            self.lines += ["", f"[[{section}.files]]" if len(parts) > 1 else f"[{section}]"]
            self.lines += [f"file = {quoted(path.name)}", *([f"sheet = {quoted(sheet)}"] if sheet else [])]
            name = path.name + f", sheet {sheet}" * bool(sheet)
            _Mapper(self, name, table, sheet or path.stem, plans).propose()

    def _parts(self, path: Path) -> list[tuple[Path, str | None, Table]]:
        sheets, parts = sheet_names(path), list[tuple[Path, str | None, Table]]()
        if len(sheets) < 2:
            return [(path, None, read_table(path, KNOWN))]
        for sheet in sheets:
            try:
                table = read_table(path, KNOWN, sheet=sheet, may_be_empty=True)
            except InputError as error:
                self.checks.append(f"{path.name}: the sheet {sheet} is left out. {error.problem}")
                continue
            if table.frame.height and len(guess_columns(table)) >= _LEAST_COLUMNS:
                parts.append((path, sheet, table))
            else:
                self.checks.append(
                    f"{path.name}: the sheet {sheet} is left out, as it does not look like members."
                )
        if not parts:
            raise Place(str(path)).error(
                "No sheet looks like a census.", "Give a sheet with a row for each member, under headings."
            )
        return parts


class _Mapper:
    def __init__(
        self, proposal: Proposal, name: str, table: Table, title: str, plans: Collection[str]
    ) -> None:
        self._proposal, self._name, self._table, self._title, self._plans = (
            proposal,
            name,
            table,
            title,
            plans,
        )
        self._found = guess_columns(table)
        self._columns = {standard: own[0] for standard, own in self._found.items()}

    def propose(self) -> None:
        table, columns = self._table, self._columns
        self._proposal.columns.update(columns)
        for name in sorted(columns, key=lambda name: list(table.headings).index(columns[name])):
            others = [
                table.headings[column] for column in self._found[name][1:] if column not in columns.values()
            ]
            if columns[name] != name:
                doubt = f"{name} could be {listing(others)} instead." if others else None
                self._line(f"columns.{name} = {quoted(table.headings[columns[name]])}", doubt)
        for name, stand_ins in _NEEDED.items():
            if not columns.keys() & {name, *stand_ins}:
                self._line(f'# columns.{name} = ""', f"no column was found for {name}. Give its heading.")
        if unused := [
            heading for column, heading in table.headings.items() if column not in columns.values()
        ]:
            self._line(f"# Not mapped, though formulas may use them: {listing(unused, most=40)}")
        self._units()
        self._statuses()
        for name in ("sex", "beneficiary_sex"):
            self._codes(name, {code: sex_of(code) for code in self._strange(name)})
        self._survivors()
        self._plans_and_tiers()

    def _line(self, text: str, check: str | None = None) -> None:
        line = text + f" # CHECK: {check}" * bool(check)
        self._proposal.lines.append(re.sub(r"[\x00-\x1f\x7f]+", " ", line))
        self._proposal.checks += [f"{self._name}: {check}"] * bool(check)

    def _cells(self, name: str) -> pl.Series:
        return (
            filled(self._table, self._columns[name]) if name in self._columns else pl.Series(dtype=pl.String)
        )

    def _strange(self, name: str) -> list[str]:
        return [code for code in self._cells(name).unique().sort() if not is_standard(name, code)]

    def _amounts(self, name: str) -> pl.Series:
        """With a blank for any cell that is not a number."""
        self._table.faults = []
        return numbers(self._table, self._columns[name])

    def _codes(self, name: str, guesses: dict[str, Guess]) -> None:
        for code, (meaning, sure) in guesses.items():
            rows = f"{name} {code}, in {(self._cells(name) == code).sum():,} row(s),"
            line = f"codes.{name}.{toml_key(code)} = {quoted(meaning or '')}"
            if meaning is None:
                self._line(f"# {line}", f"{rows} is not known. Give its meaning, and remove the first #.")
            else:
                self._line(line, None if sure else f"{rows} is taken as {meaning}.")

    def _units(self) -> None:
        for name in (
            name for name in ("pay", "benefit", "original_benefit", "service") if name in self._columns
        ):
            words, amounts = words_of(self._table.headings[self._columns[name]]), self._amounts(name)
            times = next(
                (n for pattern, n in _PERIODS.items() if re.search(rf"\b({pattern})\b", words)), None
            )
            usual = amounts.filter(amounts > 0).median()
            if name == "service":
                if times == 12 or (amounts > _MOST_YEARS).sum() > len(amounts) / 10:
                    self._line(
                        'formulas.service = "service / 12"', None if times else "service is taken as months."
                    )
            elif times:
                self._line(f'formulas.{name} = "{times} * {name}"')
            elif isinstance(usual, float) and usual < _LEAST_YEARLY[name.rpartition("_")[2]]:
                doubt = f"the median {name} is only {usual:,.0f}. If that is a month's, remove the first #."
                self._line(f'# formulas.{name} = "12 * {name}"', doubt)

    def _statuses(self) -> None:
        if "status" not in self._columns:
            status = status_of(self._title, "benefit" in self._columns).meaning
            if status or ("pay" in self._columns) != ("benefit" in self._columns):
                status = status or ("active" if "pay" in self._columns else "retired")
                self._line(
                    f'values.status = "{status}"',
                    f"no column was found for status, so everyone is taken as {status}.",
                )
            else:
                self._line('# columns.status = ""', "no column was found for status. Give its heading.")
            return
        codes = self._table[self._columns["status"]]
        paid = (
            (self._amounts("benefit") > 0).fill_null(False) if "benefit" in self._columns else codes.is_null()
        )
        self._codes(
            "status",
            {
                c: status_of(c, 2 * paid.filter(codes == c).sum() > (codes == c).sum())
                for c in self._strange("status")
            },
        )

    def _survivors(self) -> None:
        codes = self._cells(name := "survivor_fraction").unique().sort().to_list()
        values = [parse_number(code) for code in codes]
        if None in values or any(value and 1 < value < 10 for value in values):
            self._codes(name, {code: continuing_share(code) for code in codes})
        elif any(value and value > 1 for value in values):
            self._line(f'formulas.{name} = "{name} / 100"')

    def _plans_and_tiers(self) -> None:
        own = {plan.lower() for plan in self._plans}
        if own:
            strange = [code for code in self._cells("plan").unique().sort() if code.lower() not in own]
            self._codes(
                "plan", dict.fromkeys(strange, Guess(next(iter(self._plans)) if len(own) == 1 else None))
            )
        for plan, tier in sorted(set(zip(self._each_row("plan"), self._each_row("tier"), strict=True))):
            plans = self._proposal.plans
            plan = next((other for other in plans if other.lower() == plan.lower()), plan)
            tiers = plans.setdefault(plan, {})
            tiers |= {tier: None} if tier and tier.lower() not in map(str.lower, tiers) else {}

    def _each_row(self, name: str) -> Iterator[str]:
        known = set(self._cells(name).unique())
        cells = (
            self._table[self._columns[name]] if name in self._columns else [None] * self._table.frame.height
        )
        return (str(cell) if cell in known else "" for cell in cells)
