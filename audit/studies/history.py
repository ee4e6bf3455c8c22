"""Experience studies from a run of yearly censuses."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from audit.basis.fields import Locate
from audit.basis.vocabulary import ACTIVE, DECREMENTS, IN_PAYMENT
from audit.census.census import Census
from audit.studies.expected import expected_year
from audit.studies.experience import MERIT, Study
from audit.studies.following import follow, text_column
from audit.studies.settings import HistorySettings

_TITLES = {
    "retirement": "Retirement",
    "termination": "Termination",
    "disability": "Disability",
    "death": "Death in service",
    "retired": "Deaths of retired members",
    "disabled": "Deaths of disabled members",
    "survivor": "Deaths of survivors",
    MERIT: "Merit increases",
}
_KEYS = ("age", "service", "sex", "amount")


def year_of_experience(
    then: Census,
    now: Census,
    exits: pl.DataFrame,
    year: int,
    settings: HistorySettings,
    locate: Locate,
    notes: list[str],
) -> pl.DataFrame:
    """A row for each record of the first census: what was expected, and what had happened by `year`."""
    followed, expected = follow(then, now, exits, settings, locate, notes), expected_year(then)
    was, pay = text_column(then, "status"), then.members["pay"].to_numpy()
    stays = (was[followed.before] == ACTIVE) & (text_column(now, "status")[followed.after] == ACTIVE)
    later = now.members["pay"].to_numpy()[followed.after]
    stays &= (later > 0) & (pay[followed.before] > 0)
    stayers, paid = (
        np.bincount(followed.before[stays], (followed.heads * amount)[stays], len(pay))
        for amount in (1, later)
    )
    return then.members.select(
        pl.col("plan", "status").cast(pl.String),
        "sex",
        "service",
        year=pl.lit(year),
        exposure="count",
        age=pl.Series(expected["age"]),
        amount=pl.when(status=ACTIVE).then("pay").otherwise("benefit").fill_null(0.0),
        eligible=pl.Series(expected["eligible"] > 0),
        for_life=pl.Series(expected["for_life"] > 0),
        unexplained=pl.Series(followed.unexplained),
        stayers=pl.Series(stayers),
        raised=pl.Series(paid) / pl.Series(stayers) / pl.col("pay"),
        expected_raised=pl.Series(expected["pay_factor"]),
        **{name: pl.Series(followed.leaving[name]) for name in DECREMENTS},
        **{f"{name}_rate": pl.Series(expected[name]) for name in DECREMENTS},
    )


def history_studies(
    years: Sequence[pl.DataFrame], settings: HistorySettings, locate: Locate, notes: list[str]
) -> Iterator[Study]:
    for (plan,), lives in pl.concat(years).group_by("plan", maintain_order=True):
        active = lives.filter(status=ACTIVE)
        if absent := active["unexplained"].sum():
            notes.append(
                f"{plan}: {absent:,.0f} active member(s) leave the censuses with no code or survivor to say "
                f"why, and count under {settings.absent}."
            )
        outside = {
            "retirement": (~pl.col("eligible"), "were not eligible to retire"),
            "termination": (pl.col("eligible") & settings.leave_out_eligible, "were eligible to retire"),
        }
        for name in DECREMENTS:
            test, why = outside.get(name, (pl.lit(False), ""))
            if left_out := active.filter(test)[name].sum():
                notes.append(
                    f"{plan}: the study of {name} leaves out {left_out:,.0f} who left so, and {why}."
                )
            yield from _study(str(plan), name, name, active.filter(~test))
        for status in IN_PAYMENT:
            yield from _study(
                str(plan), status, "death", lives.filter("for_life", status=status).drop("service")
            )
        if (stayers := active.filter(pl.col("stayers") > 0)).height:
            yield _merit(str(plan), stayers, settings, locate, notes)


def _study(plan: str, name: str, decrement: str, lives: pl.DataFrame) -> Iterator[Study]:
    rates = lives[f"{decrement}_rate"].to_numpy()
    if rates.any() or lives[decrement].sum():
        keys = (key for key in _KEYS if key in lives.columns)
        cells = lives.select(
            *keys, "exposure", actual=decrement, actual_amount=pl.col(decrement) * pl.col("amount")
        )
        yield Study(plan, name, _TITLES[name], cells, rates[:, None], {})


def _merit(
    plan: str, stayers: pl.DataFrame, settings: HistorySettings, locate: Locate, notes: list[str]
) -> Study:
    """merit = (1 + raise) / (1 + that year's wage growth) − 1."""
    long = stayers.filter(pl.col("service") >= settings.long_service)

    def general(members: pl.DataFrame, column: str, key: str) -> float:
        if not members.height:
            raise locate("long_service").error(
                f"In some year, no member of {plan} with {settings.long_service:g} years of service stays, "
                "so the general rise in pay is not known.",
                f"Under [review.history], lower long_service, or give {key}.",
            )
        weights = members["stayers"].to_numpy() * members["amount"].to_numpy()
        return float(weights @ members[column].to_numpy() / weights.sum()) - 1

    wages = {
        year: settings.wage_growth[year]
        if year in settings.wage_growth
        else general(long.filter(year=year), "raised", "wage_growth for each year")
        for year in stayers["year"].unique().sort()
    }
    assumed = settings.assumed_wage_growth
    assumed = general(long, "expected_raised", "assumed_wage_growth") if assumed is None else assumed
    notes.append(
        f"{plan}: merit is net of wage growth of {', '.join(f'{g:.2%} in {y}' for y, g in wages.items())}, "
        f"and of {assumed:.2%} in the assumptions."
    )
    actual = pl.col("raised") / (1 + pl.col("year").replace_strict(wages, return_dtype=pl.Float64)) - 1
    cells = stayers.select(*_KEYS, exposure="stayers", actual=actual)
    return Study(
        plan,
        MERIT,
        _TITLES[MERIT],
        cells,
        stayers["expected_raised"].to_numpy()[:, None] / (1 + assumed) - 1,
        {},
    )
