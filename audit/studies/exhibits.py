"""The tables of the experience studies and of the forecasts of returns."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from statistics import fmean

from audit.reconcile.layout import section
from audit.studies.experience import MERIT, Result, Study, full_credibility
from audit.studies.returns import Horizon, forward_rates
from audit.studies.settings import ReviewSettings
from audit.tabular.exhibit import DOLLARS, RATE, WHOLE, Beside, Cell, Exhibit, Format, Row, Shown, shown
from audit.tabular.figures import TOTAL

PERCENT = Format(0, 0.01, suffix="%")
_SEXES = {"M": "Men", "F": "Women"}
# With fewer forecasters, a mean without the highest and lowest says little.
_LEAST_TO_TRIM = 5


def group_title(result: Result) -> str:
    return _SEXES.get(result.group, result.group.capitalize() if result.by == TOTAL else result.group)


def study_exhibit(title: str, study: Study, found: Sequence[Result], settings: ReviewSettings) -> Exhibit:
    """`found` are on one weight, with the total first."""
    by_amount, merit = found[0].weight == "amount", study.name == MERIT
    sizes = (DOLLARS, DOLLARS, DOLLARS) if by_amount else (WHOLE, WHOLE, Format(1))

    def cells(result: Result) -> tuple[Cell, ...]:
        amounts = (result.exposure, result.actual, result.expected)
        if merit:
            rates = (shown(rate, RATE) for rate in (*amounts[1:], result.low, result.high))
            return (group_title(result), Shown(result.exposure, sizes[0]), *rates)
        ratio = None if result.ratio is None else Shown(result.ratio, PERCENT, (Beside(2), "/", Beside(3)))
        ends = shown(result.low, PERCENT), shown(result.high, PERCENT)
        return (group_title(result), *map(Shown, amounts, sizes), ratio, *ends)

    rows = [Row(cells(found[0]), "total")]
    for by, results in groupby(found[1:], lambda result: result.by):
        rows += section(f"By {by}", [Row(cells(result)) for result in results])
    level = f"{100 * settings.confidence:g}% confidence interval"
    notes = [f"From and To are the ends of a {level} for the {'actual increase' if merit else 'ratio'}."]
    notes += ["Each life is weighted by its pay or pension."] * by_amount
    notes += ["Increases are net of general wage growth."] * merit
    headings = ("", "Exposed", "Actual", "Expected", *["Actual / expected"] * (not merit), "From", "To")
    return Exhibit(f"Experience: {title}", headings, tuple(rows), tuple(notes))


def credibility_exhibit(lines: Sequence[tuple[str, Result]], settings: ReviewSettings) -> Exhibit:
    rows = tuple(
        Row(
            (
                title,
                shown(r.events, WHOLE),
                *(
                    shown(v, PERCENT)
                    for v in (r.ratio, r.low, r.high, r.credibility, r.factor, r.credible_factor)
                ),
            ),
            "item" if r.by == TOTAL else "detail",
        )
        for title, r in lines
    )
    notes = (
        f"Full credibility takes {WHOLE.show(full_credibility(settings))} events: within "
        f"{100 * settings.margin:g}%, with {100 * settings.confidence:g}% confidence. "
        "With fewer, credibility is "
        "the square root of their share of that number.",
        "The factor on the assumed rates would give what happened. The last column is credibility × factor "
        "+ (1 − credibility).",
    )
    headings = ("", "Events", "Actual / expected", "From", "To", "Credibility", "Factor", "Credible factor")
    return Exhibit("Experience and its credibility", headings, rows, notes)


def percentile_name(share: float) -> str:
    number = f"{100 * share:g}"
    return number + (
        {"1": "st", "2": "nd", "3": "rd"}.get(number[-1], "th") if number[-2:-1] != "1" else "th"
    )


def horizon_exhibit(horizon: Horizon, percentiles: Sequence[float], assumed: Sequence[float]) -> Exhibit:
    years = horizon.years
    laws = sorted(horizon.forecasts.items(), key=lambda named: named[1].mu)
    numbers = [
        [
            law.mean,
            law.deviation,
            *(law.percentile(p, years) for p in percentiles),
            *(law.chance_of(r, years) for r in assumed),
        ]
        for _, law in laws
    ]

    def means(lines: Sequence[Sequence[float]]) -> list[Shown]:
        return [Shown(fmean(column), RATE) for column in zip(*lines, strict=True)]

    rows = [Row((name, *means([line]))) for (name, _), line in zip(laws, numbers, strict=True)]
    rows += [Row(("Consensus", *means(numbers)), "total")] * (len(laws) > 1)
    if len(laws) >= _LEAST_TO_TRIM:
        rows.append(Row(("Without the highest and lowest", *means(numbers[1:-1]))))
    headings = ("", "One year's mean", "Deviation", *map(percentile_name, percentiles))
    notes = [
        f"Percentiles and chances are of the compound return over {years} years, with lognormal returns."
    ]
    notes += (
        []
        if horizon.inflation is None
        else [f"The consensus on inflation is {RATE.show(horizon.inflation)}."]
    )
    title = f"Forecasts of return over {years} years"
    return Exhibit(
        title, (*headings, *(f"Chance of {RATE.show(rate)}" for rate in assumed)), tuple(rows), tuple(notes)
    )


def equivalent_exhibit(horizons: Sequence[Horizon], singles: Mapping[str, float], accrued: bool) -> Exhibit:
    rows, start = [], 1
    for horizon, forward in zip(horizons, forward_rates(horizons), strict=True):
        rows.append(Row((f"Consensus for years 1 to {horizon.years}", Shown(horizon.consensus, RATE))))
        rows += [Row((f"Forward rate for years {start} to {horizon.years}", Shown(forward, RATE)))] * (
            start > 1
        )
        start = horizon.years + 1
    rows += [
        Row((f"Single equivalent rate: {plan}", Shown(rate, RATE)), "total") for plan, rate in singles.items()
    ]
    note = (
        f"At the single rate, {'accrued' if accrued else 'all'} benefits have the same value as at "
        "the rates above. The last of those goes on for ever."
    )
    return Exhibit("The return that the forecasts imply", ("", "Rate"), tuple(rows), (note,) * bool(singles))
