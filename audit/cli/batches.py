"""The part of `run` that takes a batch."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from audit.batch.jobs import INDEX, SUMMARY, plan_jobs
from audit.batch.running import run_batch
from audit.batch.summary import index_page, summary_exhibit, summary_frame
from audit.cli import display
from audit.errors import BAD_INPUT
from audit.report.terminal import say, show_exhibit
from audit.tabular.folder import publish
from audit.tabular.write import Content


def run_and_show(
    engagements: Sequence[str],
    out: Path,
    arguments: Mapping[str, Any],
    *,
    grid: Sequence[str],
    scenarios: Path | None,
    processes: int,
    scheduler: str | None,
    force: bool,
) -> int:
    """Returns the worst exit status."""
    notes: list[str] = []
    jobs = plan_jobs(engagements, grid, scenarios, arguments, notes)
    with display.progress_bar("Running the batch") as progress:
        finished = run_batch(jobs, out, processes, scheduler, force, progress)
    screen = display.console()
    show_exhibit(screen, summary_exhibit(finished))
    screen.print()
    for one in finished:
        notes += one.notes
        if one.status >= BAD_INPUT:
            say(display.console(stderr=True), f"Error in {one.job.title}: {one.summary['message']}", "red")
    files: dict[str, Content] = {SUMMARY: summary_frame(finished), INDEX: index_page(finished, out)}
    for note in (*notes, *publish(out, "batch", files, [scenarios] if scenarios else []).notes):
        say(screen, f"Note: {note}", "yellow")
    if skipped := sum(one.skipped for one in finished):
        say(
            screen,
            f"{skipped:,} of {len(jobs):,} were up to date, and were skipped. --force runs them again.",
        )
    say(screen, f"Wrote {SUMMARY} and {INDEX} in {out}, and each run's files in a folder there.")
    return max(one.status for one in finished)
