"""Tests one census against the suites and the engagement's rules. Each failing record is a finding."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from typing import Any

import polars as pl

from audit.basis.fields import Locate
from audit.census.ages import completed_months
from audit.census.records import CAREER_DATES, RECORD, Records
from audit.census.scope import DERIVED, RecordScope, columns_of
from audit.errors import Place, listing, nearest
from audit.formula.parser import parse
from audit.membership.conditions import check_codes, condition_columns, text_condition
from audit.membership.findings import disclosed, findings, is_shown, together
from audit.membership.settings import RuleSettings
from audit.membership.suites import Expectation, for_side
from audit.membership.validator import Failure, validate
from audit.tabular.mask import WITHHELD, Mask

_SEVERITIES = {"critical": "error", "error": "error", "warning": "warning", "info": "note", "note": "note"}
# Keys that say how to report, which the product decides.
_REPORTING = ("result_format", "condition_parser", "batch_id", "meta", "id")


def suite_frame(records: Records, on: date) -> pl.DataFrame:
    """What expectations see: the census's columns, typed, and ages and spans worked out from them."""
    always = ("member_id", "plan", "status", "survivor_fraction")
    frame = records.frame.select(name for name in records.columns if name in always or records.gives(name))

    def years_since(name: str) -> pl.Series:
        return completed_months(frame[name], on) / 12

    derived: dict[str, Any] = {"valuation_date": on}
    if "birth_date" in frame:
        derived["age"] = years_since("birth_date")
        if "service" in frame:
            derived["entry_age"] = derived["age"] - frame["service"]
        if "beneficiary_birth_date" in frame:
            derived["beneficiary_age"] = years_since("beneficiary_birth_date")
            derived["beneficiary_younger_by"] = derived["age"] - derived["beneficiary_age"]
    if "service" in frame and frame.schema.get("hire_date") == pl.Date:
        derived["service_before_hire"] = frame["service"] - years_since("hire_date")
    return frame.with_columns(**derived)


def prepared(
    frame: pl.DataFrame, expectations: Sequence[Expectation], side: str, on: date
) -> tuple[pl.DataFrame, dict[Expectation, dict[str, Any]]]:
    """The frame with a column for each condition in text, and the arguments of each expectation to run.

    A built-in expectation is passed over if the census lacks a column of it, or has its dates as text.
    """
    tests = {}
    for number, expectation in enumerate(for_side(expectations, side)):
        place, condition = expectation.place, expectation.kwargs.get("row_condition")
        named = [
            *expectation.columns,
            *condition_columns(condition, place),
            *filter(None, [expectation.field]),
        ]
        absent = [name for name in named if name not in frame.columns]
        undated = any(frame.schema.get(name) == pl.String for name in named if name in CAREER_DATES)
        if expectation.built_in and (absent or undated):
            continue
        if absent and expectation.type != "expect_column_to_exist":
            raise place.error(
                f"The {side} census has no column '{absent[0]}'.",
                f"{nearest(absent[0], frame.columns)} A suite tests only one census if its file's name "
                "starts with raw or processed.",
            )
        if expectation.severity not in _SEVERITIES:
            raise place.error(
                f"'{expectation.severity}' is not a severity.", "Use critical, warning or info."
            )
        check_codes(condition, frame, place)
        kwargs = {key: value for key, value in expectation.kwargs.items() if key not in _REPORTING}
        if condition and not isinstance(condition, dict):
            name = f"condition_{number}"
            frame = frame.with_columns(text_condition(str(condition), frame, on, place).alias(name))
            kwargs["row_condition"] = {
                "type": "comparison",
                "column": {"name": name},
                "operator": "==",
                "parameter": True,
            }
        dated = frame.schema.get(next(iter(expectation.columns), "")) == pl.Date
        tests[expectation] = (
            _with_timestamps(kwargs, place)
            if dated and re.search("_(values|min|max)_to_", expectation.type)
            else kwargs
        )
    return frame, tests


def _with_timestamps(kwargs: dict[str, Any], place: Place) -> dict[str, Any]:
    """The library will not compare a column of dates with text, or with a date that has no time."""

    def stamp(value: Any) -> datetime:
        try:
            return datetime.fromisoformat(value)
        except (TypeError, ValueError):
            raise place.error(f"'{value}' is not a date.", 'Write it as "1960-07-01".') from None

    bounds = {key: stamp(kwargs[key]) for key in ("min_value", "max_value") if kwargs.get(key) is not None}
    values = kwargs.get("value_set")
    return kwargs | bounds | ({"value_set": list(map(stamp, values))} if isinstance(values, list) else {})


