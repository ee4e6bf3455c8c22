"""Runs an engagement's forecast: each scenario, and then each assumed input in turn."""

from collections.abc import Hashable, Mapping
from typing import Any

from audit.engagement.chapters import Chapter
from audit.engagement.engagement import Engagement
from audit.engagement.figures import value_members
from audit.engagement.funds import Funds
from audit.engagement.narrative.forecast import forecast_blocks, forecast_conclusions
from audit.engagement.variants import dotted, variant
from audit.errors import nearest
from audit.funding.standard_lines import liability_measure
from audit.simulation.exhibits import MEASURES, Sensitivity, forecast_frame, sensitivity_frame, years_frame
from audit.simulation.outlook import Outlook
from audit.simulation.settings import ForecastSettings
from audit.simulation.statistics import Estimate, Outcome, run_scenario, savings
from audit.simulation.trials import Fund
from audit.tabular.figures import Key

# A change under these leaves the members and their basis as they are.
_NOT_OF_THE_BASIS = ("forecast", "gain_sharing", "funding", "policies")


def forecast_chapter(engagement: Engagement, sensitivity: bool) -> Chapter:
    settings, year = (
        engagement.settings.forecast or ForecastSettings(),
        engagement.settings.valuation_date.year,
    )
    _check_measures(engagement, settings)
    projected: dict[Hashable, Outlook] = {}
    with variant(engagement, _own_changes(settings), "forecast", "changes") as ready:
        funds = Funds(ready, projected)
        made = {name: funds.fund(scenario) for name, scenario in funds.scenarios.items()}
        outcomes = _outcomes(funds, made, settings.trials, by_year=True)
        if settings.cola_formula:
            _price_colas(engagement, ready, settings.cola_formula, made, outcomes)
        tried, trials = [], min(settings.sensitivity_trials, settings.trials)
        if sensitivity and settings.sensitivity:
            before = _estimates(_outcomes(funds, made, trials))
            for name, own in settings.sensitivity.items():
                kept = all(key[0] in _NOT_OF_THE_BASIS for key in own.changes)
                with variant(ready, dotted(own.changes), "forecast", "sensitivity", name, "changes") as other:
                    funds = Funds(other, projected if kept else {})
                    changed = {name: funds.fund(scenario) for name, scenario in funds.scenarios.items()}
                    tried.append(
                        Sensitivity(name, own, before, _estimates(_outcomes(funds, changed, trials)))
                    )
    tables = {"forecast": forecast_frame(outcomes), "forecast_years": years_frame(outcomes, year)}
    tables |= {"forecast_sensitivity": sensitivity_frame(tried)} if tried else {}
    blocks = list(forecast_blocks(engagement, settings, made, outcomes, tried))
    return Chapter("forecast", "Forecast", blocks, tables, list(forecast_conclusions(settings, outcomes)))


def _check_measures(engagement: Engagement, settings: ForecastSettings) -> None:
    named: dict[tuple[str, ...], Mapping[str, Any]] = {("aims",): settings.aims}
    named |= {("scenarios", name, "published"): own.published for name, own in settings.scenarios.items()}
    for section, measures in named.items():
        for measure in measures:
            if measure not in MEASURES:
                place = engagement.locate("forecast", *section, measure)
                raise place.error(f"A forecast has no measure '{measure}'.", nearest(measure, MEASURES))


def _own_changes(settings: ForecastSettings) -> dict[str, Any]:
    return dotted(settings.changes) | (
        {f"formulas.{settings.cola_formula}": 0} if settings.cola_formula else {}
    )


def _outcomes(
    funds: Funds, made: Mapping[str, Fund], trials: int, by_year: bool = False
) -> dict[str, Outcome]:
    outcomes = {name: run_scenario(fund, funds.settings, trials, by_year) for name, fund in made.items()}
    for name, scenario in funds.scenarios.items():
        if scenario.against:
            outcomes[name].estimates.update(savings(outcomes[name], outcomes[scenario.against]))
    return outcomes


def _estimates(outcomes: Mapping[str, Outcome]) -> dict[str, dict[str, Estimate]]:
    return {name: outcome.estimates for name, outcome in outcomes.items()}


def _price_colas(
    engagement: Engagement,
    without: Engagement,
    formula: str,
    made: Mapping[str, Fund],
    outcomes: Mapping[str, Outcome],
) -> None:
    """Values the members with the valuation's own fixed increase, and with each equivalent one."""
    for name, fund in made.items():
        estimates, measure = outcomes[name].estimates, liability_measure(fund.funding.settings)
        if fund.settings.totals or "equivalent_cola" not in estimates:
            continue
        base, plans = fund.outlook.series[measure][0], fund.funding.settings.plans or [fund.funding.plan]
        cola = estimates["equivalent_cola"]
        valued = {
            "cola_liability": engagement,
            "equivalent_cola_liability": without.with_changes({f"formulas.{formula}": cola.value}),
        }
        for key, basis in valued.items():
            figures = value_members(basis, risk=False).figures
            added = sum(figures.get(Key(plan, measure), 0.0) for plan in plans) - float(base)
            sampled = basis is not engagement and cola.error and cola.value
            estimates[key] = Estimate(added, added * (cola.error or 0) / cola.value if sampled else None)
