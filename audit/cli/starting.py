"""The commands for getting started."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

import audit
from audit.cli import display
from audit.cli.options import DEFAULT_OUT, Out
from audit.report.terminal import say


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder for the new engagement.")],
    like: Annotated[
        str | None, typer.Option(metavar="NAME", help="Copy this bundled engagement, with its data.")
    ] = None,
    census: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A processed census to copy in and map. May be repeated."),
    ] = None,
    raw: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="The same for the census as the system sent it.")
    ] = None,
    valuation_date: Annotated[
        datetime | None,
        typer.Option(metavar="DATE", formats=["%Y-%m-%d"], help="The date of the census, as 2024-06-30."),
    ] = None,
) -> None:
    """Write a small, commented engagement to start from."""
    from audit.engagement.assignments import quoted
    from audit.starter.start import start

    censuses = {"raw": raw or [], "census": census or []}
    started, screen = (
        start(folder, like, censuses, valuation_date.date() if valuation_date else None),
        display.console(),
    )
    say(screen, f"Wrote {', '.join(started.files)} in {folder}")
    for check in started.checks:
        say(screen, f"Check: {check}", "yellow")
    if census or raw:
        say(
            screen,
            f"Read the mapping in {folder / 'census.toml'}, and then put in the plan's own terms.",
        )
    say(screen, f"To run it: pension-audit run {quoted(str(folder))}", "bold")


def demo(out: Out = DEFAULT_OUT) -> None:
    """Replicate a published valuation, and then audit a synthetic one that has planted errors."""
    import tomllib

    from audit.engagement.bundled import bundled_folder

    screen, paths = display.console(), []
    for run in tomllib.loads(Path(__file__).with_name("demo.toml").read_text(encoding="utf-8"))["runs"]:
        name = run["engagement"]
        with display.progress_bar(f"Running {name}") as progress:
            results = audit.run(bundled_folder() / name, progress=progress)
        paths += display.write_and_show(results, out / run["folder"])
        say(screen, f"{run['readme_has']} are in {bundled_folder() / name / 'README.md'}\n")
    display.show_reports(paths)


def schema() -> None:
    """Print the JSON Schema of an engagement's files, for editors."""
    from audit.starter.schema import schema_bytes

    typer.echo(schema_bytes().decode(), nl=False)
