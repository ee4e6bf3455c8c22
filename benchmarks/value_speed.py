"""Times `pension-audit value` beside a peer program on a large census of yardstick members, in one run.

    python benchmarks/value_speed.py PEER.py

The peer is called as `python PEER.py RATES_FOLDER CENSUS.csv OUT.csv`. It needs a POSIX system.
"""

import argparse
import os
import statistics
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from harness import FIXTURES, measure, write_census

MOST_TIME_RATIO = 1.25
MOST_MEGABYTES = 1000


def worst_difference(ours: Path, peers: Path) -> float:
    """The largest difference in any member's figure, as a share of 1e-9 of it or of $0.000001."""
    import polars as pl

    left, right = (pl.read_csv(path, infer_schema_length=10_000) for path in (ours, peers))
    gaps = (
        (left[name] - right[name]).abs() / (1e-9 * right[name].abs()).clip(1e-6) for name in right.columns[3:]
    )
    return max(float(gap.to_numpy().max()) for gap in gaps)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", type=Path, help="the peer's Python file")
    parser.add_argument("--members", type=int, default=613_000)
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--repeated", action="store_true", help="use exact copies of the 1,000 members")
    arguments = parser.parse_args()
    # A child's peak memory starts from its parent's, so the census is handled in another process.
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(1) as elsewhere:
        folder = Path(scratch)
        census = folder / "census.csv"
        elsewhere.submit(write_census, census, arguments.members, arguments.repeated).result()
        value = ["value", "yardstick", "--census", str(census), "--out", scratch]
        commands: dict[str, list[str | Path]] = {
            "pension-audit": [sys.executable, "-m", "audit", *value],
            "peer": [sys.executable, arguments.peer, FIXTURES, census, folder / "peer.csv"],
        }
        # The two take turns, and the first round only warms the caches.
        rounds = [[measure(c) for c in commands.values()] for _ in range(arguments.rounds + 1)][1:]
        difference = elsewhere.submit(worst_difference, folder / "lives.csv", folder / "peer.csv").result()
    print(f"{arguments.members:,} members, {os.cpu_count()} cores, median of {arguments.rounds} rounds")
    for name, runs in zip(commands, zip(*rounds, strict=True), strict=True):
        seconds, peak = statistics.median(r.seconds for r in runs), max(r.megabytes for r in runs)
        print(f"{name:14} {seconds:6.2f} s {peak:6.0f} MB")
    ratio = statistics.median(ours.seconds / peer.seconds for ours, peer in rounds)
    print(f"Time ratio {ratio:.2f} (target: at most {MOST_TIME_RATIO}, in under {MOST_MEGABYTES} MB)")
    print(f"Largest difference from the peer: {difference:.2g} of the limit of 1e-9")
    small = all(ours.megabytes < MOST_MEGABYTES for ours, _ in rounds)
    return 0 if ratio <= MOST_TIME_RATIO and small and difference <= 1 else 1


if __name__ == "__main__":
    sys.exit(main())
