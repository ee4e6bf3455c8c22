"""Times `pension-audit value` beside a peer program on a large census of yardstick members, in one run.

    python benchmarks/value_speed.py [PEER.py]

The peer is called as `python PEER.py RATES_FOLDER CENSUS.csv OUT.csv`, and prints last the seconds that it
spent valuing. Ten times the members, and a small plan, are measured with no peer. It needs a POSIX system.
"""

import argparse
import compileall
import os
import shutil
import statistics
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from harness import FIXTURES, Measurement, measure, write_census

MOST_VALUING_RATIO, MOST_PROCESS_RATIO, MOST_GROWTH = 0.5, 0.7, 12
# The command itself, printing the time from the parsed census to the values, with any compiling.
TIMED = """
import sys, time
from audit.cli.main import main
from audit.valuation import engine
plain, spent = engine.value_census, []
def timed(*arguments, **keywords):
    began = time.perf_counter()
    values = plain(*arguments, **keywords)
    spent.append(time.perf_counter() - began)
    return values
engine.value_census = timed
try:
    main()
finally:
    print(sum(spent))
"""


def worst_difference(ours: Path, peers: Path) -> float:
    """The largest difference in any member's figure, as a share of 1e-9 of it or of $0.000001."""
    import polars as pl

    left, right = (pl.read_csv(path, infer_schema_length=10_000) for path in (ours, peers))
    gaps = (
        (left[name] - right[name]).abs() / (1e-9 * right[name].abs()).clip(1e-6) for name in right.columns[3:]
    )
    return max(float(gap.to_numpy().max()) for gap in gaps)


def value(census: Path, out: Path, timed: bool = False) -> Measurement:
    shutil.rmtree(out, ignore_errors=True)
    start = ["-c", TIMED] if timed else ["-m", "audit"]
    return measure([sys.executable, *start, "value", "yardstick", "--census", census, "--out", out])


def beside_peer(peer: Path, census: Path, rounds: int) -> bool:
    """They take turns, and each writes a new file. The first round only warms the caches."""

    def theirs() -> Measurement:
        (out := census.with_name("peer.csv")).unlink(missing_ok=True)
        return measure([sys.executable, peer, FIXTURES, census, out])

    out = census.with_name("out")
    runs = [(value(census, out), theirs(), value(census, out, timed=True)) for _ in range(rounds + 1)][1:]
    figures = {
        "Valuing, s": [(float(timed.last_line), float(other.last_line)) for _, other, timed in runs],
        "Whole process, s": [(ours.seconds, other.seconds) for ours, other, _ in runs],
        "Peak memory, MB": [(ours.megabytes, other.megabytes) for ours, other, _ in runs],
    }
    met = True
    for (name, pairs), target in zip(
        figures.items(), (MOST_VALUING_RATIO, MOST_PROCESS_RATIO, 1), strict=True
    ):
        ratios = sorted(ours / other for ours, other in pairs)
        ours, other = map(statistics.median, zip(*pairs, strict=True))
        met &= (ratio := statistics.median(ratios)) <= target
        print(
            f"{name:17} ours {ours:6.2f}, peer {other:6.2f}. Median ratio {ratio:.2f} "
            f"({ratios[0]:.2f} to {ratios[-1]:.2f}), target {target}"
        )
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", type=Path, nargs="?", help="the peer's Python file")
    parser.add_argument("--members", type=int, default=613_000)
    parser.add_argument("--rounds", type=int, default=11)
    parser.add_argument("--repeated", action="store_true", help="use exact copies of the 1,000 members")
    arguments = parser.parse_args()
    compileall.compile_dir(FIXTURES.parents[1] / "audit", quiet=1)  # As installing it does.
    print(f"{arguments.members:,} members, {os.cpu_count()} cores, {arguments.rounds} rounds")
    # A child's peak memory starts from its parent's, so each census is handled in another process.
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(1) as elsewhere:
        census, larger, out = (Path(scratch) / name for name in ("census.csv", "larger.csv", "out"))
        elsewhere.submit(write_census, census, arguments.members, arguments.repeated).result()
        met = True
        if arguments.peer:
            met = beside_peer(arguments.peer, census, arguments.rounds)
            difference = elsewhere.submit(
                worst_difference, out / "lives.csv", out.with_name("peer.csv")
            ).result()
            print(f"Largest difference from the peer: {difference:.2g} of the limit of 1e-9")
            met &= difference <= 1
        elsewhere.submit(write_census, larger, 10 * arguments.members, arguments.repeated).result()
        runs = [[value(file, out) for file in (FIXTURES / "census.csv", census, larger)] for _ in range(3)]
    time, memory = (
        statistics.median(getattr(more, unit) / getattr(fewer, unit) for _, fewer, more in runs)
        for unit in ("seconds", "megabytes")
    )
    print(f"Ten times the members: {time:.1f} times the time, {memory:.1f} the memory, target {MOST_GROWTH}")
    print(f"1,000 members: {statistics.median(small.seconds for small, _, _ in runs):.2f} s")
    return 0 if met and max(time, memory) <= MOST_GROWTH else 1


if __name__ == "__main__":
    sys.exit(main())
