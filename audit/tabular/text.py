"""Opens a file and turns its bytes into UTF-8, whatever program saved it."""

import codecs
import re
import unicodedata
from pathlib import Path

from audit.errors import Place, nearest
from audit.tabular.limits import MOST_BYTES, check_size

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def existing(path: Path, named_at: Place | None = None) -> Path:
    """The path of a file that must exist. The error points at the setting that names it, if there is one."""
    if path.is_file():
        return path
    fix = "Check the path."
    if path.parent.is_dir():
        suggestion = nearest(path.name, (other.name for other in path.parent.iterdir() if other.is_file()))
        fix = suggestion if suggestion.startswith("Did") else fix
    if not str(path).isprintable():
        fix = "Write / between folders. In double quotes, a backslash changes the next letter."
    if named_at:
        raise named_at.error(f"There is no file {path}.", fix)
    raise Place(str(path)).error("This is a folder." if path.is_dir() else "There is no such file.", fix)


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    try:
        check_size(existing(path).stat().st_size, most, str(path))
        return path.read_bytes()
    except OSError as error:
        raise Place(str(path)).error(
            f"The file cannot be opened: {error.strerror}.",
            "Close it in other programs and check your access.",
        ) from None


def as_utf8(data: bytes, file: str, notes: list[str] | None = None) -> bytes:
    """UTF-8 without a byte-order mark and with plain line ends, from UTF-8, UTF-16 or Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:4]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        if encoding or not data.isascii():
            data = data.removeprefix(codecs.BOM_UTF8)
            try:
                text = data.decode(encoding or "utf-8")
            except UnicodeDecodeError:
                text = data.decode(encoding or "cp1252")
                if notes is not None:
                    notes.append(f"{file}: this is not UTF-8, and is read as Windows-1252.")
            data = unicodedata.normalize("NFC", text).encode()
        if b"\0" in data:
            raise UnicodeError
    except UnicodeError:
        raise Place(file).error("This is not a text file.", "Save it again as UTF-8 text.") from None
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")


def plain_name(heading: str) -> str:
    """A heading or code without its case, spacing and punctuation: ` Member ID ` is `member_id`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    return re.sub(r"[\W_]+", "_", spaced.lower()).strip("_")
