"""The actuarial value of assets."""

from typing import Annotated

from pydantic import Field

from audit.basis.fields import Amount, Locate, Settings, Whole
from audit.basis.options import choice


class AssetSettings(Settings):
    """How the market value is smoothed."""

    market_value: Annotated[Amount, Field(ge=0)]
    """The market value at the valuation date."""

    method: Annotated[
        str,
        choice(market="no smoothing", phase_in="each year's gain is recognized in equal parts over `years`"),
    ] = "market"
    """The asset method."""

    years: Annotated[Whole, Field(ge=1, le=30)] = 5
    """The length of the phase-in."""

    gains: dict[int, Amount] = Field(default_factory=dict)
    """Investment income above the expected, by the year in which the plan year ends. A loss is negative."""

    corridor: Annotated[Amount, Field(ge=0, le=1)] | None = None
    """How far the value may stray from market: 15% allows 85% to 115%."""

    corridor_rule: Annotated[
        str, choice(hard="the value is held at the limit", halfway="it is moved halfway to the limit")
    ] = "hard"
    """What happens outside the corridor."""


def asset_values(settings: AssetSettings, valuation_year: int, locate: Locate) -> dict[str, float]:
    """AVA = market − the sum of gain[y] × (1 − years recognized / years), then the corridor."""
    deferred = 0.0
    if settings.method == "phase_in":
        for year in settings.gains:
            if year > valuation_year:
                raise locate("gains", str(year)).error(
                    "This is after the valuation date.", "Correct the year."
                )
        for recognized in range(1, settings.years):
            year = valuation_year + 1 - recognized
            if year not in settings.gains:
                raise locate("gains").error(
                    f"The gain for {year} is missing.", "Add it, or 0 if there was none."
                )
            deferred += settings.gains[year] * (1 - recognized / settings.years)
    market = settings.market_value
    value = market - deferred
    if settings.corridor is not None:
        limited = min(max(value, market * (1 - settings.corridor)), market * (1 + settings.corridor))
        value = limited if settings.corridor_rule == "hard" else (value + limited) / 2
    return {"market_value": market, "deferred_gains": deferred, "ava": value}
