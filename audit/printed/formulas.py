"""Ties from formulas: the rules of printed columns and rows, and the lines of the funding worksheets."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from audit.errors import Place, nearest
from audit.formula.functions import Signature, Value, check_call
from audit.formula.intervals import ANYTHING, Interval, IntervalScope, at_corners, operate
from audit.formula.scope import BlankError
from audit.formula.tree import Call, Formula, Name, Number, Text, walk
from audit.formula.worksheet import Line
from audit.funding.development import Rules
from audit.funding.functions import FIGURE, figure_key
from audit.funding.measures import COST_TITLES, FUNDING_TITLES
from audit.funding.payments import annuity_certain, funding_period
from audit.funding.rules import Funding
from audit.printed.printing import Printing, input_interval
from audit.printed.tables import AGGREGATES, PrintedFile
from audit.printed.ties import TWICE, Book, Tie, printed_in
from audit.tabular.figures import Key
from audit.tabular.text import plain_name
from audit.valuation.groups import Grouping
from audit.valuation.measures import TITLES

_STEPS = {"next": 1, "previous": -1}
_COLUMN = {"column": Signature('column("2018")', 1, 1)}
_MOVES = {name: Signature(f"{name}(x)", 1, 1) for name in _STEPS}


def check_rules(file: PrintedFile, measures: Collection[str]) -> None:
    """A column's rule names columns, and a row's names measures."""
    rules = [(rule, set(file.columns), _MOVES | _COLUMN) for rule in file.rules.values() if rule]
    known = {*measures, *TITLES, *FUNDING_TITLES}
    rules += [(row.rule, known, _MOVES | FIGURE) for row in file.rows if isinstance(row.rule, Formula)]
    for rule, names, functions in rules:
        for node in walk(rule.root):
            if isinstance(node, Call):
                check_call(node, functions, rule.place)
                if node.function in _COLUMN and _column_named(node) not in file.columns:
                    fix = nearest(_column_named(node), file.columns.values())
                    raise rule.place.error("This names no column.", f'Write column("its heading"). {fix}')
            elif isinstance(node, Number) and (heading := f"{node.value:g}") in names and len(heading) > 3:
                raise rule.place.error(f"{heading} would be read as a number.", f'Write column("{heading}").')
            elif isinstance(node, Name) and node.name not in names:
                raise rule.place.error(
                    f"The name '{node.name}' is not known.",
                    nearest(
                        node.name, [*sorted(names), *(() if rule in file.rules.values() else AGGREGATES)]
                    ),
                )


def _column_named(call: Call) -> str:
    return plain_name(call.arguments[0].value) if isinstance(call.arguments[0], Text) else ""


def ties_by_rule(file: PrintedFile, book: Book, rules: Rules) -> Iterator[tuple[Formula, list[Tie]]]:
    """Each use of a rule, with its tie if the figures for it are printed."""
    for index, row in enumerate(file.rows):
        for column, target in row.cells.items():
            rule = file.rules.get(column, row.rule)
            if isinstance(rule, Formula):
                cell = _Cell(target, book, rules)
                scope = (
                    _AcrossRow(cell, file, index) if column in file.rules else _DownColumn(cell, file, column)
                )
                yield rule, scope.tie(rule, _check(rule))


def ties_by_line(book: Book, column: str, rules: Rules, own: bool) -> Iterator[Tie]:
    """A worksheet's own lines hold only in a column that is one side's `own`. The definitions hold in all."""
    for funding in rules.funding:
        for line in _lines(funding, own):
            key = funding.key(line)
            for target in book.columns[column].get(key, ()) if key == Key(key.plan, line.name) else ():
                scope = _Lines(_Cell(target, book, rules), funding, own)
                yield from scope.tie(line.formula, _check(line.formula, False), line.digits)


def _lines(funding: Funding, own: bool) -> list[Line]:
    if own:
        return [*funding.standard, *funding.lines]
    return [line for line in funding.standard if line.name not in (*COST_TITLES, "frozen_liability")]


def _check(rule: Formula, may_repeat: bool = True) -> str:
    node = rule.root
    while isinstance(node, Call) and node.function in _STEPS:
        node = node.arguments[0]
    function = node.function if isinstance(node, Call) else None
    if may_repeat and (isinstance(node, Name) or function in (*FIGURE, *_COLUMN)):
        return TWICE
    if function != "/" and any(isinstance(n, Call) and n.function in "*/^" for n in walk(node)):
        return "formula"
    return {"/": "ratio", "+": "total", "-": "difference"}.get(function or "", "formula")


def _unprinted(place: Place) -> BlankError:
    return BlankError.at(place, "a figure", "A figure is not printed.", "Add it.")


@dataclass(frozen=True, eq=False)
class _Cell:
    """The figure under test, and what it is tested against. `used` gathers the figures that are read."""

    target: Printing
    book: Book
    rules: Rules
    used: list[Printing] = field(default_factory=list)


class _Testing(IntervalScope):
    def __init__(self, cell: _Cell) -> None:
        super().__init__()
        self.cell = cell

    def worked(self, formula: Formula, digits: int | None) -> Interval:
        value = Interval.of(self.number(formula))
        return value if digits is None else operate("round", value, Interval.of(digits))

    def tie(self, formula: Formula, check: str, digits: int | None = None) -> list[Tie]:
        """The tie, if all that the formula needs is printed."""
        target, used = self.cell.target, self.cell.used
        try:
            expected = self.worked(formula, digits)
        except BlankError:
            return []
        repeated = check == TWICE and len(used) == 1
        reason = printed_in(used[0]) if repeated else f"{' '.join(formula.text.split())} is"
        expected = -expected if target.reversed else expected
        return [Tie(check, target, expected, used, reason)] if expected.bounded else []


class _AcrossRow(_Testing):
    """A name is a column of one row. `next` moves down a row."""

    def __init__(self, cell: _Cell, file: PrintedFile, index: int) -> None:
        super().__init__(cell)
        self._file, self._index = file, index

    def resolve(self, name: str) -> Value:
        row = self._file.rows[self._index]
        if name not in row.cells:
            raise _unprinted(row.place)
        self.cell.used.append(row.cells[name])
        return self.cell.book.as_printed(row.cells[name])

    def apply(self, call: Call, place: Place) -> Value:
        if call.function in _COLUMN:
            return self[_column_named(call)]
        rows, index = self._file.rows, self._index + _STEPS[call.function]
        if not 0 <= index < len(rows) or rows[index].table != rows[self._index].table:
            raise _unprinted(place)
        return _AcrossRow(self.cell, self._file, index).value_of(call.arguments[0], place)


class _Named(_Testing):
    """A name is a measure of the target's plan, in one column."""

    def __init__(self, cell: _Cell, column: str) -> None:
        super().__init__(cell)
        self.column = column

    def resolve(self, name: str) -> Value:
        return self.figure(Key(self.cell.target.key.plan, name))

    def apply(self, call: Call, place: Place) -> Value:
        """A call of `figure`."""
        cell = self.cell
        printed = (key.plan for figures in cell.book.columns.values() for key in figures)
        plans = list(dict.fromkeys([*cell.rules.plans, *cell.rules.pools, *printed]))
        words = (self.value_of(word, place) for word in call.arguments)
        return self.figure(figure_key(place, cell.target.key.plan, plans, *words))

    def figure(self, key: Key) -> Interval:
        cell = self.cell
        figures = cell.book.columns.get(self.column, {})
        keys = [key] if key in figures else Grouping(figures, cell.rules.pools).addends(key) or ()
        parts = [found for part in keys if (found := cell.book.find(self.column, part, cell.target.table))]
        if not parts:
            raise _unprinted(Place(cell.target.where))
        cell.used.extend(parts)
        return operate("+", *map(cell.book.meant, parts))


