"""Runs an engagement's census audit, and lays out its exhibits and workbooks."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl

from audit.basis.fields import within
from audit.census.layout import COLUMNS, parse_members
from audit.census.records import RECORD, Records
from audit.engagement.bundled import EXPECTATIONS, bundled_folder
from audit.engagement.engagement import Engagement
from audit.errors import listing
from audit.membership.accounts import account_exhibit, account_findings, account_tests, validate_accounts
from audit.membership.finding_exhibits import (
    bridge_exhibit,
    edit_exhibit,
    finding_patterns,
    other_exhibit,
    pattern_exhibit,
)
from audit.membership.findings import by_effect, together
from audit.membership.flow import Flow, follow_members
from audit.membership.flow_exhibit import flow_exhibit
from audit.membership.members import MemberAudit, MemberAuditor
from audit.membership.prices import Pricer
from audit.membership.questions import question_sheets
from audit.membership.statistics import grid_exhibit, statistics_exhibit, summary_frame
from audit.membership.suites import Expectation, load_suites, suite_files
from audit.tabular.exhibit import Exhibit
from audit.tabular.findings import FINDING_SCHEMA, tally_findings


@dataclass(frozen=True, eq=False)
class CensusAudit:
    """`summaries` describe the members, and `problems` the findings.

    `workbooks` has each file's sheets by name. `patterns` are the findings summed by kind.
    """

    findings: pl.DataFrame
    summaries: tuple[Exhibit, ...]
    problems: tuple[Exhibit, ...]
    workbooks: Mapping[str, Mapping[str, Exhibit]]
    conclusion: str
    patterns: pl.DataFrame
    bridge: Exhibit | None


def audit_census(engagement: Engagement) -> CensusAudit:
    censuses, settings, mask = engagement.censuses, engagement.settings, engagement.mask
    censuses.require()
    validate_accounts(
        settings.check.accounts, engagement.plans, within(engagement.locate, "check", "accounts")
    )
    # The records of each census as it was sent, and as the exhibits count them.
    sent = {title: censuses.records(title) for title in ("processed", "raw") if censuses.has(title)}
    counted = sent | ({censuses.ours: censuses.edited.after} if sent else {})
    members = _audit_members(engagement, sent) if sent else None
    flows = _follow(engagement, counted)
    titles: list[str] = [
        t for t in ("processed", "raw") if t in sent or (t == "processed" and censuses.grids(t))
    ]
    frames = {title: _summary(engagement, title, counted.get(title), flows.get(title)) for title in titles}
    tests = list(account_tests(frames[censuses.ours], settings.check.accounts))
    flow = flows.get(censuses.ours)
    found = by_effect(
        together([*(part.findings for part in (members, flow) if part), account_findings(tests)])
    )
    if mask:
        found = found.with_columns(mask.pseudonyms(found["member_id"]))

    summaries = _summaries(engagement, frames, flow, None)
    problems = {
        "Accounts": account_exhibit(tests),
        "Edits": edit_exhibit(found),
        "Tests": other_exhibit(found),
    }
    if members and members.differences:
        problems["Differences"] = pattern_exhibit(found)
        problems["Raw to processed"] = [bridge_exhibit(members.ours, members.differences)]
        engagement.files.notes += members.differences.notes
    shown = {name: exhibits[0] for name, exhibits in problems.items() if exhibits}
    sheets = summaries | shown
    for plan in engagement.plans if len(engagement.plans) > 1 else ():
        sheets |= {f"{name} {plan}": e for name, e in _summaries(engagement, frames, flow, plan).items()}
    by_plan = [exhibit for name, exhibit in sheets.items() if name.startswith("Statistics ")]
    return CensusAudit(
        found.select(*FINDING_SCHEMA),
        (summaries["Statistics"], *by_plan, *(e for name, e in summaries.items() if name != "Statistics")),
        tuple(shown.values()),
        {"census-exhibits.xlsx": sheets, "data-questions.xlsx": question_sheets(found, sent, mask)},
        f"Census: {tally_findings(found['severity'])}.",
        finding_patterns(found),
        shown.get("Raw to processed"),
    )


def grid_summaries(engagement: Engagement) -> list[Exhibit]:
    """The exhibits of a census that is only in grids, and so has no records to audit."""
    frames = {"processed": _summary(engagement, "processed", None, None)}
    return list(_summaries(engagement, frames, None, None).values())


def expectations_of(engagement: Engagement) -> list[Expectation]:
    built_in, own = suite_files(bundled_folder(EXPECTATIONS)), suite_files(engagement.folder / EXPECTATIONS)
    engagement.files.paths.update(own)
    others = sorted(path.name for path in (engagement.folder / EXPECTATIONS).glob("*") if path not in own)
    for names, note in (
        ([path.name for path in own], "are run too"),
        (others, "are not JSON, and are not run"),
    ):
        if names:
            engagement.files.notes.append(
                f"In {engagement.folder / EXPECTATIONS}, the file(s) {listing(names)} {note}."
            )
    if skipped := engagement.settings.check.skip:
        engagement.files.notes.append(f"These expectations are not run: {listing(skipped, most=30)}.")
    return load_suites(built_in, own, engagement.settings.check, within(engagement.locate, "check"))


def _audit_members(engagement: Engagement, sent: Mapping[str, Records]) -> MemberAudit:
    censuses, settings, on = (
        engagement.censuses,
        engagement.settings.check,
        engagement.settings.valuation_date,
    )
    locate, needs = within(engagement.locate, "check"), censuses.needs
    expectations = expectations_of(engagement)
    further = sorted(needs.used - set(COLUMNS))
    pricer = Pricer({name: plan.tiers for name, plan in engagement.plans.items()}, on, further)
    optional = frozenset({"survivor_fraction", *further}) - (needs.filled - {"survivor_fraction"})
    auditor = MemberAuditor(settings, locate, expectations, pricer, optional, on, engagement.mask)
    return auditor.audit(censuses.edited, sent.get("processed") if "raw" in sent else None)


def _follow(engagement: Engagement, counted: Mapping[str, Records]) -> dict[str, Flow]:
    censuses = engagement.censuses
    if not censuses.has("prior"):
        return {}
    if not counted:
        raise engagement.locate("prior").error(
            "Members cannot be followed from last year into grids.", "Give this year's census by member."
        )
    prior, settings = censuses.records("prior"), engagement.settings.prior
    flows = {title: follow_members(prior, now, settings, engagement.mask) for title, now in counted.items()}
    ours = flows[censuses.ours]
    engagement.files.notes += ours.notes
    # A value that we put in a blank is no change in the system's data.
    filled = censuses.edited.log.filter(pl.col("before").is_null())
    return flows | {
        censuses.ours: replace(
            ours, findings=ours.findings.join(filled, [RECORD, "field"], "anti", maintain_order="left")
        )
    }


def _summary(engagement: Engagement, title: str, records: Records | None, flow: Flow | None) -> pl.DataFrame:
    """A census's members for the exhibits, with those of its grids."""
    on, frames = engagement.settings.valuation_date, []
    if records:
        frames.append(summary_frame(records.frame, on, flow.was if flow else None))
    for grid in engagement.censuses.grids(title):
        frames.append(summary_frame(parse_members(grid, engagement.plans, on, "detect"), on))
        engagement.files.notes += [*grid.notes, "Members from grids are in the exhibits, but are not tested."]
    return pl.concat(frames)


def _summaries(
    engagement: Engagement, frames: Mapping[str, pl.DataFrame], flow: Flow | None, plan: str | None
) -> dict[str, Exhibit]:
    settings, on = engagement.settings, engagement.settings.valuation_date
    headings = {"processed": f"{settings.subject} (processed)", "raw": f"{settings.auditor} (raw, edited)"}
    sides = {headings[title] if "raw" in frames else "Census": frame for title, frame in frames.items()}
    exhibits = {"Statistics": statistics_exhibit(sides, plan, on)}
    for grid in grid_exhibit(frames[engagement.censuses.ours], plan):
        exhibits["Age and service"] = grid
    return exhibits | ({"Status flow": flow_exhibit(flow.moves, plan, on)} if flow else {})
