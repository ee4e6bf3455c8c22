"""Runs a batch: skips what is current, has the rest done, and writes each job's files as they come."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from audit.batch.jobs import Job
from audit.batch.stamps import call, current_summary, hashes, product
from audit.batch.work import Done, Order, failed, perform
from audit.errors import BAD_INPUT, InputError, listing
from audit.tabular.folder import publish
from audit.tabular.mask import load_mask


@dataclass(frozen=True)
class Finished:
    """`skipped` results are those of an earlier batch. `notes` are about the job's folder."""

    job: Job
    summary: dict[str, Any]
    skipped: bool = False
    notes: Sequence[str] = ()

    @property
    def status(self) -> int:
        return int(self.summary["exit_status"])


def run_batch(
    jobs: Sequence[Job],
    out: Path,
    processes: int,
    scheduler: str | None,
    force: bool,
    progress: Callable[[int, int], None] | None,
) -> list[Finished]:
    """In the order of the jobs, however they were done."""
    key = load_mask([]).key if jobs[0].arguments["mask_ids"] else None
    calls, finished = {job: call(job, key) for job in jobs}, dict[Job, Finished]()
    for job in () if force else jobs:
        if summary := current_summary(out / job.folder, calls[job]):
            finished[job] = Finished(job, summary, skipped=True)
    orders = [Order(job, str(Path.cwd()), product(), key) for job in jobs if job not in finished]
    report = progress or (lambda *_: None)
    report(len(finished), len(jobs))
    with closing(_performed(orders, processes, scheduler)) as performed:
        for order, done in performed:
            finished[order.job] = _written(order.job, done, out / order.job.folder, calls[order.job])
            report(len(finished), len(jobs))
    return [finished[job] for job in jobs]


def _performed(
    orders: Sequence[Order], processes: int, scheduler: str | None
) -> Generator[tuple[Order, Done], None, None]:
    if scheduler and orders:
        from audit.batch.cluster import on_cluster

        yield from on_cluster(orders, scheduler)
    elif min(processes, len(orders)) > 1:
        from audit.batch.processes import in_processes

        yield from in_processes(orders, processes)
    else:
        yield from ((order, perform(order)) for order in orders)


def _written(job: Job, done: Done, folder: Path, called: str) -> Finished:
    """A job that fails leaves its folder as it was."""
    if not done.files:
        return Finished(job, done.summary)
    here = hashes(map(Path, done.inputs))
    if differing := [name for name, digest in done.inputs.items() if here[name] != digest]:
        message = (
            f"{listing(differing)}: this is not the file that the run read.\nFix: Run it again, on one copy."
        )
        return Finished(job, failed(BAD_INPUT, message).summary)
    stamp = {"call": called, "inputs": done.inputs, "outputs": list(done.files), "summary": done.summary}
    try:
        written = publish(
            folder, "run", done.files, list(map(Path, here)), stamp=stamp if done.steady else None
        )
    except InputError as error:
        return Finished(job, failed(BAD_INPUT, str(error)).summary)
    return Finished(job, done.summary, notes=written.notes)
