"""The tables of a forecast."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from audit.reconcile.layout import Layout
from audit.simulation.settings import ForecastSettings, SensitivitySettings
from audit.simulation.statistics import PERCENTILES, Estimate, Outcome
from audit.tabular.exhibit import (
    DOLLARS,
    POINTS,
    RATE,
    RATIO,
    WHOLE,
    Cell,
    Exhibit,
    Format,
    Row,
    Shown,
    shown,
)

# Each measure's title, and its format if it is not in dollars.
MEASURES: dict[str, tuple[str, Format | None]] = {
    "transfer_frequency": ("Share of years with a transfer", RATIO),
    "average_transfer": ("Mean transfer, over all years", None),
    "average_transfer_when_made": ("Mean transfer, when one is made", None),
    "pv_transfers": ("Present value of the transfers", None),
    "return_drag": ("Cost as a drag on return", RATE),
    "transfer_share_of_pay": ("Cost as a share of pay", RATE),
    "liability_load": ("Cost as a load on liabilities", RATE),
    "equivalent_cola": ("Cost as a fixed yearly increase", RATE),
    "equivalent_cola_liability": ("Accrued liability that this increase would add", None),
    "cola_liability": ("Accrued liability that the valuation's increase adds", None),
    "increase_frequency": ("Share of years with an increase", RATIO),
    "average_increase": ("Mean increase granted, over all years", RATE),
    "employer_contributions": ("Employer contributions", None),
    "pv_employer_contributions": ("Their present value", None),
    "employer_contributions_saved": ("Employer contributions saved", None),
    "pv_employer_contributions_saved": ("Present value saved", None),
    "final_funded_ratio": ("Mean funded ratio at the end", RATIO),
    "depletion_chance": ("Chance that the assets run out", RATIO),
}
_SENSITIVE = {"transfer_frequency": "Frequency", "equivalent_cola": "Fixed increase"}
_YEAR_COLUMNS = {
    "actives": ("Actives", WHOLE),
    "pensions": ("Pensions", WHOLE),
    "payroll": ("Payroll", None),
    "benefits": ("Benefits", None),
    "liability": ("Accrued liability", None),
    "ava": ("Actuarial value", None),
    "employer_contributions": ("Employers pay", None),
}
OUTSIDE = "outside"


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """By scenario, the estimates `before` and `after` a change, on the same trials."""

    name: str
    settings: SensitivitySettings
    before: Mapping[str, Mapping[str, Estimate]]
    after: Mapping[str, Mapping[str, Estimate]]


def scenario_title(name: str) -> str:
    return name.replace("_", " ")


def forecast_frame(outcomes: Mapping[str, Outcome]) -> pl.DataFrame:
    rows = [
        (scenario, measure + ending, value)
        for scenario, outcome in outcomes.items()
        for measure in MEASURES
        for ending, value in zip(("", "_standard_error"), outcome.estimates.get(measure, ()), strict=False)
        if value is not None
    ]
    return pl.DataFrame(
        rows, {"scenario": pl.String, "measure": pl.String, "value": pl.Float64}, orient="row"
    )


def years_frame(outcomes: Mapping[str, Outcome], year: int) -> pl.DataFrame:
    return pl.concat(
        pl.DataFrame(
            {
                "scenario": scenario,
                "measure": measure,
                "year": range(year + spread.first, year + spread.first + len(spread.mean)),
                "mean": spread.mean,
                "standard_error": spread.error,
                **{f"p{cut:02}": values for cut, values in zip(PERCENTILES, spread.percentiles, strict=True)},
            }
        )
        for scenario, outcome in outcomes.items()
        for measure, spread in outcome.years.items()
    )


def sensitivity_frame(tried: Sequence[Sensitivity]) -> pl.DataFrame:
    rows = [
        (one.name, scenario, measure, one.before[scenario][measure].value, after.value)
        for one in tried
        for scenario, estimates in one.after.items()
        for measure, after in estimates.items()
        if measure in one.before.get(scenario, ())
    ]
    schema = ["sensitivity", "scenario", "measure", "as_assumed", "instead"]
    return pl.DataFrame(rows, schema, orient="row")


def verdict(ours: float, published: Sequence[float], aim: float | None) -> str:
    """Whether ours is as near a published figure, or range, as was aimed for."""
    if aim is None:
        return ""
    return "within" if min(published) - aim <= ours <= max(published) + aim else OUTSIDE


def result_exhibit(name: str, outcome: Outcome, settings: ForecastSettings, subject: str) -> Exhibit:
    published = settings.scenarios[name].published if name in settings.scenarios else {}
    layout = Layout(None, "").scaled_to(abs(outcome.estimates["employer_contributions"].value))
    rows = []
    for measure, (title, own) in MEASURES.items():
        if (found := outcome.estimates.get(measure)) is None:
            continue
        format = own or layout.amounts
        finer = replace(format, decimals=(format.decimals or 0) + (format != DOLLARS))
        cells: list[Cell] = [title, Shown(found.value, format), shown(found.error, finer)]
        if values := published.get(measure):
            cells.append(" to ".join(map(format.show, values)) if values[1:] else Shown(values[0], format))
            cells.append(verdict(found.value, values, settings.aims.get(measure)))
        rows.append(Row((*cells, *(None, "")[: 5 - len(cells)] * bool(published))))
    aims = [
        f"{(POINTS if own else layout.amounts).show(settings.aims[m])} on the {title[0].lower()}{title[1:]}"
        for m, (title, own) in MEASURES.items()
        if m in settings.aims and m in published
    ]
    notes = [f"The aim is to be within {', and '.join(aims)}."] if aims else []
    if name in settings.scenarios and (other := settings.scenarios[name].against):
        notes.append(f"Savings are against {scenario_title(other)}, on the same draws.")
    headings = (layout.corner, "Estimate", "Standard error", *(subject, "Aim") * bool(published))
    title = f"Forecast over {settings.years} years: {scenario_title(name)}"
    return Exhibit(title, headings, tuple(rows), tuple(notes))


def shown_years(years: int) -> list[int]:
    return sorted({1, 2, years, *range(5, years, 5 if years <= 50 else 10)} & {*range(years + 1)})


def projection_exhibit(name: str, outcome: Outcome, year: int) -> Exhibit:
    columns = {measure: own for measure, own in _YEAR_COLUMNS.items() if measure in outcome.years}
    layout = Layout(None, "").scaled_to(float(outcome.years["liability"].mean.max()))

    def cell(measure: str, t: int) -> Cell:
        spread = outcome.years[measure]
        format = columns[measure][1] or layout.amounts
        return Shown(float(spread.mean[t - spread.first]), format) if t >= spread.first else None

    last = len(outcome.years["liability"].mean) - 1
    rows = (Row((str(year + t), *(cell(measure, t) for measure in columns))) for t in (0, *shown_years(last)))
    notes = ["Amounts are means over the trials. Payments are those of the year that ends then."]
    notes += ["Pensions leave out the future survivors of joint pensions."] * ("pensions" in columns)
    headings = (f"Year {layout.corner}".strip(), *(title for title, _ in columns.values()))
    return Exhibit(f"Projection: {scenario_title(name)}", headings, tuple(rows), tuple(notes))


def spread_exhibit(title: str, outcome: Outcome, measure: str, format: Format, year: int) -> Exhibit:
    spread, chance = outcome.years[measure], outcome.years.get(f"{measure}_frequency")
    rows = []
    for t in shown_years(spread.first + len(spread.mean) - 1):
        at = t - spread.first
        cells = [Shown(float(value), format) for value in (spread.mean[at], *spread.percentiles[:, at])]
        rows.append(Row((str(year + t), *cells, *([Shown(float(chance.mean[at]), RATIO)] if chance else ()))))
    headings = ("Year", "Mean", *(f"{cut}th" for cut in PERCENTILES), *["Chance of one"] * bool(chance))
    return Exhibit(
        title, headings, tuple(rows), ("The columns after the mean are percentiles of the trials.",)
    )


def sensitivity_exhibits(tried: Sequence[Sensitivity], trials: int) -> Iterator[Exhibit]:
    for scenario, before in tried[0].before.items() if tried else ():
        measures = {m: title for m, title in _SENSITIVE.items() if m in before}
        saved = "pv_employer_contributions_saved"
        measures |= {saved: "Value saved"} if saved in before else {}
        measures = measures or {"pv_employer_contributions": "Value of contributions"}
        layout = Layout(None, "").scaled_to(abs(before["employer_contributions"].value))
        lines = [("All as assumed", "", before)]
        lines += [(one.settings.assumed, one.settings.instead, one.after.get(scenario, {})) for one in tried]
        rows = [
            Row(
                (
                    assumed,
                    instead,
                    *(
                        Shown(found[m].value, MEASURES[m][1] or layout.amounts) if m in found else None
                        for m in measures
                    ),
                )
            )
            for assumed, instead, found in lines
        ]
        yield Exhibit(
            f"How much each assumed input matters: {scenario_title(scenario)}",
            (
                f"Assumed {layout.corner * any(MEASURES[m][1] is None for m in measures)}".strip(),
                "Instead",
                *measures.values(),
            ),
            tuple(rows),
            (f"Each line changes one input, on the same {trials:,} trials.",),
        )
