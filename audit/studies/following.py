"""Follows each member from one census to the next."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from audit.basis.fields import Locate
from audit.basis.vocabulary import ACTIVE, IN_PAYMENT
from audit.census.census import Census
from audit.errors import Place, nearest
from audit.formula.functions import Array
from audit.membership.matching import match_records
from audit.membership.unmatched import exit_causes
from audit.studies.settings import FollowingSettings
from audit.tabular.text import plain_name
from audit.tabular.write import unguarded

_SURVIVOR = "survivor"
_USUALLY_STAY = 0.5
# The decrement that takes an active member to each status.
_LEADS_TO = {
    "deferred": "termination",
    "nonvested": "termination",
    "retired": "retirement",
    "disabled": "disability",
}


@dataclass(frozen=True, eq=False)
class Followed:
    """Each link joins the row `before` to the row `after`, for `heads` members.

    A link is `widowed` if it leads to a survivor. By row of the first census, `leaving` has how many
    left by each decrement, and `unexplained` how many active members are just absent. By row of the second,
    `new` has how many come from nowhere.
    """

    before: Array
    after: Array
    heads: Array
    widowed: Array
    leaving: dict[str, Array]
    unexplained: Array
    new: Array


def decrement_to(statuses: Array) -> Array:
    """For active members who now have these statuses. It is blank for those still active."""
    return np.select([statuses == s for s in (*_LEADS_TO, _SURVIVOR)], [*_LEADS_TO.values(), "death"], "")


def text_column(census: Census, name: str) -> Array:
    return np.asarray(census.members[name].cast(pl.String).to_numpy(), dtype=str)


def follow(
    then: Census,
    now: Census,
    exits: pl.DataFrame,
    settings: FollowingSettings,
    locate: Locate,
    notes: list[str],
) -> Followed:
    """Within each plan. A record that counts several members may lead to several records under its id."""
    before, after = _links(then.members, now.members, _deceased_ids(now, settings.deceased_id, locate))
    notes += _doubts(then, now, before, after)
    was, counts = text_column(then, "status"), then.members["count"].to_numpy()
    status, heads = text_column(now, "status")[after], now.members["count"].to_numpy()[after]
    widowed = (status == _SURVIVOR) & (was[before] != _SURVIVOR)

    def total(amounts: Array) -> Array:
        return np.bincount(before, amounts, len(counts))

    living = total(heads * ~widowed)
    heads = heads * np.where(widowed, 1.0, (counts / np.maximum(living, counts).clip(1e-300))[before])
    gone, active = np.maximum(counts - living, 0.0), was == ACTIVE
    causes = exit_causes(then.members, exits).fill_null("").to_numpy()
    died = (causes == "deceased") | (total(1.0 * widowed) > 0)
    unexplained = gone * (active & ~died & (causes == ""))
    died |= np.isin(was, IN_PAYMENT) | (active & (causes == "") & (settings.absent == "death"))
    moved = np.where(active[before] & ~widowed, decrement_to(status), "")
    leaving = {name: total(heads * (moved == name)) for name in ("retirement", "termination", "disability")}
    leaving |= {"termination": leaving["termination"] + gone * (active & ~died), "death": gone * died}
    new = now.members["count"].to_numpy() - np.bincount(after, heads, now.members.height)
    return Followed(before, after, heads, widowed, leaving, unexplained, np.maximum(new, 0.0))


def _doubts(then: Census, now: Census, before: Array, after: Array) -> list[str]:
    """Two censuses that share no one are refused."""
    first, second = (census.groups[0].table.file for census in (then, now))
    if not len(before):
        raise Place(second).error(
            f"No member here has an id that {first} has.", "Give both years the same ids."
        )
    notes = []
    if (share := len(np.unique(before)) / then.members.height) < _USUALLY_STAY:
        notes.append(f"Only {share:.0%} of the records in {first} are found in {second}. Have ids changed?")
    working = text_column(now, "status")[after] == ACTIVE
    gained = now.members["service"].to_numpy()[after] - then.members["service"].to_numpy()[before]
    if working.any() and not (gained[working] > 0).any():
        notes.append(f"No active member has more service in {second} than in {first}. Is it the right file?")
    return notes


def _links(then: pl.DataFrame, now: pl.DataFrame, deceased: pl.Series) -> tuple[Array, Array]:
    """A record with no partner joins the first that has its id, or the id of the member whom it survives."""
    links = []
    then, now = then.with_row_index("before"), now.with_row_index("after").with_columns(deceased=deceased)
    for plan in now["plan"].cast(pl.String).unique(maintain_order=True):
        left, right = (frame.filter(pl.col("plan").cast(pl.String) == plan) for frame in (then, now))
        left, right = (frame.with_columns(pl.col("plan").cast(pl.String)) for frame in (left, right))
        matches = match_records(left, right)
        links.append(pl.DataFrame([left["before"][matches.left], right["after"][matches.right]]))
        rest = right[matches.right_only].select("after", member_id=pl.coalesce("deceased", "member_id"))
        first = left.select("before", "member_id").unique("member_id", keep="first")
        links.append(rest.join(first, "member_id").select("before", "after"))
    found = pl.concat(links).sort("after")
    return found["before"].to_numpy().astype(np.intp), found["after"].to_numpy().astype(np.intp)


def _deceased_ids(census: Census, column: str | None, locate: Locate) -> pl.Series:
    ids = pl.repeat(None, census.members.height, dtype=pl.String, eager=True)
    if column is None:
        return ids
    name, tables = plain_name(column), {group.first_row: group.table for group in census.groups}
    having = {first: table for first, table in tables.items() if name in table}
    if not having:
        table = next(iter(tables.values()))
        raise locate("deceased_id").error(
            f"There is no column '{column}' in {table.file}.", nearest(name, table.quotable_headings())
        )
    for first, table in having.items():
        own = unguarded(table[name].cast(pl.String))
        own = table.mask.pseudonyms(own) if table.mask else own
        ids = ids.scatter(np.arange(len(own)) + first, own)
    return ids.set(census.members["status"] != _SURVIVOR, None)
