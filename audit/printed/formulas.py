"""Ties from formulas: the rules of printed columns and rows, and the lines of the funding worksheets."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial

from audit.errors import Place, nearest
from audit.formula.functions import Signature, Value, check_call
from audit.formula.intervals import ANYTHING, Interval, IntervalScope, at_corners, operate
from audit.formula.tree import Call, Formula, Name, Node, Number, Text, walk
from audit.formula.worksheet import Line
from audit.funding.development import Rules
from audit.funding.functions import FIGURE, figure_key
from audit.funding.measures import COST_TITLES, FUNDING_TITLES
from audit.funding.payments import annuity_certain, funding_period
from audit.funding.rules import Funding
from audit.printed.printing import Printing, input_interval
from audit.printed.tables import AGGREGATES, PrintedFile
from audit.printed.ties import TWICE, Book, Tie, formula_tie, unprinted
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
                work = partial(_work_rule, file, index, rule, target, book, rules)
                yield rule, formula_tie(_check(rule), target, _reason(rule), work)


def _work_rule(
    file: PrintedFile,
    index: int,
    rule: Formula,
    target: Printing,
    book: Book,
    rules: Rules,
    used: list[Printing],
) -> Value:
    if target.column in file.rules:
        return _AcrossRow(file, index, book, used).number(rule)
    columns = [column for column in file.columns if column not in file.rules]
    return _DownColumn(columns, columns.index(target.column), target, book, rules, used).number(rule)


def ties_by_line(book: Book, column: str, rules: Rules, own: bool) -> Iterator[Tie]:
    """A worksheet's own lines hold only in a column that is one side's `own`. The definitions hold in all."""
    for funding in rules.funding:
        for line in _lines(funding, own):
            key = funding.key(line)
            for target in book.columns[column].get(key, ()) if key == Key(key.plan, line.name) else ():
                work = partial(_work_line, funding, line, own, target, book, rules)
                yield from formula_tie(_check(line.formula, False), target, _reason(line.formula), work)


def _work_line(
    funding: Funding, line: Line, own: bool, target: Printing, book: Book, rules: Rules, used: list[Printing]
) -> Value:
    return _Lines(funding, own, target, book, rules, used, (line.name,)).line(line)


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


def _reason(rule: Formula) -> str:
    return f"{' '.join(rule.text.split())} is"


class _AcrossRow(IntervalScope):
    """A name is a column of one row. `next` moves down a row."""

    def __init__(self, file: PrintedFile, index: int, book: Book, used: list[Printing]) -> None:
        super().__init__()
        self._file, self._index, self._book, self._used = file, index, book, used

    def resolve(self, name: str) -> Value:
        row = self._file.rows[self._index]
        if name not in row.cells:
            raise unprinted(row.place)
        self._used.append(row.cells[name])
        return self._book.as_printed(row.cells[name])

    def apply(self, call: Call, place: Place) -> Value:
        if call.function in _COLUMN:
            return self[_column_named(call)]
        rows, index = self._file.rows, self._index + _STEPS[call.function]
        if not 0 <= index < len(rows) or rows[index].table != rows[self._index].table:
            raise unprinted(place)
        return _AcrossRow(self._file, index, self._book, self._used).value_of(call.arguments[0], place)


class _Named(IntervalScope):
    """A name is a measure of the target's plan, in one column."""

    def __init__(self, column: str, target: Printing, book: Book, rules: Rules, used: list[Printing]) -> None:
        super().__init__()
        self.column, self.target, self.book, self.rules, self.used = column, target, book, rules, used

    def resolve(self, name: str) -> Value:
        return self.figure(Key(self.target.key.plan, name))

    def key(self, arguments: Sequence[Node], place: Place, plan: str) -> Key:
        printed = (key.plan for figures in self.book.columns.values() for key in figures)
        plans = list(dict.fromkeys([*self.rules.plans, *self.rules.pools, *printed]))
        return figure_key(place, plan, plans, *(self.value_of(word, place) for word in arguments))

    def figure(self, key: Key) -> Interval:
        figures = self.book.columns.get(self.column, {})
        keys = [key] if key in figures else Grouping(figures, self.rules.pools).addends(key) or ()
        parts = [found for part in keys if (found := self.book.find(self.column, part, self.target.table))]
        if not parts:
            raise unprinted(Place(self.target.where))
        self.used += parts
        return operate("+", *map(self.book.meant, parts))


class _DownColumn(_Named):
    """`next` moves a column to the right."""

    def __init__(
        self,
        columns: list[str],
        position: int,
        target: Printing,
        book: Book,
        rules: Rules,
        used: list[Printing],
    ) -> None:
        super().__init__(columns[position], target, book, rules, used)
        self._columns, self._position = columns, position

    def apply(self, call: Call, place: Place) -> Value:
        if call.function == "figure":
            return self.figure(self.key(call.arguments, place, self.target.key.plan))
        position = self._position + _STEPS[call.function]
        if not 0 <= position < len(self._columns):
            raise unprinted(place)
        moved = _DownColumn(self._columns, position, self.target, self.book, self.rules, self.used)
        return moved.value_of(call.arguments[0], place)


class _Lines(_Named):
    """A line stands for its printed figure, or else for its formula. `under_way` are being worked out."""

    def __init__(
        self,
        funding: Funding,
        own: bool,
        target: Printing,
        book: Book,
        rules: Rules,
        used: list[Printing],
        under_way: tuple[str, ...],
    ) -> None:
        super().__init__(target.column, target, book, rules, used)
        self._funding, self._own, self._under_way = funding, own, list(under_way)
        self._lines = {line.name: line for line in _lines(funding, own)}

    def line(self, line: Line) -> Interval:
        value = Interval.of(self.number(line.formula))
        return value if line.digits is None else operate("round", value, Interval.of(line.digits))

    def resolve(self, name: str) -> Value:
        funding, line = self._funding, self._lines.get(name)
        if self._own and name in funding.inputs:
            value = funding.inputs[name]
            return input_interval(value) if name in funding.settings.inputs else Interval.of(value)
        key = funding.key(line) if line else Key(funding.plan, name)
        if line is None or key in self.book.columns[self.column] or name in self._under_way:
            return self.figure(key)
        self._under_way.append(name)
        try:
            return self.line(line)
        finally:
            self._under_way.pop()

    def apply(self, call: Call, place: Place) -> Value:
        if call.function == "figure":
            return self.figure(self.key(call.arguments, place, self._funding.plan))
        terms = [Interval.of(self.value_of(argument, place)) for argument in call.arguments]
        interest, none = Interval.of(self._funding.interest), Interval.of(0)
        if not all(term.bounded for term in terms):
            return ANYTHING
        if call.function == "annuity_certain":
            return at_corners(annuity_certain, terms[0], interest, *terms[1:])
        return at_corners(funding_period, *terms[:2], interest, *[*terms[2:], none, none][:2])
