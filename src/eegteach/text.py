"""Text files as people save them."""

import codecs
import os
import unicodedata
from pathlib import Path

from eegteach import limits
from eegteach.errors import UserError

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path) -> str:
    try:
        limits.require_within(path, limits.TEXT_BYTES)
        content = path.read_bytes()
    except OSError as error:
        raise UserError(f"{path} cannot be opened ({error.strerror}). Check the path.") from error
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").strip("\ufeff\x1a")
    raise UserError(f"{path} is not a text file in a known encoding. Save it as UTF-8.")


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in MARKS.items():
        if content.startswith(mark):
            return [encoding]
    if b"\0" in content[:2]:
        return ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    return ["utf-8", "cp1252"]


def as_path(text: str, base: Path) -> Path:
    """A path as someone typed it, on Windows or elsewhere, relative to `base`."""
    typed = os.path.expanduser(text.strip().replace("\\", "/"))  # noqa: PTH111  Path's fails on "~x".
    # macOS stores accents as separate characters, and its files keep that form when copied.
    spellings = [base / unicodedata.normalize(form, typed) for form in ("NFC", "NFD")]
    return next(filter(os.path.exists, spellings), base / typed)
