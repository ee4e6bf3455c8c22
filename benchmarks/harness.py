"""What the benchmarks share: a large synthetic census, and the measurement of a whole process."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

COMMAND = Path(sys.executable).with_name("pension-audit")
FIXTURES = Path(__file__).parents[1] / "fixtures" / "yardstick"


@dataclass(frozen=True)
class Measurement:
    seconds: float
    megabytes: float
    last_line: str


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


def measure(command: list[str | Path], exit_statuses: Collection[int] = (0,)) -> Measurement:
    began = time.perf_counter()
    with tempfile.TemporaryFile() as printed:
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=printed).pid, 0)
        seconds = time.perf_counter() - began
        printed.seek(0)
        last_line = printed.read().decode().strip().rpartition("\n")[2]
    if os.waitstatus_to_exitcode(status) not in exit_statuses:
        sys.exit(f"This failed: {' '.join(map(str, command))}")
    return Measurement(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6, last_line)
