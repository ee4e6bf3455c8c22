"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

DEFAULT_OUT = Path("pension-audit-out")

_ENGAGEMENT = typer.Argument(
    metavar="ENGAGEMENT", help="A folder with an audit.toml, that file, or the name of a bundled engagement."
)
Engagement = Annotated[str, _ENGAGEMENT]
Engagements = Annotated[list[str], _ENGAGEMENT]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the result files.")]
Census = Annotated[
    Path | None,
    typer.Option(
        "--census",
        metavar="FILE",
        help="The processed census. Without --raw, it also sets the engagement's raw census aside.",
    ),
]
Raw = Annotated[
    list[Path] | None,
    typer.Option(
        "--raw", metavar="FILE", help="The census as the system sent it. Repeat it for several files."
    ),
]
Prior = Annotated[list[Path] | None, typer.Option("--prior", metavar="FILE", help="Last year's census.")]
Reported = Annotated[
    Path | None,
    typer.Option("--reported", metavar="FILE", help="The subject's results, as totals or by member."),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Replace a setting, as in interest=6.5%. May be repeated."
    ),
]
MaskIds = Annotated[
    bool,
    typer.Option("--mask-ids", help="Replace member ids with keyed pseudonyms, and leave out birth dates."),
]
Scale = Annotated[
    str, typer.Option(metavar="UNIT", help="That file's amounts: dollars, thousands or millions.")
]


def parsed(assignments: list[str] | None) -> dict[str, Any]:
    from audit.engagement.overrides import parse_assignments

    return parse_assignments(assignments or [])