class _DownColumn(_Named):
    """`next` moves a column to the right."""

    def __init__(self, cell: _Cell, file: PrintedFile, column: str) -> None:
        super().__init__(cell, column)
        self._file = file

    def apply(self, call: Call, place: Place) -> Value:
        if call.function in FIGURE:
            return super().apply(call, place)
        columns = [column for column in self._file.columns if column not in self._file.rules]
        position = columns.index(self.column) + _STEPS[call.function]
        if not 0 <= position < len(columns):
            raise _unprinted(place)
        return _DownColumn(self.cell, self._file, columns[position]).value_of(call.arguments[0], place)


class _Lines(_Named):
    """A line stands for its printed figure, or else for its formula."""

    def __init__(self, cell: _Cell, funding: Funding, own: bool) -> None:
        super().__init__(cell, cell.target.column)
        self._funding, self._own = funding, own
        self._lines = {line.name: line for line in _lines(funding, own)}
        self._under_way: list[str] = []

    def resolve(self, name: str) -> Value:
        funding, line = self._funding, self._lines.get(name)
        if self._own and name in funding.inputs:
            value = funding.inputs[name]
            return input_interval(value) if name in funding.settings.inputs else Interval.of(value)
        key = funding.key(line) if line else Key(funding.plan, name)
        if line is None or key in self.cell.book.columns[self.column] or name in self._under_way:
            return self.figure(key)
        self._under_way.append(name)
        try:
            return self.worked(line.formula, line.digits)
        finally:
            self._under_way.pop()

    def apply(self, call: Call, place: Place) -> Value:
        if call.function in FIGURE:
            return super().apply(call, place)
        terms = [Interval.of(self.value_of(argument, place)) for argument in call.arguments]
        interest = Interval.of(self._funding.interest)
        if not all(term.bounded for term in terms):
            return ANYTHING
        if call.function == "annuity_certain":
            return at_corners(annuity_certain, terms[0], interest, *terms[1:])
        return at_corners(funding_period, *terms[:2], interest, *terms[2:])
