"""Times `pension-audit check` on a large raw and processed census, beside the same suites run bare.

    python benchmarks/check_speed.py

The bare time is that of importing Great Expectations and validating two frames that are already in memory,
with the library's default results. Ours is the whole process, from start-up to the last file written.
"""

import argparse
import os
import pickle
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from harness import measure, write_census

MOST_TIME_RATIO = 2.0
BARE = """
import pickle, sys, time
with open(sys.argv[1], "rb") as file:
    sides = pickle.load(file)
from audit.membership.validator import build_suite, open_batch
began = time.perf_counter()
import great_expectations
for frame, tests in sides:
    assert len(open_batch(frame).validate(build_suite(tests)).results) == len(tests)
print(time.perf_counter() - began)
"""


def write_censuses(folder: Path, members: int, changed: float) -> None:
    """Synthetic. The processed census is in another order, with a share of its records changed."""
    import numpy as np
    import polars as pl

    write_census(folder / "raw.csv", members, repeated=False)
    raw = pl.read_csv(folder / "raw.csv", schema_overrides={"member_id": pl.String}, try_parse_dates=True)
    random = np.random.default_rng(2025)

    def some(share: float) -> pl.Series:
        return pl.Series(random.random(members) < share)

    processed = raw.with_columns(
        pay=pl.when(some(changed)).then((pl.col("pay") * 0.95).round(2)).otherwise("pay"),
        service=pl.when(some(changed)).then(pl.col("service") + 1).otherwise("service"),
        survivor_fraction=pl.when(~some(changed)).then("survivor_fraction"),
    )
    processed = pl.concat([processed.filter(~some(0.001)), processed.filter(some(0.001))])
    processed.sample(fraction=1, shuffle=True, seed=1).write_csv(folder / "processed.csv")


def write_bare_inputs(folder: Path) -> int:
    """The very frames and expectations that `check` gives the library. Returns how many are run."""
    from audit.engagement.census_audit import expectations_of
    from audit.engagement.engagement import Engagement
    from audit.membership.screening import prepared, suite_frame
    from audit.membership.validator import as_pandas

    loaded = Engagement("yardstick", raw=folder / "raw.csv", census=folder / "processed.csv")
    on, sides = loaded.settings.valuation_date, []
    for side in ("raw", "processed"):
        frame, tests = prepared(
            suite_frame(loaded.censuses.records(side), on), expectations_of(loaded), side, on
        )
        sides.append((as_pandas(frame), tests))
    (folder / "bare.pickle").write_bytes(pickle.dumps(sides))
    return sum(len(tests) for _, tests in sides)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=613_000)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument(
        "--changed", type=float, default=0.01, help="the share changed in each of three fields"
    )
    arguments = parser.parse_args()
    # A child's peak memory starts from its parent's, so the censuses are handled in another process.
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(1) as elsewhere:
        folder = Path(scratch)
        elsewhere.submit(write_censuses, folder, arguments.members, arguments.changed).result()
        expectations = elsewhere.submit(write_bare_inputs, folder).result()
        check: list[str | Path] = [
            sys.executable,
            "-m",
            "audit",
            "check",
            "yardstick",
            "--out",
            folder / "out",
        ]
        check += ["--raw", folder / "raw.csv", "--census", folder / "processed.csv"]
        bare = [sys.executable, "-c", BARE, str(folder / "bare.pickle")]
        # The two take turns, and the first round only warms the caches.
        rounds = [
            (measure(check, exit_statuses=[1]), float(subprocess.check_output(bare)))
            for _ in range(arguments.rounds + 1)
        ][1:]
        with (folder / "out" / "findings.csv").open("rb") as file:
            found = sum(1 for _ in file) - 1
    print(
        f"{arguments.members:,} members a side, {os.cpu_count()} cores, median of {arguments.rounds} rounds"
    )
    print(f"{expectations} expectations, {found:,} findings")
    seconds, peak = statistics.median(r.seconds for r, _ in rounds), max(r.megabytes for r, _ in rounds)
    print(f"pension-audit {seconds:6.2f} s {peak:6.0f} MB")
    print(f"bare suites   {statistics.median(seconds for _, seconds in rounds):6.2f} s")
    ratio = statistics.median(ours.seconds / seconds for ours, seconds in rounds)
    print(f"Time ratio {ratio:.2f} (target: at most {MOST_TIME_RATIO})")
    return 0 if ratio <= MOST_TIME_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
