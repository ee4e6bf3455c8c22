"""Reviews an engagement's assumptions: experience, returns, ranges and funding policy."""

from collections.abc import Iterator
from itertools import pairwise
from statistics import fmean

import polars as pl

from audit.basis.fields import within
from audit.census.ages import years_before
from audit.engagement.chapters import Chapter
from audit.engagement.engagement import Engagement
from audit.engagement.narrative.dossier import counted, displays, joined
from audit.engagement.other_dates import censuses_on, refuse_grids
from audit.errors import nearest
from audit.report.model import Block, Display, Heading, Ranges
from audit.studies import exhibits
from audit.studies.capital_markets import read_forecasts
from audit.studies.experience import MERIT, Result, Study, experience_frame, full_credibility, results
from audit.studies.grouped import grouped_study
from audit.studies.history import history_studies, year_of_experience
from audit.studies.returns import Horizon, forward_rates, plan_payments, single_equivalent
from audit.studies.settings import HistorySettings, ReviewSettings
from audit.studies.standards import policy_exhibit, range_exhibit, ranged
from audit.tabular.exhibit import RATE, RATIO, WHOLE, Exhibit, Format, Row, Shown
from audit.tabular.figures import TOTAL
from audit.tabular.findings import Finding

_SCHEMA = {"item": pl.String, "measure": pl.String, "value": pl.Float64, "published": pl.Float64}
# An interval wider than this would flatten the others in the chart.
_WIDEST_DRAWN = 4.0
# What review.csv has of each study, with its wording and format.
_OF_A_STUDY = {
    "events": ("events", WHOLE),
    "ratio": ("actual over expected", RATIO),
    "credibility": ("credibility", RATIO),
    "factor": ("factor", RATIO),
    "credible_factor": ("credible factor", RATIO),
}


def review_chapter(engagement: Engagement) -> Chapter:
    review = _Review(engagement)
    blocks = [*review.experience(), *review.returns(), *review.standards()]
    if not blocks:
        raise engagement.locate("review").error(
            "There is nothing to review.", "Add [review], with a history, exposures, horizons or ranges."
        )
    blocks += review.beside_published()
    rows = [(*key, value, review.published.get(key)) for key, (_, value, _) in review.figures.items()]
    tables = {"review": pl.DataFrame(rows, _SCHEMA, orient="row")}
    tables |= {"experience": experience_frame(review.results)} if review.results else {}
    return Chapter("review", "Review of assumptions", blocks, tables, review.conclusions, review.findings)


