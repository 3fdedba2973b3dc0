"""Text in and out: files as people save them, and bytes that must not control a terminal."""

import codecs
import io
import tokenize
from contextlib import suppress
from pathlib import Path

from funbeat_tools import ToolError

LARGEST_FILE = 256 * 1024

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def from_bytes(data: bytes) -> str:
    """UTF-8 where that is valid, else Latin-1."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def printable(text: str) -> str:
    """The text with its control characters, other than the line feed, as escapes."""
    return "".join(each if each.isprintable() or each == "\n" else ascii(each)[1:-1] for each in text)


def read_file(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise ToolError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > LARGEST_FILE:
        raise ToolError(f"{path} is larger than the limit of {LARGEST_FILE // 1024} KiB")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not encoding and b"\0" in data[:2]:  # UTF-16 without a mark; these files start in ASCII
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding) if encoding else _eight_bit(data.removeprefix(codecs.BOM_UTF8), path)
    except UnicodeDecodeError:
        raise ToolError(f"{path} starts as {encoding} text but is not") from None
    if "\0" in text:
        raise ToolError(f"{path} is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _eight_bit(data: bytes, path: Path) -> str:
    """UTF-8, else what a `# coding:` line declares, else Windows-1252, which is Latin-1 with more punctuation."""
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    with suppress(SyntaxError, LookupError, UnicodeError):
        return data.decode(tokenize.detect_encoding(io.BytesIO(data).readline)[0])
    beyond_ascii = [each for each in data.decode(errors="replace") if not each.isascii()]
    if 2 * beyond_ascii.count("\ufffd") <= len(beyond_ascii):
        raise ToolError(f"{path}, line {line}: this is not UTF-8, though other text in the file is; retype it")
    with suppress(UnicodeDecodeError):
        return data.decode("cp1252")
    return data.decode("latin-1")
