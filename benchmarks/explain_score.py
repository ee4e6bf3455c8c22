"""Scores `explain` on seeded, planted differences in two unlike plans."""

import argparse
import statistics
import tempfile
from collections import Counter, defaultdict
from json import loads
from pathlib import Path

from harness import COMMAND, measure
from planted import PLANS, Case, cases, vendor_files

SINGLES, PAIRS, NOISY = 13, 8, 2
TARGETS = {"members": 0.9, "totals": 0.7}


def outcome(case: Case, topics: list[str]) -> str:
    """Right means one cause for each that was planted, with its topic, and no other."""
    if not set(topics) <= case.topics:
        return "wrong"
    return "right" if sorted(topics) == sorted(case.topics) else "not right"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=3)
    parser.add_argument("--plan", choices=list(PLANS), action="append")
    options = parser.parse_args()
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    seconds: dict[str, list[float]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for plan in options.plan or PLANS:
            for number, case in enumerate(cases(plan, options.seed, SINGLES, PAIRS, NOISY)):
                for evidence, table in vendor_files(plan, case, options.seed + number).items():
                    table.write_csv(file := folder / "vendor.csv")
                    took = measure([COMMAND, "explain", plan, "--reported", file, "--out", folder], (0, 1))
                    causes = loads((folder / "explanation.json").read_text(encoding="utf-8"))["causes"]
                    found = outcome(case, [cause["topic"] for cause in causes])
                    tallies[evidence][found] += 1
                    seconds[plan].append(took.seconds)
                    print(f"{plan:10} {evidence:7} {found:9} {took.seconds:3.0f} s  {case}", flush=True)
                    for cause in causes if found != "right" else ():
                        print(f"    {cause['description']}")
    for evidence, tally in tallies.items():
        count = tally.total()
        print(
            f"From {evidence}: {tally['right']} of {count} right, {tally['right'] / count:.0%} "
            f"(target {TARGETS[evidence]:.0%}). A wrong cause in {tally['wrong'] / count:.0%} (at most 5%)."
        )
    for plan, times in seconds.items():
        print(f"{plan}: median {statistics.median(times):.0f} s, longest {max(times):.0f} s.")


if __name__ == "__main__":
    main()
