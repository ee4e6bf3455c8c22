"""The commands. Each calls one function of the Python API, and shows what it returns."""

import atexit
import gc
import os
import signal
import sys
import traceback
from pathlib import Path
from typing import Annotated, Any

import typer

import audit
from audit.cli import display, starting, studies
from audit.cli.options import (
    DEFAULT_OUT,
    Assignments,
    Census,
    Engagement,
    Engagements,
    MaskIds,
    Out,
    Prior,
    Raw,
    Reported,
    Scale,
    parsed,
)
from audit.errors import BAD_INPUT, DIFFERENT, DONE, FAULT, InputError

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"pension-audit {version('pension-audit')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Value a public pension plan again, and compare the result with another actuary's.

    Exit status: 0 within tolerance; 1 a figure is outside it or missing, or a finding is an error;
    2 bad input; 3 a program fault.
    """


@app.command()
def run(
    engagements: Engagements,
    out: Out = DEFAULT_OUT,
    census: Census = None,
    reported: Reported = None,
    raw: Raw = None,
    prior: Prior = None,
    assignments: Assignments = None,
    mask_ids: MaskIds = False,
    grid: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B", help="Run each of these values of a setting. Repeat it to cross them."
        ),
    ] = None,
    scenarios: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of scenarios, with a column for each setting."),
    ] = None,
    jobs: Annotated[int, typer.Option(metavar="N", min=1, max=256, help="How many runs go at once.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the batch on this Dask cluster.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Also repeat the runs that are up to date.")] = False,
) -> None:
    """Check the census, value it, develop the rate, compare with the subject, and write the report.

    Several engagements or scenarios are a batch. Each gets a folder under --out. The exit status is the
    worst of them.
    """
    arguments: dict[str, Any] = {"census": census, "raw": raw, "prior": prior, "reported": reported}
    arguments |= {"settings": parsed(assignments), "mask_ids": mask_ids}
    if len(engagements) > 1 or grid or scenarios or scheduler:
        from audit.cli.batches import run_and_show

        how: dict[str, Any] = {"processes": jobs, "scheduler": scheduler, "force": force}
        raise typer.Exit(
            run_and_show(engagements, out, arguments, grid=grid or (), scenarios=scenarios, **how)
        )
    with display.progress_bar(f"Running {Path(engagements[0]).name}") as progress:
        results = audit.run(engagements[0], progress=progress, **arguments)
    display.show_reports(display.write_and_show(results, out))
    raise typer.Exit(DONE if results.passed else DIFFERENT)


@app.command()
def value(
    engagement: Engagement,
    out: Out = DEFAULT_OUT,
    census: Census = None,
    raw: Raw = None,
    assignments: Assignments = None,
    mask_ids: MaskIds = False,
) -> None:
    """Value the members into lives.csv and results.csv."""
    # polars then hands the census's text back promptly, for numpy to use. Longer commands are faster without.
    decay = "30,background_thread:true" if sys.platform == "linux" else "0"
    os.environ.setdefault("_RJEM_MALLOC_CONF", f"muzzy_decay_ms:0,dirty_decay_ms:{decay}")
    from audit.tabular.ahead import reading_ahead

    with reading_ahead(census), display.progress_bar(f"Valuing {engagement}") as progress:
        results = audit.value(
            engagement,
            census=census,
            raw=raw,
            settings=parsed(assignments),
            progress=progress,
            mask_ids=mask_ids,
        )
    display.write_and_show(results, out)


@app.command()
def check(
    engagement: Engagement,
    out: Out = DEFAULT_OUT,
    raw: Raw = None,
    census: Census = None,
    prior: Prior = None,
    assignments: Assignments = None,
    mask_ids: MaskIds = False,
) -> None:
    """Audit the census: test it, and price each difference between raw and processed."""
    with display.progress_bar(f"Checking {engagement}"):
        results = audit.check(
            engagement,
            raw=raw,
            census=census,
            prior=prior,
            settings=parsed(assignments),
            mask_ids=mask_ids,
        )
    display.write_and_show(results, out)
    raise typer.Exit(DONE if results.passed else DIFFERENT)


@app.command()
def compare(
    subject: Annotated[Path, typer.Argument(metavar="SUBJECT", help="The results under audit.")],
    auditor: Annotated[Path, typer.Argument(metavar="AUDITOR", help="The results to check them against.")],
    out: Out = DEFAULT_OUT,
    tolerance: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIMIT",
            help="Such as 1%, '$2', '0.1 points' or pvfb=0.5%. May be repeated. [default: 1% and 0.1 points]",
        ),
    ] = None,
    member_tolerance: Annotated[
        list[str] | None, typer.Option(metavar="LIMIT", help="Also fail any one member who is outside this.")
    ] = None,
    tolerance_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of limits by plan, measure and segment.")
    ] = None,
    accepted: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of known differences, with bounds and reasons."),
    ] = None,
    shared_only: Annotated[
        bool,
        typer.Option("--shared-only", help="Pass over measures, detail and members that one side lacks."),
    ] = False,
    subject_scale: Scale = "dollars",
    auditor_scale: Scale = "dollars",
    mask_ids: MaskIds = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of the tables.")] = False,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write JUnit XML there.")] = None,
    markdown: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a summary there.")] = None,
) -> None:
    """Compare two files of results, as totals or member by member, and show where they differ."""
    results = audit.compare(
        subject,
        auditor,
        tolerance=tolerance or (),
        shared_only=shared_only,
        subject_scale=subject_scale,
        auditor_scale=auditor_scale,
        mask_ids=mask_ids,
        member_tolerance=member_tolerance or (),
        tolerance_file=tolerance_file,
        accepted=accepted,
    )
    display.write_for_ci(results, out, as_json, junit, markdown)
    raise typer.Exit(DONE if results.passed else DIFFERENT)


@app.command()
def explain(
    engagement: Engagement,
    out: Out = DEFAULT_OUT,
    reported: Reported = None,
    census: Census = None,
    raw: Raw = None,
    assignments: Assignments = None,
    mask_ids: MaskIds = False,
) -> None:
    """Find what the subject did differently, from their results alone."""
    with display.progress_bar(f"Explaining {engagement}"):
        results = audit.explain(
            engagement,
            reported=reported,
            census=census,
            raw=raw,
            settings=parsed(assignments),
            mask_ids=mask_ids,
        )
    display.write_and_show(results, out)
    raise typer.Exit(DONE if results.passed else DIFFERENT)


@app.command()
def attribute(
    engagement: Engagement,
    out: Out = DEFAULT_OUT,
    to: Annotated[str | None, typer.Option(metavar="ENGAGEMENT", help="The basis at the end.")] = None,
    change: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="A setting at the end. May be repeated.")
    ] = None,
    to_census: Annotated[Path | None, typer.Option(metavar="FILE", help="The census at the end.")] = None,
    by: Annotated[str, typer.Option(metavar="PARTS", help="kind, or setting.")] = "kind",
    order: Annotated[
        list[str] | None,
        typer.Option(metavar="PART", help="A part that the walk takes next. May be repeated."),
    ] = None,
    method: Annotated[
        str, typer.Option("--method", metavar="METHOD", help="walk, shapley or both.")
    ] = "both",
    census: Census = None,
    assignments: Assignments = None,
) -> None:
    """Split the difference between two bases over data, assumptions, methods and provisions."""
    with display.progress_bar(f"Attributing {engagement}"):
        results = audit.attribute(
            engagement,
            to=to,
            changes=parsed(change),
            to_census=to_census,
            by=by,
            order=order or (),
            method=method,
            census=census,
            settings=parsed(assignments),
        )
    display.write_and_show(results, out)


@app.command()
def tieout(
    engagement: Engagement,
    out: Out = DEFAULT_OUT,
    reported: Reported = None,
    assignments: Assignments = None,
) -> None:
    """Check a report's printed figures against each other, allowing for rounding."""
    results = audit.tieout(engagement, reported=reported, settings=parsed(assignments))
    display.write_and_show(results, out)
    raise typer.Exit(DONE if results.passed else DIFFERENT)


