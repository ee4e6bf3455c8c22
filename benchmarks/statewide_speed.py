"""Times the whole `run` of the synthetic statewide audit, and a batch of small runs."""

import statistics
import sys
import tempfile
from pathlib import Path

from harness import COMMAND, measure

TARGET_SECONDS, MOST_MEGABYTES, ROUNDS = 30, 3000, 3
GRID = "--grid=interest=6.5%,6.75%,7%,7.25%,7.5%,7.75%,8%,8.25%"


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        measure([sys.executable, Path(__file__).with_name("statewide.py"), folder / "audit"])
        runs = [
            measure([COMMAND, "run", folder / "audit", "--out", folder / f"{n}"], [1]) for n in range(ROUNDS)
        ]
        seconds, megabytes = statistics.median(r.seconds for r in runs), max(r.megabytes for r in runs)
        print(
            f"Statewide run: {seconds:.0f} s (target: about {TARGET_SECONDS}), "
            f"{megabytes:,.0f} MB (under {MOST_MEGABYTES:,})"
        )
        one, two, again = (
            measure(
                [COMMAND, "run", "yardstick", GRID, f"--jobs={jobs}", "--out", folder / f"jobs-{jobs}"], [1]
            ).seconds
            for jobs in (1, 2, 2)
        )
    print(f"A batch of 8: {one:.0f} s. Two jobs take {two / one:.2f} of that, a second run {again / one:.2f}")
    return 0 if megabytes < MOST_MEGABYTES else 1


if __name__ == "__main__":
    sys.exit(main())
