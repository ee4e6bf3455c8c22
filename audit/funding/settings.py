"""The settings of one plan's funding."""

from typing import Annotated

from pydantic import Field

from audit.basis.fields import Amount, Digits, FormulaText, Names, Rate, Settings
from audit.basis.options import choice
from audit.funding.asset_settings import AssetSettings
from audit.funding.bases import AmortizationSettings


class LineSettings(Settings):
    """One numbered line of the worksheet. Later lines use it by its name, which is also its measure."""

    label: str
    """The line's wording in tables."""

    formula: FormulaText
    """A formula of the inputs, the figures and the lines above."""

    digits: Digits | None = None
    """The decimal places to which it is rounded: 0 for dollars, 3 for a tenth of a percent."""

    section: str | None = None
    """The title of a new table that starts with this line. Numbering starts again from 1."""


class FundingSettings(Settings):
    """One plan's funding rules. A `[policies.NAME]` section holds the same keys, but for the first two."""

    uses: Names = Field(default_factory=list)
    """The policies that it takes, each overriding those before. Its own keys override them all."""

    plans: Names = Field(default_factory=list)
    """The plans that are funded together under this name, if it is not that of one plan."""

    assets: AssetSettings = Field(default_factory=AssetSettings)

    amortization: AmortizationSettings | None = None

    cost_method: (
        Annotated[
            str,
            choice(
                entry_age_normal="its normal cost, and the amortization of its unfunded liability",
                projected_unit_credit="likewise",
                traditional_unit_credit="likewise",
                aggregate="all that the assets do not cover is spread over future pay",
                frozen_entry_age="the same, apart from a frozen unfunded liability that is amortized",
            ),
        ]
        | None
    ) = None
    """Gives the method's [standard lines](funding.md#cost-methods), down to `employer_rate`."""

    accrued_liability: (
        Annotated[
            str,
            choice(
                aal_ean="entry age normal", aal_puc="projected unit credit", aal_tuc="traditional unit credit"
            ),
        ]
        | None
    ) = None
    """The liability behind `uaal` and `funded_ratio`: the cost method's own if it has one, or `aal_ean`."""

    frozen_liability: FormulaText | None = None
    """For `frozen_entry_age`: what is left of it. Without this, the listed bases, or else each side's own."""

    interest: Rate | None = None
    """The rate for amortization and the worksheet, if it is not the plan's `assumptions.interest`."""

    prior_interest: Rate | None = None
    """The rate assumed up to the valuation date, if it differs. `--set interest` does not move it."""

    missing_figures: Annotated[
        str,
        choice(
            refuse="it is an error",
            skip="the line is not worked, a note says so, and that side's own figure for it is used",
        ),
    ] = "refuse"
    """What happens if a line needs a figure that a side does not give."""

    inputs: dict[str, Amount] = Field(default_factory=dict)
    """Named amounts for the worksheet, which are the same on both sides."""

    lines: dict[str, LineSettings] = Field(default_factory=dict)
