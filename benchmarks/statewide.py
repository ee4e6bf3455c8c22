"""Writes a synthetic statewide audit: 613,178 members in Washington's 13 plans, raw and processed.

    python benchmarks/statewide.py FOLDER

The processed census has the counts and averages that Exhibit 2-1 of the 2013 audit prints for the state's
actuary. The raw one has the auditor's counts, average pay and average pension. The funding rules are those of
the engagement washington-2013. Provisions, rates and every member are invented.
"""

import argparse
import shutil
from collections.abc import Callable
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

import audit
from audit.engagement.bundled import bundled_folder
from audit.engagement.engagement import Engagement
from audit.formula.functions import Array
from audit.studies.solving import solve
from audit.tabular.figures import Figures, Key

SOURCE, ON, SEED = "washington-2013", date(2013, 6, 30), 2013
FILES = Path(__file__).with_name("statewide_files")
# The subject's program differs from ours a little, as two real ones would.
THEIR_METHODS = {"formulas.married": "71%", "improvement.scale.base_year": 2001}
# The share of members over whom the raw census's difference in an average is spread.
_DIFFERING = 0.02
_PAID = ("retired", "disabled", "survivor")


class Plan:
    """One plan's members. `share` scales every count, for a small system with the same averages."""

    def __init__(self, name: str, printed: Figures, share: float, random: np.random.Generator) -> None:
        self._name, self._printed, self._share, self._random = name, printed, share, random

    def figure(self, measure: str, segment: str = "total") -> float:
        return self._printed.get(Key(self._name, measure, segment), 0.0)

    def count(self, measure: str, segment: str = "total") -> int:
        return int(np.ceil(self.figure(measure, segment) * self._share))

    def members(self) -> pl.DataFrame:
        parts = [self._actives(), self._in_payment(), self._left("deferred"), self._left("nonvested")]
        frame = pl.concat([part for part in parts if part.height], how="diagonal")
        return frame.with_columns(plan=pl.lit(self._name), sex=self._random.choice(["M", "F"], frame.height))

    def _actives(self) -> pl.DataFrame:
        count, random, mean = (
            self.count("count", "active"),
            self._random,
            self.figure("average_age", "active"),
        )
        closed = self.figure("average_service", "active") > 18
        spread = random.normal(0, 5 if closed or mean < 35 else 11, count)
        age = _with_mean(
            lambda shift: np.round(12 * _folded(mean + shift + spread, 21, 78)) / 12, mean, -9, 9
        )
        shape = random.beta(6, 2, count) if closed else random.beta(1.1, 1.9, count)
        service = _with_mean(
            lambda scale: np.minimum(scale * shape, 1) * np.minimum(age - 19, 48),
            self.figure("average_service", "active"),
            0,
            9,
        ).round(2)
        pay = _scaled(random.lognormal(0, 0.25, count) * 1.015**service, self.figure("average_pay", "active"))
        return pl.DataFrame(
            {
                "status": ["active"] * count,
                "birth_date": _ago(age),
                "service": service,
                "pay": pay,
                "contributions": (0.05 * pay * service).round(2),
            }
        )

    def _in_payment(self) -> pl.DataFrame:
        """The first are the year's new service retirees."""
        count, new, random = self.count("count", "in_payment"), self.count("new_retiree_count"), self._random
        if not count:
            return pl.DataFrame()
        recent, old = np.arange(count) < new, self._name.endswith("1")
        status = np.where(recent, "retired", random.choice(_PAID, count, p=[0.87, 0.04, 0.09]))
        since = np.where(
            recent, random.uniform(0.1, 0.9, count), 1.1 + (32 if old else 18) * random.beta(1.2, 2, count)
        )
        age = random.uniform(55, 67, count) + since
        average, of_new = (
            self.figure("average_monthly_pension", "in_payment"),
            self.figure("average_new_monthly_pension"),
        )
        shape, monthly = random.lognormal(0, 0.35, count), np.zeros(count)
        monthly[recent] = _scaled(shape[recent], of_new if new < count else average)
        monthly[~recent] = _scaled(shape[~recent], (count * average - new * of_new) / max(count - new, 1))
        joint = (status != "survivor") & (random.random(count) < 0.4)
        return pl.DataFrame(
            {
                "status": status,
                "birth_date": _ago(age),
                "benefit": (12 * monthly).round(2),
                "survivor_fraction": pl.Series(random.choice([0.5, 1.0], count)).set(pl.Series(~joint), None),
                "beneficiary_birth_date": _ago(age + random.normal(0, 3, count)).set(pl.Series(~joint), None),
                "retirement_date": _ago(since),
            }
        )

    def _left(self, status: str) -> pl.DataFrame:
        count, random = self.count("count", status), self._random
        column, mean = ("benefit", 0.15) if status == "deferred" else ("contributions", 0.06)
        amounts = _scaled(random.lognormal(0, 0.5, count), mean * self.figure("average_pay", "active"))
        return pl.DataFrame(
            {"status": [status] * count, "birth_date": _ago(random.uniform(28, 62, count)), column: amounts}
        )


def _folded(values: Array, low: float, high: float) -> Array:
    """Reflected at the two ends, so that no age is crowded."""
    return np.asarray(high - np.abs(high - low - np.abs(values - low)))


