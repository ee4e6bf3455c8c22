"""Puts a command's files in the output folder whole or not at all, and overwrites no one else's.

The files are first written to a hidden folder. The old ones then all move out before any new one moves in, so
even a killed process never leaves a mix. The next one to write there puts the old ones back first.
"""

import errno
import os
import shutil
import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from audit.errors import InputError, Place, listing
from audit.tabular.ledger import LEDGER, Ledger, looks_like, mark
from audit.tabular.moves import Move, move_together, undo
from audit.tabular.write import Content, refuse_input, write_file

MANIFEST = "manifest.json"
KEPT = "kept"
_WORK = f"{LEDGER}-writing"
# Another program's results are laid out as this file is, so its form alone does not show it to be ours.
_SHARED_LAYOUT = "results.csv"


@dataclass(frozen=True)
class Written:
    paths: list[Path]
    notes: list[str]


def publish(
    folder: Path,
    command: str,
    files: Mapping[str, Content],
    inputs: Collection[Path],
    manifest: Callable[[Mapping[str, Path]], bytes] | None = None,
    stamp: dict[str, Any] | None = None,
) -> Written:
    """`manifest` makes one more file from the others. Older files of the same command are taken away."""
    names, work = [*files, *[MANIFEST] * bool(manifest)], folder / _WORK
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _alone_in(folder):
            _clear_up(folder)
            ledger = Ledger.read(folder)
            leaving, notes = _make_way(
                folder, command, dict.fromkeys(names, b"") | dict(files), inputs, ledger
            )
            try:
                for part in ("new", "old"):
                    (work / part).mkdir(parents=True)
                drafts = {name: work / "new" / name for name in names}
                for name, content in files.items():
                    write_file(drafts[name], content)
                if manifest:
                    drafts[MANIFEST].write_bytes(manifest({name: drafts[name] for name in files}))
                gone = {source for source, _ in leaving}
                others = {
                    n: own for n, own in ledger.files.items() if n not in gone and (folder / n).exists()
                }
                ours = {name: [command, mark(path)] for name, path in drafts.items()}
                (work / "new" / LEDGER).write_bytes(Ledger(others | ours, stamp).as_bytes())
                arriving = [(f"{_WORK}/new/{name}", name) for name in (*names, LEDGER)]
                move_together(folder, [*leaving, *arriving], work / "journal")
            finally:
                _clear_up(folder)
    except OSError as error:
        raise _unwritable(folder, error) from None
    return Written([folder / name for name in names], notes)


def _make_way(
    folder: Path, command: str, files: Mapping[str, Content], inputs: Collection[Path], ledger: Ledger
) -> tuple[list[Move], list[str]]:
    """The moves that clear the way, and notes on them. A file that may hold someone's work is kept."""
    present = [name for name in files if os.path.lexists(folder / name)]
    for name in present:
        refuse_input(folder / name, inputs)
        if any((folder / sign).exists() for sign in (f"~${name}", f"~${name[2:]}", f".~lock.{name}#")):
            raise _locked(folder / name)
    alike = {name for name in present if name not in ledger.files and looks_like(folder / name, files[name])}
    alike = alike if alike != {_SHARED_LAYOUT} else set()
    if foreign := [name for name in present if name not in ledger.files and name not in alike]:
        raise Place(str(folder)).error(
            f"It has {listing(foreign)}, which pension-audit did not write. Nothing was changed.",
            "Move or rename that, or choose another --out folder.",
        )
    older = {
        name: own[0]
        for name, own in ledger.files.items()
        if name not in files and ledger.holds(folder / name)
    }
    stale = [
        n
        for n, by in older.items()
        if by == command and not any(map((folder / n).samefile, filter(Path.exists, inputs)))
    ]
    moves = [(LEDGER, f"{_WORK}/old/{LEDGER}")] * (folder / LEDGER).exists()
    kept = [name for name in present if not ledger.holds(folder / name)]
    moves += [(name, f"{_WORK}/old/{name}") for name in (*present, *stale) if name not in kept]
    notes = []
    if kept:
        shelf = next(name for n in count(1) if not os.path.lexists(folder / (name := f"{KEPT}-{n}")))
        (folder / shelf).mkdir()
        moves += [(name, f"{shelf}/{name}") for name in kept]
        notes.append(f"{listing(kept)} may have been edited, and so moved to {folder / shelf}.")
    replaced = {ledger.files[name][0] for name in present if name in ledger.files} - {command}
    if left := [name for name, by in older.items() if by in replaced]:
        notes.append(f"{folder} still holds {listing(left)} from an earlier command, on its own inputs.")
    return moves, notes


def _clear_up(folder: Path) -> None:
    work = folder / _WORK
    if work.is_symlink():
        work.unlink()
    elif work.exists():
        undo(folder, work / "journal")
        shutil.rmtree(work)
        for shelf in folder.glob(f"{KEPT}-[0-9]*"):
            with suppress(OSError):
                shelf.rmdir()


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Two commands take turns to write to one folder, where the system has such locks."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _locked(path: Path) -> InputError:
    return Place(str(path)).error(
        "This file is open in another program, such as Excel. The earlier results are unchanged.",
        "Close it, and run this again. If it is not open, delete the hidden file with a ~ beside it.",
    )


def _unwritable(folder: Path, error: OSError) -> InputError:
    path = Path(str(error.filename))
    if isinstance(error, PermissionError) and error.filename2 and path.parent == folder:
        return _locked(path)
    full = error.errno in (errno.ENOSPC, errno.EDQUOT) or "No space" in str(error)
    return Place(str(folder)).error(
        f"The results cannot be written: {error.strerror or error}. Any earlier ones are unchanged.",
        f"{'Free some space' if full else 'Check that you may write there'}, or choose another --out folder.",
    )
