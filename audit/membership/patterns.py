"""Finds what the changes of one field have in common, and puts it in words."""

import polars as pl

from audit.census.columns import as_text
from audit.census.layout import CODED, COLUMNS
from audit.membership.findings import words

_GROUPS = {
    "active": "active member",
    "deferred": "deferred member",
    "nonvested": "nonvested member",
    "retired": "retiree",
    "disabled": "disabled retiree",
    "survivor": "survivor",
    None: "member",
}
# Months for years, cents for dollars and the like are worth naming even for one member.
_UNIT_SLIPS = [0.001, 0.01, 0.08333, 0.1, 10.0, 12.0, 100.0, 1000.0]
_SINGULAR = {"have": "has", "were": "was", "do": "does"}
# Fewer changes than this, or a smaller share of those in a plan and status, may be alike by chance.
_FEWEST, _LEAST_SHARE = 3, 0.05


def lacks(values: pl.Expr, kind: pl.DataType) -> pl.Expr:
    return values.is_null() | (values == 0) if kind.is_numeric() else values.is_null()


def lost(field: str) -> str:
    return f"lost their {words(field)}{' code' * field.endswith('sex')}"


def describe_changes(changes: pl.DataFrame, field: str) -> pl.Series:
    """For each row of `plan`, `status`, `old` and `new`, what happened, as in "have their pay times 12"."""
    old, new, name = pl.col("old"), pl.col("new"), words(field)
    kinds = changes["old"].dtype, changes["new"].dtype
    shared: list[pl.Expr] = []
    other = pl.lit(f"have another {name}")
    if field in CODED:
        other = pl.format(f"have {name} {{}} in place of {{}}", new.cast(pl.String), old.cast(pl.String))
    elif kinds[0] == kinds[1] == pl.Date:
        shared = _date_patterns(old, new, name)
    elif kinds[0].is_numeric() and kinds[1].is_numeric():
        shared = _number_patterns(changes, field)
        other = pl.when(new > old).then(pl.lit(f"have higher {name}")).otherwise(pl.lit(f"have lower {name}"))
        other = pl.when(_ratio(changes).is_in(_UNIT_SLIPS)).then(shared[-1]).otherwise(other)
    if shared:
        other = _commonest(changes, shared).fill_null(other)
    return changes.select(
        pl.when(new.is_null() | (lacks(new, kinds[1]) & ~lacks(old, kinds[0])))
        .then(pl.lit(lost(field)))
        .when(lacks(old, kinds[0]) & ~lacks(new, kinds[1]))
        .then(pl.lit(f"gained a value for {name}"))
        .otherwise(other)
    ).to_series()


def _ratio(changes: pl.DataFrame) -> pl.Series:
    return (changes["new"] / changes["old"]).round_sig_figs(4)


def _number_patterns(changes: pl.DataFrame, field: str) -> list[pl.Expr]:
    """The ratio comes last."""
    old, new, start = changes["old"], changes["new"], pl.lit(f"have their {words(field)} ")
    direction = pl.when(new > old).then(pl.lit("higher by ")).otherwise(pl.lit("lower by "))
    ratio = _ratio(changes)
    patterns = [
        start + direction + pl.lit(as_text((new - old).abs().round(2))),
        pl.when(ratio != 1).then(start + "times " + pl.lit(as_text(ratio))),
    ]
    # The value of a further column could be personal.
    return [start + "set to " + pl.lit(as_text(new)), *patterns] if field in COLUMNS else patterns


def _date_patterns(old: pl.Expr, new: pl.Expr, name: str) -> list[pl.Expr]:
    years, days = new.dt.year() - old.dt.year(), (new - old).dt.total_days()
    same_day = (new.dt.month() == old.dt.month()) & (new.dt.day() == old.dt.day())
    swapped = (years == 0) & (new.dt.month() == old.dt.day()) & (new.dt.day() == old.dt.month())
    direction = pl.when(days > 0).then(pl.lit("later")).otherwise(pl.lit("earlier"))
    return [
        pl.when(swapped).then(pl.lit(f"have the day and month of their {name} swapped")),
        pl.when(same_day).then(pl.format(f"have their {name} {{}} year(s) {{}}", years.abs(), direction)),
        pl.format(f"have their {name} {{}} day(s) {{}}", days.abs(), direction),
    ]


def _commonest(changes: pl.DataFrame, patterns: list[pl.Expr]) -> pl.Expr:
    """The pattern that each change shares with the most others of its plan and status, if enough do."""
    named = changes.select("plan", "status", **{str(n): pattern for n, pattern in enumerate(patterns)})
    names = named.columns[2:]
    counts = [pl.col(name).count().over("plan", "status", name) for name in names]
    enough = pl.max_horizontal(*counts, _FEWEST, _LEAST_SHARE * pl.len().over("plan", "status"))
    chosen = (pl.when(count >= enough).then(name) for name, count in zip(names, counts, strict=True))
    return pl.lit(named.select(pl.coalesce(chosen)).to_series())


def headlines(found: pl.DataFrame, members: pl.DataFrame, field: str | None = None) -> pl.Series:
    """For each row of `plan`, `status` and `pattern`, a line such as "All 412 Modern retirees lost their ..."

    `members` are all the records that it could have happened to. With none, only a number is given.
    """
    having = ~lacks(pl.col(field), members[field].dtype) if field else pl.lit(True)
    sizes = members.group_by("plan", "status").agg(size=pl.len(), having=having.sum())
    lines = found.group_by("plan", "status", "pattern", maintain_order=True).len()
    lines = lines.join(sizes, ["plan", "status"], "left", nulls_equal=True, maintain_order="left")
    texts = [_headline(field, *line) for line in lines.iter_rows()]
    keys = ["plan", "status", "pattern"]
    lines = lines.select(*keys, line=pl.Series(texts, dtype=pl.String))
    return found.select(keys).join(lines, keys, "left", nulls_equal=True, maintain_order="left")["line"]


def _headline(
    field: str | None,
    plan: str | None,
    status: str | None,
    pattern: str,
    count: int,
    size: int | None,
    had: int,
) -> str:
    who = f"{plan or 'unassigned'} {_GROUPS[status]}"
    if count == 1:
        verb, rest = pattern.split(" ", 1)
        return f"One {who} {_SINGULAR.get(verb, verb)} {rest}"
    if size is None:
        return f"{count:,} {who}s {pattern}"
    if field and pattern == lost(field) and count == had < size:
        return f"All {count:,} {who}s who had one {pattern}"
    return f"All {count:,} {who}s {pattern}" if count == size else f"{count:,} of {size:,} {who}s {pattern}"
