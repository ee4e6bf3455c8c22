"""Does one job, and hands back its files. Only the process that started the batch writes them."""

import os
import time
import traceback
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import audit
from audit.batch.jobs import Job
from audit.batch.stamps import hashes, product
from audit.engagement.results import Results
from audit.errors import BAD_INPUT, DIFFERENT, DONE, FAULT, InputError
from audit.tabular.figures import TOTAL
from audit.tabular.folder import MANIFEST
from audit.tabular.mask import KEY_VARIABLE
from audit.tabular.write import as_bytes

HEADLINES = ("count", "pvfb", "aal_ean", "ava", "uaal", "employer_rate")


@dataclass(frozen=True)
class Order:
    """A job, with what another process needs to do it just as this one would."""

    job: Job
    directory: str
    product: str
    mask_key: bytes | None = field(repr=False)


@dataclass(frozen=True)
class Done:
    """`inputs` are the hashes of the files read. They are `steady` if none changed while the job ran."""

    summary: dict[str, Any]
    files: dict[str, bytes] = field(default_factory=dict)
    inputs: dict[str, str | None] = field(default_factory=dict)
    steady: bool = True


def failed(status: int, message: str) -> Done:
    return Done({"exit_status": status, "message": message})


def perform(order: Order) -> Done:
    """Any error is an outcome like another, so that it stops no other job."""
    if order.product != product():
        return failed(
            BAD_INPUT, "A worker has other versions than this machine.\nFix: Install the same on each."
        )
    began = time.time_ns()
    try:
        with _key(order.mask_key):
            results = audit.run(order.job.engagement, **order.job.arguments)
        files = {name: as_bytes(content) for name, content in results._files().items()}
        assert results._presentation.documents is not None
        files[MANIFEST] = results._presentation.documents.manifest(files)
        steady = not any(began <= path.stat().st_mtime_ns <= time.time_ns() for path in results._inputs)
        return Done(_summary(results), files, hashes(results._inputs), steady)
    except InputError as error:
        return failed(BAD_INPUT, str(error))
    except Exception:
        return failed(FAULT, f"This is a fault in pension-audit. Please report it.\n{traceback.format_exc()}")


def perform_there(order: Order) -> Done:
    """In a process of its own, which takes the batch's working folder."""
    if not Path(order.directory).is_dir():
        return failed(
            BAD_INPUT, f"A worker has no folder {order.directory}.\nFix: Share it with each, at that path."
        )
    os.chdir(order.directory)
    return perform(order)


@contextmanager
def _key(key: bytes | None) -> Iterator[None]:
    before = os.environ.get(KEY_VARIABLE)
    if key:
        os.environ[KEY_VARIABLE] = key.decode()
    try:
        yield
    finally:
        os.environ.pop(KEY_VARIABLE, None)
        os.environ.update({} if before is None else {KEY_VARIABLE: before})


def _summary(results: Results) -> dict[str, Any]:
    """An amount is the sum over plans. A rate is given only if one plan has it."""
    tables = (results.comparison, results.recalculation)
    statuses = Counter[str](status for table in tables if table is not None for status in table["status"])
    severities = Counter[str]([] if results.findings is None else results.findings["severity"])
    summary: dict[str, Any] = {
        "exit_status": DONE if results.passed else DIFFERENT,
        "tested": statuses.total() - statuses["info"],
        "failed": statuses["fail"] + statuses["missing"],
        "errors": severities["error"],
        "warnings": severities["warning"],
        "notes": len(results.notes),
        "caveat": results._presentation.caveat,
    }
    for measure in HEADLINES if results.lives is not None and results.results is not None else ():
        assert results.results is not None
        values = results.results.filter(measure=measure, segment=TOTAL)["value"]
        if len(values) == 1 or (len(values) and measure != "employer_rate"):
            summary[measure] = float(values.sum())
    return summary
