"""Times `explain` on a large synthetic census, as a multiple of `value` in the same run."""

import argparse
import statistics
import tempfile
from json import loads
from pathlib import Path

import polars as pl
from harness import COMMAND, measure, write_census

TARGET = 30
CASES = {
    "one cause": ["interest=7.25%"],
    "two causes": ["improvement.mp2020.projected_to=2024", "tables.termination_rates.multiplier=1.15"],
    "no cause that fits": ["formulas.married=if(age > 45 and age < 58, 30%, 80%)"],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=613_000)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_census(census := folder / "census.csv", parser.parse_args().members, repeated=False)
        value: list[str | Path] = [COMMAND, "value", "yardstick", "--census", census, "--out", folder]
        base = statistics.median(measure(value).seconds for _ in range(3))
        print(f"value: {base:.1f} s")
        for name, assignments in CASES.items():
            measure([*value, *(f"--set={assignment}" for assignment in assignments)])
            lives = pl.read_csv(folder / "lives.csv", schema_overrides={"member_id": pl.String})
            dollars = pl.selectors.starts_with("pv", "aal", "nc").round()
            lives.select("member_id", "plan", "status", dollars).write_csv(folder / "members.csv")
            totals = pl.read_csv(folder / "results.csv").filter(pl.col("measure") != "nc_ean_rate")
            totals.with_columns(pl.col("value").round()).write_csv(folder / "totals.csv")
            for evidence in ("members", "totals"):
                reported = f"--reported={folder / evidence}.csv"
                took = measure([COMMAND, "explain", *value[2:], reported], (0, 1))
                causes = loads((folder / "explanation.json").read_text(encoding="utf-8"))["causes"]
                print(
                    f"{name}, from {evidence}: {took.seconds:.0f} s, {took.megabytes:,.0f} MB, "
                    f"{took.seconds / base:.1f} times value (target {TARGET}). "
                    f"Found: {', '.join(cause['topic'] for cause in causes) or 'nothing'}.",
                    flush=True,
                )


if __name__ == "__main__":
    main()
