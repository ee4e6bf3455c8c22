"""The settings that hold a plan's provisions: pay, contributions, benefits and their forms of payment."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from audit.basis.fields import FormulaText, Settings, Whole, one_or_many
from audit.basis.options import choice
from audit.basis.vocabulary import Event

LUMP_SUM = "lump_sum"


class Provisions(Settings):
    """Provisions that the cost methods need to know by name."""

    accrued_benefit: FormulaText | None = None
    """The yearly pension earned so far. Traditional unit credit follows it. Needed for active members."""

    pensionable_pay: FormulaText = "pay"
    """The part of `pay` that counts for benefits, contributions and the spread of normal cost."""

    member_contribution: FormulaText = "0"
    """What a member pays in a year, in dollars."""

    refund_interest: FormulaText = "0"
    """The yearly interest on the contribution balance."""


class AnnuitySettings(Settings):
    """A form of payment. Its terms are judged when the benefit arises, and every age is the member's."""

    mortality: str
    """The mortality basis of the payee."""

    payee: Annotated[
        str, choice(member="the member", spouse="the spouse alone, as after a death in service")
    ] = "member"
    """On whose life it is paid."""

    start_age: FormulaText = "0"
    """The age at which payments start, or at once if older. A fraction is rounded up."""

    deferral_mortality: str | None = None
    """The payee's mortality until payments start, if it differs."""

    certain_years: FormulaText = "0"
    """Years of payment that do not depend on survival, rounded to a whole number."""

    term_years: FormulaText = "999"
    """The most years of payment, rounded to a whole number."""

    end_age: FormulaText = "999"
    """The age at which payments stop. A fraction is rounded up."""

    survivor_fraction: FormulaText = "0"
    """The expected share that continues to a spouse: the share married times the share that continues."""

    survivor_mortality: str | None = None
    """The spouse's mortality, if it differs from `mortality`."""

    beneficiary: Annotated[
        str,
        choice(
            assumed="of the other sex, with the age gap of `husband_older_by`",
            census="from `beneficiary_birth_date`, and `beneficiary_sex` if given",
            census_or_assumed="from the census where it has a date, and otherwise assumed",
        ),
    ] = "assumed"
    """Who the spouse is."""

    survivor_cover: Annotated[
        str,
        choice(
            from_start="only if the member lives to the start age",
            during_deferral="from the start age even if the member dies before it",
        ),
    ] = "from_start"
    """Whether the spouse of a deferred member is paid."""

    cola: FormulaText = "0"
    """The yearly increase once payments have started."""

    cola_type: Annotated[
        str,
        choice(
            compound="on the latest amount",
            simple="on the starting pension, or on today's if it is in payment",
        ),
    ] = "compound"
    """What each increase is worked on."""

    cola_start_age: FormulaText = "0"
    """The age of the first increase. A fraction is rounded up."""

    cola_delay: Annotated[Whole, Field(ge=0, le=60)] = 0
    """Whole years by which the first increase comes later than `methods.cola_timing` has it."""


class BenefitSettings(Settings):
    """Something that the plan pays. Every benefit that applies to an event is paid."""

    on: Annotated[list[Event], BeforeValidator(one_or_many), Field(min_length=1)]
    """The decrement that brings it, or the status of those already owed it. It may be a list."""

    amount: FormulaText
    """The yearly pension, or the lump sum."""

    paid_as: str
    """The name of an annuity, or `lump_sum`."""

    when: FormulaText = "true"
    """Who gets it, judged at the start of the year."""

    share: FormulaText = "1"
    """The share of them who elect it or qualify for it, judged at the start of the year."""

    cause: Annotated[
        str, choice(any="all who leave", duty="the decrement's `duty_share`", non_duty="the rest")
    ] = "any"
    """Which part of the decrement brings it."""

    load: FormulaText = "0"
    """A share added to the amount, such as 5% for unused leave."""

    accrues_with: FormulaText = "accrued_benefit"
    """What traditional unit credit earns it in proportion to."""
