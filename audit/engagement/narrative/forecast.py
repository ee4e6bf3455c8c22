"""The section on the forecast."""

from collections.abc import Iterator, Mapping, Sequence

from audit.engagement.engagement import Engagement
from audit.engagement.narrative.dossier import displays, joined
from audit.reconcile.layout import Layout
from audit.report.model import Block, Display, Fan, Heading, Paragraph
from audit.simulation.exhibits import (
    MEASURES,
    OUTSIDE,
    Sensitivity,
    projection_exhibit,
    result_exhibit,
    scenario_title,
    sensitivity_exhibits,
    spread_exhibit,
    verdict,
)
from audit.simulation.settings import ForecastSettings
from audit.simulation.statistics import Outcome
from audit.simulation.trials import Fund
from audit.tabular.exhibit import DOLLARS, RATE, RATIO


def forecast_blocks(
    engagement: Engagement,
    settings: ForecastSettings,
    funds: Mapping[str, Fund],
    outcomes: Mapping[str, Outcome],
    tried: Sequence[Sensitivity],
) -> Iterator[Block]:
    year = engagement.settings.valuation_date.year
    yield Paragraph(_returns(settings))
    for name, outcome in outcomes.items():
        yield from [Heading(scenario_title(name))] * (len(outcomes) > 1)
        yield Paragraph(_members(funds[name]))
        yield Display(result_exhibit(name, outcome, settings, engagement.settings.subject))
        yield Display(projection_exhibit(name, outcome, year))
        yield from _fans(name, outcome, year)
    if tried:
        yield Heading("Assumed inputs")
        yield from displays(sensitivity_exhibits(tried, min(settings.sensitivity_trials, settings.trials)))
    elif settings.sensitivity:
        yield Paragraph("The command 'forecast' also shows how much each assumed input matters.")


def forecast_conclusions(settings: ForecastSettings, outcomes: Mapping[str, Outcome]) -> Iterator[str]:
    for name, outcome in outcomes.items():
        found = {measure: estimate.value for measure, estimate in outcome.estimates.items()}
        text = (
            f"the mean funded ratio is {RATIO.show(found['final_funded_ratio'])} after {settings.years} years"
        )
        if "equivalent_cola" in found:
            text = (
                f"gains are shared in {RATIO.show(found['transfer_frequency'])} of years, at the cost of a "
                f"fixed increase of {RATE.show(found['equivalent_cola'])} a year"
            )
        published = settings.scenarios[name].published if name in settings.scenarios else {}
        missed = [
            f"the {MEASURES[m][0].lower()} ({' to '.join(map((MEASURES[m][1] or DOLLARS).show, values))})"
            for m, values in published.items()
            if m in found and verdict(found[m], values, settings.aims.get(m)) == OUTSIDE
        ]
        beside = (
            f" This is further than was aimed from the published figure for {joined(missed)}."
            if missed
            else ""
        )
        yield f"Forecast of {scenario_title(name)}: {text}.{beside}"


def _returns(settings: ForecastSettings) -> str:
    own = settings.returns
    periods = (RATE.show(mean) + f" from year {year}" * (year > 1) for year, mean in own.mean.items())
    means = ", then ".join(periods) or "the assumed rate"
    rest = "All other experience follows the assumptions."
    if not own.deviation:
        return f"The fund earns {means}, with no variation. {rest}"
    return (
        f"There are {settings.trials:,} trials of {settings.years} years, from seed {settings.seed}. "
        f"Returns are lognormal, with a standard deviation of {RATE.show(own.deviation)}. "
        f"Their {own.kind} mean is {means}. "
        f"{rest} A standard error measures the sampling of the trials alone."
    )


def _members(fund: Fund) -> str:
    totals, workforce, series = fund.settings.totals, fund.settings.workforce, fund.outlook.series
    if totals:
        growth = series["benefits"][1] / series["benefits"][0] - 1
        return (
            "No member is projected. "
            f"From published totals, payroll grows by {RATE.show(totals.payroll_growth)} "
            f"a year and benefits by {RATE.show(growth)}, before any gain is shared."
        )
    if "new_entrants" not in series:
        return "The census is projected, and no one joins."
    size = (
        f"change their number by {RATE.show(workforce.growth)} a year"
        if workforce.growth
        else "keep their number"
    )
    return f"The census is projected, with new members to {size}."


def _fans(name: str, outcome: Outcome, year: int) -> Iterator[Display]:
    charts = {
        "funded_ratio": ("Funded ratio", RATIO, "%"),
        "employer_rate": ("Employer rate", RATIO, "% of pay"),
    }
    if "transfer" in outcome.years:
        layout = Layout(None, "").scaled_to(30 * float(outcome.years["transfer"].percentiles.max()))
        charts["transfer"] = ("Transfer to the account", layout.amounts, f"$ {layout.unit}".strip())
    for measure, (title, format, unit) in charts.items():
        spread = outcome.years[measure]
        years = range(year + spread.first, year + spread.first + len(spread.mean))
        chart = Fan(years, spread.percentiles.tolist(), spread.mean.tolist(), format, f"{title} ({unit})")
        caption = f"{title} ({unit}): {scenario_title(name)}"
        yield Display(spread_exhibit(caption, outcome, measure, format, year), chart)