def suite_findings(
    records: Records, expectations: Sequence[Expectation], on: date, mask: Mask | None
) -> pl.DataFrame:
    frame, tests = prepared(suite_frame(records, on), expectations, records.title, on)
    failures = validate(frame, tests) if tests else []
    found = together(_failing(failure, records, frame, mask) for failure in failures)
    # A cell that cannot be right is also implausible, and one that cannot be read is also blank.
    cell = (RECORD, "field")
    erring = (pl.col("severity") == "error").any().over(cell)
    built_in = pl.col("check").is_in([f"{records.title}.{e.name}" for e in tests if e.built_in])
    found = found.filter(~(built_in & erring & (pl.col("severity") != "error")))
    return together(
        [found.join(records.unread, cell, "anti", maintain_order="left"), *_unread(records, mask)]
    )


def rule_findings(
    records: Records, rules: Mapping[str, RuleSettings], locate: Locate, on: date, mask: Mask | None
) -> Iterator[pl.DataFrame]:
    scope = RecordScope(records.frame, on, f"the {records.title} census, which applies_to takes in")
    for name, rule in rules.items():
        if rule.applies_to not in ("both", records.title):
            continue
        must = parse(rule.must, locate(name, "must"))
        when = None if rule.when is None else parse(rule.when, locate(name, "when"))
        failing = records.frame.filter(scope.test(when) & ~scope.test(must))
        named = (DERIVED.get(column, column) for column in columns_of(must))
        field = rule.field or next(filter(None, named), "member_id")
        if field not in records.columns:
            raise locate(name, "field").error(
                f"There is no column '{field}'.", nearest(field, records.columns)
            )
        yield findings(
            failing,
            records,
            severity=rule.severity,
            check=f"{records.title}.{name}",
            field=field,
            found=disclosed(failing[field], field, mask),
            expected=must.text
            if all(is_shown(n, mask) or n in DERIVED for n in columns_of(must))
            else WITHHELD,
            topic=rule.message or f"The record fails the rule {name}.",
        )


def _failing(failure: Failure, records: Records, frame: pl.DataFrame, mask: Mask | None) -> pl.DataFrame:
    expectation = failure.expectation
    field = expectation.field or next(iter(expectation.columns), None)
    # A list of ids or names is as personal as the column that it is tested against.
    listed = any(re.search("_set|regex|pattern", key) for key in expectation.kwargs)
    expected = WITHHELD if listed and not is_shown(field or "", mask) else _expected(expectation, field)
    topic = expectation.description or f"The {field or 'census'} fails the expectation {expectation.name}."
    parts: dict[str, Any] = {
        "severity": _SEVERITIES[expectation.severity],
        "check": f"{records.title}.{expectation.name}",
        "field": field,
        "expected": expected,
        "topic": topic,
    }
    if failure.positions and field:
        found = disclosed(frame[field].gather(failure.positions), field, mask)
        return findings(records.frame[failure.positions], records, found=found, **parts)
    observed = pl.Series([None if failure.observed is None else str(failure.observed)], dtype=pl.String)
    # An observed id is not the id of one record, so it gets no pseudonym.
    found = disclosed(observed, "" if field == "member_id" else field or "count", mask)
    return findings(found.to_frame("found"), message=f"{records.title.capitalize()} census: {topic}", **parts)


def _expected(expectation: Expectation, field: str | None) -> str:
    """What the expectation asks, in a few words."""
    kwargs, kind, columns = expectation.kwargs, expectation.type, expectation.columns

    def show(value: Any) -> str:
        return f"{value:.12g}" if isinstance(value, float) else str(value).removesuffix("T00:00:00")

    subject = f"{columns[0]} " if columns and columns[0] != field else ""
    if kind.endswith("_be_null"):
        return subject + ("not blank" if "_not_" in kind else "blank")
    if kind.endswith("_to_be_unique"):
        return f"one record for each {' and '.join(columns)}"
    if kind.endswith("_a_to_be_greater_than_b"):
        return f"{columns[0]} {'>=' if kwargs.get('or_equal') else '>'} {columns[1]}"
    if kind == "expect_column_values_to_be_between":
        bounds = (
            f"{strict if kwargs.get(f'strict_{end}') else loose} {show(kwargs[f'{end}_value'])}"
            for end, strict, loose in (("min", "over", "at least"), ("max", "under", "at most"))
            if kwargs.get(f"{end}_value") is not None
        )
        return subject + " and ".join(bounds)
    if kind.endswith("_be_in_set") and "distinct" not in kind:
        values = listing([show(value) for value in kwargs["value_set"]])
        return f"{subject}{'none' if '_not_' in kind else 'one'} of {values}"
    others = [
        f"{key} {show(v)}" for key, v in kwargs.items() if "column" not in key and "condition" not in key
    ]
    return ", ".join([kind.removeprefix("expect_").replace("_", " "), *others])


def _unread(records: Records, mask: Mask | None) -> Iterator[pl.DataFrame]:
    for (field,), cells in records.unread.group_by("field", maintain_order=True):
        yield findings(
            records.frame[cells[RECORD]],
            records,
            severity="warning" if field in CAREER_DATES else "error",
            check=f"{records.title}.unreadable",
            field=field,
            found=disclosed(cells["cell"], field, mask),
            expected="a date" if field.endswith("_date") else "a number",
            topic=cells["problem"] + " It is taken as blank.",
        )
