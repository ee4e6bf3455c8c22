"""Outputs appear whole or not at all, and no one else's file is overwritten."""

import errno
import signal
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import audit
from audit.tabular.folder import publish
from tests.helpers import ROOT, refusal

OLD = {"a.csv": b"old a", "b.csv": b"old b", "report.xlsx": b"old report"}
NEW = {"a.csv": b"new a", "b.csv": b"new b", "c.csv": b"new c"}
# Old files leave and new ones arrive, each with the ledger, after the journal is in place.
RENAMES = 1 + (len(OLD) + 1) + (len(NEW) + 1)
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and file limits")


def held(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if not path.name.startswith(".")}


@pytest.fixture
def out(tmp_path):
    publish(tmp_path / "out", "run", OLD, [])
    return tmp_path / "out"


def test_a_run_replaces_all_of_its_last_files_and_no_other_commands(out):
    publish(out, "check", {"findings.csv": b"found"}, [])
    (out / "notes.txt").write_text("mine")
    publish(out, "run", NEW, [])
    assert held(out) == NEW | {"findings.csv": b"found", "notes.txt": b"mine"}
    assert "still holds b.csv, c.csv" in publish(out, "value", {"a.csv": b"later"}, []).notes[0]


@pytest.mark.parametrize("stop", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
@pytest.mark.parametrize("step", range(RENAMES))
def test_an_interrupt_or_a_full_disk_at_any_step_leaves_the_old_results(out, monkeypatch, step, stop):
    before, steps, rename = sorted(out.iterdir()), iter(range(100)), Path.rename

    def failing(path, target):
        if next(steps) == step:
            raise stop
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(KeyboardInterrupt if isinstance(stop, KeyboardInterrupt) else audit.InputError):
        publish(out, "run", NEW, [])
    assert held(out) == OLD and sorted(out.iterdir()) == before


@posix
def test_a_kill_at_any_step_leaves_no_mix_and_the_next_command_restores_the_old(tmp_path):
    """Each step is tried in a child of one process, which has not yet started any threads."""
    script = f"""
import os, signal, sys
from pathlib import Path
from audit.tabular.folder import publish
for step in range({RENAMES}):
    publish(out := Path(sys.argv[1]) / str(step), "run", {OLD}, [])
    if not os.fork():
        steps, rename = iter(range(100)), Path.rename
        Path.rename = lambda *paths: os.kill(os.getpid(), 9) if next(steps) == step else rename(*paths)
        publish(out, "run", {NEW}, [])
        os._exit(0)
    assert os.wait()[1] == 9
"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", script, tmp_path], check=True, cwd=ROOT)
    for step in range(RENAMES):
        left = held(out := tmp_path / str(step)).items()
        assert left <= OLD.items() or left <= NEW.items()
        publish(out, "check", {"findings.csv": b"found"}, [])
        assert held(out) == OLD | {"findings.csv": b"found"}
        assert [path.name for path in out.glob(".*")] == [".pension-audit"]


@posix
def test_a_real_limit_on_the_disk(tmp_path):
    audit.value("yardstick").write(out := tmp_path / "out")
    before = held(out)
    limited = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (50_000,) * 2); import audit.__main__"
    )
    arguments = ["value", "yardstick", "--set", "interest=6%", "--out", out]
    ended = subprocess.run(
        [sys.executable, "-B", "-c", limited, *arguments], capture_output=True, text=True, cwd=ROOT
    )
    assert (ended.returncode, held(out)) == (2, before)
    assert "cannot be written" in ended.stderr and "Traceback" not in ended.stderr


@posix
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_writing(out, sent):
    script = (
        "import os, signal, audit.tabular.folder as folder; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); "
        f"folder.mark = lambda _: os.kill(os.getpid(), {int(sent)}); import audit.__main__"
    )
    command = [sys.executable, "-c", script, "value", "yardstick", "--out", out]
    (out / ".pension-audit").unlink()
    ended = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert (ended.returncode, "Traceback" in ended.stderr) == (128 + sent, False)
    assert {path.name: path.read_bytes() for path in out.iterdir()} == OLD


def test_an_input_is_never_overwritten_or_taken_away(out):
    assert "input would be overwritten" in refusal(publish, out, "run", NEW, [out / "a.csv"])
    publish(out, "run", NEW, [out / "report.xlsx"])
    assert held(out) == NEW | {"report.xlsx": b"old report"}


def test_a_file_that_we_did_not_write_stops_the_command(command, tmp_path, write):
    theirs = write("results.csv", "plan,measure,segment,value\nP,pvfb,total,1\n")
    ended = command("value", "yardstick", "--out", ".")
    assert ended.status == 2 and "results.csv, which pension-audit did not write" in ended.err
    assert list(tmp_path.iterdir()) == [theirs]


def test_a_report_that_was_edited_is_kept(out):
    (out / "report.xlsx").write_text("signed")
    written = publish(out, "run", OLD, [])
    assert (out / "kept-1/report.xlsx").read_text() == "signed" and "kept-1" in written.notes[0]
    assert (out / "report.xlsx").read_bytes() == b"old report"


def test_a_folder_from_a_release_without_ledgers_can_be_written_to(tmp_path):
    results = audit.check("planted-errors", settings={"check.skip": "*"}), audit.value("yardstick")
    paths = [path for one in results for path in one.write(tmp_path / "out")]
    (tmp_path / "out/.pension-audit").unlink()
    assert [path for one in results for path in one.write(tmp_path / "out")] == paths
    assert {path.name for path in tmp_path.glob("out/kept-*/*")} == {path.name for path in paths}


def test_a_report_that_is_open_in_excel(out, monkeypatch):
    (owner := out / "~$report.xlsx").write_text("")
    assert "report.xlsx: This file is open in another program" in refusal(publish, out, "run", OLD, [])
    owner.unlink()
    rename = Path.rename

    def as_on_windows(path, target):
        if path == out / "report.xlsx":
            raise PermissionError(errno.EACCES, "In use by another process", str(path), None, str(target))
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", as_on_windows)
    assert "report.xlsx: This file is open in another program" in refusal(publish, out, "run", NEW, [])
    assert held(out) == OLD


def test_a_ledger_or_a_journal_cannot_reach_outside_its_folder(out, write):
    outside = write("outside.txt", "mine")
    (out / ".pension-audit").write_text('{"files": {"../outside.txt": ["run", "4-0"]}}')
    (out / ".pension-audit-writing").mkdir()
    (out / ".pension-audit-writing/journal").write_text('[[".pension-audit-writing/x", "../outside.txt"]]')
    publish(out, "run", {"d.csv": pl.DataFrame({"a": [1]})}, [])
    assert outside.read_text() == "mine"


def test_a_file_in_place_of_the_folder(write):
    assert "--out" in refusal(publish, write("out", ""), "run", NEW, [])
