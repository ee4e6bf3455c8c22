"""Renames files in a folder all together or not at all. A journal lets a later process undo half of a set."""

import json
from collections.abc import Sequence
from pathlib import Path

Move = tuple[str, str]


def move_together(folder: Path, moves: Sequence[Move], journal: Path) -> None:
    """Each move is from one path within the folder to another, where nothing is."""
    draft = journal.with_suffix(".draft")
    draft.write_text(json.dumps(moves), encoding="utf-8")
    draft.rename(journal)
    try:
        for source, target in moves:
            (folder / source).rename(folder / target)
        journal.unlink()
    except BaseException:
        undo(folder, journal)
        raise


def undo(folder: Path, journal: Path) -> None:
    """Takes back the moves of a journal that was left behind. It may itself be stopped and repeated."""
    if not journal.is_file():
        return
    for source, target in reversed(json.loads(journal.read_text(encoding="utf-8"))):
        moved = (folder / target).exists() and not (folder / source).exists()
        if moved and _inside(folder, source) and _inside(folder, target):
            (folder / target).rename(folder / source)
    journal.unlink()


def _inside(folder: Path, name: str) -> bool:
    return (folder / name).resolve().is_relative_to(folder.resolve())
