"""The settings of the census audit."""

import re
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from audit.basis.fields import Amount, FormulaText, Names, Rate, Settings, UnfitError
from audit.basis.options import choice
from audit.basis.source import Column
from audit.census.extract import ExtractSettings
from audit.tabular.numbers import parse_number


@dataclass(frozen=True)
class FieldTolerance:
    """A share of the auditor's value, an amount in the field's own unit, days, or no limit."""

    kind: Literal["relative", "amount", "days", "none"]
    size: float = 0.0


def parse_field_tolerance(value: object) -> FieldTolerance:
    text = str(value).strip().lower()
    if text == "none":
        return FieldTolerance("none")
    digits = re.sub(r"\s*(days?|years?)$", "", text)
    size = parse_number(digits)
    if size is None or size < 0 or (digits != text and "%" in text):
        raise UnfitError(f"'{value}' is not a tolerance.", "Write '$1', '0.5%', 0.01, '31 days' or 'none'.")
    return FieldTolerance("days" if "day" in text else "relative" if "%" in text else "amount", size)


def _checked(value: object) -> str:
    parse_field_tolerance(value)
    return str(value)


def _positive(value: float) -> float:
    if value <= 0:
        raise UnfitError("This must be above zero.", "Correct it, or leave it out.")
    return value


def _share(value: float) -> float:
    if not 0 <= value <= 1:
        raise UnfitError(f"{value:g} means {value:.0%}.", 'Write one from 0 to 100%, as in 0.05 or "5%".')
    return value


Positive = Annotated[Amount, AfterValidator(_positive)]
Share = Annotated[Amount, AfterValidator(_share)]


class RuleSettings(Settings):
    """A test of every record, written as a formula. It runs beside the suites."""

    must: FormulaText
    """What must be true of a record."""

    when: FormulaText | None = None
    """The records that it applies to. Without it, all."""

    field: Column | None = None
    """The column to show in a finding. Without it, the first that `must` names."""

    message: str | None = None
    """What a failure means."""

    severity: Annotated[
        str, choice(error="exit status 1", warning="to be looked into", note="for the record")
    ] = "warning"
    """The severity of a failure."""

    applies_to: Annotated[
        str, choice(both="both censuses", raw="the raw census", processed="the processed census")
    ] = "both"
    """Which census it tests."""


class AccountSettings(Settings):
    """One plan's figures from the financial statements, for the year up to the valuation date."""

    contributions: Positive | None = None
    """Contributions that are a fixed share of pay, such as the members'."""

    contribution_rate: Annotated[Rate, AfterValidator(_positive)] | None = None
    """That share. Contributions divided by it are set against the census payroll."""

    benefits_paid: Positive | None = None
    """Pensions paid, without refunds. They are set against the census benefits in payment."""

    within: Share = 0.05
    """How far the census may be from either, before a warning."""


class CheckSettings(Settings):
    """The census audit."""

    tolerances: dict[Column, Annotated[str, BeforeValidator(_checked)]] = Field(default_factory=dict)
    """How far a processed field may be from ours: `pay = "0.5%"`, `birth_date = "31 days"`, or `"none"`."""

    limits: dict[str, Amount] = Field(default_factory=dict)
    """Values for the suites' parameters: `most_pay = 400_000`."""

    skip: Names = Field(default_factory=list)
    """The names of expectations not to run. `*` fits anything."""

    rules: dict[str, RuleSettings] = Field(default_factory=dict)
    accounts: dict[str, AccountSettings] = Field(default_factory=dict)


class PriorSettings(ExtractSettings):
    """The census of one year before. It takes the keys of `[raw]` too, but no edits."""

    most_pay_rise: Share = 0.25
    """The largest plausible rise in the pay of a member who is active in both years."""

    most_pay_cut: Share = 0.1
    """The largest plausible cut."""

    most_service_gain: Annotated[Amount, Field(ge=0)] = 1.1
    """The most service that a year plausibly adds. Any loss of service is flagged."""

    most_benefit_rise: Share = 0.05
    """The largest plausible rise in a benefit, where the status is unchanged."""

    most_benefit_cut: Share = 0.0
    """The largest plausible cut."""
