"""What the commands print: results, progress and errors."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console

from audit.errors import InputError, listing
from audit.report.terminal import plain, say, show_exhibit

if TYPE_CHECKING:
    from audit.engagement.results import Results
    from audit.valuation.trace import Trace

# A log or a pipe has no width of its own.
_PIPED_WIDTH = 110


def console(stderr: bool = False) -> Console:
    found = Console(stderr=stderr, highlight=False)
    if not found.is_terminal:
        found.width = _PIPED_WIDTH
    return found


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None] | None]:
    """A bar on a terminal, which leaves no trace when the work ends."""
    screen = console(stderr=True)
    if not screen.is_terminal:
        yield None
        return
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn("{task.completed:,.0f} of {task.total:,.0f}"),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=screen, transient=True) as bar:
        task = bar.add_task(plain(label).plain, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def write_and_show(results: "Results", out: Path) -> list[Path]:
    with progress_bar("Writing") if results._presentation.documents else nullcontext():
        written = results._publish(out)
    paths, screen, presentation = written.paths, console(), results._presentation
    say(screen, presentation.title, "bold")
    if presentation.caveat:
        say(screen, presentation.caveat, "yellow")
    for exhibit in presentation.exhibits:
        show_exhibit(screen, exhibit)
    screen.print()
    for note in (*results.notes, *written.notes):
        say(screen, f"Note: {note}", "yellow")
    older = sorted(path.name for path in out.iterdir() if path not in paths and path.name[0] != ".")
    if presentation.masked and older:
        say(screen, f"Note: {out} also holds {listing(older)}, which may not be masked.", "bold yellow")
    for conclusion in presentation.conclusions:
        say(screen, conclusion, "bold")
    say(screen, f"Wrote {', '.join(path.name for path in paths)} in {out}")
    return paths


def show_reports(paths: Iterable[Path]) -> None:
    if reports := [path for path in paths if path.stem == "report"]:
        say(console(), "\n  ".join(["Reports:", *map(str, reports)]))


def write_for_ci(
    results: "Results", out: Path, as_json: bool, junit: Path | None, markdown: Path | None
) -> None:
    from audit.cli import ci
    from audit.tabular.write import json_bytes, write_named

    for path, render in ((junit, ci.junit_xml), (markdown, ci.markdown_summary)):
        if path:
            write_named(path, render(results), results._inputs)
    if as_json:
        results.write(out)
        print(json_bytes(ci.json_summary(results)).decode(), end="")
    else:
        write_and_show(results, out)


def show_trace(trace: "Trace") -> None:
    from audit.basis.vocabulary import tier_words
    from audit.report.trace_exhibits import trace_exhibits

    screen = console()
    tier = f", {tier_words(trace.tier)}" if trace.tier else ""
    say(screen, f"Member {trace.member_id}: {trace.status}, plan {trace.plan}{tier}", "bold")
    if (count := trace.totals["count"]) != 1:
        say(
            screen, f"This row counts {count:,.4f} members. Present values and expected payments are for all."
        )
    for exhibit in trace_exhibits(trace):
        show_exhibit(screen, exhibit)
    screen.print()


def show_error(error: InputError) -> None:
    say(console(stderr=True), f"Error: {error}", "red")
