"""Measures the reports of a large synthetic audit, and checks that a second run gives the same results.

The members are spread over 13 plans of three tiers, and the subject differs for nearly every one of them, in
every measure and decrement. That is about the most that the web page's drill-down can be asked to hold.
"""

import argparse
import json
import os
import sys
import tempfile
from pathlib import Path

import polars as pl
from harness import COMMAND, measure, write_census

MOST_MEGABYTES = 5.0
PLANS, TIERS = 13, 3


def write_engagement(folder: Path, members: int) -> None:
    measure([COMMAND, "init", folder, "--like", "yardstick"])
    write_census(census := folder / "data/census.csv", members, repeated=False)
    frame, row = pl.read_csv(census, infer_schema=False), pl.int_range(pl.len())
    frame.with_columns(plan=pl.format("P{}", row % PLANS), tier=(row % TIERS).cast(pl.String)).write_csv(
        census
    )
    text = (folder / "provisions.toml").read_text(encoding="utf-8")
    text = text.replace("plans.Legacy", "shared.old").replace("plans.Modern", "shared.new")
    tiers = ", ".join(f"{tier} = {{}}" for tier in range(TIERS))
    for plan in range(PLANS):
        text += f'\n[plans.P{plan}]\nuses = "{("old", "new")[plan % 2]}"\ntiers = {{ {tiers} }}\n'
        text += (
            f'[funding.P{plan}]\ncost_method = "entry_age_normal"\nassets.market_value = {15_000 * members}\n'
        )
        text += "amortization.new_base_years = 20\n"
    (folder / "provisions.toml").write_text(text, encoding="utf-8")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=613_000)
    members = parser.parse_args().members
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_engagement(plan := folder / "plan", members)
        common: list[str | Path] = [
            plan,
            "--set=output.lives_by_decrement=true",
            "--set=output.explain=never",
        ]
        measure([COMMAND, "value", *common, "--set=interest=7.25%", "--out", folder / "theirs"])
        run: list[str | Path] = [
            COMMAND,
            "run",
            *common,
            "--mask-ids",
            "--reported",
            folder / "theirs/lives.csv",
        ]
        os.environ["PENSION_AUDIT_MASK_KEY"] = "benchmark"
        bare = measure([*run, "--set=report.formats=[]", "--out", folder / "bare"], [1])
        full = measure([*run, "--out", folder / "full"], [1])
        sizes = {path.name: path.stat().st_size / 1e6 for path in sorted((folder / "full").glob("report.*"))}
        outputs = [
            json.loads((folder / name / "manifest.json").read_bytes())["outputs"] for name in ("bare", "full")
        ]
    first, second = ({one["file"]: one["sha256"] for one in own if one["sha256"]} for own in outputs)
    differing = [name for name in first if first[name] != second[name]]
    print(f"{members:,} members in {PLANS} plans, {os.cpu_count()} cores")
    print(", ".join(f"{name} {size:.2f} MB" for name, size in sizes.items()))
    print(f"Target for report.html: under {MOST_MEGABYTES:g} MB")
    print(
        f"run: {full.seconds:.0f} s and {full.megabytes:,.0f} MB, "
        f"{full.seconds / bare.seconds:.2f} times a run with no reports"
    )
    print(f"Of {len(first)} results, these differ between the two runs: {', '.join(differing) or 'none'}")
    return 0 if sizes["report.html"] < MOST_MEGABYTES and not differing else 1


if __name__ == "__main__":
    sys.exit(main())
