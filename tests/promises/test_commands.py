"""Programs rely on these commands and flags, and users on their stored files. Take none away."""

import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from typer.main import get_command

import audit
from audit.cli.main import app
from tests.helpers import ROOT, YARDSTICK, totals

KEPT = Path(__file__).with_name("format-1")
COMMANDS = {
    "run": "--out --census --reported --raw --prior --set --mask-ids "
    "--grid --scenarios --jobs --scheduler --force",
    "value": "--out --census --raw --set --mask-ids",
    "check": "--out --raw --census --prior --set --mask-ids",
    "compare": "--out --tolerance --member-tolerance --tolerance-file --accepted --shared-only "
    "--subject-scale "
    "--auditor-scale --mask-ids --json --junit --markdown",
    "explain": "--out --reported --census --raw --set --mask-ids",
    "attribute": "--out --to --change --to-census --by --order --method --census --set",
    "tieout": "--out --reported --set",
    "trace": "--out --census --raw --set --mask-ids",
    "review": "--out --census --set --mask-ids",
    "gainloss": "--out --set --mask-ids",
    "forecast": "--out --census --set --sensitivity --no-sensitivity --mask-ids",
    "init": "--like --census --raw --valuation-date",
    "demo": "--out",
    "schema": "",
}
ARGUMENTS = {"compare": 2, "trace": 2, "gainloss": 2, "demo": 0, "schema": 0}


def test_the_commands_and_their_flags():
    commands = get_command(app).commands
    assert commands.keys() == COMMANDS.keys()
    for name, command in commands.items():
        words = [
            word for parameter in command.params for word in (*parameter.opts, *parameter.secondary_opts)
        ]
        assert [word for word in words if word.startswith("--")] == COMMANDS[name].split(), name
        assert sum(not word.startswith("--") for word in words) == ARGUMENTS.get(name, 1), name


def test_a_kept_engagement_of_format_1_gives_the_same_results():
    """Its members' values are from a separate program, and its funding is worked here."""
    results = audit.run(KEPT)
    theirs = pl.read_csv(KEPT / "their-members.csv", schema_overrides={"member_id": pl.String})
    for column in theirs.columns[3:]:
        assert results.lives[column].to_list() == pytest.approx(theirs[column].to_list(), rel=1e-9, abs=1e-6)
    unfunded = theirs.filter(plan="Legacy")["aal_puc"].sum() - (1_000_000 - 100_000 / 2)
    payment = unfunded / sum(1.07**-year for year in range(15))
    ours = totals(results, "Legacy")
    assert (ours["uaal"], ours["half"]) == pytest.approx((unfunded, round(payment / 2)), rel=1e-9)
    assert results.passed and any("accepted.csv" in str(path) for path in results._inputs)


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], ["numpy", "polars"]),
        (["compare", YARDSTICK / "expected-lives.csv", YARDSTICK / "expected-lives.csv"], []),
        (["value", "yardstick"], []),
    ],
)
def test_what_a_quick_command_does_not_import(tmp_path, arguments, unwanted):
    out = [] if arguments == ["--help"] else ["--out", tmp_path]
    command = [sys.executable, "-X", "importtime", "-m", "audit", *arguments, *out]
    ended = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True)
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in ended.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"pandas", "great_expectations", "llvmlite", "matplotlib", "distributed", *unwanted}
