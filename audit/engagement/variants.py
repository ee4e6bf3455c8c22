"""The same engagement with the changes that one of its own sections lists."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from audit.basis.fields import OVERRIDE
from audit.engagement.document import join_key
from audit.engagement.engagement import Engagement
from audit.errors import InputError


def dotted(changes: Mapping[tuple[str, ...], Any]) -> dict[str, Any]:
    """Changes as the keys of `--set`."""
    return {join_key(key) if len(key) > 1 else str(key[0]): value for key, value in changes.items()}


@contextmanager
def variant(engagement: Engagement, changes: Mapping[str, Any], *section: str) -> Iterator[Engagement]:
    """A fault in a change is reported at `section`. The files and notes are added to the engagement's."""
    if not changes:
        yield engagement
        return
    try:
        yield (revised := engagement.with_changes(changes))
    except InputError as error:
        if error.file != OVERRIDE:
            raise
        raise engagement.locate(*section).error(f"{error.place}: {error.problem}", error.fix) from None
    own = engagement.files
    fresh = [note for note in dict.fromkeys(revised.files.notes) if note not in own.notes]
    own.notes += (f"In [{'.'.join(section[:-1])}]: {note}" for note in fresh)
    own.paths |= revised.files.paths
