"""Every convention of the valuation, declared once with its values and their meanings."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator

from audit.basis.fields import Settings, UnfitError
from audit.errors import nearest


@dataclass(frozen=True, eq=False)
class Choice:
    """The values of an option. Validation and the settings reference both read it."""

    meanings: dict[str, str]

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return AfterValidator(self._check).__get_pydantic_core_schema__(source, handler)

    def _check(self, value: str) -> str:
        if value not in self.meanings:
            raise UnfitError(f"'{value}' is not a value of this option.", nearest(value, self.meanings))
        return value


def choice(**meanings: str) -> Choice:
    return Choice(meanings)


# How far through the year each timing falls.
YEAR_FRACTION = {"start_of_year": 0.0, "mid_year": 0.5, "end_of_year": 1.0}
PAYMENTS_A_YEAR = {"annual": 1, "half_yearly": 2, "quarterly": 4, "monthly": 12, "continuous": float("inf")}

Timing = Annotated[
    str, choice(start_of_year="at the start", mid_year="halfway through", end_of_year="at the end")
]
Frequency = Annotated[
    str,
    choice(
        monthly="12 payments",
        quarterly="4 payments",
        half_yearly="2 payments",
        annual="1 payment",
        continuous="without a break",
    ),
]


class Methods(Settings):
    """The conventions on which two sound valuations can differ."""

    decrement_timing: Timing = "mid_year"
    """When in the year members leave. Mid-year, a benefit is the mean of its values at the two ends."""

    decrement_rates: Annotated[
        str,
        choice(
            probabilities="chances of leaving, which add",
            independent="single-decrement rates, each spread evenly over the year",
        ),
    ] = "probabilities"
    """What the decrement rates are."""

    final_retirement: Annotated[
        str,
        choice(
            with_other_decrements="retirement takes all whom death and disability leave that year",
            at_once="everyone retires at the start of the year",
        ),
    ] = "with_other_decrements"
    """How members leave at `final_retirement_age` or over."""

    age_rounding: Annotated[
        str,
        choice(nearest="age nearest birthday", last="age last birthday", next="age next birthday"),
    ] = "nearest"
    """How a birth date becomes a whole age."""

    entry_age: Annotated[
        str,
        choice(
            nearest="service rounded to the nearest year, halves up",
            truncated="completed years of service",
            rounded_up="service rounded up",
        ),
    ] = "nearest"
    """What is taken from age to give the entry age."""

    census_pay: Annotated[
        str,
        choice(
            coming_year="pay for the year after the valuation date",
            past_year="pay for the year before, so a full raise comes first",
            rate_at_valuation="the yearly rate on that date, so half a year's raise comes first",
        ),
    ] = "coming_year"
    """What the census's `pay` is."""

    pay_timing: Timing = "mid_year"
    """When in the year pay, member contributions and normal cost are counted as paid."""

    payment_frequency: Frequency = "monthly"
    """How often in a year pensions are paid."""

    payment_timing: Annotated[
        str, choice(advance="at the start of each period", arrears="at the end of each period")
    ] = "advance"
    """When each instalment is paid."""

    cola_timing: Annotated[
        str,
        choice(
            anniversary="after each full year of payments",
            start_of_year="at the start of each year, the first included",
            mid_year="each year's payments carry half of that year's increase",
            continuous="evenly through each year",
        ),
    ] = "anniversary"
    """When pensions rise. For a pension already in payment, years count from the valuation date."""

    opening_balance: Annotated[
        str,
        choice(
            census="the census's `contributions`",
            projected="built up from entry on projected past pay, for a census that lacks it",
        ),
    ] = "census"
    """An active member's contribution balance at the valuation date."""

    balance_interest: Annotated[
        str,
        choice(opening_balance="only the opening balance", half_year="also half a year on new contributions"),
    ] = "opening_balance"
    """What earns `refund_interest` in a year."""
