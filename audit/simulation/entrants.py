"""The members whom a forecast hires."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date

import polars as pl

from audit.basis.basis import Tier
from audit.basis.fields import Locate
from audit.basis.files import Files
from audit.basis.vocabulary import ACTIVE
from audit.census.census import Census, build_census
from audit.census.extract import ExtractReader, ExtractSettings
from audit.errors import nearest
from audit.simulation.settings import WorkforceSettings
from audit.tabular.table import Table


def entrant_census(
    census: Census,
    plans: Mapping[str, Sequence[Tier]],
    workforce: WorkforceSettings,
    on: date,
    locate: Locate,
    files: Files,
) -> Census:
    """One year's new members, as if they joined on the valuation date. Only their proportions count."""
    if workforce.entrants:
        path = files.find(workforce.entrants, locate("entrants"))
        (table,) = ExtractReader("", ExtractSettings(), locate, files, on, None).read([path]).tables
        if "status" not in table:
            table.put(pl.Series("status", [ACTIVE] * len(table.rows)))
    else:
        table = _recent_hires(census.members, plans, workforce.recent_service, on, locate)
    if workforce.open_tier is not None:
        tiers = [str(tier.basis.tier) for plan in plans.values() for tier in plan if tier.basis.tier]
        if workforce.open_tier.lower() not in map(str.lower, tiers):
            raise locate("open_tier").error(
                f"There is no tier '{workforce.open_tier}'.", nearest(workforce.open_tier, tiers)
            )
        table.put(pl.Series("tier", [workforce.open_tier] * len(table.rows)))
    entrants = build_census([table], plans, on, "detect")
    members = entrants.members
    table.refuse(
        members["status"] != ACTIVE, "status", "{} is not the status of a new member.", "Write active."
    )
    table.refuse(members["service"] > 0, "service", "A new member has no service.", "Write 0.")
    if not members["count"].sum():
        raise locate("entrants").error("The new members' counts add up to 0.", "Give at least one member.")
    files.notes += entrants.notes if workforce.entrants else ()
    return entrants


def _recent_hires(
    members: pl.DataFrame, plans: Collection[str], service: float, on: date, locate: Locate
) -> Table:
    recent = members.filter(
        pl.col("plan").cast(pl.String).is_in(list(plans)), pl.col("service") < service, status=ACTIVE
    )
    if not recent["count"].sum():
        raise locate("recent_service").error(
            f"No active member has less than {service:g} years of service, for new members to be like.",
            "Under forecast.plans.PLAN.workforce, raise recent_service, name a file of entrants, "
            "or set closed = true.",
        )
    served = pl.duration(days=(pl.col("service") * 365.25).round().cast(pl.Int64))
    frame = recent.select(name for name in recent.columns if " " not in name).with_columns(
        pl.col("birth_date", "beneficiary_birth_date").add(served).clip(upper_bound=on),
        *([pl.lit(on).alias("hire_date")] if "hire_date" in recent.columns else []),
        service=pl.lit(0.0),
        contributions=pl.lit(0.0),
    )
    rows = pl.Series(range(1, frame.height + 1))
    return Table("the forecast's new members", frame, rows, {name: name for name in frame.columns})
