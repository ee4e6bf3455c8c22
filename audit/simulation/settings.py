"""The settings of a forecast."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from audit.basis.fields import (
    Amount,
    Changes,
    FormulaText,
    Rate,
    Settings,
    UnfitError,
    Whole,
    one_or_many,
    shorthand,
)
from audit.basis.options import choice
from audit.funding.asset_settings import Balance, Share

MOST_TRIALS = 200_000
Trials = Annotated[Whole, Field(ge=2, le=MOST_TRIALS)]
Positive = Annotated[Amount, Field(gt=0)]


def _from_year_one(means: dict[int, float]) -> dict[int, float]:
    if means and (min(means) != 1 or max(means) > 100):
        raise UnfitError(
            "The periods must start in year 1, and not go by the calendar.",
            'Count years from 1, as in { 1 = "6%", 11 = "7%" }.',
        )
    return dict(sorted(means.items()))


class ReturnSettings(Settings):
    """The yearly return on market value, net of investment expenses: lognormal, with independent years."""

    mean: Annotated[dict[int, Rate], BeforeValidator(shorthand("1")), AfterValidator(_from_year_one)] = Field(
        default_factory=dict
    )
    """One rate, or rates by first year: `{ 1 = "6.78%", 11 = "7.59%" }`. Without it, the plan's interest."""

    kind: Annotated[
        str, choice(arithmetic="the mean of one year's return", geometric="the compound return, or median")
    ] = "arithmetic"
    """What `mean` is."""

    deviation: Share = 0
    """The standard deviation of one year's return. With 0, every trial is the same."""


class WorkforceSettings(Settings):
    """New members join at each valuation date, to keep up the number of actives."""

    closed: bool = False
    """Whether no one joins."""

    growth: Rate = 0
    """The yearly growth in the number of actives."""

    wage_growth: Rate | None = None
    """The yearly growth in starting pay. Without it, the amortization's `payroll_growth`."""

    recent_service: Positive = 2
    """New members are like today's actives with less service than this: their pay, and their age at entry."""

    entrants: str | None = None
    """Or they are like the members in this census file, who join on the valuation date."""

    open_tier: str | None = None
    """The tier that new members join. Without it, that of the members whom they are like."""


class TotalsSettings(Settings):
    """Published totals, for [a plan with no census](forecast.md#from-published-totals)."""

    liability: Positive
    """The accrued liability, on the plan's own cost method."""

    pensioner_liability: Positive
    """The part of it for pensions in payment."""

    payroll: Positive
    """The pay of the coming year."""

    normal_cost_rate: Share
    """The whole normal cost, as a share of pay."""

    member_rate: Share
    """Member contributions, as a share of pay."""

    benefits: Positive
    """The benefits and refunds of the coming year."""

    payroll_growth: Rate
    """The yearly growth in payroll."""

    liability_growth: Rate | None = None
    """The mean yearly growth in the liability, which sets that of benefits. Without it, `payroll_growth`."""

    actives: Balance | None = None
    """The number of active members."""

    covered_share: Share = 1
    """The share of `pensioner_liability` that an increase raises, after any age test and benefit limit."""


class FundSettings(Settings):
    """How one plan, or one group of plans that are funded together, is forecast."""

    policy: str | None = None
    """A `[policies.NAME]` to fund it by, in place of its own `[funding.PLAN]`."""

    workforce: WorkforceSettings = Field(default_factory=WorkforceSettings)
    totals: TotalsSettings | None = None

    replace: dict[str, FormulaText] = Field(default_factory=dict)
    """Formulas to use for inputs or lines that change with time: `expenses = "800000 * 1.025 ^ t"`."""

    employer_rate: FormulaText = "employer_rate"
    """The rate that a valuation requires for the coming year. Each formula here may use any line."""

    minimum_rate: Annotated[Amount, Field(ge=-1, le=1)] = 0
    """The least that employers pay, as a share of pay."""

    rates_already_set: Annotated[list[Annotated[Amount, Field(ge=0, le=2)]], BeforeValidator(one_or_many)] = (
        Field(default_factory=list)
    )
    """The employer rates of the first years. Each valuation then sets the rate that many years ahead."""

    later_rate: FormulaText | None = None
    """The rate that a valuation sets ahead, if it is not `employer_rate`."""

    member_contributions: FormulaText = "expected_member_contributions"
    """What members pay in the coming year."""

    expenses: FormulaText = "0"
    """The coming year's expenses that the fund pays."""

    other_income: FormulaText = "0"
    """The coming year's income from elsewhere, such as a tax."""

    account: Balance = 0
    """The opening balance of the gain-sharing account. It is part of the assets, and is not for funding."""

    increase_granted: bool = False
    """Whether an increase from the account took effect on the valuation date."""


class ScenarioSettings(Settings):
    """One plan under one law. All scenarios have the same random draws."""

    plan: str | None = None
    """The plan, if there are several."""

    gain_sharing: str | None = None
    """The name of a `[gain_sharing.NAME]`. Without it, no gain is shared."""

    against: str | None = None
    """Another scenario, over which this one's savings are measured, trial by trial."""

    published: dict[
        str, Annotated[list[Amount], BeforeValidator(one_or_many), Field(min_length=1, max_length=2)]
    ] = Field(default_factory=dict)
    """Figures to show beside ours, by measure. Each is a number, or a range such as `["35%", "50%"]`."""


class SensitivitySettings(Settings):
    """An assumed input, and another value that it might have had."""

    assumed: str
    """What was assumed, in words."""

    instead: str
    """What is tried in its place, in words."""

    changes: Annotated[Changes, Field(min_length=1)]
    """The settings that then differ, with the keys of `--set`."""


class ForecastSettings(Settings):
    """The [forecast](forecast.md). With this section, `run` makes it too."""

    years: Annotated[Whole, Field(ge=1, le=100)] = 30
    """How far it looks."""

    trials: Trials = 10_000
    """The number of random paths of returns."""

    seed: Annotated[Whole, Field(ge=0)] = 1
    """The same seed gives the same paths."""

    inflation: Rate = 0
    """The yearly rise in prices, for the formulas of a law and its `benefit_limit`."""

    changes: Changes = Field(default_factory=dict)
    """Settings that differ for the forecast alone, with the keys of `--set`."""

    cola_formula: str | None = None
    """The plan's formula for a fixed increase that stands for gain sharing. It is 0 in the projection."""

    equivalence: Annotated[
        str,
        choice(
            present_value="the yearly increase whose cost has the present value of the transfers",
            yearly_share="the mean over the years of the transfer, as a share of the pensions' value",
        ),
    ] = "present_value"
    """What the equivalent fixed increase is."""

    aims: dict[str, Positive] = Field(default_factory=dict)
    """By measure, how near a published figure ours should be. It is shown, and sets no exit status."""

    sensitivity_trials: Trials = 2_000
    """How many of the trials each sensitivity uses."""

    returns: ReturnSettings = Field(default_factory=ReturnSettings)
    plans: dict[str, FundSettings] = Field(default_factory=dict)
    scenarios: dict[str, ScenarioSettings] = Field(default_factory=dict)
    sensitivity: dict[str, SensitivitySettings] = Field(default_factory=dict)
