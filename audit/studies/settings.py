"""The settings of the review of assumptions."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from audit.basis.assumptions import MortalitySettings
from audit.basis.fields import Amount, FormulaText, Names, Rate, Settings, UnfitError, Whole, one_or_many
from audit.basis.options import choice

Grouping = Literal["age", "service", "sex", "amount"]
Years = Annotated[Whole, Field(ge=1, le=100)]


def _chance(value: float) -> float:
    if not 0 < value < 1:
        raise UnfitError(f"{value:g} means {value:.0%}.", 'Write a share between 0 and 100%, as in "90%".')
    return value


Chance = Annotated[Amount, AfterValidator(_chance)]


class FollowingSettings(Settings):
    """How members are [followed from one census to the next](review.md#following-members)."""

    absent: Annotated[
        str, choice(termination="left, and took a refund or nothing", death="died, and left no survivor")
    ] = "termination"
    """What became of an active member who is not in the next census, if no code or survivor says."""

    deceased_id: str | None = None
    """A census column that holds, in a survivor's record, the id of the member who died."""


class HistorySettings(FollowingSettings):
    """An experience study from yearly censuses. It takes the keys for following members too."""

    censuses: Annotated[dict[int, str], Field(min_length=1)]
    """Files by the year of their date, each read as `[census]` is. The engagement's own follows the last."""

    leave_out_eligible: bool = True
    """Whether members who are eligible to retire are left out of the study of termination."""

    wage_growth: dict[int, Rate] = Field(default_factory=dict)
    """The general rise in pay, by the year that ended then. Without it, that of long-serving members."""

    assumed_wage_growth: Rate | None = None
    """The part of the assumed raises that is general. Without it, that assumed for long-serving members."""

    long_service: Annotated[Amount, Field(ge=0)] = 20
    """The service from which members are taken to get no merit increases."""


class ExposureSettings(Settings):
    """An experience study from [grouped exposures](review.md#grouped-exposures)."""

    file: str
    """Text, Excel or Parquet."""

    plan: str | None = None
    """The plan whose mortality and tables are meant. Without it, the first."""

    mortality: str | None = None
    """The mortality that gives the expected deaths: one of the plan's, or a `[review.mortality.NAME]`."""

    table: str | None = None
    """Or the plan's table that gives the expected rates. With neither, the file has a column `rate`."""

    years: Annotated[Whole, Field(ge=1, le=20)] = 1
    """For how many years the lives that are counted as exposed were followed."""

    central_year: Annotated[Whole, Field(ge=1900, le=2200)] | None = None
    """The year to which mortality is projected. Without it, that of the valuation date."""


class HorizonSettings(Settings):
    """[Forecasts of returns](review.md#returns) over one horizon."""

    years: Years
    """The horizon."""

    file: str
    """The forecasts: percentiles, or a mean and a deviation, or those of each asset class."""

    inflation: Annotated[list[Rate], BeforeValidator(one_or_many)] = Field(default_factory=list)
    """Forecasts of inflation. Their mean replaces a forecaster's own, in the file's column `inflation`."""

    expenses: Rate = 0
    """What is taken off each year's mean return."""


class RangeSettings(Settings):
    """A range that the auditor holds to be reasonable for one assumption."""

    low: Amount
    """Its lower end."""

    high: Amount
    """Its upper end."""

    value: FormulaText | None = None
    """The assumption: a number, or a formula of `interest` and fixed formulas. Without it, the NAME."""

    plans: Names = Field(default_factory=list)
    """The plans that it is for. Without it, all."""

    source: str = ""
    """Where the range comes from."""

    severity: Annotated[str, choice(warning="it is reported", error="it also makes the exit status 1")] = (
        "warning"
    )
    """What kind of finding a value outside the range is."""


class ReviewSettings(Settings):
    """The [review of assumptions](review.md). With this section, `run` makes it too."""

    by: Annotated[list[Grouping], BeforeValidator(one_or_many)] = Field(
        default=["age", "service", "sex", "amount"]
    )
    """How experience is grouped. The amount is an active member's pay, or a pension."""

    weight: Annotated[str, choice(count="each life counts once", amount="by pay, or by pension")] = "count"
    """The weights of the exhibits. experience.csv has both."""

    band: Annotated[Whole, Field(ge=1, le=50)] = 5
    """The years of age, or of service, in a group."""

    amount_bands: list[Annotated[Amount, Field(gt=0)]] = Field(default_factory=list)
    """The amounts at which groups start. Without them, each study's quartiles."""

    confidence: Chance = 0.9
    """The level of the confidence intervals, and of the standard for full credibility."""

    margin: Chance = 0.05
    """How near the truth a fully credible rate is, at that level."""

    percentiles: Annotated[list[Chance], Field(min_length=1)] = Field(default=[0.25, 0.5, 0.75])
    """The percentiles of the compound return to show."""

    cash_flows: Annotated[
        str, choice(all="every benefit of present members", accrued="those for service and pay so far")
    ] = "all"
    """The payments on which the single equivalent return is worked."""

    aggregate: Names = Field(default_factory=list)
    """Funded plans whose own lines work the aggregate method, and so set no `cost_method`."""

    published: dict[str, dict[str, Amount]] = Field(default_factory=dict)
    """Figures to show beside ours, by the `item` and then the `measure` that review.csv gives them."""

    history: HistorySettings | None = None
    exposures: dict[str, ExposureSettings] = Field(default_factory=dict)
    mortality: dict[str, MortalitySettings] = Field(default_factory=dict)
    horizons: dict[str, HorizonSettings] = Field(default_factory=dict)
    ranges: dict[str, RangeSettings] = Field(default_factory=dict)