class _Review:
    """`figures` are the label, value and format of each item and measure."""

    def __init__(self, engagement: Engagement) -> None:
        self._engagement, self._locate = engagement, within(engagement.locate, "review")
        self._settings = settings = engagement.settings.review or ReviewSettings()
        self._bases = {name: list(plan.layers) for name, plan in engagement.plans.items()}
        self.published = {(item, m): v for item, own in settings.published.items() for m, v in own.items()}
        self.figures: dict[tuple[str, str], tuple[str, float, Format]] = {}
        self.results: list[Result] = []
        self.conclusions: list[str] = []
        self.findings: list[Finding] = []

    def experience(self) -> Iterator[Block]:
        settings, several = self._settings, len(self._bases) > 1
        studies = [*(self._history(settings.history) if settings.history else ()), *self._grouped()]
        summary, details = [], []
        for study in studies:
            if not (found := list(results(study, settings))):
                continue
            self.results += found
            found = [r for r in found if r.weight == settings.weight] or [
                r for r in found if r.weight == "count"
            ]
            title = f"{study.plan}: " * several + study.title
            details.append(exhibits.study_exhibit(title, study, found, settings))
            for result in (r for r in found if r.by in (TOTAL, "sex") and study.name != MERIT):
                group = "" if result.by == TOTAL else exhibits.group_title(result)
                summary.append((group or title, result))
                item = f"{study.plan}/" * several + study.name + f"/{result.group}" * bool(group)
                for measure, (words, format) in _OF_A_STUDY.items():
                    if (value := getattr(result, measure)) is not None:
                        label = ", ".join(filter(None, (title, group.lower()))) + f": {words}"
                        self.figures[item, measure] = (label, value, format)
        if details:
            yield Heading("Experience")
            yield from self._summary(summary) if summary else ()
            yield from displays(details)

    def _summary(self, lines: list[tuple[str, Result]]) -> Iterator[Block]:
        standard = full_credibility(self._settings)
        self.figures["credibility", "events"] = ("Events for full credibility", standard, WHOLE)
        totals = [
            (title, r.low or 0.0, r.ratio or 0.0, r.high) for title, r in lines if r.by == TOTAL and r.high
        ]
        apart = [
            f"{title} ({exhibits.PERCENT.show(ratio)})"
            for title, low, ratio, high in totals
            if not low <= 1 <= high
        ]
        unexpected = [
            f"{title} (none expected)" for title, r in lines if r.by == TOTAL and r.ratio is None and r.actual
        ]
        apart += unexpected
        self.conclusions.append(
            f"Experience: of {counted(len(totals) + len(unexpected), 'assumption')} studied, "
            + (
                f"actual over expected is beyond chance for {joined(apart)}."
                if apart
                else "none is off beyond chance."
            )
        )
        drawn = [point for point in totals if point[3] - point[1] <= _WIDEST_DRAWN]
        axis = "Actual over expected (%), with its interval"
        chart = Ranges(drawn, 1.0, exhibits.PERCENT, axis) if len(drawn) > 1 else None
        yield Display(exhibits.credibility_exhibit(lines, self._settings), chart)

    def _history(self, settings: HistorySettings) -> Iterator[Study]:
        engagement, locate = self._engagement, within(self._locate, "history")
        on, censuses = engagement.settings.valuation_date, {}
        for year, name in sorted(settings.censuses.items()):
            if not on.year - 100 <= year <= on.year:
                raise locate("censuses", str(year)).error(
                    "This is not a past year.", f"Write {on.year} or earlier."
                )
            then, path = (
                years_before(on, on.year - year),
                engagement.files.find(name, locate("censuses", str(year))),
            )
            censuses[year] = censuses_on(engagement, then, path)
        if max(censuses) == on.year - 1 and engagement.censuses.any:
            refuse_grids(engagement)
            censuses[on.year] = censuses_on(engagement, on)
        gaps = [year for year in range(min(censuses), max(censuses)) if year not in censuses]
        if gaps or len(censuses) < 2:
            missing = gaps[0] if gaps else max(censuses) + 1
            raise locate("censuses").error(
                f"There is no census for {missing}.", "List years that follow each other."
            )
        for year in settings.wage_growth.keys() - list(censuses)[1:]:
            raise locate("wage_growth", str(year)).error(
                "No year of the study ends then.", "Correct the year."
            )
        years = [
            year_of_experience(
                before.to_value(),
                after.to_value(),
                after.exits,
                year,
                settings,
                locate,
                engagement.files.notes,
            )
            for (_, before), (year, after) in pairwise(censuses.items())
        ]
        return history_studies(years, settings, locate, engagement.files.notes)

    def _grouped(self) -> Iterator[Study]:
        for name, own in self._settings.exposures.items():
            plan = own.plan or next(iter(self._bases), "")
            if plan not in self._bases:
                place = self._locate("exposures", name, "plan")
                raise place.error(f"There is no plan '{plan}'.", nearest(plan, self._bases))
            mortality, files = self._settings.mortality, self._engagement.files
            yield grouped_study(name, own, self._bases[plan][0], mortality, self._locate, files)

    def returns(self) -> Iterator[Block]:
        settings, engagement = self._settings, self._engagement
        if not (horizons := self._horizons()):
            return
        assumed = sorted({b.settings.assumptions.interest for bases in self._bases.values() for b in bases})
        yield Heading("Investment return")
        for horizon, forward in zip(horizons, forward_rates(horizons), strict=True):
            yield Display(exhibits.horizon_exhibit(horizon, settings.percentiles, assumed))
            found = {
                "consensus": ("Consensus return", horizon.consensus),
                "inflation": ("Consensus on inflation", horizon.inflation),
                "forward_rate": ("Forward rate to the end", forward if horizon is not horizons[0] else None),
            }
            if len(assumed) == 1:
                chances = (law.chance_of(assumed[0], horizon.years) for law in horizon.forecasts.values())
                found["chance"] = (f"Chance of earning {RATE.show(assumed[0])}", fmean(chances))
            for measure, (label, value) in found.items():
                if value is not None:
                    self.figures[horizon.name, measure] = (f"{label}, {horizon.years} years", value, RATE)
        accrued, singles = settings.cash_flows == "accrued", {}
        if len(horizons) > 1 and engagement.censuses.any:
            for plan, flows in plan_payments(engagement.censuses.to_value(), accrued).items():
                if (rate := single_equivalent(horizons, flows.paid)) is not None:
                    singles[plan] = rate
                    self.figures[plan, "single_equivalent_rate"] = (
                        f"Single equivalent rate: {plan}",
                        rate,
                        RATE,
                    )
        if len(horizons) > 1:
            yield Display(exhibits.equivalent_exhibit(horizons, singles, accrued))
        text = joined(f"{RATE.show(horizon.consensus)} over {horizon.years} years" for horizon in horizons)
        single = f", or {RATE.show(*singles.values())} on the plan's payments" if len(singles) == 1 else ""
        against = f", against {joined(map(RATE.show, assumed))} assumed" if assumed else ""
        self.conclusions.append(f"Return: the forecasts give {text}{single}{against}.")

    def _horizons(self) -> list[Horizon]:
        found, files = dict[int, Horizon](), self._engagement.files
        for name, own in self._settings.horizons.items():
            locate = within(self._locate, "horizons", name)
            if own.years in found:
                raise locate("years").error(
                    f"{found[own.years].name} has this horizon too.", "Put both in one file."
                )
            forecasts = read_forecasts(files.find(own.file, locate("file")), own, files.notes)
            found[own.years] = Horizon(
                name, own.years, forecasts, fmean(own.inflation) if own.inflation else None
            )
        return [found[years] for years in sorted(found)]

    def standards(self) -> Iterator[Block]:
        found = [
            one
            for name, own in self._settings.ranges.items()
            for one in ranged(name, own, self._bases, within(self._locate, "ranges", name))
        ]
        for one in found:
            for plan in one.plans:
                self.figures[plan, one.name] = (
                    f"{plan}: {one.name.replace('_', ' ')}",
                    one.value,
                    one.shown()[0].format,
                )
        self.findings += (one.finding() for one in found if one.position == "outside")
        if found:
            inside = len(found) - len(self.findings)
            self.conclusions.append(
                f"Ranges: {inside} of {counted(len(found), 'value')} within the stated range."
            )
            self.conclusions += (f"{f.severity.capitalize()}: {f.message}" for f in self.findings)
        tables = [range_exhibit(found, len(self._bases))] if found else []
        tables += policy_exhibit(
            self._engagement.rules.funding, self._settings.aggregate, self._locate("aggregate")
        )
        if tables:
            yield Heading("Ranges and funding policy" if found else "Funding policy")
            yield from displays(tables)

    def beside_published(self) -> Iterator[Block]:
        rows = []
        for (item, measure), published in self.published.items():
            if (item, measure) not in self.figures:
                measures = [m for i, m in self.figures if i == item]
                fix = nearest(measure, measures) if measures else nearest(item, (i for i, _ in self.figures))
                raise self._locate("published", item, measure).error("The review has no such figure.", fix)
            label, value, format = self.figures[item, measure]
            rows.append(Row((label, Shown(published, format), Shown(value, format))))
        settings = self._engagement.settings
        if rows:
            yield Heading("Published figures")
            yield Display(
                Exhibit(
                    "The review beside published figures",
                    ("", settings.subject, settings.auditor),
                    tuple(rows),
                )
            )
