"""The settings of the analysis of gain and loss."""

from pydantic import Field

from audit.funding.asset_settings import Balance
from audit.studies.settings import FollowingSettings


class GainLossSettings(FollowingSettings):
    """The [analysis of gain and loss](gainloss.md). It takes the keys for following members too."""

    prior: str | None = None
    """Last year's engagement. With it, `run` makes the analysis too."""

    rate: str = "employer_rate"
    """The line of the funding rules whose change is split."""

    expected_expenses: dict[str, Balance] = Field(default_factory=dict)
    """By plan, the year's expenses that last year's contribution provided for."""
