"""Batches, on this machine and on a Dask cluster on loopback."""

import os
import shutil
import subprocess
import sys
import threading
from types import SimpleNamespace

import polars as pl
import pytest

import audit
from audit.batch import processes, stamps
from tests.helpers import ROOT

QUICK = ["--set", "check.skip=*", "--set", "report.formats=md", "--set", "output.explain=never"]
GRID = ["--grid", "interest=6.5%,7%", "--grid", "formulas.married=80%,min(70%, 1)"]


def results(folder):
    """Every file that should be the same wherever it was made."""
    files = (path for path in folder.rglob("*") if path.suffix in (".csv", ".json", ".md", ".html"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_a_grid_gives_the_same_on_any_number_of_jobs(command, tmp_path):
    ended = command("run", "yardstick", *GRID, *QUICK, "--out", "one")
    assert ended.status == 1 and "Summary of the batch" in ended.out
    summary = pl.read_csv(tmp_path / "one/summary.csv")
    assert summary["outcome"].to_list() == ["fail", "fail", "pass", "fail"]
    assert summary["scenario"][1] == "interest=6.5%, formulas.married=min(70%, 1)"
    alone = audit.value("yardstick", settings={"interest": 0.065, "formulas.married": 0.7})
    assert summary["pvfb"][1] == pytest.approx(alone.lives["pvfb"].sum())
    assert pl.read_csv(tmp_path / "one" / summary["folder"][1] / "results.csv").equals(alone.results)
    assert command("run", "yardstick", *GRID, *QUICK, "--out", "two", "--jobs", 2).status == 1
    assert results(tmp_path / "one") == results(tmp_path / "two")


def test_a_bad_engagement_or_a_fault_stops_no_other(command, tmp_path, monkeypatch):
    ended = command("run", "absent", "yardstick", *QUICK, "--set", "report.formats=html", "--out", "out")
    assert ended.status == 2 and "Error in absent" in ended.err
    page = (tmp_path / "out/index.html").read_text(encoding="utf-8")
    assert 'href="./yardstick/report.html"' in page and "There is no such engagement" in page
    assert (tmp_path / "out/yardstick/report.html").is_file()
    run = audit.run
    monkeypatch.setattr(
        audit,
        "run",
        lambda name, **given: run(name, **given) if name == "yardstick" else 1 / 0,
        raising=False,
    )
    assert command("run", "nc-lgers-2012", "yardstick", *QUICK, "--out", "out").status == 3
    assert pl.read_csv(tmp_path / "out/summary.csv")["outcome"].to_list() == ["fault", "pass"]


def test_a_process_that_dies_costs_only_its_job(command, tmp_path, monkeypatch):
    start, dying = processes._start, iter([True])

    def first_dies():
        child = start()
        if next(dying, False):
            child.kill()
        return child

    monkeypatch.setattr(processes, "_start", first_dies)
    assert (
        command("run", "yardstick", "--grid", "title=a,b,c", *QUICK, "--jobs", 2, "--out", "out").status == 3
    )
    assert sorted(pl.read_csv(tmp_path / "out/summary.csv")["outcome"]) == ["fault", "pass", "pass"]


def test_a_second_run_skips_only_what_is_unchanged(command, tmp_path, write, monkeypatch):
    assert command("init", "plan").status == 0
    scenarios = write("scenarios.csv", "Scenario,interest,note\nBase,,As it is\nLow,6%,\n")

    def skipped(*options):
        ended = command("run", "plan", "--scenarios", scenarios, *QUICK, "--out", "out", *options)
        assert ended.status == 1
        return int(ended.out.partition(" of 2 were up to date")[0][-1]) if "up to date" in ended.out else 0

    assert skipped() == 0
    first = results(tmp_path / "out")
    assert (skipped(), results(tmp_path / "out")) == (2, first)
    write("scenarios.csv", "Scenario,interest\nBase,\nLow,6.1%\n")
    assert skipped() == 1
    (tmp_path / "out/plan/Base/lives.csv").unlink()
    assert skipped() == 1
    with (tmp_path / "plan/withdrawal.csv").open("a") as file:
        file.write("\n")
    assert (skipped(), skipped("--force")) == (0, 0)
    monkeypatch.setattr(stamps, "product", lambda: "another version")
    assert skipped() == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--grid", "interest"], "A key or a value is missing"),
        (["--grid", "interest=6%,6%"], "Two runs would write here"),
        (["--grid", "interest=6%", "--grid", "interest=7%"], "varied twice"),
        ([f"--grid=a{n}=1,2,3,4,5" for n in range(6)], "the limit is 10,000"),
        (["--scheduler", "no such address"], "No Dask scheduler answers"),
    ],
)
def test_a_bad_batch_is_refused(command, tmp_path, options, message):
    ended = command("run", "yardstick", *options)
    assert ended.status == 2 and message in ended.err and not list(tmp_path.iterdir())


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler and two workers, each a process of its own, in another folder than the batch's."""
    from distributed import Client

    folder, started = tmp_path_factory.mktemp("cluster"), []
    file = ["--scheduler-file", str(folder / "scheduler.json"), "--host", "127.0.0.1", "--no-dashboard"]
    file += ["--dashboard-address", "127.0.0.1:0"]

    def start(*arguments):
        environment = os.environ | {"PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": str(folder)}
        command = [sys.executable, "-m", "dask", *arguments, *file]
        started.append(subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL))
        return started[-1]

    try:
        start("scheduler", "--port", "0")
        workers = {name: start("worker", "--no-nanny", "--nthreads", "1", "--name", name) for name in "ab"}
        with Client(scheduler_file=file[1], timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield SimpleNamespace(client=client, workers=workers, address=client.scheduler.address)
    finally:
        for process in started:
            process.kill()
            process.wait()


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_cluster_gives_identical_results_though_a_worker_is_stopped(command, tmp_path, cluster):
    shutil.copy(ROOT / "fixtures/yardstick/census.csv", tmp_path)
    options = ["run", "yardstick", "--census", "census.csv", *GRID, *QUICK, "--mask-ids"]
    names = {address: info["name"] for address, info in cluster.client.scheduler_info()["workers"].items()}
    stopped, ended = [], threading.Event()

    def stop_one_midway():
        """Once one job's files are written, and while a worker has another."""
        while not stopped and not ended.wait(0.02):
            busy = [address for address, keys in cluster.client.processing().items() if keys]
            if busy and list(tmp_path.glob("remote/*/*/manifest.json")):
                cluster.workers[names[busy[0]]].kill()
                stopped.append(busy[0])

    (watcher := threading.Thread(target=stop_one_midway)).start()
    try:
        remote = command(*options, "--scheduler", cluster.address, "--out", "remote")
    finally:
        ended.set()
        watcher.join()
    assert stopped and remote.status == 1 == command(*options, "--out", "local").status
    assert results(tmp_path / "remote") == results(tmp_path / "local")
    assert len(results(tmp_path / "remote")) > 4 * 5
