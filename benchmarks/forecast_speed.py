"""Times `forecast` on the State Police plan, at 10,000 trials of 30 years and at ten times as many."""

import statistics
import tempfile

from harness import COMMAND, measure

TRIALS, TARGET_SECONDS, TARGET_RATIO, ROUNDS = 10_000, 5, 12, 3


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        options = ["forecast", "lsprs-2018", "--no-sensitivity", "--out", folder]
        rounds = [
            [measure([COMMAND, *options, f"--set=forecast.trials={n}"]) for n in (TRIALS, 10 * TRIALS)]
            for _ in range(ROUNDS)
        ]
    for trials, runs in zip((TRIALS, 10 * TRIALS), zip(*rounds, strict=True), strict=True):
        seconds = statistics.median(run.seconds for run in runs)
        print(f"{trials:,} trials: {seconds:.1f} s, {max(run.megabytes for run in runs):,.0f} MB")
    ratio = statistics.median(more.seconds / fewer.seconds for fewer, more in rounds)
    print(f"Ten times the trials take {ratio:.1f} times as long.")
    print(f"The targets are about {TARGET_SECONDS} s, and at most {TARGET_RATIO} times.")


if __name__ == "__main__":
    main()
