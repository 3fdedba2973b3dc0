"""Source to `.mpy`."""

import io
import re
import subprocess
import tempfile
import tokenize
from pathlib import Path

import mpy_cross

from funbeat_tools import ToolError, text

VERSION = 6  # of the format; MicroPython 1.19 and later

_PRIVATE = re.compile(r"_[A-Za-z]\w*")
_FOLDED = re.compile(r"^(_\w+) = const\(", re.MULTILINE)  # these never reach the bytecode


def number_private_names(source: str) -> str:
    """The module with `_0`, `_1` and so on for its private names, and every line where it was.

    MicroPython keeps each distinct name in the heap for good, even one of a module that has been
    dropped. Numbered, all modules share a few. This is for our own libraries, in which no module
    uses a private name of another and no class that is inherited from has one.
    """
    numbers: dict[str, str] = {}
    folded = _FOLDED.findall(source)
    lines = source.split("\n")
    for token in reversed(list(tokenize.generate_tokens(io.StringIO(source).readline))):
        if token.type == tokenize.NAME and _PRIVATE.fullmatch(token.string) and token.string not in folded:
            (row, start), (_, end) = token.start, token.end
            name = numbers.setdefault(token.string, f"_{len(numbers)}")
            lines[row - 1] = lines[row - 1][:start] + name + lines[row - 1][end:]
    return "\n".join(lines)


def compile_module(source: str, path: Path, ours: bool) -> bytes:
    """Our own modules lose their private names and their `if __debug__:` blocks. A maker's keep both."""
    source = number_private_names(source) if ours else source
    # Tracebacks give the module's bare name, which is in the heap anyway.
    name = path.parent.name if path.stem == "__init__" else path.stem
    with tempfile.TemporaryDirectory() as folder:
        plain, compiled = Path(folder, "in.py"), Path(folder, "out.mpy")
        plain.write_bytes(source.encode())
        process = mpy_cross.run(
            f"-O{ours:d}", "-s", name, "-o", compiled, plain, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
        complaint = text.from_bytes(process.communicate()[0])
        if process.returncode:
            line = re.search(r"line \d+", complaint)
            where = f"{path}, {line[0]}" if line else path
            raise ToolError(f"{where}: MicroPython cannot compile this: {complaint.strip().splitlines()[-1]}")
        return compiled.read_bytes()
