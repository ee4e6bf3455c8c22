"""The settings that hold assumptions: economic ones, rate tables, mortality and decrements."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from audit.basis.fields import Amount, FormulaText, Rate, Settings, Whole, one_or_many, shorthand
from audit.basis.options import Timing, choice
from audit.basis.source import Column, SourceSettings, Text
from audit.basis.vocabulary import OLDEST_ACTIVE


class Assumptions(Settings):
    """Economic and family assumptions."""

    interest: Rate
    """The yearly rate of discount."""

    interest_in_payment: Rate | None = None
    """The rate of discount once a pension has started, if it differs."""

    pay_growth: FormulaText | None = None
    """The raise from this year's pay to next year's. Needed if there are active members."""

    final_retirement_age: Annotated[Whole, Field(ge=1, le=OLDEST_ACTIVE)] | None = None
    """The age by which all have retired, eligible or not. Needed if there are active members."""

    husband_older_by: Annotated[Whole, Field(ge=-40, le=40)] = 0
    """Years by which a husband is older than his wife, where the census names no beneficiary."""


class RateTableSettings(SourceSettings):
    """A table that formulas use by its name. `name = "file.csv"` is enough for most.

    It takes the keys of a mapping too.
    """

    file: str
    """A CSV, Excel or Parquet file."""

    column: str = "rate"
    """The column of values. A table may have `male` and `female` columns in place of `rate`."""

    keys: list[str] | None = None
    """The columns to look up by. Without it, all the others but `note` and `source`."""

    unit: Annotated[
        str,
        choice(
            fraction="0.25 or 25%, and never more than 1",
            percent="25 means 25%",
            per_thousand="25 means 2.5%",
            number="a factor or an amount, of any size",
        ),
    ] = "fraction"
    """How the values are written."""

    between: Annotated[
        str,
        choice(
            error="a gap is an error",
            step="a row applies until the next",
            linear="a straight line joins the rows",
        ),
    ] = "error"
    """What applies between the rows of a numeric key. Past the ends, the nearest row always does."""

    multiplier: Annotated[Amount, Field(ge=0, le=20)] = 1.0
    """A factor on its values. Unless the unit is `number`, they stop at 100%."""

    offsets: dict[Column, Annotated[Whole, Field(ge=-40, le=40)]] = Field(default_factory=dict)
    """What is added to a numeric key before the look-up: `{ age = 2 }` sets the table forward two years."""

    held: dict[Column, Text] = Field(default_factory=dict)
    """One value of a text key, whose rates everyone gets: `{ sex = "M" }`."""


TableFile = Annotated[RateTableSettings, BeforeValidator(shorthand("file"))]


class TableSource(Settings):
    """One published or supplied table. A bare number or name stands for `{ table = ... }`."""

    table: Annotated[str, BeforeValidator(str)]
    """A Society of Actuaries table by number or name, or an XTbML, CSV or Excel file."""

    part: Annotated[str, BeforeValidator(str)] | None = None
    """For a file with several tables, words from the title of one, or its position. For CSV, the column."""

    weight: Annotated[Amount, Field(ge=0, le=1)] = 1.0
    """Its share of a blend. The weights in a list add up to 1."""

    multiplier: Annotated[Amount, Field(ge=0, le=20)] = 1.0
    """A factor on its rates."""

    age_factors: Annotated[str, BeforeValidator(str)] | None = None
    """A second table, of factors on its rates by age."""

    age_divisors: Annotated[str, BeforeValidator(str)] | None = None
    """A second table, to divide its rates by. Tables 3139 and 3140 take RP-2014 back to 2006."""

    age_offset: Annotated[Whole, Field(ge=-40, le=40)] = 0
    """Years added to the age before the look-up: 2 sets forward, and −2 sets back."""


Blend = Annotated[
    list[Annotated[TableSource, BeforeValidator(shorthand("table"))]],
    BeforeValidator(one_or_many),
    Field(min_length=1),
]


class BySex(Settings):
    male: Blend | None = None
    """The table for men, or a list of tables to blend."""

    female: Blend | None = None
    """The table for women, or a list of tables to blend."""

    table: Blend | None = None
    """The table for a sex that has none of its own. A CSV file may hold both sexes."""


class ImprovementSettings(BySex):
    """A scale of mortality improvement, by age or by age and year."""

    base_year: Annotated[Whole, Field(ge=1900, le=2200)]
    """The year of the base rates. Improvement starts in the year after."""

    projected_to: Annotated[Whole, Field(ge=1900, le=2200)] | None = None
    """The one year whose rates a static projection uses. Without it, the projection is generational."""


class MortalitySettings(BySex):
    """A mortality basis that decrements and annuities use by its name."""

    multiplier: Annotated[Amount, Field(ge=0, le=20)] = 1.0
    """A factor on the rates of both sexes."""

    age_offset: Annotated[Whole, Field(ge=-40, le=40)] = 0
    """Years added to the age of both sexes before the look-up. Improvement stays at the true age."""

    below_first_age: str | None = None
    """Another basis, whose base rates apply below this one's first age. Without it, the first rate does."""

    improvement: str | None = None
    """The name of an improvement scale."""


class DecrementSettings(Settings):
    """One way of leaving active service: `retirement`, `termination`, `disability` or `death`."""

    rate: FormulaText
    """The yearly rate: a number, a table's name, `mortality(name)`, or any formula."""

    when: FormulaText = "true"
    """Whom it applies to, judged at the start of the year."""

    duty_share: FormulaText = "0"
    """The share that happens in the line of duty."""

    timing: Timing | None = None
    """When in the year it happens, if that differs from `methods.decrement_timing`."""