def _with_mean(values: Callable[[float], Array], mean: float, low: float, high: float) -> Array:
    setting = solve(lambda trial: float(values(trial).mean()), mean, low, high)
    return values(high if setting is None else setting)


def _scaled(shape: Array, mean: float) -> Array:
    return (shape * mean / shape.mean()).round(2) if len(shape) else shape


def _ago(years: Array) -> pl.Series:
    """The middle of the month, so that the completed months are as given."""
    months = 12 * ON.year + ON.month - 1 - np.round(12 * years).astype(int)
    return pl.DataFrame({"y": months // 12, "m": months % 12 + 1}).select(pl.date("y", "m", 15)).to_series()


def as_sent(processed: pl.DataFrame, ours: Plan, theirs: Plan) -> pl.DataFrame:
    """One plan's raw records: a few have another status, another amount, or no processed record."""
    status, row = pl.col("status"), pl.int_range(pl.len())
    moved = (status == "retired") & (
        row.over("status") < ours.count("count", "deferred") - theirs.count("count", "deferred")
    )
    pension = ("survivor_fraction", "beneficiary_birth_date", "retirement_date")
    raw = processed.with_columns(
        pl.when(moved).then(pl.lit("deferred")).otherwise(status).alias("status"),
        pl.when(~moved).then(pl.col(pension)),
    )
    lost = raw.filter(status="nonvested").head(
        ours.count("count", "nonvested") - theirs.count("count", "nonvested")
    )
    raw = pl.concat([raw, lost.with_columns(pl.col("member_id") + "9")])
    for column, among, mean in (
        ("pay", status == "active", ours.figure("average_pay", "active")),
        ("benefit", status.is_in(_PAID), 12 * ours.figure("average_monthly_pension", "in_payment")),
    ):
        amount = pl.col(column)
        chosen = among & (among.cum_sum() % round(1 / _DIFFERING) == 1)
        gap = (mean - amount).filter(among).sum() / amount.filter(chosen).sum()
        raw = raw.with_columns(
            pl.when(chosen & (gap.abs() > 1e-5))
            .then((amount * (1 + gap)).round(2))
            .otherwise(amount)
            .alias(column)
        )
    return raw


def censuses(source: Engagement, share: float) -> dict[str, pl.DataFrame]:
    random = np.random.default_rng(SEED)
    assert source.reported and source.auditor_results
    sides = (source.auditor_results.figures, source.reported.figures)
    plans = {name: [Plan(name, side, share, random) for side in sides] for name in source.plans}
    processed = pl.concat([theirs.members() for _, theirs in plans.values()], how="diagonal")
    processed = processed.sample(fraction=1, shuffle=True, seed=SEED).select(
        pl.int_range(1, pl.len() + 1).cast(pl.String).str.zfill(7).alias("member_id"),
        "plan",
        "status",
        "sex",
        pl.exclude("plan", "status", "sex"),
    )
    raw = pl.concat(as_sent(processed.filter(plan=name), *both) for name, both in plans.items())
    return {"processed": processed, "raw": raw.sort("member_id")}


def write_statewide(folder: Path, share: float = 1.0) -> None:
    both = censuses(source := Engagement(SOURCE), share)
    shutil.copytree(FILES, folder, dirs_exist_ok=True)
    for name in ("policies.toml", "funding.toml"):
        shutil.copy(bundled_folder() / SOURCE / name, folder)
    for title, census in both.items():
        census.write_csv(folder / f"{title}.csv")
    payrolls = dict(both["processed"].group_by("plan").agg(pl.col("pay").sum()).rows())
    (folder / "accounts.toml").write_text(_accounts(source, payrolls, share), encoding="utf-8")
    theirs = audit.value(folder, census=folder / "processed.csv", settings=THEIR_METHODS).results
    assert theirs is not None
    theirs.write_csv(folder / "their-results.csv")


def _accounts(source: Engagement, payrolls: dict[str, float], share: float) -> str:
    """What the funding rules need besides a valuation. The market value is the printed actuarial one."""
    assert source.reported
    text = "# Illustrative: the audit prints few of these.\n"
    for funding in source.rules.funding:
        market = round(share * source.reported.figures[Key(funding.plan, "ava")])
        pay = round(sum(payrolls[plan] for plan in funding.settings.plans or [funding.plan]))
        deviations = dict(
            zip(range(2006, 2014), (0.08, 0.13, -0.09, -0.31, 0.05, 0.13, -0.065, 0.045), strict=True)
        )
        gains = {year: round(0.8 * market * deviation) for year, deviation in deviations.items()}
        tables = {
            name: ", ".join(f"{y} = {v}" for y, v in own.items())
            for name, own in (("gains", gains), ("deviations", deviations))
        }
        text += f'\n[funding."{funding.plan}".assets]\nmarket_value = {market}\n'
        text += "".join(f"{name} = {{ {cells} }}\n" for name, cells in tables.items())
        text += f'\n[funding."{funding.plan}".inputs]\nprior_payroll = {round(pay / 1.03)}\n'
        text += 'member_cap_rate = "8%"\n'
        text += f"prior_past_liability = {round(0.1 * pay)}\nprior_improvements = {round(0.02 * market)}\n"
    return text


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--share", type=float, default=1.0, help="a share of the members, for a smaller system"
    )
    arguments = parser.parse_args()
    write_statewide(arguments.folder, arguments.share)
    print(f"To run it: pension-audit run {arguments.folder}")
