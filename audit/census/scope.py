"""Formulas on census records as they stand at the valuation date: for mappings, edits and rules."""

import re
from collections.abc import Collection
from datetime import date

import numpy as np
import polars as pl

from audit.basis.needs import check_comparison
from audit.basis.vocabulary import SEX_CODES
from audit.census.ages import completed_months
from audit.census.columns import dates_of, formula_values
from audit.census.layout import CODED
from audit.errors import Place, nearest
from audit.formula.functions import Signature, Value, check_call, date_number, is_text, truth
from audit.formula.parser import parse
from audit.formula.scope import Scope
from audit.formula.tree import Call, Formula, Name, Node, Text, walk
from audit.tabular.dates import parse_date

FUNCTIONS = {"is_blank": Signature("is_blank(column)", 1, 1), "average": Signature("average(formula)", 1, 1)}
# Names that are worked out, each with the column that it comes from.
DERIVED = {"age": "birth_date", "beneficiary_age": "beneficiary_birth_date", "valuation_date": None}
TEXT_COLUMNS = ("member_id", *CODED)


def parse_value(text: str, field: str, place: Place) -> Formula:
    """A formula for a field. A code needs no second quotes, and 1960-07-01 is a date and not a sum."""
    if field in TEXT_COLUMNS and not re.search("[\"'(]", text):
        return Formula(text, Text(text), place)
    if field.endswith("_date") and re.fullmatch(r"\d+([-/.])\d+\1\d+|\d{5,8}", text):
        parts = parse_date(text) if re.match(r"\d{4}-", text) else None
        if not parts:
            raise place.error(f"'{text}' is not a date.", "Write it as 1960-07-01.")
        text = f"date{parts}"
    return parse(text, place)


def columns_of(formula: Formula) -> dict[str, bool | None]:
    """The names in a formula, and whether each is text. None where it is only tested for a blank."""
    found: dict[str, bool | None] = {}

    def visit(node: Node, text: bool | None) -> None:
        if isinstance(node, Name) and found.get(node.name) is None:
            found[node.name] = text
        elif isinstance(node, Call):
            check_call(node, FUNCTIONS, formula.place)
            compared = node.function in ("==", "!=", "if_blank")
            with_text = compared and any(_is_text(side) for side in node.arguments)
            for argument in node.arguments:
                visit(argument, None if node.function == "is_blank" else with_text)

    visit(formula.root, False)
    return found


def _is_text(node: Node) -> bool:
    return isinstance(node, Text) or (isinstance(node, Name) and node.name in TEXT_COLUMNS)


class RecordScope(Scope):
    """The columns of typed records, with ages exact to the month. A comparison with a blank is false."""

    def __init__(self, frame: pl.DataFrame, on: date, title: str = "the census") -> None:
        super().__init__()
        self._frame, self._on, self._title = frame, on, title

    def test(self, formula: Formula | None) -> pl.Series:
        """Where a formula is true. No formula is true everywhere."""
        if formula is None:
            return pl.Series(np.ones(self._frame.height, dtype=bool))
        self._check(formula)
        value = self.number(formula)
        return pl.Series(np.broadcast_to(truth(value) & ~np.isnan(value), self._frame.height))

    def column(self, formula: Formula, name: str, kind: pl.DataType | None = None) -> pl.Series:
        """A formula's values as a column of the given type. Blank where it is not finite."""
        self._check(formula)
        value = self.evaluate(formula)
        wanted = is_text(value) if kind is None else kind in (pl.String, pl.Enum)
        if is_text(value) != wanted:
            raise formula.place.error(
                f"'{formula.text}' does not give {'text' if wanted else 'a number or date'} for {name}.",
                'Put text in quotes, as in \'if(pay > 0, "A", "B")\', and write numbers without.',
            )
        values = np.broadcast_to(value, self._frame.height)
        if wanted:
            texts = pl.Series(name, values, pl.String).replace("", None)
            return _as_codes(texts, kind, formula.place) if isinstance(kind, pl.Enum) else texts
        numbers = pl.Series(name, np.where(np.isfinite(values), values, np.nan), pl.Float64, nan_to_null=True)
        if not name.endswith("_date"):
            return numbers
        if not numbers.is_between(1800, 2200).all():
            raise formula.place.error(
                f"'{formula.text}' does not give a date.", "Write one such as valuation_date - 45."
            )
        return dates_of(numbers)

    def resolve(self, name: str) -> Value:
        source = DERIVED.get(name)
        if name == "valuation_date":
            return date_number(*self._on.timetuple()[:3])
        if source in self._frame.columns:
            return formula_values(completed_months(self._frame[source], self._on) / 12)
        return formula_values(self._frame[name])

    def apply(self, call: Call, place: Place) -> Value:
        value = self.value_of(call.arguments[0], place)
        if call.function == "is_blank":
            return value == "" if is_text(value) else np.isnan(value)
        if is_text(value) or "count" not in self._frame.columns:
            raise place.error("'average' cannot be used here.", "Use it in an edit or a rule, on numbers.")
        known = pl.lit(pl.Series(np.broadcast_to(value * 1.0, self._frame.height), nan_to_null=True))
        frame = self._frame.select(
            "plan", "status", known=known, weight=known.is_not_null() * pl.col("count")
        )
        mean = (pl.col("known") * pl.col("weight")).sum() / pl.col("weight").sum()
        return frame.select(mean.over("plan", "status")).to_series().to_numpy()

    def _check(self, formula: Formula) -> None:
        names = [name for name in (*self._frame.columns, *DERIVED) if " " not in name]
        for name in columns_of(formula):
            if name not in names:
                raise formula.place.error(f"'{name}' is not a column of {self._title}.", nearest(name, names))
        codes: dict[str, Collection[str]] = {
            name: kind.categories.to_list()
            for name, kind in self._frame.schema.items()
            if isinstance(kind, pl.Enum)
        }
        for node in walk(formula.root):
            if isinstance(node, Call):
                check_comparison(node, codes, formula.place)


def _as_codes(texts: pl.Series, kind: pl.Enum, place: Place) -> pl.Series:
    codes = {code.lower(): code for code in kind.categories}
    codes |= {word.lower(): code for word, code in SEX_CODES.items() if texts.name.endswith("sex")}
    for text in texts.drop_nulls().unique(maintain_order=True):
        if text.lower() not in codes:
            raise place.error(f"No {texts.name} is '{text}'.", nearest(text, kind.categories))
    return texts.str.to_lowercase().replace_strict(codes, default=None, return_dtype=pl.String).cast(kind)
