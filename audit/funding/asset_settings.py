"""The settings of an asset method, and the year's accounts that it works from."""

from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from audit.basis.fields import Amount, Digits, Rate, Settings, UnfitError, Whole, shorthand
from audit.basis.options import choice
from audit.tabular.figures import TOTAL


def _rising(steps: list[float]) -> list[float]:
    if any(later <= earlier for earlier, later in pairwise([0.0, *steps])):
        raise UnfitError("The steps must be above zero, and rise.", 'Write them as in ["1%", "2%", "3%"].')
    return steps


def _twelve(flows: list[float]) -> list[float]:
    if len(flows) not in (0, 12):
        raise UnfitError(f"There are {len(flows)} amounts.", "Give one for each of the 12 months.")
    return flows


def _yearly_return(value: float) -> float:
    if not -1 < value < 1:
        raise UnfitError(f"A return of {value:g} means {value:.0%}.", 'Write 0.07, or "7%".')
    return value


def _share(value: float) -> float:
    if not 0 <= value <= 1:
        raise UnfitError(f"{value:g} means {value:.0%}.", 'Write a share from 0 to 100%, as in "20%".')
    return value


def _not_negative(value: dict[str, float]) -> dict[str, float]:
    if sum(value.values()) < 0:
        raise UnfitError("The total is negative.", "Write money paid in, and money paid out, as positive.")
    return value


Share = Annotated[Amount, AfterValidator(_share)]
Balance = Annotated[Amount, Field(ge=0)]
Flows = Annotated[dict[str, Amount], BeforeValidator(shorthand(TOTAL)), AfterValidator(_not_negative)]
Returns = dict[int, Annotated[Amount, AfterValidator(_yearly_return)]]


class AssetSettings(Settings):
    """How the market value is smoothed. A year is named by the calendar year in which it ends."""

    market_value: Balance | None = None
    """The market value at the valuation date. Without it, each side's own `ava` is taken as it is given."""

    method: Annotated[
        str,
        choice(
            market="no smoothing",
            phase_in="each year's gain is recognized in equal parts over `years`",
            graded="each year's gain is recognized over a period that grows with that year's deviation",
            expected_value="last year's value at the expected return, plus a `share` of the gap to market",
        ),
    ] = "market"
    """The asset method."""

    years: Annotated[Whole, Field(ge=1, le=30)] = 5
    """The length of the phase-in."""

    steps: Annotated[list[Rate], AfterValidator(_rising)] = Field(default_factory=list)
    """For `graded`: the period is one year, and one more for each of these that the deviation exceeds."""

    share: Share | None = None
    """For `expected_value`: the share of the gap that is recognized each year."""

    offsetting: Annotated[
        str,
        choice(
            none="each year stands alone",
            gains="a gain first cancels the losses still deferred, oldest first",
            both_ways="a loss also cancels older gains",
        ),
    ] = "none"
    """Whether years offset each other. If they do, list `gains` from the start of the method."""

    gains: dict[int, Amount] = Field(default_factory=dict)
    """Investment income above the expected, by year. The last year's can be left to the cash flows."""

    deviations: Returns = Field(default_factory=dict)
    """For `graded`: the market return less the expected one, by year. The last year's likewise."""

    corridor: Share | None = None
    """How far the value may stray from market: 15% allows 85% to 115%."""

    corridor_rule: Annotated[
        str, choice(hard="the value is held at the limit", halfway="it is moved halfway to the limit")
    ] = "hard"
    """What happens outside the corridor."""

    prior_market_value: Balance | None = None
    """The market value a year ago. With the cash flows, it gives the year's return and gain."""

    prior_ava: Balance | None = None
    """The actuarial value a year ago. It gives the return and the gain on that value."""

    prior_adjustment: Amount = 0
    """A correction to both of last year's values."""

    contributions: Flows | None = None
    """The year's money in: an amount, or amounts by name."""

    disbursements: Flows | None = None
    """The year's benefits, refunds and any expenses that are not netted from investment income, likewise."""

    monthly_cash_flows: Annotated[list[Amount], AfterValidator(_twelve)] = Field(default_factory=list)
    """Each month's money in less money out, from the first month of the plan year."""

    cash_flow_interest: Annotated[
        str,
        choice(
            simple="half a year at simple interest",
            compound="half a year at compound interest",
            monthly="compound interest on `monthly_cash_flows`, from the middle of each month",
            month_start="compound interest on them, from the start of each month",
            month_end="compound interest on them, from the end of each month",
        ),
    ] = "simple"
    """What the year's cash flow earns, in expected income and in rates of return."""

    past_market_returns: Returns = Field(default_factory=dict)
    """Earlier years' returns on market value, for a geometric mean with the last year's."""

    past_ava_returns: Returns = Field(default_factory=dict)
    """The same on actuarial value."""

    digits: Digits | None = None
    """The decimal places to which the amounts are rounded, once all are worked out."""
