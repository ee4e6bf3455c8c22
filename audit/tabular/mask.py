"""Keeps members' identities out of the output: keyed pseudonyms for ids, and no birth dates."""

import hmac
import os
import secrets
import sys
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from audit.errors import Place

KEY_VARIABLE = "PENSION_AUDIT_MASK_KEY"
WITHHELD = "(withheld)"

# Letters only, so that a pseudonym is never taken for a number or for a real id.
_LETTERS = str.maketrans("0123456789abcdef", "bcdfghjkmnpqrstv")
_LENGTH = 16
_LONGEST_QUOTED = 2


@dataclass(frozen=True)
class Mask:
    """The same key always gives the same pseudonyms. Without the key, they cannot be traced back."""

    key: bytes = field(repr=False)

    def pseudonym(self, member_id: str) -> str:
        """The first 64 bits of HMAC-SHA-256."""
        return hmac.digest(self.key, member_id.encode(), "sha256").hex()[:_LENGTH].translate(_LETTERS)

    def pseudonyms(self, ids: pl.Series) -> pl.Series:
        masked = [None if member_id is None else self.pseudonym(member_id) for member_id in ids.to_list()]
        return pl.Series(ids.name, masked, pl.String)


def quotable(cell: str, mask: Mask | None) -> str:
    """A cell for a message. In a misread file any cell may be personal, so only a short code shows."""
    return WITHHELD if mask and len(cell) > _LONGEST_QUOTED else cell


def load_mask(notes: list[str]) -> Mask:
    """With the key in the environment, or else the user's own, which is made on first use."""
    key, source = os.environ.get(KEY_VARIABLE), KEY_VARIABLE
    if not key:
        source = str(path := _key_file())
        try:
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.touch(mode=0o600)
                path.write_text(secrets.token_hex(32), encoding="ascii")
            key = path.read_text(encoding="utf-8", errors="replace")
        except OSError as error:
            raise Place(source).error(
                f"The key for pseudonyms cannot be kept here: {error.strerror}.",
                f"Set the environment variable {KEY_VARIABLE} to a secret phrase.",
            ) from None
    if not key.strip():
        raise Place(source).error("The key for pseudonyms is blank.", "Remove it, or give a secret phrase.")
    notes.append(f"Member ids are pseudonyms, made with the key in {source}. Birth dates are left out.")
    return Mask(key.strip().encode())


def _key_file() -> Path:
    folder = os.environ.get("APPDATA" if sys.platform == "win32" else "XDG_CONFIG_HOME")
    return Path(folder or Path.home() / ".config") / "pension-audit" / "mask.key"