@app.command()
def trace(
    engagement: Engagement,
    member_id: Annotated[str, typer.Argument(metavar="MEMBER_ID", help="The id, as in the census.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write the trace there, at full precision.")
    ] = None,
    census: Census = None,
    raw: Raw = None,
    assignments: Assignments = None,
    mask_ids: MaskIds = False,
) -> None:
    """Show one member's valuation year by year."""
    traces = audit.trace(
        engagement, member_id, census=census, raw=raw, settings=parsed(assignments), mask_ids=mask_ids
    )
    for record in traces:
        display.show_trace(record)
    if out:
        from audit.tabular.folder import publish

        tables: dict[str, Any] = {}
        for number, record in enumerate(traces, start=1):
            stem = f"trace-{number}" if len(traces) > 1 else "trace"
            tables |= {f"{stem}-years.csv": record.years, f"{stem}-benefits.csv": record.benefits}
        publish(out, "trace", tables, [*filter(None, [census]), *(raw or ())])
        typer.echo(f"Wrote {', '.join(tables)} in {out}")


app.command()(studies.review)
app.command()(studies.gainloss)
app.command()(studies.forecast)
app.command()(starting.init)
app.command()(starting.demo)
app.command()(starting.schema)


def _trim_overhead() -> None:
    """A short process gains nothing from sweeping its imports for garbage, or from numpy's idle threads."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    sys.setswitchinterval(0.0003)  # A thread that is back from compiled code gets its turn sooner.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main() -> None:
    _trim_overhead()
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # So that files are cleared up.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app()
    except InputError as error:
        display.show_error(error)
        sys.exit(BAD_INPUT)
    except Exception:
        traceback.print_exc()
        print("This is a fault in pension-audit, not in your files. Please report it.", file=sys.stderr)
        sys.exit(FAULT)
