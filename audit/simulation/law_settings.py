"""The settings of a law that shares investment gains with pensioners."""

from typing import Annotated, Literal

from pydantic import Field

from audit.basis.fields import Amount, FormulaText, Names, Settings, Whole
from audit.basis.options import choice

Source = Literal["transfer", "below_hurdle", "held_back", "investment", "contributions", "other"]


class EligibilitySettings(Settings):
    """Which pensions an increase raises. A forecast from totals uses `covered_share` in place of these."""

    age: Annotated[Whole, Field(ge=0, le=120)] = 0
    """The age that the member has, or would have, reached. A survivor in the census goes by their own."""

    disabled_at_any_age: bool = False
    """Whether disability pensions need no such age."""

    years_in_payment: Annotated[Whole, Field(ge=0, le=30)] = 0
    """How long a pension must have been paid. One in payment at the valuation date counts as having been."""

    benefit_limit: Annotated[Amount, Field(gt=0)] | None = None
    """Only this much of a yearly pension is raised. It rises with `inflation` until the pension arises."""


class LawSettings(Settings):
    """[Gain sharing](forecast.md#gain-sharing). Each formula is worked at every valuation of every trial."""

    uses: Names = Field(default_factory=list)
    """Other laws that it starts from, each overriding those before. Its own keys override them all."""

    formulas: dict[str, FormulaText] = Field(default_factory=dict)
    """Named formulas, for the others to use."""

    hurdle: FormulaText = "0"
    """The dollars of the year's investment gain that are not shared."""

    indexed_from: Whole = 0
    """The first year whose rise in the actuarial value counts in `asset_index`."""

    pay_down: dict[str, FormulaText] = Field(default_factory=dict)
    """In order, the dollars of gain below the hurdle that go to each base, by name, or to the `oldest`."""

    overflow: bool = False
    """Whether what a named base cannot take goes to the oldest bases."""

    reamortize: FormulaText = "false"
    """Whether what is left of a base that is paid down is spread again. If not, it ends sooner."""

    share: FormulaText = "50%"
    """The part of the gain above the hurdle that is transferred to the account."""

    account_limit: FormulaText | None = None
    """No transfer takes the account above the cost of an increase of this size, such as `"2 * 3%"`."""

    account_return: FormulaText = "ava_return"
    """What the account earns, or loses, on its opening balance."""

    interest_limited: bool = False
    """Whether `account_limit` holds its earnings back too."""

    paid_as: Annotated[
        str,
        choice(
            pension_increase="a lasting increase, if the account can pay for the whole of it",
            lump_sum="the whole balance leaves the fund at each valuation",
        ),
    ] = "pension_increase"
    """How the account is spent."""

    increase: FormulaText = "inflation"
    """The increase that a valuation allows."""

    granted: Annotated[
        str,
        choice(
            next_year="a year after that valuation, out of the balance that it showed",
            at_once="on the date of that valuation, after its transfer",
        ),
    ] = "next_year"
    """When the increase takes effect."""

    periods: dict[Source, FormulaText] = Field(default_factory=dict)
    """The years over which each [source](forecast.md#gain-sharing) of a new base is amortized."""

    eligibility: EligibilitySettings = Field(default_factory=EligibilitySettings)
