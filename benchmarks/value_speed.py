"""Times `pension-audit value` beside a peer program on a large census of yardstick members, in one run.

    python benchmarks/value_speed.py PEER.py

The peer is called as `python PEER.py RATES_FOLDER CENSUS.csv OUT.csv`. It needs a POSIX system.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

FIXTURES = Path(__file__).parents[1] / "fixtures" / "yardstick"
MOST_TIME_RATIO = 1.25
MOST_MEGABYTES = 1000


@dataclass(frozen=True)
class Measurement:
    seconds: float
    megabytes: float


def write_census(path: Path, members: int, repeated: bool) -> None:
    """Synthetic: the yardstick's members again and again, each copy with its own age, service and amounts."""
    import numpy as np
    import polars as pl

    base = pl.read_csv(FIXTURES / "census.csv", try_parse_dates=True, infer_schema_length=None)
    census = base[np.arange(members) % base.height].with_columns(
        member_id=pl.int_range(members).cast(pl.String).str.zfill(7)
    )
    if not repeated:
        random = np.random.default_rng(2024)
        scale = pl.Series(random.uniform(0.8, 1.2, members))
        census = census.with_columns(
            pl.col("birth_date") - pl.duration(days=pl.lit(random.integers(0, 365, members))),
            (pl.col("service") + pl.Series(random.uniform(0, 1, members))).round(2),
            (pl.col("pay", "contributions", "benefit") * scale).round(2),
        )
    census.write_csv(path)


def worst_difference(ours: Path, peers: Path) -> float:
    """The largest difference in any member's figure, as a share of 1e-9 of it or of $0.000001."""
    import polars as pl

    left, right = (pl.read_csv(path, infer_schema_length=10_000) for path in (ours, peers))
    gaps = (
        (left[name] - right[name]).abs() / (1e-9 * right[name].abs()).clip(1e-6) for name in right.columns[3:]
    )
    return max(float(gap.to_numpy().max()) for gap in gaps)


def measure(command: list[str | Path]) -> Measurement:
    began = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - began
    if status:
        sys.exit(f"This failed: {' '.join(map(str, command))}")
    return Measurement(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6)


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
